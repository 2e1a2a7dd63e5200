"""Gmsh's own format, in the versions 1, 2, 4.0 and 4.1.

meshio is not used, because it keeps only one physical group of each surface. It also fails on partitions,
parametric nodes and untagged surfaces.
"""

import math
import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, CutShortError, Tags
from explorer.mesh.io.cursor import Cursor

# The number of nodes for each type of element.
_POINTS_AND_LINES = {15: 1, 1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11}
# The types of cells by their number of corners, from the lowest order up. Incomplete ones have no inner nodes.
_COMPLETE = {3: (2, 9, 21, 23, 25, 42, 43, 44, 45, 46), 4: (3, 10, 36, 37, 38, 47, 48, 49, 50, 51)}
_INCOMPLETE = {3: (2, 9, 20, 22, 24, 52, 53, 54, 55, 56), 4: (3, 16, 39, 40, 41, 57, 58, 59, 60, 61)}
# Each region costs memory on every cell, so a file with more surfaces than this gets no regions from them.
_MOST_ELEMENTARY_REGIONS = 256


class _Shape(NamedTuple):
    corners: int
    on_edges: int
    nodes: int


_SHAPES = {
    element: _Shape(corners, corners * (order - 1), corners * order)
    for corners, elements in _INCOMPLETE.items()
    for order, element in enumerate(elements, 1)
} | {
    element: _Shape(corners, corners * (order - 1), (order + 1) ** 2 if corners == 4 else math.comb(order + 2, 2))
    for corners, elements in _COMPLETE.items()
    for order, element in enumerate(elements, 1)
}


def read(data: bytes) -> Contents:
    return _Reader(data).read()


