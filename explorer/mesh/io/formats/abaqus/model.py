"""An Abaqus model as one mesh. Element sets become regions. Surfaces, node sets and line elements become lines.

meshio is not used, because it knows few plane elements, mixes up parts and sets, and opens any file in an *Include.
"""

import re
from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, Tags
from explorer.mesh.io.formats.abaqus import keywords
from explorer.mesh.io.formats.abaqus.parts import Part
from explorer.mesh.io.formats.abaqus.sets import NODE, Key, Members, Sets
from explorer.mesh.tagged_lines import edge_keys, word_for

_GENERATORS = ("include", "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy")

# For each name of a set: its cells or edges in each instance that defines it, or in "assembly".
_Shares = dict[str, dict[str, list[Array]]]


def read(data: bytes) -> Contents:
    parts = _instances(data.decode(errors="replace"))
    instances: dict[str, _Instance] = {}
    vertex_count = cell_count = 0
    for name, part in parts.items():
        if part.cells:
            instances[name] = _Instance(part, vertex_count, cell_count)
            vertex_count, cell_count = vertex_count + len(part.nodes), cell_count + len(part.cells)
    sets = Sets(parts)
    earlier = _shares(Sets(parts, as_earlier=True), instances, "elset", _Instance.cells_of)
    earlier_tags = Tags(*_tagged({name: _merged(shares) for name, shares in earlier.items()}, {}))
    regions = _named(_shares(sets, instances, "elset", _Instance.cells_of))
    tags = Tags(*_tagged(regions, earlier_tags.names), *_tagged(_lines(sets, instances), {}))
    vertices = contents.stacked_vertices([instance.part.vertices() for instance in instances.values()])
    cells = cell_tables.stacked([instance.cells for instance in instances.values()])
    kinds = {kind for instance in instances.values() for kind in instance.part.cell_types}
    return Contents(vertices, cells, tags, earlier_tags, _axisymmetry_warnings(kinds))


def _instances(text: str) -> dict[str, Part]:
    """The instances by name, with all that stands outside them as "". Without an assembly, each part counts once."""
    model = part = Part()
    parts: dict[str, Part] = {}
    instances = {"": model}
    for block in keywords.blocks(text):
        if _builds_mesh_indirectly(block):
            raise InputError(
                f"It is an Abaqus file that builds its mesh by {quoted('*' + block.keyword.upper())} or from other "
                "files. Write it with all nodes and elements listed, as Abaqus/CAE does."
            )
        match block.keyword:
            case "part":
                part = parts[block.options["name"]] = Part()
            case "instance":
                part = instances[block.options["name"]] = parts[block.options["part"]].instance(block.rows)
            case "endpart" | "endinstance":
                part = model
            case "node":
                part.add_nodes(block)
            case "element":
                part.add_elements(block)
            case "elset" | "nset" | "surface":
                part.definitions.append(block)
    return instances if len(instances) > 1 else instances | parts


def _builds_mesh_indirectly(block: keywords.Block) -> bool:
    if block.keyword in ("node", "element"):
        return "input" in block.options or block.options.get("system", "r") != "r"
    return block.keyword in _GENERATORS or (block.keyword == "system" and bool(block.rows))


def _axisymmetry_warnings(cell_types: set[str]) -> list[str]:
    kinds = sorted(kind for kind in cell_types if "AX" in kind)
    if not kinds:
        return []
    return [
        f"The mesh's elements of the type {quoted(kinds[0])} are axisymmetric, but the problem is solved as a plane "
        "one. For the body of revolution, multiply 'mean', 'modes', 'source', 'boundary_flux' and 'quantity' "
        "by 2*pi*x1."
    ]


