"""Joining the vertices of a mesh file that coincide up to rounding."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.mesh.adjacency import Sides, components, near_pairs
from explorer.mesh.mesh import Mesh, first_occurrences, renumbered


@dataclass(frozen=True)
class Merge:
    mesh: Mesh
    report: str


def merge(mesh: Mesh) -> Merge | None:
    """Merge each group of coincident vertices into its first vertex. Returns None if there are none."""
    exact, kept = _without_equal_vertices(mesh)
    near_kept, near_numbers = first_occurrences(_coincidence_labels(exact)[:, None])
    lost = np.setdiff1d(np.arange(len(mesh.vertices)), kept[near_kept])
    if not len(lost):
        return None
    place = mesh.near(mesh.vertices[lost[0]], int(np.argmax((mesh.cells == lost[0]).any(axis=1))))
    subject = "vertex that coincides with another was" if len(lost) == 1 else "vertices that coincide with others were"
    return Merge(
        renumbered(exact, exact.vertices[near_kept], near_numbers),
        f"In the mesh, {len(lost):,} {subject} merged, the first {place}. "
        "If that is a slit with a boundary on both sides, set merge_vertices = false.",
    )


def merge_equal(mesh: Mesh) -> Mesh:
    """Merge only those vertices whose coordinates are exactly equal."""
    return _without_equal_vertices(mesh)[0]


def _without_equal_vertices(mesh: Mesh) -> tuple[Mesh, Array]:
    kept, numbers = first_occurrences(mesh.vertices)
    return mesh if len(kept) == len(numbers) else renumbered(mesh, mesh.vertices[kept], numbers), kept


def _coincidence_labels(mesh: Mesh) -> Array:
    """A label for each vertex, which coincident vertices share. Seams are boundary, so only that is searched."""
    sides = Sides(mesh)
    points, reach = mesh.vertices[sides.vertices], sides.rounding[sides.vertices]
    links = sparse.csr_array((len(mesh.vertices),) * 2)
    for one, other in near_pairs(points, reach, points):
        mutual = np.hypot(*(points[one] - points[other]).T) <= reach[other]
        ends = sides.vertices[one[mutual]], sides.vertices[other[mutual]]
        links += sparse.csr_array((np.ones(mutual.sum()), ends), shape=links.shape)
    return components(links)
