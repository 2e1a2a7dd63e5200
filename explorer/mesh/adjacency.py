"""How the triangles of a mesh meet: their shared sides, and the boundary."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.mesh.mesh import Mesh

# Two points coincide if their distance is below both of these. Some programs write only six digits.
_SHARE_OF_EXTENT = 1e-6
_SHARE_OF_HEIGHT = 2e-3
_PAIRS_AT_ONCE = 500_000
_MOST_PAIRS = 100_000_000


class TangledError(Exception):
    """So many points lie near each other that comparing them would take minutes."""


def cross(one: Array, other: Array) -> Array:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]


class Sides:
    """The sides of all triangles. Side 3c + i leads from corner i of cell c to its next corner, counterclockwise.

    `shared` holds the pairs of sides that are one edge, and `boundary` the other sides. `vertices` lie on the boundary.
    """

    def __init__(self, mesh: Mesh) -> None:
        corners = mesh.vertices[mesh.cells]
        steps = np.roll(corners, -1, axis=1) - corners
        areas = cross(steps[:, 0], steps[:, 1])
        self.cells = np.where(areas[:, None] > 0, mesh.cells, mesh.cells[:, ::-1]).astype(np.int64)
        self.starts, self.ends = self.cells.ravel(), np.roll(self.cells, -1, axis=1).ravel()
        keys = np.minimum(self.starts, self.ends) * len(mesh.vertices) + np.maximum(self.starts, self.ends)
        order = np.argsort(keys, kind="stable")
        repeated = np.flatnonzero(np.diff(keys[order]) == 0)
        self.shared = order[repeated], order[repeated + 1]
        self.boundary = np.flatnonzero(np.bincount(np.concatenate(self.shared), minlength=len(keys)) == 0)
        self.vertices = np.union1d(self.starts[self.boundary], self.ends[self.boundary])
        self.heights = np.abs(areas) / np.linalg.norm(steps, axis=2).max(axis=1)
        # For each vertex, how far rounding may have moved it.
        largest = _SHARE_OF_EXTENT * np.ptp(mesh.vertices, axis=0).max() + 1e-14 * np.abs(mesh.vertices).max()
        self.rounding = np.full(len(mesh.vertices), largest)
        np.minimum.at(self.rounding, self.starts, np.repeat(_SHARE_OF_HEIGHT * self.heights, 3))


def components(links: sparse.csr_array) -> Array:
    """For each node of a graph, the number of its connected component."""
    from scipy.sparse.csgraph import connected_components  # slow to import, and built-in meshes never need it

    return connected_components(links, directed=False)[1]


def near_pairs(centres: Array, radii: Array, points: Array) -> Iterator[tuple[Array, Array]]:
    """All pairs of a disc and a point inside it. Each batch is an array of disc numbers and one of point numbers."""
    from scipy.spatial import KDTree  # slow to import, and built-in meshes never need it

    tree = KDTree(points)
    counts = tree.query_ball_point(centres, radii, return_length=True)
    if counts.sum() > _MOST_PAIRS:
        raise TangledError
    discs = np.flatnonzero(counts)
    batches = np.cumsum(counts[discs]) // _PAIRS_AT_ONCE
    for batch in np.split(discs, np.flatnonzero(np.diff(batches)) + 1):
        if len(batch):
            yield np.repeat(batch, counts[batch]), np.concatenate(tree.query_ball_point(centres[batch], radii[batch]))
