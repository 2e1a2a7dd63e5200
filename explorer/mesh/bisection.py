"""Refining some cells of a mesh, with its regions and lines carried along."""

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.mesh import Mesh

_SHORTEST_EDGE = 1e-11  # relative to the coordinates of its ends


def split(mesh: Mesh, marked: Array) -> Mesh:
    """Halve the longest edge of each marked cell, and as many other edges as it takes to leave no hanging vertex."""
    corners = mesh.vertices[mesh.cells[marked]]
    lengths = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).min(axis=1)
    for cell in marked[lengths < _SHORTEST_EDGE * np.abs(corners).max(axis=(1, 2))][:1]:
        raise InputError(f"The cells {mesh.near_cell(cell)} are too small for the digits of their coordinates.")
    if mesh.dimension == 1:
        vertices = np.sort(np.concatenate([mesh.vertices, corners.mean(axis=1)]), axis=0)
        numbers = np.arange(len(vertices))
        return Mesh(vertices, np.column_stack([numbers[:-1], numbers[1:]]))
    return mesh.refined()[0] if len(marked) == len(mesh.cells) else _bisected(mesh, marked)


def _bisected(mesh: Mesh, marked: Array) -> Mesh:
    """Rivara's longest-edge bisection. A triangle is cut at its longest edge, and then at its other halved edges.

    Angles stay bounded below. On the L-shape, this needs 10% fewer cells than halving all three edges does.
    """
    topology, parents = mesh.to_skfem(), np.arange(len(mesh.cells))
    ends, opposite = mesh.vertices[topology.facets], topology.t2f[[1, 2, 0]]
    # Each triangle starts at the corner that is opposite its longest edge.
    turn = (((ends[0] - ends[1]) ** 2).sum(axis=1)[opposite].argmax(axis=0) + np.arange(3)[:, None]) % 3
    corners, opposite = topology.t[turn, parents], opposite[turn, parents]
    halved = np.zeros(ends.shape[1], dtype=bool)
    halved[opposite[0, marked]] = True
    while (waiting := halved[opposite].any(axis=0) & ~halved[opposite[0]]).any():
        halved[opposite[0, waiting]] = True
    midpoints = np.where(halved, len(mesh.vertices) + np.cumsum(halved) - 1, -1)[opposite]
    for _ in range(2):
        cut = midpoints[0] >= 0
        (top, left, right), (middle, on_right, on_left) = corners[:, cut], midpoints[:, cut]
        whole = np.full_like(middle, -1)
        corners = np.hstack([corners[:, ~cut], [middle, top, left], [middle, top, right]])
        midpoints = np.hstack([midpoints[:, ~cut], [on_left, whole, whole], [on_right, whole, whole]])
        parents = np.concatenate([parents[~cut], parents[cut], parents[cut]])
    order = np.argsort(parents, kind="stable")  # neighbours stay close in memory
    regions = {tag: np.flatnonzero(np.isin(parents[order], cells)) for tag, cells in mesh.regions.items()}
    vertices = np.vstack([mesh.vertices, ends[:, halved].mean(axis=0)])
    lines = mesh.lines.halved(topology.facets.T[halved], len(mesh.vertices))
    return Mesh(vertices, np.sort(corners.T[order], axis=1), regions, mesh.names, lines, mesh.warnings)
