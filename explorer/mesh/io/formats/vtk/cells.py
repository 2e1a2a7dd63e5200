"""VTK's cells, which its XML and legacy files share."""

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents

_STRIP, _POLYGON, _PIXEL, _QUADRATIC_POLYGON = 6, 7, 8, 36
_POINTS_AND_LINES = (0, 1, 2, 3, 4, 21, 35, 60, 68, 75)
_TRIANGLES = (5, 22, 34, 61, 69, 76)
_QUADRILATERALS = (_PIXEL, 9, 23, 28, 30, 62, 70, 77)
_FACES = (*_TRIANGLES, *_QUADRILATERALS, _POLYGON, _QUADRATIC_POLYGON)

# The lists of a PolyData, in the order of its cell data, with the type of their cells.
POLY_DATA = {"verts": 2, "lines": 4, "polys": _POLYGON, "strips": _STRIP}


def cell_table(lists: list[tuple[Array, Array, Array]]) -> tuple[Array, Array]:
    """The table of the plane cells, and for each row the number of the VTK cell that it comes from.

    Each list has the points of all its cells, where each cell ends among them, and each cell's type.
    """
    tables, origins, done = [], [np.empty(0, int)], 0
    for points, ends, types in lists:
        if not np.isin(types, (*_POINTS_AND_LINES, *_FACES, _STRIP)).all():
            raise InputError(contents.VOLUMES)
        sizes = np.diff(ends.astype(int), prepend=0)
        starts = ends.astype(int) - sizes
        for kind in np.intersect1d(types, (*_FACES, _STRIP)).tolist():
            for size in np.unique(sizes[types == kind]).tolist():
                cells = np.flatnonzero((types == kind) & (sizes == size))
                tables.append(_table(kind, points[starts[cells, None] + np.arange(size)]))
                origins.append(done + np.repeat(cells, len(tables[-1]) // len(cells)))
        done += len(types)
    order = np.argsort(np.concatenate(origins), kind="stable")
    return cell_tables.stacked(tables)[order], np.concatenate(origins)[order]


def _table(kind: int, nodes: Array) -> Array:
    """The table for cells of one type and size."""
    size = nodes.shape[1]
    if kind == _STRIP:
        return nodes[:, np.arange(max(size - 2, 0))[:, None] + np.arange(3)].reshape(-1, 3).astype(int)
    if kind == _PIXEL:
        return cell_tables.table(nodes[:, [0, 1, 3, 2]], 4)
    corners = {_POLYGON: size, _QUADRATIC_POLYGON: size // 2}.get(kind, 3 if kind in _TRIANGLES else 4)
    if corners > 4:
        raise InputError(contents.POLYGONS)
    if not 3 <= corners <= size:
        raise ValueError("a cell has too few points")
    return cell_tables.table(nodes, corners)
