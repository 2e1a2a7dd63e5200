"""Finding overlaps, hanging vertices, gaps and separate parts.

The solver takes every side with only one triangle as boundary, so such flaws become walls that nobody meant.
"""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.mesh.adjacency import Sides, components, cross, near_pairs
from explorer.mesh.mesh import Mesh

_NARROW = 0.01  # the width of a narrow gap, relative to the length of the side that it runs along
_SAG = 0.3  # the height of an arc relative to its chord, on a circle that is meshed with only three sides


@dataclass
class Flaws:
    """The flaws of a mesh. Each text says where one example is, as in "near x = (0.5, 1)". It is empty if none is."""

    overlap: str = ""
    hanging_vertex: str = ""
    doubled_vertex: str = ""
    narrow_gap: str = ""
    smallest_part: str = ""
    parts: int = 1


def find_flaws(mesh: Mesh) -> Flaws:
    sides = Sides(mesh)
    one, other = sides.shared
    # Triangles overlap if two run along an edge in the same direction, or if three share it.
    folded = np.concatenate([one[sides.starts[one] == sides.starts[other]], np.intersect1d(one, other)])
    if len(folded):
        side = folded[0]
        return Flaws(overlap=mesh.near(mesh.vertices[[sides.starts[side], sides.ends[side]]].mean(axis=0), side // 3))
    boundary = _Boundary(mesh, sides)
    flaws = Flaws(overlap=boundary.covered() or boundary.crossing())
    boundary.note_contacts(flaws)
    parts = components(sparse.csr_array((np.ones(len(one)), (one // 3, other // 3)), shape=(len(mesh.cells),) * 2))
    if parts.max():
        flaws.parts = int(parts.max()) + 1
        flaws.smallest_part = mesh.near_cell(int(np.argmax(parts == np.bincount(parts).argmin())))
    return flaws


class _Boundary:
    """The boundary sides of a mesh that has no folds. Where it overlaps, they cross or lie on another triangle."""

    def __init__(self, mesh: Mesh, sides: Sides) -> None:
        self._mesh, self._sides, self._cells = mesh, sides, sides.boundary // 3
        self._ends = np.stack([sides.starts[sides.boundary], sides.ends[sides.boundary]])
        self._starts, ends = mesh.vertices[self._ends]
        self._steps, self._middles = ends - self._starts, (self._starts + ends) / 2
        self._lengths = np.hypot(*self._steps.T)
        self._rounding = sides.rounding[self._ends].min(axis=0)

    def _outside(self, side: Array, points: Array) -> Array:
        """The signed distance of points from the line through a side. It is negative towards the side's triangle."""
        return cross(points - self._starts[side], self._steps[side]) / self._lengths[side]

    def covered(self) -> str:
        """The place of a boundary side that lies on another triangle, if there is one."""
        corners = self._mesh.vertices[self._sides.cells]
        centres = corners.mean(axis=1)
        inwards = centres[self._cells] - self._middles
        depths = -self._outside(np.arange(len(inwards)), centres[self._cells])
        probes = self._middles + inwards * (2 * self._rounding / depths)[:, None]
        radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1)
        for cell, side in near_pairs(centres, radii, probes):
            arms = corners[cell] - probes[side, None]
            inside = (cross(arms, np.roll(arms, -1, axis=1)) >= 0).all(axis=1) & (cell != self._cells[side])
            if inside.any():
                return self._mesh.near(self._middles[side[inside][0]], self._cells[side[inside][0]])
        return ""

    def crossing(self) -> str:
        """The place of two boundary sides that cross, if there are any."""

        def straddles(side: Array, other: Array) -> Array:
            distances = self._outside(side, self._mesh.vertices[self._ends[:, other]])
            margin = 4 * np.maximum(self._rounding[side], self._rounding[other])
            return (distances.min(axis=0) < -margin) & (distances.max(axis=0) > margin)

        for one, other in near_pairs(self._middles, self._lengths, self._middles):
            if len(found := one[straddles(one, other) & straddles(other, one)]):
                return self._mesh.near(self._middles[found[0]], self._cells[found[0]])
        return ""

    def note_contacts(self, flaws: Flaws) -> None:
        """Record in `flaws` the vertices that lie on or near a boundary side without being one of its ends."""
        vertices = self._mesh.vertices
        # If a curve is meshed twice with different sizes, slivers open between the vertices that both meshes share.
        pinched = np.bincount(self._ends.ravel())[self._ends].min(axis=0) > 2
        for side, found in near_pairs(self._middles, 0.6 * self._lengths, vertices[self._sides.vertices]):
            vertex = self._sides.vertices[found]
            foreign = (self._ends[:, side] != vertex).all(axis=0)
            side, vertex = side[foreign], vertex[foreign]
            length, outside = self._lengths[side], self._outside(side, vertices[vertex])
            along = np.einsum("ij,ij->i", vertices[vertex] - self._starts[side], self._steps[side]) / length
            from_end = np.minimum(along, length - along)
            rounding = 4 * np.minimum(self._rounding[side], self._sides.rounding[vertex])
            beside = from_end >= -rounding
            touching, facing = beside & (np.abs(outside) <= rounding), beside & (outside > rounding)
            sliver = facing & pinched[side] & (outside < _SAG * length) & (from_end > outside)
            for name, chosen in (
                ("hanging_vertex", (touching & (from_end > rounding)) | sliver),
                ("doubled_vertex", touching & (from_end <= rounding)),
                ("narrow_gap", facing & (outside < _NARROW * length)),
            ):
                if chosen.any() and not getattr(flaws, name):
                    setattr(flaws, name, self._mesh.near(vertices[vertex[chosen][0]], self._cells[side[chosen][0]]))
