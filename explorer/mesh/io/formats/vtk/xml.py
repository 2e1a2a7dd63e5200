"""VTK's XML files of unstructured grids (.vtu) and surfaces (.vtp).

meshio is not used, because it keeps only the last piece, and fails on some arrays that a mesh does not need.
"""

import base64
import lzma
import re
import zlib
from collections.abc import Callable
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, CutShortError, Tags
from explorer.mesh.io.cursor import Cursor, from_text
from explorer.mesh.io.formats.vtk import cells as vtk_cells
from explorer.mesh.io.formats.vtk import lz4

_DECOMPRESSORS: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
    "vtkLZ4DataCompressor": lz4.decompress,
}
_KINDS = {
    **{f"{name}{8 * size}": f"{code}{size}" for name, code in (("Int", "i"), ("UInt", "u")) for size in (1, 2, 4, 8)},
    "Float32": "f4",
    "Float64": "f8",
}


def read(data: bytes) -> Contents:
    file = _File(data)
    if file.root.get("type") not in ("UnstructuredGrid", "PolyData"):
        raise InputError(
            f"It is a VTK file of the type {quoted(file.root.get('type'))}, which holds no triangles itself. "
            "In ParaView, apply Merge Blocks or Tetrahedralize, and save one .vtu file."
        )
    vertices: list[Array] = []
    cells, tags = [], []
    pieces = [piece for piece in file.root.iterfind("*/Piece") if int(piece.attrib["NumberOfPoints"])]
    for piece in pieces:
        corners, origins = vtk_cells.cell_table(_cell_lists(file, piece))
        points = file.array(piece.findall("Points/DataArray")[0]).reshape(int(piece.attrib["NumberOfPoints"]), -1)
        before = sum(map(len, vertices))
        cells.append(np.where((corners >= 0) & (corners < len(points)), corners + before, -1))
        vertices.append(points)
        arrays = _numeric(piece.findall("CellData/DataArray"))
        key = contents.tag_key({name: np.dtype(_KINDS[array.attrib["type"]]) for name, array in arrays.items()})
        if key is not None and arrays[key].get("NumberOfComponents", "1").strip() in ("", "1"):
            tags.append(file.array(arrays[key])[origins])
    regions = contents.regions_of(np.concatenate(tags)) if tags and len(tags) == len(pieces) else {}
    # Gmsh's names of groups survive a conversion as pairs of a tag and a dimension.
    fields = {name: file.array(array) for name, array in _numeric(file.root.findall("*/FieldData/DataArray")).items()}
    names = {name: int(pair[0]) for name, pair in fields.items() if len(pair) == 2 and pair[1] == 2}
    return Contents(contents.stacked_vertices(vertices), cell_tables.stacked(cells), Tags(regions, names))


def _numeric(arrays: list[Element]) -> dict[str, Element]:
    return {array.get("Name", ""): array for array in arrays if array.get("type") in _KINDS}


def _cell_lists(file: "_File", piece: Element) -> list[tuple[Array, Array, Array]]:
    lists = []
    for name, kind in {"cells": None, **vtk_cells.POLY_DATA}.items():
        if int(piece.get(f"NumberOf{name.title()}", 0)):
            arrays = _numeric(piece.findall(f"{name.title()}/DataArray"))
            ends = file.array(arrays["offsets"]).reshape(int(piece.attrib[f"NumberOf{name.title()}"]))
            types = np.full(len(ends), kind) if kind else file.array(arrays["types"])
            lists.append((file.array(arrays["connectivity"]), ends, types))
    return lists


class _File:
    def __init__(self, data: bytes) -> None:
        if b"</VTKFile>" not in data:
            raise CutShortError
        self._appended, self._raw = b"", False
        if opening := re.search(rb"<AppendedData([^>]*)>\s*_", data):
            self._appended, self._raw = data[opening.end() : data.rindex(b"</AppendedData>")], b"raw" in opening[1]
            data = data[: opening.start()] + b"</VTKFile>"
        self.root = fromstring(data)
        self._order = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._size = _KINDS[self.root.get("header_type", "UInt32")]

    def array(self, element: Element) -> Array:
        kind, form = _KINDS[element.attrib["type"]], element.get("format", "ascii")
        text = "".join([element.text or "", *(child.tail or "" for child in element)])
        if form == "ascii":
            return from_text(text, kind)
        if form == "binary":
            stored = _from_base64(text.encode())
        else:
            start = int(element.attrib["offset"])
            offsets = [int(other.attrib["offset"]) for other in self.root.iterfind(".//*[@offset]")]
            stored = self._appended[start : min((other for other in offsets if other > start), default=None)]
            stored = stored if self._raw else _from_base64(stored)
        return np.frombuffer(self._unpacked(Cursor(stored, self._order)), self._order + kind).astype(kind)

    def _unpacked(self, stored: Cursor) -> bytes:
        compressor = self.root.get("compressor")
        if not compressor:
            return stored.numbers("u1", stored.integer(self._size)).tobytes()
        if compressor not in _DECOMPRESSORS:
            raise InputError(
                f"It is a VTU file compressed by {quoted(compressor)}. Save it with ZLib or no compression."
            )
        sizes = stored.numbers(self._size, stored.numbers(self._size, 3)[0])
        return b"".join(_DECOMPRESSORS[compressor](stored.numbers("u1", size).tobytes()) for size in sizes)


def _from_base64(text: bytes) -> bytes:
    """A header and its data may be encoded apart, each with its own padding."""
    return b"".join(base64.b64decode(part) for part in re.findall(rb"[^=]+=*", b"".join(text.split())))