def _node_count(element: int) -> int:
    if element not in _SHAPES and element not in _POINTS_AND_LINES:
        raise InputError(contents.VOLUMES)
    return _POINTS_AND_LINES.get(element) or _SHAPES[element].nodes


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._file, self._version, self._size = Cursor(data), 1.0, "u8"
        self._labels: list[Array] = []
        self._vertices: list[Array] = []
        self._cells: list[Array] = []
        # By physical tag.
        self._regions: dict[int, Array] = {}
        self._lines: dict[int, list[Array]] = {}
        self._names: dict[str, dict[str, int]] = {"1": {}, "2": {}}  # by dimension
        # The elementary tag of each cell, and the edges of each elementary curve.
        self._surfaces: list[Array] = []
        self._curves: dict[int, list[Array]] = {}
        # For each entity, by its dimension and tag: its physical groups, and the entity that it is a partition of.
        self._groups: dict[tuple[int, int], list[int]] = {}
        self._parents: dict[tuple[int, int], tuple[int, int]] = {}
        self._partitions_of: dict[int, list[int]] = {}  # for each surface

    def read(self) -> Contents:
        while words := self._file.words():
            if not words[0].startswith("$"):
                continue
            section = words[0][1:]
            start, end = self._file.place, f"$END{section}" if section in ("NOD", "ELM") else f"$End{section}"
            self._file.skip_past(end.encode())
            self._file.place = start
            self._section(section)
            if section in ("Nodes", "NOD", "Elements", "ELM") and self._file.words() != [end]:
                raise ValueError(f"{words[0]} holds more than it announces")
            self._file.place = start
            self._file.skip_past(end.encode())
        if not self._labels:
            raise CutShortError
        if not self._cells:
            raise InputError(
                "It holds no triangles. Gmsh saves a surface only if it is in a physical group, or none is."
            )
        labels = np.concatenate(self._labels).astype(int)
        cells = contents.places(labels, cell_tables.stacked(self._cells))
        physical = Tags(self._regions, self._names["2"], _numbered(labels, self._lines), self._names["1"])
        tags = self._with_elementary_tags(physical, labels)
        return Contents(np.vstack(self._vertices), cells, tags or physical, tags and physical)

    def _with_elementary_tags(self, physical: Tags, labels: Array) -> Tags | None:
        """The tags with elementary curves or surfaces where there are no physical ones. None if that adds nothing.

        With Mesh.SaveAll, version 2 names physical groups but puts nothing in them. The user knows their numbers, so
        these must not come to mean other things.
        """
        regions, lines = {}, {}
        if not physical.names and not any(physical.regions):  # version 2 has the tag 0 for none
            regions = contents.regions_of(np.concatenate(self._surfaces))
            regions = {tag: cells for tag, cells in regions.items() if tag and len(regions) <= _MOST_ELEMENTARY_REGIONS}
        if not physical.line_names and not physical.lines:
            lines = _numbered(labels, self._curves)
        if not regions and not lines:
            return None
        return replace(physical, regions=physical.regions | regions, lines=physical.lines | lines)

    def _section(self, name: str) -> None:
        match name:
            case "MeshFormat":
                self._header()
            case "PhysicalNames":
                for _ in range(int(self._file.words()[0])):
                    dimension, tag, text = self._file.line().split(maxsplit=2)
                    if dimension in self._names:
                        self._names[dimension][text.strip('"')] = int(tag)
            case "Entities":
                self._entities(partitioned=False)
            case "PartitionedEntities":
                self._partitions()
            case "Nodes" if self._version >= 4:
                self._node_blocks()
            case "Elements" if self._version >= 4:
                self._element_blocks()
            case "Nodes" | "NOD" | "ParametricNodes":
                self._node_list(parametric=name == "ParametricNodes")
            case "Elements" | "ELM":
                self._element_list()

    def _header(self) -> None:
        version, binary, size = self._file.words()[:3]
        self._version, self._size = float(version), f"u{size}"
        if not (2 <= self._version < 3 or self._version in (4, 4.1)):
            raise InputError(f"It has version {quoted(version)} of Gmsh's format. {contents.SAVE_AS}")
        if binary == "1":
            self._file.byte_order = "<" if self._file.data[self._file.place] else ">"
        elif self._version == 4 and re.search(rb"\$Nodes\s+\d+ +\d+ +\d+", self._file.data):
            self._version = 4.1

    def _counted_list(self) -> list[int]:
        return self._file.numbers("i4", self._file.integer(self._size)).tolist()

    def _entities(self, partitioned: bool) -> None:
        for dimension, count in enumerate(self._file.numbers(self._size, 4)):
            for _ in range(count):
                entity, partitions = (dimension, self._file.integer()), []
                if partitioned:
                    self._parents[entity] = self._file.integer(), self._file.integer()
                    partitions = self._counted_list()
                self._file.numbers("f8", 3 if dimension == 0 and self._version > 4 else 6)
                self._groups[entity] = self._counted_list()
                if dimension > 0:
                    self._counted_list()
                if dimension == 2:
                    self._partitions_of[entity[1]] = partitions

    def _partitions(self) -> None:
        self._file.integer(self._size)
        self._file.table("i4", self._file.integer(self._size), 2)
        self._entities(partitioned=True)

    def _blocks(self) -> range:
        return range(self._file.numbers(self._size, 4 if self._version > 4 else 2)[0])

    def _block_header(self) -> tuple[int, int, int, int]:
        """The dimension and tag of its entity, its kind and its length."""
        dimension, tag, kind = self._file.numbers("i4", 3).tolist()
        if self._version == 4:
            dimension, tag = tag, dimension
        return dimension, tag, kind, self._file.integer(self._size)

    def _node_blocks(self) -> None:
        for _ in self._blocks():
            dimension, _, parametric, count = self._block_header()
            columns = 3 + dimension if parametric else 3
            if self._version == 4:
                self._labelled_rows(count, columns)
            else:
                self._labels.append(self._file.numbers(self._size, count))
                self._vertices.append(self._file.table("f8", count, columns)[:, :3])

    def _labelled_rows(self, count: int, columns: int) -> None:
        order = self._file.byte_order
        if order:
            rows = self._file.numbers("u1", count * (4 + 8 * columns)).view(f"{order}i4,({columns},){order}f8")
            labels, coordinates = rows["f0"], rows["f1"]
        else:
            rows = self._file.table("f8", count, 1 + columns)
            labels, coordinates = rows[:, 0], rows[:, 1:]
        self._labels.append(labels)
        self._vertices.append(coordinates[:, :3])

    def _element_blocks(self) -> None:
        members: dict[int, list[Array]] = {}
        done, meshed = 0, set()
        for _ in self._blocks():
            dimension, tag, element, count = self._block_header()
            rows = self._file.table(self._size if self._version > 4 else "i4", count, 1 + _node_count(element))
            groups = [abs(group) for group in self._groups.get((dimension, tag), [])]
            parent_dimension, elementary = self._parents.get((dimension, tag), (dimension, tag))
            if dimension == 1:
                for group in groups:
                    self._lines.setdefault(group, []).append(rows[:, 1:3])
                if parent_dimension == 1:  # otherwise it is the border between two partitions
                    self._curves.setdefault(elementary, []).append(rows[:, 1:3])
            if element in _SHAPES and count:
                self._cells.append(cell_tables.table(rows[:, 1:], *_SHAPES[element][:2]))
                self._surfaces.append(np.full(count, elementary))
                for group in groups:
                    members.setdefault(group, []).append(done + np.arange(count))
                done += count
                meshed.update(self._partitions_of.get(tag, []))
        self._regions = {group: np.concatenate(parts) for group, parts in members.items()}
        saved = [tag for tag in self._partitions_of if self._groups[2, tag]] or list(self._partitions_of)
        if meshed and any(not meshed.issuperset(self._partitions_of[tag]) for tag in saved):
            raise InputError("It holds only a part of its partitions. Save it with Mesh.PartitionSplitMeshFiles = 0.")

    def _node_list(self, parametric: bool) -> None:
        count = int(self._file.words()[0])
        if not parametric:
            self._labelled_rows(count, 3)
            return
        for _ in range(count):
            self._labelled_rows(1, 3)
            dimension = self._file.numbers("i4", 2)[0]
            self._file.numbers("f8", dimension % 3)

    def _element_list(self) -> None:
        left, cells, cell_tags = int(self._file.words()[0]), [], []
        while left > 0:
            if self._file.byte_order:
                element, count, tags = self._file.numbers("i4", 3).tolist()
                rows = self._file.table("i4", count, 1 + tags + _node_count(element))[:, 1:].tolist()
            else:
                _, element, *row = map(int, self._file.words())
                tags = 3 if self._version == 1 else row.pop(0)
                count, rows = 1, [row[:tags] + row[-_node_count(element) :]]
            for row in rows:
                physical, elementary = [*row[:tags], 0, 0][:2]
                if element in _SHAPES:
                    cells.append(cell_tables.row(row[tags:], *_SHAPES[element][:2]))
                    cell_tags.append((physical, elementary))
                elif _node_count(element) > 1 and (physical or elementary):
                    lines = self._lines if physical else self._curves
                    lines.setdefault(physical or elementary, []).append(np.array(row[tags : tags + 2]))
            left -= count
        if cells:
            groups, surfaces = np.array(cell_tags).T
            self._cells, self._surfaces = [cell_tables.from_rows(cells)], [surfaces]
            self._regions = contents.regions_of(groups)


def _numbered(labels: Array, lines: dict[int, list[Array]]) -> dict[int, Array]:
    """The lines with vertex numbers in place of the file's labels."""
    if not lines:
        return {}
    tables = [np.vstack(parts).astype(int) for parts in lines.values()]
    ends = contents.places(labels, np.vstack(tables))  # at once, because each call sorts the labels
    return dict(zip(lines, np.split(ends, np.cumsum([len(table) for table in tables])[:-1])))
