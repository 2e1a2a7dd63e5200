"""The table in which readers return their cells, and how it becomes straight triangles.

A row holds the vertex numbers of one cell: four corners in order around it, and then any nodes on its edges. A triangle
repeats its third corner. A row may end early, or be padded with its last entry, so plain triangles need three columns.
"""

import math
from functools import cache

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.mesh import Mesh
from explorer.mesh.tagged_lines import edge_keys

# An edge is curved if a node is further from it than either of these allows. Some programs write only six digits.
_SHARE_OF_COORDINATES = 1e-5
_SHARE_OF_LENGTH = 2e-3


@cache
def edge_node_count(corners: int, nodes: int) -> int:
    """How many nodes of a Lagrange cell lie on its edges, between the corners."""
    if corners == 3:
        order = (math.isqrt(8 * nodes + 1) - 3) // 2
        return 3 * (order - 1)
    rows = max(count for count in range(1, math.isqrt(nodes) + 1) if nodes % count == 0)
    return 2 * (rows + nodes // rows) - 8 if rows > 1 else 0


def table(nodes: Array, corners: int, on_edges: int | None = None) -> Array:
    """The table for cells of one kind. Each row of `nodes` has the corners, the edge nodes and then any others."""
    on_edges = edge_node_count(corners, nodes.shape[1]) if on_edges is None else on_edges
    if not on_edges:
        return nodes[:, :corners].astype(int)
    return nodes[:, [0, 1, 2, corners - 1, *range(corners, corners + on_edges)]].astype(int)


def row(nodes: list[int], corners: int, on_edges: int) -> list[int]:
    """The table's row for one cell."""
    return [*nodes[:3], nodes[corners - 1], *nodes[corners : corners + on_edges]]


def from_rows(rows: list[list[int]]) -> Array:
    """One table of rows that may differ in length."""
    width = max(map(len, rows), default=3)
    return np.array([entries + entries[-1:] * (width - len(entries)) for entries in rows], int).reshape(-1, width)


def stacked(tables: list[Array]) -> Array:
    """Several tables as one. There may be none."""
    width = max((cells.shape[1] for cells in tables), default=3)
    return np.vstack([np.empty((0, width), int), *(_widened(cells, width) for cells in tables)])


def _widened(cells: Array, width: int) -> Array:
    return cells[:, np.minimum(np.arange(width), cells.shape[1] - 1)]


def has_quadrilaterals(cells: Array) -> bool:
    return cells.shape[1] > 3 and bool((cells[:, 2] != cells[:, 3]).any())


def sides(cells: Array, numbers: Array | int) -> Array:
    """The two ends of one side of each cell. Side 0 leads from the first corner to the second."""
    corners, rows = _widened(cells, 4), np.arange(len(cells))
    counts = np.where(corners[:, 2] == corners[:, 3], 3, 4)
    return np.column_stack([corners[rows, numbers % counts], corners[rows, (numbers + 1) % counts]])


class Edges:
    """The distinct edges of a table's cells. The diagonals of quadrilaterals are not among them."""

    def __init__(self, cells: Array) -> None:
        corners = _widened(cells, 4)
        ends = np.column_stack([corners.ravel(), np.roll(corners, -1, axis=1).ravel()])
        ends = ends[ends[:, 0] != ends[:, 1]]
        self._keys, first, counts = np.unique(edge_keys(ends), return_index=True, return_counts=True)
        self._ends, self._on_boundary = ends[first], counts == 1

    def among(self, ends: Array, boundary_only: bool = False) -> Array:
        """Those of these pairs of vertices that are edges."""
        found = np.searchsorted(self._keys, edge_keys(ends)).clip(max=len(self._keys) - 1)
        return ends[(self._keys[found] == edge_keys(ends)) & (self._on_boundary[found] | (not boundary_only))]

    def joining(self, vertices: Array) -> Array:
        """The edges that a set of vertices stands for.

        These are the boundary edges between two of them. An inner edge counts only if it reaches a vertex that those
        miss: it then belongs to a line inside the mesh, and is no mere shortcut across a corner.
        """
        if len(vertices) < 2:
            return self._ends[:0]
        joined = np.isin(self._ends, vertices).all(axis=1)
        outer, inner = self._ends[joined & self._on_boundary], self._ends[joined & ~self._on_boundary]
        return np.vstack([outer, inner[~np.isin(inner, outer).all(axis=1)]])


def curved_edge_warnings(vertices: Array, cells: Array) -> list[str]:
    """A warning if some node that belongs on an edge lies off the straight line between the corners."""
    if cells.shape[1] <= 4:
        return []
    corners = vertices[cells[:, :4], :2].astype(float)
    steps = np.roll(corners, -1, axis=1) - corners
    lengths = np.linalg.norm(steps, axis=2)
    allowed = np.minimum(_SHARE_OF_COORDINATES * np.abs(corners).max(), _SHARE_OF_LENGTH * lengths.max(axis=1))
    offsets = np.zeros(cells[:, 4:].shape)
    for column, nodes in enumerate(cells[:, 4:].T):
        exists = (nodes >= 0) & (nodes < len(vertices))  # some formats let a cell leave a node out
        arms = vertices[np.where(exists, nodes, cells[:, 0]), None, :2] - corners
        # Formats differ in the order of these nodes, so each is compared with the nearest side.
        offsets[:, column] = np.where(lengths > 0, np.abs(_cross(steps, arms)) / lengths, np.inf).min(axis=1)
    offsets[~(offsets > allowed[:, None])] = 0
    if not offsets.any():
        return []
    cell, column = divmod(int(offsets.argmax()), len(offsets[0]))
    place = Mesh(vertices[:, :2], cells[:, :4]).near(vertices[cells[cell, 4 + column], :2], cell)
    return [
        f"The mesh's curved edges were made straight, which moves them by up to {offsets.max():.2g}, {place}. "
        "All results and bounds are for this polygon, and refining the mesh here does not bring the curves back. "
        "To come closer to the curved shape, mesh it with shorter edges along the curves."
    ]


def triangles(vertices: Array, cells: Array) -> tuple[Array, Array]:
    """The corners of the triangles, and the row that each comes from. Each quadrilateral gives two."""
    rows = np.arange(len(cells))
    if not has_quadrilaterals(cells):
        return cells[:, :3], rows
    corners = cells[:, :4]
    # Some programs write a triangle as a quadrilateral with any two neighbouring corners in one place.
    repeats = (vertices[corners] == vertices[np.roll(corners, 1, axis=1)]).all(axis=2)
    is_cut = ~repeats.any(axis=1)
    first = np.take_along_axis(corners, np.argsort(repeats, axis=1, kind="stable"), axis=1)[:, :3]
    first[is_cut], second = _halves(vertices, corners[is_cut])
    origins = np.concatenate([rows, rows[is_cut]])
    order = np.argsort(origins, kind="stable")
    return np.vstack([first, second])[order], origins[order]


def _halves(vertices: Array, corners: Array) -> tuple[Array, Array]:
    """Cut quadrilaterals along a diagonal that lies inside. If both do, take the one that gives better triangles."""
    # A tie goes to the diagonal from the lowest vertex, so a cell that is listed twice is cut the same way twice.
    corners = _rotated(corners, corners.argmin(axis=1))
    points = vertices[corners].astype(float)
    forward = np.roll(points, -1, axis=1) - points
    backward = np.roll(forward, 1, axis=1)
    # For each corner, the signed area of the triangle with its two neighbours, relative to that triangle's size.
    shapes = _cross(backward, forward) / (forward**2 + backward**2 + (forward + backward) ** 2).sum(axis=2)
    is_level = np.ptp(points[..., 2:], axis=1).sum(axis=1) <= 1e-9 * np.ptp(points[..., :2], axis=1).max(axis=1)
    # The diagonal from corner 0 leaves the triangles at corners 1 and 3. It lies inside if they have the same sign.
    one, other = shapes[:, [1, 0]], shapes[:, [3, 2]]
    quality = np.sign(one * other) * np.minimum(np.abs(one), np.abs(other))
    for cell in np.flatnonzero((quality < 0).all(axis=1) & is_level)[:1]:
        place = Mesh(vertices[:, :2], corners).near_cell(cell)
        raise InputError(f"The quadrilateral {place} crosses itself. Its corners must be listed in order around it.")
    corners = _rotated(corners, (quality[:, 1] > quality[:, 0] + 1e-4 * np.abs(quality[:, 0])).astype(int))
    return corners[:, [0, 1, 2]], corners[:, [0, 2, 3]]


def _rotated(corners: Array, starts: Array) -> Array:
    return np.take_along_axis(corners, (starts[:, None] + np.arange(4)) % 4, axis=1)


def _cross(one: Array, other: Array) -> Array:
    return one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
