"""Exodus II files, with element blocks as regions, and side sets and node sets as lines.

meshio is not used, because it drops the side sets, and the numbers and names of the blocks.
"""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, Tags
from explorer.mesh.io.formats import hdf5

_VOLUMES = re.compile(r"TET|HEX|WEDGE|PYRA|NFACED")
_POINTS_AND_LINES = re.compile(r"SPHERE|CIRCLE|BAR|BEAM|TRUSS|EDGE|ROD|NULL")


def read(data: bytes, is_upload: bool) -> Contents:
    try:
        import netCDF4
    except ImportError:
        raise contents.missing_library("Exodus", "netCDF4") from None
    if is_upload and not data.startswith(b"CDF"):
        hdf5.opened(data, "Exodus").close()  # this refuses references to other files, which netCDF4 would follow
    with netCDF4.Dataset("mesh", memory=data) as file:
        file.set_auto_mask(False)
        file.set_auto_chartostring(False)
        if "num_nodes" not in file.dimensions:
            raise InputError(f"It is a NetCDF file, but holds no Exodus mesh. {contents.SAVE_AS}")
        return _Reader(file.variables).read()


class _Reader:
    def __init__(self, variables: dict[str, Any]) -> None:
        self._variables, self._tags = variables, Tags()
        axes = [variables[name][:] for name in ("coordx", "coordy", "coordz") if name in variables]
        self._vertices = np.column_stack(axes) if axes else variables["coord"][:].T
        # For each element of any dimension: its row in the cell table or else -1, and the name of its type.
        self._rows, self._types = np.empty(0, int), np.empty(0, str)
        self._cells = self._read_blocks()

    def read(self) -> Contents:
        if len(self._cells):
            edges = cell_tables.Edges(self._cells)
            self._read_side_sets(edges)
            self._read_node_sets(edges)
        return Contents(self._vertices, self._cells, self._tags)

    def _listed(self, prefix: str, array: str) -> Iterator[tuple[int, int, str]]:
        """The position, tag and name of each block or set that is not empty."""
        tags, names = self._variables.get(f"{prefix}_prop1"), self._variables.get(f"{prefix}_names")
        for position, tag in enumerate([] if tags is None else tags[:].tolist(), 1):
            if f"{array}{position}" in self._variables:
                text = b"" if names is None else names[position - 1].tobytes()
                yield position, tag, text.partition(b"\0")[0].decode(errors="replace").strip()

    def _read_blocks(self) -> Array:
        tables: list[Array] = []
        for position, tag, name in self._listed("eb", "connect"):
            block = self._variables[f"connect{position}"]
            kind, nodes = block.elem_type.upper(), block[:] - 1
            rows = np.full(len(nodes), -1)
            if kind.startswith(("TRI", "QUAD", "SHELL")) and nodes.shape[1] > 2:
                rows = sum(map(len, tables)) + np.arange(len(nodes))
                tables.append(cell_tables.table(nodes, 3 if kind.startswith("TRI") or nodes.shape[1] == 3 else 4))
                tag = contents.free_tag(self._tags.regions) if tag in self._tags.regions else tag
                self._tags.regions[tag] = rows
                self._tags.names |= {name: tag} if name else {}
            elif _VOLUMES.match(kind):
                raise InputError(contents.VOLUMES)
            elif not _POINTS_AND_LINES.match(kind) and kind != "SHELL2":
                raise InputError(f"It has Exodus elements of the type {quoted(kind)}. {contents.SAVE_AS}")
            self._rows, self._types = np.append(self._rows, rows), np.append(self._types, [kind] * len(rows))
        return cell_tables.stacked(tables)

    def _read_side_sets(self, edges: cell_tables.Edges) -> None:
        sets = []
        for position, tag, name in self._listed("ss", "elem_ss"):
            elements, sides = (self._variables[f"{kind}_ss{position}"][:] - 1 for kind in ("elem", "side"))
            on_cells = self._rows[elements] >= 0
            sets.append((tag, name, elements[on_cells], sides[on_cells]))
        if not sets:
            return
        _, _, all_elements, all_sides = zip(*sets)
        is_shell = self._shells(np.concatenate(all_elements), np.concatenate(all_sides), edges)
        for tag, name, elements, sides in sets:
            numbers = sides - 2 * is_shell[elements]
            self._add_line(tag, name, cell_tables.sides(self._cells[self._rows[elements]], numbers)[numbers >= 0])

    def _shells(self, elements: Array, sides: Array, edges: cell_tables.Edges) -> Array:
        """Which elements are shells, whose first two sides are their faces.

        Programs disagree on whether a triangle with three coordinates is one, so the sides that are used decide.
        """
        is_shell, is_triangle = np.char.find(self._types, "SHELL") >= 0, np.char.startswith(self._types, "TRI")
        used = (is_triangle & ~is_shell)[elements]
        if self._vertices.shape[1] == 2 or not used.any():
            return is_shell
        as_plane = cell_tables.sides(self._cells[self._rows[elements[used]]], sides[used])
        misses_boundary = len(edges.among(as_plane, boundary_only=True)) < len(as_plane)
        counts_faces = sides[used].max() > 2 or (sides[used].min() == 2 and misses_boundary)
        return is_shell | (is_triangle & counts_faces)

    def _read_node_sets(self, edges: cell_tables.Edges) -> None:
        # Those whose tags are free come first, so that they keep them.
        for position, tag, name in sorted(self._listed("ns", "node_ns"), key=lambda each: each[1] in self._tags.lines):
            # Many programs repeat each side set as a node set.
            is_repeat = name in self._tags.line_names if name else tag in self._tags.lines
            if not is_repeat and name not in self._tags.names:
                self._add_line(tag, name, edges.joining(self._variables[f"node_ns{position}"][:] - 1))

    def _add_line(self, tag: int, name: str, ends: Array) -> None:
        tag = contents.free_tag(self._tags.lines) if tag in self._tags.lines else tag
        self._tags.lines[tag] = ends
        self._tags.line_names |= {name: tag} if name else {}
