"""XDMF files, whose arrays stand in the XML itself or in HDF5 or binary files beside it.

meshio is not used, because it opens any path that a file names, and fails on files with several grids. FEniCS writes
its tagged cells and edges as further grids.
"""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PureWindowsPath
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, CutShortError, Tags
from explorer.mesh.io.cursor import from_text
from explorer.mesh.io.formats import hdf5

# The numbers of corners and of nodes for each type of element. With 0 nodes, the file gives both.
_SHAPES = {"polyvertex": (1, 0), "polyline": (2, 0), "polygon": (0, 0), "edge_3": (2, 3), "triangle": (3, 3)}
_SHAPES |= {f"{name}_{nodes}": (3, nodes) for name in ("triangle", "tri") for nodes in (6, 10, 15)}
_SHAPES |= {f"{name}_{nodes}": (4, nodes) for name in ("quadrilateral", "quad") for nodes in (8, 9, 16, 25)}
_SHAPES["quadrilateral"] = 4, 4
# The same for the codes in a mixed topology.
_CODES = {1: (1, 0), 2: (2, 0), 3: (0, 0), 4: (3, 3), 5: (4, 4), 34: (2, 3), 35: (4, 9), 36: (3, 6), 37: (4, 8)}
_QUADRATIC_EDGE = 34
_NUMBER_TYPES = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u"}

# The number of corners, the nodes of each element, and the elements' numbers in their grid.
_Block = tuple[int, Array, Array]


def read(data: bytes, folder: Path | None) -> Contents:
    if b"</Xdmf>" not in data:
        raise CutShortError
    file = _File(fromstring(data), folder)
    for include in file.root.iterfind(".//{*}include[@href]"):
        raise InputError(f"It is an XDMF file that includes {quoted(include.get('href'))}. {contents.SAVE_AS}")
    geometries: list[Array] = []
    tables: list[Array] = []
    regions: dict[int, list[Array]] = {}
    lines: dict[int, list[Array]] = {}
    for grid in _grids(file.root):
        blocks = file.blocks(grid)
        offset = _offset(geometries, file.vertices(grid))
        tags = file.tags(grid, max((numbers.max(initial=-1) + 1 for *_, numbers in blocks), default=0))
        for corners, nodes, numbers in blocks:
            members = {} if tags is None else contents.regions_of(tags[numbers])
            if corners == 2:
                for tag, rows in members.items():
                    lines.setdefault(tag, []).append(offset + nodes[rows])
            elif corners > 2:
                for tag, rows in members.items():
                    regions.setdefault(tag, []).append(sum(map(len, tables)) + rows)
                tables.append(offset + cell_tables.table(nodes, corners))
    found = Tags(_joined(regions), file.names(2), _joined(lines), file.names(1))
    return Contents(contents.stacked_vertices(geometries), cell_tables.stacked(tables), found)


def _joined(parts: dict[int, list[Array]]) -> dict[int, Array]:
    return {tag: np.concatenate(arrays) for tag, arrays in parts.items()}


def _grids(parent: Element) -> Iterator[Element]:
    """The grids that have a topology of their own. Of a series in time, only the first step counts."""
    children = [child for child in parent if child.tag in ("Domain", "Grid")]
    for child in children[:1] if parent.get("CollectionType", "").lower() == "temporal" else children:
        if child.tag == "Grid" and child.find("Topology") is not None:
            yield child
        yield from _grids(child)


def _offset(geometries: list[Array], vertices: Array | None) -> int:
    """The number of a grid's first vertex. New vertices are added to `geometries`. None means those of the first."""
    offset = 0
    for known in geometries:
        if vertices is None or np.array_equal(known, vertices):
            return offset
        offset += len(known)
    if vertices is None:
        raise InputError("It is an XDMF file that takes its vertices from another file. Give the file of the mesh.")
    geometries.append(vertices)
    return offset


def _block(corners: int, nodes: Array, numbers: Array) -> _Block:
    """A block whose lines have two nodes each, and whose polygons have their number of corners."""
    if corners == 2:
        ends = np.stack([nodes[:, :-1], nodes[:, 1:]], axis=2)
        return 2, ends.reshape(-1, 2), np.repeat(numbers, ends.shape[1])
    if not corners and nodes.shape[1] > 4:
        raise InputError(contents.POLYGONS)
    return corners or nodes.shape[1], nodes, numbers


def _mixed_blocks(entries: list[int]) -> list[_Block]:
    """In a mixed topology, each element has a code, a count of nodes if the code leaves that open, and its nodes."""
    groups: dict[tuple[int, int], list[list[int]]] = {}
    place = number = 0
    while place < len(entries):
        if entries[place] not in _CODES:
            raise InputError(contents.VOLUMES)
        code = entries[place]
        corners, count = _CODES[code]
        place, count = (place + 1, count) if count else (place + 2, entries[place + 1])
        if count < 1 or place + count > len(entries):
            raise CutShortError
        nodes = entries[place : place + (2 if code == _QUADRATIC_EDGE else count)]
        groups.setdefault((corners, len(nodes)), []).append([number, *nodes])
        place, number = place + count, number + 1
    tables = {corners_and_size: np.array(rows) for corners_and_size, rows in groups.items()}
    return [_block(corners, rows[:, 1:], rows[:, 0]) for (corners, _), rows in tables.items()]


