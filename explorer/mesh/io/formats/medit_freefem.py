"""Medit (.mesh) and FreeFEM (.msh) text: tables of vertices, triangles and edges, with a tag at the end of each row."""

import re

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import contents
from explorer.mesh.io.contents import Contents, CutShortError
from explorer.mesh.io.cursor import Cursor

_EDGES = {b"Edges": 2, b"EdgesP2": 3, b"EdgesP3": 4}


def read_medit(data: bytes) -> Contents:
    """meshio reads version 1 in single precision, and stops at any keyword that it does not know."""
    file = Cursor(re.sub(rb"#[^\n]*", b"", data))

    def count(keyword: bytes) -> int:
        found = re.search(rb"(?<!\S)(?:%b)\s+([0-9]+)" % keyword, file.data)
        file.place = found.end() if found else 0
        return int(found[1]) if found else 0

    if any(count(keyword) for keyword in (rb"Tetrahedra\w*", rb"Hexah?edra\w*", b"Prisms", b"Pyramids")):
        raise InputError(contents.VOLUMES)
    if count(rb"Quadrilaterals\w*|Quadrangles"):
        raise InputError(contents.QUADRILATERALS)
    dimension = count(b"Dimension")
    vertices = file.table("f8", count(b"Vertices"), dimension + 1)[:, :-1]
    shapes = {b"Triangles": 3, b"TrianglesP2": 6, b"TrianglesP3": 10}
    rows = contents.stacked([file.table("i8", count(key), n + 1)[:, [0, 1, 2, n]] for key, n in shapes.items()])
    edges = np.vstack([file.table("i8", count(key), n + 1)[:, [0, 1, n]] for key, n in _EDGES.items()])
    return _contents(vertices, rows, edges)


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
    return _contents(vertices, file.table("i8", cell_count, 4), file.table("i8", edge_count, 3))


def _contents(vertices: Array, triangles: Array, edges: Array) -> Contents:
    lines = contents.lines_of(edges[:, :2] - 1, edges[:, 2])
    return Contents(vertices, triangles[:, :3] - 1, contents.regions_of(triangles[:, 3]), lines=lines)
