"""Refining some cells of a mesh, with its regions carried along."""

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.diffusion.mesh import Mesh

_SHORTEST = 1e-11  # of an edge, beside the coordinates of its ends


def split(mesh: Mesh, marked: Array) -> Mesh:
    """Every edge of the marked cells is halved, and as many others as it takes to leave no hanging vertex."""
    corners = mesh.vertices[mesh.cells[marked]]
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min(axis=1)
    for cell in marked[lengths < _SHORTEST * np.abs(corners).max(axis=(1, 2))][:1]:
        raise InputError(f"The cells {mesh.near_cell(cell)} are too small for the digits of their coordinates.")
    if mesh.dimension == 1:
        vertices = np.sort(np.concatenate([mesh.vertices, corners.mean(axis=1)]), axis=0)
        numbers = np.arange(len(vertices))
        return Mesh(vertices, np.column_stack([numbers[:-1], numbers[1:]]))
    if len(marked) == len(mesh.cells):
        return mesh.refined()[0]
    fine = mesh.to_skfem().with_subdomains({str(tag): cells for tag, cells in mesh.regions.items()}).refined(marked)
    regions = {tag: np.asarray(fine.subdomains[str(tag)], dtype=int) for tag in mesh.regions}
    return Mesh(fine.p.T, fine.t.T, regions, mesh.names)