class _File:
    def __init__(self, root: Element, folder: Path | None) -> None:
        self.root, self._folder = root, folder

    def blocks(self, grid: Element) -> list[_Block]:
        topology = self._resolved(grid.findall("Topology")[0])
        kind = (topology.get("TopologyType") or topology.attrib["Type"]).lower()
        if kind.endswith("mesh"):
            raise InputError(f"It is an XDMF file of a structured grid, which lists no cells. {contents.SAVE_AS}")
        if kind != "mixed" and kind not in _SHAPES:
            raise InputError(contents.VOLUMES)
        entries = self._array(topology.findall("DataItem")[0]).astype(int)
        if kind == "mixed":
            return _mixed_blocks(entries.ravel().tolist())
        corners, count = _SHAPES[kind]
        count = count or int(topology.get("NodesPerElement", entries.shape[1] if entries.ndim > 1 else corners))
        nodes = entries.reshape(-1, count) - int(topology.get("BaseOffset", 0))
        return [_block(corners, nodes[:, :2] if kind == "edge_3" else nodes, np.arange(len(nodes)))]

    def vertices(self, grid: Element) -> Array | None:
        """A grid's vertices with three coordinates each, or None if it includes those of the first grid."""
        if (geometry := grid.find("Geometry")) is None:
            return None
        geometry = self._resolved(geometry)
        kind = (geometry.get("GeometryType") or geometry.get("Type", "XYZ")).upper()
        arrays = [self._array(item).ravel() for item in geometry.findall("DataItem")]
        if kind not in ("XY", "XYZ", "X_Y", "X_Y_Z"):
            raise InputError(f"It is an XDMF file with the geometry {quoted(kind)}, which lists no vertices.")
        points = np.column_stack(arrays) if "_" in kind else arrays[0].reshape(-1, len(kind))
        return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))

    def tags(self, grid: Element, count: int) -> Array | None:
        """The tag of each element of a grid, if it has an array of them."""
        arrays = {}
        for attribute in grid.findall("Attribute"):
            if attribute.get("Center", "").lower() == "cell" and attribute.get("AttributeType", "Scalar") == "Scalar":
                with suppress(_ComputedItemError):
                    arrays[attribute.get("Name", "")] = self._array(attribute.findall("DataItem")[0]).ravel()
        key = contents.tag_key({name: array.dtype for name, array in arrays.items() if len(array) == count})
        return None if key is None else arrays[key]

    def names(self, dimension: int) -> dict[str, int]:
        """The names of Gmsh's groups, which meshio writes as XML inside an Information element."""
        names = {}
        for information in self.root.iter("Information"):
            with suppress(ParseError):
                for entry in fromstring(information.text or "").iterfind(f"map[@dim='{dimension}']"):
                    names[entry.attrib["key"]] = int(entry.text or "")
        return names

    def _resolved(self, element: Element) -> Element:
        """The element itself, or the one in this file that it refers to."""
        if not (reference := element.get("Reference")):
            return element
        path = ((element.text or "") if reference == "XML" else reference).strip()
        return self._resolved(self.root.findall("." + path.removeprefix("/Xdmf"))[0])

    def _array(self, item: Element) -> Array:
        item = self._resolved(item)
        if item.get("ItemType", "Uniform").lower() != "uniform":
            raise _ComputedItemError(f"It is an XDMF file that computes its mesh from other data. {contents.SAVE_AS}")
        text, form = (item.text or "").strip(), item.get("Format", "XML").lower()
        if form == "hdf":
            name, _, inner = text.rpartition(":")
            with hdf5.opened(self._path(name), "XDMF") as file:
                return np.asarray(file[inner][()])
        shape = [int(length) for length in item.attrib["Dimensions"].split()]
        declared = (item.get("NumberType") or item.get("DataType", "")).lower()
        if form == "xml":
            # FEniCS declares no type for its tags.
            is_float = declared == "float" or bool(re.search(r"[^-+0-9\s]", text))
            return from_text(text, "f8" if is_float else "i8").reshape(shape)
        order = {"big": ">", "little": "<"}.get(item.get("Endian", "").lower(), "=")
        size = 1 if "char" in declared else int(item.get("Precision", 4))
        kind = f"{order}{_NUMBER_TYPES[declared or 'float']}{size}"
        return np.fromfile(self._path(text), kind, math.prod(shape), offset=int(item.get("Seek", 0))).reshape(shape)

    def _path(self, name: str) -> Path:
        """The file that holds some data: where the XDMF file says, or else beside that."""
        plain = PureWindowsPath(name).name
        if self._folder is None:
            raise InputError(
                f"It is an XDMF file that keeps its data in {quoted(plain)}, and an upload cannot open another file. "
                f"{contents.SAVE_AS} `meshio convert` may do that."
            )
        for path in (self._folder / name.replace("\\", "/"), self._folder / plain):
            if path.is_file():
                return path
        raise InputError(f"It is an XDMF file that keeps its data in {quoted(plain)}, which is not beside it.")


class _ComputedItemError(InputError):
    """An array is a slice or a function of other arrays."""
