"""VTK's cells, which its XML and legacy files share."""

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import contents

_STRIP, _POLYGON = 6, 7
_POINTS_AND_LINES = (0, 1, 2, 3, 4, 21, 35, 60, 68, 75)
_TRIANGLES = (5, 22, 34, 61, 69, 76)
_QUADRILATERALS = (8, 9, 23, 28, 30, 62, 70, 77)

# The lists of a PolyData, in the order of its cell data, with the type of their cells.
POLY_DATA = {"verts": 2, "lines": 4, "polys": _POLYGON, "strips": _STRIP}


def triangles(lists: list[tuple[Array, Array, Array]]) -> tuple[Array, Array]:
    """The corners of the triangles, and the cell that each comes from.

    Each list has the points of all its cells, where each cell ends among them, and each cell's type.
    """
    corners, origins, done = [np.empty((0, 3), int)], [np.empty(0, int)], 0
    for points, ends, types in lists:
        sizes = np.diff(ends.astype(int), prepend=0)
        _refuse_other_shapes(types, sizes)
        counts = np.where(types == _STRIP, np.maximum(sizes - 2, 0), np.isin(types, (*_TRIANGLES, _POLYGON)))
        cells = np.repeat(np.arange(len(types)), counts)
        along_strip = np.arange(len(cells)) - (np.cumsum(counts) - counts)[cells]
        starts = (ends.astype(int) - sizes)[cells] + along_strip
        corners.append(points[starts[:, None] + np.arange(3)].astype(int))
        origins.append(done + cells)
        done += len(types)
    return np.vstack(corners), np.concatenate(origins)


def _refuse_other_shapes(types: Array, sizes: Array) -> None:
    if not np.isin(types, (*_POINTS_AND_LINES, *_TRIANGLES, *_QUADRILATERALS, _STRIP, _POLYGON, 36)).all():
        raise InputError(contents.VOLUMES)
    if np.isin(types, _QUADRILATERALS).any() or (sizes[types == _POLYGON] == 4).any():
        raise InputError(contents.QUADRILATERALS)
    if (sizes[types == _POLYGON] != 3).any() or (types == 36).any():
        raise InputError(contents.POLYGONS)
