"""Medit (.mesh) and FreeFEM (.msh) text: tables of vertices, cells and edges, with a tag at the end of each row."""

import re

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, CutShortError, Tags
from explorer.mesh.io.cursor import Cursor

# The numbers of corners and of nodes for each keyword.
_CELLS = {b"Triangles": (3, 3), b"TrianglesP2": (3, 6), b"TrianglesP3": (3, 10), b"TrianglesP4": (3, 15)}
_CELLS |= {b"Quadrilaterals|Quadrangles": (4, 4), b"QuadrilateralsQ2": (4, 9), b"QuadrilateralsQ3": (4, 16)}
_CELLS |= {b"QuadrilateralsQ4": (4, 25)}
_EDGES = {b"Edges": 2, b"EdgesP2": 3, b"EdgesP3": 4, b"EdgesP4": 5}


def read_medit(data: bytes) -> Contents:
    """meshio is not used, because it reads version 1 in single precision and stops at any unknown keyword."""
    file = Cursor(re.sub(rb"#[^\n]*", b"", data))

    def count(keyword: bytes) -> int:
        found = re.search(rb"(?<!\S)(?:%b)\s+([0-9]+)" % keyword, file.data)
        file.place = found.end() if found else 0
        return int(found[1]) if found else 0

    if any(count(keyword) for keyword in (rb"Tetrahedra\w*", rb"Hexah?edra\w*", b"Prisms", b"Pyramids")):
        raise InputError(contents.VOLUMES)
    dimension = count(b"Dimension")
    vertices = file.table("f8", count(b"Vertices"), dimension + 1)[:, :-1]
    blocks = [(file.table("i8", count(key), nodes + 1), corners) for key, (corners, nodes) in _CELLS.items()]
    cells = cell_tables.stacked([cell_tables.table(rows[:, :-1], corners) for rows, corners in blocks if len(rows)])
    edges = np.vstack([file.table("i8", count(key), n + 1)[:, [0, 1, n]] for key, n in _EDGES.items()])
    return _contents(vertices, cells, np.concatenate([rows[:, -1] for rows, _ in blocks]), edges)


def read_freefem(data: bytes) -> Contents:
    file = Cursor(data)
    vertex_count, cell_count, edge_count = map(int, file.words())
    start, columns = file.place, len(file.words())
    file.place = start
    vertices = file.table("f8", vertex_count, columns)[:, :-1]
    start, columns = file.place, len(file.words())
    file.place = start
    if columns != 4:
        raise InputError(contents.VOLUMES) if columns == 5 else CutShortError()
    triangles = file.table("i8", cell_count, 4)
    return _contents(vertices, triangles[:, :3], triangles[:, 3], file.table("i8", edge_count, 3))


def _contents(vertices: Array, cells: Array, cell_tags: Array, edges: Array) -> Contents:
    lines = contents.lines_of(edges[:, :2] - 1, edges[:, 2])
    return Contents(vertices, cells - 1, Tags(contents.regions_of(cell_tags), lines=lines))
