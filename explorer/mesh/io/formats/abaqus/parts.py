"""The nodes and elements of an Abaqus part, and where its instances lie."""

import re
from dataclasses import dataclass, field

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.formats.abaqus.keywords import Block, Rows, entries

_POINTS_AND_LINES = re.compile(
    r"T[23]D|B[23]|PIPE|R2D|RAX|RB|D?SAX|(SF)?MG?AX|(DCC?|AC)1D|SPRING|DASHPOT|MASS|ROTARY|CONN|DCOUP|GAP"
)
_VOLUMES = re.compile(r".*C3D|SC[68]|COH3D|CAXA")
# The first digit of a type such as CPS4R or DC2D6, apart from its dimension, is its number of nodes.
_NODE_COUNT = re.compile(r"(?:[A-Z]*[23]D|[A-Z]+)(\d)")
# The number of corners for each number of nodes.
_CORNERS = {3: 3, 6: 3, 7: 3, 10: 3, 4: 4, 8: 4, 9: 4}


@dataclass
class Part:
    """A part, an instance of one, or what stands outside both. Nodes and elements are known by their labels.

    `cells` holds rows of a cell table. `definitions` are the blocks that define the part's sets and surfaces.
    """

    nodes: dict[int, list[float]] = field(default_factory=dict)
    cells: dict[int, list[int]] = field(default_factory=dict)
    line_elements: dict[int, list[int]] = field(default_factory=dict)
    cell_types: set[str] = field(default_factory=set)
    definitions: list[Block] = field(default_factory=list)
    placement: Rows = field(default_factory=list)

    def instance(self, placement: Rows) -> "Part":
        copies = dict(self.nodes), dict(self.cells), dict(self.line_elements), set(self.cell_types)
        return Part(*copies, list(self.definitions), [entries(row) for row in placement])

    def add_nodes(self, block: Block) -> None:
        nodes = {int(row[0]): _point(row[1:4]) for row in block.rows}
        self.nodes.update(nodes)
        self._add_set("nset", block, list(nodes))

    def add_elements(self, block: Block) -> None:
        kind = block.options["type"].upper()
        if _VOLUMES.match(kind):
            raise InputError(contents.VOLUMES)
        if _POINTS_AND_LINES.match(kind):
            # The nodes of springs and connectors may be named by their instance. Those are of no use here.
            rows = [list(map(int, row)) for row in map(entries, block.rows) if all(map(str.isdecimal, row))]
            most = 2 if re.match(r"(B|PIPE)[23][13]", kind) else 3  # a further node only orients such a beam
            self.line_elements.update({label: nodes[:most] for label, *nodes in rows})
            self._add_set("elset", block, [row[0] for row in rows], is_new=True)
            return
        elements = _elements(kind, block.rows)
        cells = {label: _cell(kind, nodes) for label, *nodes in elements if len(nodes) > 2}
        if 0 < len(cells) < len(elements):
            raise contents.CutShortError
        self.cells.update(cells)
        self.cell_types.update([kind] if cells else [])
        self._add_set("elset", block, list(cells))

    def _add_set(self, keyword: str, block: Block, labels: list[int], is_new: bool = False) -> None:
        """Record the set that a block of nodes or elements names. Earlier releases ignored one that `is_new`."""
        if keyword in block.options:
            options = {keyword: block.options[keyword]}
            self.definitions.append(Block(keyword, options, [list(map(str, labels))], {} if is_new else options))

    def vertices(self) -> Array:
        """The nodes in their place. An instance is shifted, and then turned about an axis through two points."""
        vertices, placement = np.array(list(self.nodes.values())).reshape(-1, 3), self.placement
        if placement:
            vertices = vertices + _point(placement[0])
        if placement[1:]:
            start, end = np.array([_point(placement[1]), _point(placement[1][3:])])
            angle = np.deg2rad(float(placement[1][6]))
            axis, arms = (end - start) / np.linalg.norm(end - start), vertices - start
            along = np.outer(arms @ axis, axis)
            vertices = start + along + np.cos(angle) * (arms - along) + np.sin(angle) * np.cross(axis, arms)
        return vertices


def _point(words: list[str]) -> list[float]:
    return [float(word.strip().replace("d", "e") or 0) for word in [*words, "", "", ""][:3]]


def _elements(kind: str, rows: Rows) -> list[list[int]]:
    """The label and nodes of each element. A row that ends with a comma and lacks nodes goes on in the next row."""
    count = int(found[1]) if (found := _NODE_COUNT.match(kind)) else 0
    elements: list[list[int]] = []
    goes_on = False
    for row in rows:
        numbers = list(map(int, row)) if all(map(str.strip, row)) else [int(word or 0) for word in entries(row)]
        # Some programs end every row with a comma, and give the type a number that is not that of its nodes.
        if goes_on and len(elements[-1]) + len(numbers) <= count + 1:
            elements[-1] += numbers
        else:
            elements.append(numbers)
        goes_on = not row[-1] and len(elements[-1]) <= count
    return elements


def _cell(kind: str, nodes: list[int]) -> list[int]:
    if len(nodes) not in _CORNERS:
        raise InputError(f"It has an Abaqus element of the type {quoted(kind)} with {len(nodes)} nodes.")
    corners = _CORNERS[len(nodes)]
    return cell_tables.row(nodes, corners, cell_tables.edge_node_count(corners, len(nodes)))