class _Instance:
    """An instance that has cells. It turns the labels in its sets into the numbers of the whole mesh."""

    def __init__(self, part: Part, first_vertex: int, first_cell: int) -> None:
        self.part, self._first_cell = part, first_cell
        self._vertex_of = {label: number for number, label in enumerate(part.nodes, first_vertex)}
        self._row_of = {label: row for row, label in enumerate(part.cells)}
        numbers = contents.places(np.array(list(part.nodes)), cell_tables.from_rows(list(part.cells.values())))
        self.cells = np.where(numbers < 0, -1, numbers + first_vertex)

    @cached_property
    def _edges(self) -> cell_tables.Edges:
        return cell_tables.Edges(self.cells)

    def _rows(self, labels: list[int]) -> Array:
        return np.array([self._row_of[label] for label in labels if label in self._row_of], int)

    def _vertices(self, labels: list[int]) -> Array:
        return np.array([self._vertex_of.get(label, -1) for label in labels], int)

    def cells_of(self, elements: Members) -> Array:
        return self._first_cell + self._rows([label for label, _ in elements])

    def edges_of_line_elements(self, elements: Members) -> Array:
        # Programs differ in where they list a middle node, so every pair of nodes is tried.
        rows = [self.part.line_elements.get(label, []) for label, _ in elements]
        pairs = [
            node for row in rows for end in range(1, len(row)) for start in row[:end] for node in (start, row[end])
        ]
        return self._edges.among(self._vertices(pairs).reshape(-1, 2))

    def edges_of_nodes(self, nodes: Members) -> Array:
        return self._edges.joining(self._vertices([label for label, _ in nodes]))

    def edges_of_surface(self, faces: Members) -> Array:
        found = [self.edges_of_line_elements({member for member in faces if member[1] != NODE})]
        for face in sorted({face for _, face in faces}):
            labels = [label for label, other in faces if other == face]
            if face == NODE:
                found.append(self._edges.joining(self._vertices(labels)))
            elif re.fullmatch(r"[se][1-4]", face):
                found.append(cell_tables.sides(self.cells[self._rows(labels)], int(face[1]) - 1))
            elif face in ("", "edge"):  # all free sides
                sides = [cell_tables.sides(self.cells[self._rows(labels)], number) for number in range(4)]
                found.append(self._edges.among(np.vstack(sides), boundary_only=True))
        return np.vstack(found)

    def is_area(self, nodes: Members, elements: Members) -> bool:
        """Whether these nodes include all those of these cells. Abaqus/CAE writes a set of an area as both."""
        corners = self.cells[self._rows([label for label, _ in elements]), :4]
        return bool(corners.size and np.isin(corners, self._vertices([label for label, _ in nodes])).all())


def _shares(
    sets: Sets, instances: dict[str, _Instance], kind: str, convert: Callable[[_Instance, Members], Array]
) -> _Shares:
    """The cells or edges of all sets of one kind that have any."""
    shares: _Shares = {}
    for name, instance in instances.items():
        own = sets.of_instance[name]
        keys = [key for key in own if key.kind == kind]
        # The order gives the tags. A name comes where it is first defined, even if that set has no cells.
        order = {word: place for place, word in enumerate(dict.fromkeys(key.name for key in keys))}
        for key in sorted(keys, key=lambda key: order[key.name]):
            members = own[key]
            if kind == "nset" and instance.is_area(members, _namesake(own, key)):
                continue
            if len(found := convert(instance, members)):
                shares.setdefault(key.name, {}).setdefault("assembly" if key.of_assembly else name, []).append(found)
    return shares


def _namesake(sets: dict[Key, Members], node_set: Key) -> Members:
    return sets.get(node_set._replace(kind="elset"), set())


def _merged(shares: dict[str, list[Array]]) -> Array:
    return np.concatenate([array for arrays in shares.values() for array in arrays])


def _named(shares: _Shares) -> dict[str, Array]:
    """Each name with all its shares together. If it has several, each also gets a name, such as "steel-1.set-1"."""
    named, words = {name: _merged(own) for name, own in shares.items()}, set(map(word_for, shares))
    for name, own in shares.items():
        for scope, arrays in own.items() if len(own) > 1 else ():
            qualified = f"{scope}.{name}"
            while word_for(qualified) in words:
                qualified += "_"
            words.add(word_for(qualified))
            named[qualified] = np.concatenate(arrays)
    return named


def _lines(sets: Sets, instances: dict[str, _Instance]) -> dict[str, Array]:
    """The edges of each name. If sets of several kinds share a name and differ, the later ones get an ending."""

    def candidates() -> Iterator[tuple[str, str, Array]]:
        for kind, ending, convert in (
            ("surface", "surface", _Instance.edges_of_surface),
            ("elset", "elements", _Instance.edges_of_line_elements),
            ("nset", "nodes", _Instance.edges_of_nodes),
        ):
            yield from ((name, ending, ends) for name, ends in _named(_shares(sets, instances, kind, convert)).items())

    lines: dict[str, Array] = {}
    for name, ending, ends in candidates():
        if name not in lines:
            lines[name] = ends
        elif len(np.setxor1d(edge_keys(lines[name]), edge_keys(ends))):
            lines.setdefault(f"{name} {ending}", ends)
    return lines


def _tagged(named: dict[str, Array], kept: dict[str, int]) -> tuple[dict[int, Array], dict[str, int]]:
    """Tags from 1 in order. The names in `kept` keep their tags, and the others follow."""
    new = [name for name in named if name not in kept]
    names = {name: tag for name, tag in kept.items() if name in named}
    names |= {name: tag for tag, name in enumerate(new, len(kept) + 1)}
    return {tag: named[name] for name, tag in names.items()}, names
