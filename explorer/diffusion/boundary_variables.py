"""What the names in a boundary condition stand for: coordinates, sides of the bounding box, regions and lines."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from explorer.base.findings import Finding
from explorer.base.types import Array
from explorer.expressions.evaluation import Expression, Scope
from explorer.mesh import region_names
from explorer.mesh.mesh import Mesh
from explorer.mesh.tagged_lines import edge_keys

_WALLS = (("left", "right"), ("bottom", "top"))


class BoundaryVariables:
    """For the sides with these vertices, each beside one of these cells. A mask has one entry for each side."""

    def __init__(self, mesh: Mesh, ends: Array, cells: Array) -> None:
        self._mesh, self._ends, self._cells = mesh, ends, cells

    @cached_property
    def _box(self) -> Array:
        """The lowest and highest value of each coordinate."""
        return np.column_stack([self._mesh.vertices.min(axis=0), self._mesh.vertices.max(axis=0)])

    @property
    def snap(self) -> float:
        """A coordinate this near to a short decimal counts as that."""
        return 1e-11 * float(np.ptp(self._box, axis=1).max())

    def _snapped(self, x: Array) -> Array:
        """A mesher's 0.9999999999999 becomes 1, so that x1 == 1 holds all along that side."""
        short = np.round(x, 5 - math.floor(math.log10(np.ptp(self._box, axis=1).max())))
        return np.where(np.abs(x - short) <= self.snap, short, x)

    @cached_property
    def _lines(self) -> dict[int, Array]:
        keys = edge_keys(self._ends)
        found = {tag: np.isin(keys, edge_keys(ends)) for tag, ends in self._mesh.lines.edges.items()}
        return {tag: inside for tag, inside in found.items() if inside.any()}

    @cached_property
    def _regions(self) -> dict[int, Array]:
        return {tag: np.isin(self._cells, cells) for tag, cells in self._mesh.regions.items()}

    @cached_property
    def _meanings(self) -> dict[str, list[tuple[str, str, Array]]]:
        """For each word: what it can name, another way to write that, and its mask. The first meaning is taken."""
        mesh, nowhere = self._mesh, np.zeros(len(self._ends), dtype=bool)
        meanings: dict[str, list[tuple[str, str, Array]]] = {}
        for kind, names, masks in (("line", mesh.lines.names, self._lines), ("region", mesh.names, self._regions)):
            for word, tag in region_names.variables(names).items():
                meanings.setdefault(word, []).append((kind, f"{kind}({tag})", masks.get(tag, nowhere)))
        for axis, (words, walls) in enumerate(zip(_WALLS, self._box)):
            for word, wall in zip(words, walls):
                mask = np.abs(mesh.vertices[self._ends, axis] - wall).max(axis=1) <= 1e-7 * np.ptp(walls)
                spelling = f"x{axis + 1} == {float(self._snapped(wall))!r}".removesuffix(".0")
                meanings.setdefault(word, []).append(("side of the bounding box", spelling, mask))
        return meanings

    def scope(self, sides: Array, points: Array) -> Scope:
        """The variables at points on these sides. The points have the axes (side, point, coordinate)."""
        x = self._snapped(np.moveaxis(points, 2, 0))
        named = {word: mask[sides, None] for word, [(_, _, mask), *_] in self._meanings.items()}
        regions = {tag: mask[sides, None] for tag, mask in self._regions.items()}
        lines = {tag: mask[sides, None] for tag, mask in self._lines.items()}
        return Scope({**named, **dict(zip(("x1", "x2"), x)), "x": x[0]}, regions, lines)

    def findings(self, expressions: list[Expression]) -> Iterator[Finding]:
        """About the names that these expressions use."""
        lines = self._mesh.lines
        yield from region_names.collisions(lines.names, expressions, "line")
        words = sorted({name.lower() for expression in expressions for name in expression.tree.names})
        tags = {tag: repr(word) for word, tag in region_names.variables(lines.names).items() if word in words}
        for tag, name in ({tag: str(tag) for tag in _line_tags(expressions) if tag in lines.edges} | tags).items():
            yield from self._inside_the_mesh(tag, name)
        for word in words:
            yield from self._ambiguous(word)

    def _inside_the_mesh(self, tag: int, name: str) -> Iterator[Finding]:
        mesh, edges = self._mesh, self._mesh.lines.edges[tag]
        inside = edges[~np.isin(edge_keys(edges), edge_keys(self._ends))]
        if len(inside) == len(edges):
            yield Finding(f"The line {name} lies inside the mesh. Conditions hold on its boundary only.", refusal=True)
        elif len(inside):
            place = mesh.near(
                mesh.vertices[inside[0]].mean(axis=0), int((mesh.cells == inside[0, 0]).any(axis=1).argmax())
            )
            yield Finding(
                f"A part of the line {name} lies inside the mesh, {place}. Conditions hold on the mesh's boundary "
                "only. Give that part another tag, or cut the mesh open along it.",
                refusal=True,
            )

    def _is_an_edge_set(self, word: str) -> bool:
        """Whether a region of this name is just the cells along the line of this name, as Abaqus writes such sets."""
        mesh = self._mesh
        region, line = (region_names.variables(names).get(word) for names in (mesh.names, mesh.lines.names))
        if region is None or line is None:
            return False
        return bool(np.isin(mesh.cells[mesh.regions[region]], mesh.lines.edges[line]).any(axis=1).all())

    def _ambiguous(self, word: str) -> Iterator[Finding]:
        meanings = self._meanings.get(word, [])
        if self._is_an_edge_set(word):
            meanings = [meaning for meaning in meanings if meaning[0] != "region"]
        if any((mask != meanings[0][2]).any() for _, _, mask in meanings[1:]):
            kinds = " and a ".join(kind for kind, _, _ in meanings)
            ways = ", or ".join(f"{spelling} for the {kind}" for kind, spelling, _ in meanings)
            yield Finding(f"On the boundary, {word!r} names a {kinds}. The {meanings[0][0]} is taken. Write {ways}.")


def _line_tags(expressions: list[Expression]) -> Iterator[int]:
    """The tags that are written as line(tag)."""
    for expression in expressions:
        for node in expression.tree.walk():
            if node.kind == "call" and node.name.lower() == "line" and len(node.operands) == 1:
                tag = node.operands[0]
                if not any(part.kind in ("name", "call") for part in tag.walk()):
                    yield int(expression.part(tag)(Scope({})))
