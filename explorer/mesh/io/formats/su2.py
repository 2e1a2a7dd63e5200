"""SU2's own format (.su2), with its markers as lines. meshio is not used, because it drops the markers' names."""

import re
from dataclasses import replace

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, CutShortError, Tags
from explorer.mesh.io.cursor import Cursor

# The number of nodes for each type of element.
_NODES = {1: 1, 3: 2, 5: 3, 9: 4}


def read(data: bytes) -> Contents:
    file = Cursor(re.sub(rb"%[^\n]*", b"", data))
    dimension, vertices, cells, name = 2, None, [], ""
    markers: list[tuple[str, list[list[int]]]] = []
    while words := file.words():
        keyword, _, value = (part.strip() for part in " ".join(words).partition("="))
        match keyword:
            case "NZONE" if int(value) > 1:
                raise InputError(f"It is an SU2 file with several zones. {contents.SAVE_AS}")
            case "NDIME":
                dimension = int(value)
            case "NPOIN":
                vertices = np.array([_row(file, dimension)[:dimension] for _ in range(int(value.split()[0]))], float)
            case "NELEM":
                cells += _elements(file, int(value))
            case "MARKER_TAG":
                name = value.strip("\"'")
            case "MARKER_ELEMS":
                markers.append((name, _elements(file, int(value))))
    if vertices is None:
        raise CutShortError
    # In three dimensions, a file may hold a surface as markers alone.
    blocks = [(0, cells), *zip(_tags([name for name, _ in markers]), (rows for _, rows in markers))]
    faces = [(tag, nodes) for tag, rows in blocks for nodes in rows if len(nodes) > 2]
    edges = np.array([(tag, *nodes) for tag, rows in blocks for nodes in rows if len(nodes) == 2], int).reshape(-1, 3)
    regions = contents.regions_of(np.array([tag for tag, _ in faces], int))
    numbered = Tags(regions, lines=contents.lines_of(edges[:, 1:], edges[:, 0]))
    named = _with_names(numbered, markers, [tag for tag, _ in blocks[1:]])
    return Contents(vertices, cell_tables.from_rows([nodes for _, nodes in faces]), named, numbered)


def _row(file: Cursor, least: int) -> list[str]:
    if len(words := file.words()) < least:
        raise CutShortError
    return words


def _elements(file: Cursor, count: int) -> list[list[int]]:
    """The nodes of the next elements. A row may end with the element's own number."""
    elements = []
    for _ in range(count):
        kind, *nodes = map(int, _row(file, 2))
        if kind not in _NODES:
            raise InputError(contents.VOLUMES)
        if len(nodes) < _NODES[kind]:
            raise CutShortError
        elements.append(nodes[: _NODES[kind]])
    return elements


def _tags(names: list[str]) -> list[int]:
    """A marker whose name is a number has that as its tag. Any other has the tag after that of the one before."""
    tags = [0]
    for name in names:
        tags.append(int(name) if re.fullmatch(r"[-+]?[0-9]+", name) else tags[-1] + 1)
    return tags[1:]


def _with_names(numbered: Tags, markers: list[tuple[str, list[list[int]]]], tags: list[int]) -> Tags:
    """A name gets a new tag if two markers have that name, or if its marker shares a tag with another."""
    edges: dict[str, list[Array]] = {}
    for name, rows in markers:
        edges.setdefault(name, []).append(np.array([nodes for nodes in rows if len(nodes) == 2], int).reshape(-1, 2))
    lines, names = dict(numbered.lines), {}
    for (name, _), tag in zip(markers, tags):
        if name not in names and not name.isdecimal():
            is_own = len(edges[name]) == 1 and tags.count(tag) == 1
            names[name] = tag if is_own else contents.free_tag(lines, dict.fromkeys(tags))
            lines[names[name]] = np.vstack(edges[name])
    return replace(numbered, lines=lines, line_names=names)
