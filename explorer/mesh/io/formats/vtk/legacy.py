"""VTK's legacy files (.vtk). meshio is not used, because it fails on POLYDATA and on many attributes."""

from urllib.parse import unquote

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import contents
from explorer.mesh.io.contents import Contents, CutShortError, Tags
from explorer.mesh.io.cursor import Cursor
from explorer.mesh.io.formats.vtk import cells as vtk_cells

_SIZES = {"char": 1, "short": 2, "int": 4, "long": 8}
_KINDS = {
    **{name: f"i{size}" for name, size in _SIZES.items()},
    **{f"unsigned_{name}": f"u{size}" for name, size in _SIZES.items()},
    **{f"vtktype{name}{8 * size}": f"{name[0]}{size}" for name in ("int", "uint") for size in _SIZES.values()},
    "signed_char": "i1",
    **{f"{sign}{name}": f"{sign[:1] or 'i'}8" for sign in ("", "unsigned_") for name in ("long_long", "__int64")},
    "vtkidtype": "i4",
    "vtktypefloat32": "f4",
    "vtktypefloat64": "f8",
    "float": "f4",
    "double": "f8",
}
_LISTS = {
    "cells": None,
    **dict(zip(("vertices", "lines", "polygons", "triangle_strips"), vtk_cells.POLY_DATA.values())),
}
_COMPONENTS = {"vectors": 3, "normals": 3, "tensors": 9, "tensors6": 6, "global_ids": 1, "pedigree_ids": 1}
_COMPONENTS["edge_flags"] = 1


def read(data: bytes) -> Contents:
    return _Reader(data).read()


class _Reader:
    def __init__(self, data: bytes) -> None:
        self._file = Cursor(data)
        self._with_offsets = float(self._file.line().split()[-1]) >= 5
        self._file.line()
        if self._file.words()[0].lower() == "binary":
            self._file.byte_order = ">"
        self._on_cells, self._count, self._components = False, 0, 1
        self._cell_data: dict[str, Array] = {}
        self._cell_colours: dict[str, Array] = {}
        self._cell_bits: dict[str, Array] = {}

    def read(self) -> Contents:
        vertices, types, lists = None, None, {}
        while words := self._words():
            match words[0].lower():
                case "dataset" if words[1].lower() not in ("unstructured_grid", "polydata"):
                    raise InputError(f"It is a VTK file of the type {quoted(words[1])}, which holds no triangles.")
                case "dataset":
                    pass
                case "points":
                    vertices = self._array(words[2], int(words[1]), 3).reshape(-1, 3)
                case name if name in _LISTS:
                    lists[name] = self._cells(int(words[1]), int(words[2]))
                case "cell_types":
                    types = self._file.numbers("i4", int(words[1]))
                case "cell_data" | "point_data" as name:
                    self._on_cells, self._count = name == "cell_data", int(words[1])
                case name:
                    self._attribute(name, words[1:])
        if vertices is None or ("cells" in lists and types is None):
            raise CutShortError
        typed = [
            (*lists[name], np.broadcast_to(kind or np.asarray(types), len(lists[name][1])))
            for name, kind in _LISTS.items()
            if name in lists
        ]
        return self._with_regions(vertices, *vtk_cells.cell_table(typed))

    def _with_regions(self, vertices: Array, cells: Array, origins: Array) -> Contents:
        """Earlier releases ignored colours, so those give the regions only where no other array does."""

        def tags_in(arrays: dict[str, Array]) -> tuple[str | None, Tags]:
            key = contents.tag_key({name: array.dtype for name, array in arrays.items()})
            return key, Tags(contents.regions_of(arrays[key][origins]) if key else {})

        key, plain = tags_in(self._cell_data)
        preferred, tags = tags_in(self._cell_data | self._cell_colours | self._cell_bits)
        if not plain.regions:
            return Contents(vertices, cells, tags, plain if tags.regions else None)
        if preferred == key:
            return Contents(vertices, cells, plain)
        warning = f"The mesh's regions come from its array {quoted(key)}, and not from {quoted(preferred)}."
        return Contents(vertices, cells, plain, warnings=[f"{warning} To use the latter, save it as an array of int."])

    def _words(self) -> list[str]:
        while (words := self._file.words()) == ["METADATA"]:
            while self._file.place < len(self._file.data) and (line := self._file.line()):
                for _ in range(self._components if line == "COMPONENT_NAMES" else 0):
                    self._file.line()
        return words

    def _array(self, kind: str, rows: int, components: int = 1) -> Array:
        """The next array. One of strings or variants is skipped, and comes back empty."""
        count, self._components = rows * components, components
        if kind.lower() == "bit":
            if self._file.byte_order:
                return np.unpackbits(self._file.numbers("u1", -(-count // 8)), count=count).astype(bool)
            return self._file.numbers("u1", count).astype(bool)
        if kind.lower() == "variant":  # a line of text for each, even in a binary file
            for _ in range(count):
                self._file.words()
            return np.empty(0)
        if kind.lower() not in ("string", "utf8_string"):
            return self._file.numbers(_KINDS[kind.lower()], count)
        for _ in range(count):
            if self._file.byte_order:
                # The two highest bits say how many bytes the length has.
                first = self._file.integer("u1")
                rest = self._file.numbers("u1", (7, 3, 1, 0)[first >> 6]).tobytes()
                self._file.numbers("u1", int.from_bytes(bytes([first & 63]) + rest))
            else:
                self._file.line()
        return np.empty(0)

    def _cells(self, count: int, size: int) -> tuple[Array, Array]:
        """The points of all cells, and where each cell ends among them."""
        if self._with_offsets:
            ends = self._array(self._words()[1], count)[1:]
            return self._array(self._words()[1], size), ends
        numbers = self._file.numbers("i4", size)
        listed, starts = numbers.tolist(), [0]
        for _ in range(count):
            starts.append(starts[-1] + listed[starts[-1]] + 1)
        return np.delete(numbers, starts[:-1]), np.array(starts[1:]) - np.arange(1, count + 1)

    def _attribute(self, keyword: str, words: list[str]) -> None:
        if keyword == "scalars":
            before = self._file.place
            if self._words()[0].lower() != "lookup_table":
                self._file.place = before
            self._keep(words[0], self._array(words[1], self._count, int(words[2] if words[2:] else 1)))
        elif keyword == "field":
            for _ in range(int(words[1])):
                name, *shape = self._words()
                if shape:
                    self._keep(name, self._array(shape[2], int(shape[1]), int(shape[0])))
        elif keyword == "color_scalars":
            # VTK writes all scalars of the type unsigned_char as colours. In text, it divides them by 255.
            values = self._file.numbers("u1" if self._file.byte_order else "f4", self._count * int(words[1]))
            if self._on_cells and len(values) == self._count:
                whole = values if self._file.byte_order else np.rint(255 * np.nan_to_num(values))
                self._cell_colours[unquote(words[0])] = whole.astype(int)
        elif keyword == "lookup_table":
            self._file.numbers("u1" if self._file.byte_order else "f4", 4 * int(words[1]))
        elif keyword == "texture_coordinates":
            self._array(words[2], self._count, int(words[1]))
        else:
            self._array(words[1], self._count, _COMPONENTS[keyword])

    def _keep(self, name: str, values: Array) -> None:
        if self._on_cells and len(values) == self._count:
            if values.dtype == bool:
                self._cell_bits[unquote(name)] = values.astype(int)
            else:
                self._cell_data[unquote(name)] = values
