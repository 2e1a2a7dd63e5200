"""Gmsh's own format, in the versions 1, 2, 4.0 and 4.1.

meshio keeps one physical group of each surface, and fails on partitions, parametric nodes and untagged surfaces.
"""

import re

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import contents
from explorer.mesh.io.contents import Contents, CutShortError
from explorer.mesh.io.cursor import Cursor

# The number of nodes for each type of element.
_POINTS_AND_LINES = {15: 1, 1: 2, 8: 3, 26: 4, 27: 5, 28: 6, 62: 7, 63: 8, 64: 9, 65: 10, 66: 11}
_TRIANGLES = {2: 3, 9: 6, 20: 9, 21: 10, 22: 12, 23: 15, 24: 15, 25: 21, 42: 28, 43: 36, 44: 45, 45: 55, 46: 66}
_TRIANGLES |= {52: 18, 53: 21, 54: 24, 55: 27, 56: 30}
_QUADRILATERALS = (3, 10, 16, *range(36, 42), *range(47, 52), *range(57, 62))


def read(data: bytes) -> Contents:
    return _Reader(data).read()


def _node_count(element: int) -> int:
    if element in _QUADRILATERALS:
        raise InputError(contents.QUADRILATERALS)
    if element not in _TRIANGLES and element not in _POINTS_AND_LINES:
        raise InputError(contents.VOLUMES)
    return _TRIANGLES.get(element) or _POINTS_AND_LINES[element]


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._file, self._version, self._size = Cursor(data), 1.0, "u8"
        self._labels: list[Array] = []
        self._vertices: list[Array] = []
        self._cells: list[Array] = []
        self._regions: dict[int, Array] = {}
        self._lines: dict[int, list[Array]] = {}
        self._names: dict[str, dict[str, int]] = {"1": {}, "2": {}}  # by dimension
        self._curve_groups: dict[int, list[int]] = {}
        # For each surface: its physical groups, and its partitions.
        self._groups: dict[int, list[int]] = {}
        self._partitions_of: dict[int, list[int]] = {}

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
        cells = contents.places(labels, np.vstack(self._cells).astype(int))
        lines = {tag: contents.places(labels, np.vstack(parts).astype(int)) for tag, parts in self._lines.items()}
        return Contents(np.vstack(self._vertices), cells, self._regions, self._names["2"], lines, self._names["1"])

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
                tag, owners = self._file.integer(), []
                if partitioned:
                    self._file.numbers("i4", 2)
                    owners = self._counted_list()
                self._file.numbers("f8", 3 if dimension == 0 and self._version > 4 else 6)
                groups = self._counted_list()
                if dimension > 0:
                    self._counted_list()
                if dimension == 1:
                    self._curve_groups[tag] = groups
                if dimension == 2:
                    self._groups[tag] = groups
                    self._partitions_of[tag] = owners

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
            for group in self._curve_groups.get(tag, []) if dimension == 1 else ():
                self._lines.setdefault(abs(group), []).append(rows[:, 1:3])
            if element in _TRIANGLES and count:
                self._cells.append(rows[:, 1:4])
                for group in self._groups.get(tag, []):
                    members.setdefault(abs(group), []).append(done + np.arange(count))
                done += count
                meshed.update(self._partitions_of.get(tag, []))
        self._regions = {group: np.concatenate(parts) for group, parts in members.items()}
        saved = [tag for tag, groups in self._groups.items() if groups] or list(self._groups)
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
        left, triangles = int(self._file.words()[0]), []
        while left > 0:
            if self._file.byte_order:
                element, count, tags = self._file.numbers("i4", 3).tolist()
                rows = self._file.table("i4", count, 1 + tags + _node_count(element))[:, 1:].tolist()
            else:
                _, element, *row = map(int, self._file.words())
                tags = 3 if self._version == 1 else row.pop(0)
                count, rows = 1, [row[:tags] + row[-_node_count(element) :]]
            if element in _TRIANGLES:
                triangles += [(row[0] if tags else 0, *row[tags : tags + 3]) for row in rows]
            elif _node_count(element) > 1:
                for row in (row for row in rows if tags and row[0]):
                    self._lines.setdefault(row[0], []).append(np.array(row[tags : tags + 2]))
            left -= count
        if triangles:
            table = np.array(triangles)
            self._cells, self._regions = [table[:, 1:]], contents.regions_of(table[:, 0])
