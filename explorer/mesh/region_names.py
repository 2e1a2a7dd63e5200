"""The names of a mesh's regions and lines in expressions, and what happens where a name has two meanings."""

from collections.abc import Iterator, Mapping

import numpy as np

from explorer.base.findings import Finding
from explorer.base.types import Array
from explorer.expressions.evaluation import RESERVED_NAMES, Expression, resolved
from explorer.expressions.functions import function_named
from explorer.expressions.parser import Node
from explorer.mesh.adjacency import Sides
from explorer.mesh.mesh import Mesh
from explorer.mesh.tagged_lines import TaggedLines, edge_keys, word_for

# What each word of the language means, and another way to write that.
_MEANINGS = {
    "e": ("the number 2.718…", "exp(1)"),
    "pi": ("the number 3.141…", "π"),
    "x": ("the first coordinate", "x[0]"),
    "x1": ("the first coordinate", "x[0]"),
    "x2": ("the second coordinate", "x[1]"),
    "m": ("the number or count of the modes", "m^1 or M^1"),
    "y": ("the parameters", "x2 for the second coordinate"),
}


# The sides of the bounding box, each with its axis and its end of that axis.
_SIDES = {"left": (0, 0), "right": (0, 1), "bottom": (1, 0), "top": (1, 1)}
# The ending of a line's name whose plain word means something else.
_RENAMED = ":line"


def _tags_by_word(names: Mapping[str, int]) -> dict[str, dict[int, str]]:
    words: dict[str, dict[int, str]] = {}
    for name, tag in names.items():
        words.setdefault(word_for(name), {})[tag] = name
    return words


def variables(names: Mapping[str, int]) -> dict[str, int]:
    """The words for these names in expressions, with their tags. Reserved and ambiguous words are left out."""
    usable = {
        word: tags for word, tags in _tags_by_word(names).items() if len(tags) == 1 and word not in RESERVED_NAMES
    }
    return {word: min(tags) for word, tags in usable.items() if word.isidentifier()}


def collisions(names: Mapping[str, int], expressions: list[Expression], kind: str = "region") -> Iterator[Finding]:
    """Findings for the words in these expressions that have more than one meaning.

    A word is refused where it may well mean the region. Elsewhere, as in cos(pi*x1), it gets a warning.
    """
    yield from _renamed_lines(names, expressions)
    yield from _sets_of_several_parts(names, expressions, kind)
    taken = {word: tags for word, tags in _tags_by_word(names).items() if word in RESERVED_NAMES or len(tags) > 1}
    seen = set()
    for expression in expressions if taken else ():
        indicators = set(map(id, _possible_indicators(expression.tree)))
        for node in expression.tree.walk():
            word = node.name.lower()
            likely = id(node) in indicators or node.name not in (word, "M")
            if node.kind == "name" and not node.indexed and word in taken and (word, likely) not in seen:
                seen.add((word, likely))
                yield _collision(expression.key, node.name, taken[word], likely, kind)


def _collision(key: str, written: str, tags: dict[int, str], likely: bool, kind: str) -> Finding:
    regions = " or ".join(f"{kind}({tag}) for the {kind} {name!r}" for tag, name in tags.items())
    if written.lower() not in _MEANINGS:
        return Finding(f"In {key}, {written!r} names several {kind}s. Write {regions}.", refusal=True)
    meaning, spelling = _MEANINGS[written.lower()]
    if likely:
        return Finding(
            f"In {key}, {written!r} names a {kind}, but stands for {meaning}. Write {regions}, or else {spelling}.",
            True,
        )
    return Finding(f"In {key}, {written!r} is read as {meaning}. Write {regions}, if that is meant.")


def _possible_indicators(node: Node) -> Iterator[Node]:
    """The parts of an expression where a region would make sense: terms, factors and conditions."""
    yield node
    operands = list(node.operands)
    if node.kind == "chain":
        operands = [part for sign, part in zip(("+", *node.operators), operands) if sign in "+-*"]
    passes_on = node.kind != "call" or function_named(node.name) in ("where", "min", "max")
    if passes_on and node.kind != "comparison" and node.operators != ("^",):
        for operand in operands:
            yield from _possible_indicators(operand)


def _first_use(word: str, expressions: list[Expression], call: tuple[str, int] | None = None) -> Expression | None:
    """The first expression that has this word in it, or this call, such as ("region", 3)."""
    for expression in expressions:
        for node in expression.tree.walk():
            named = node.kind == "name" and not node.indexed and node.name.lower() == word
            if named or (node.kind == "call" and (node.name.lower(), *(n.number for n in node.operands)) == call):
                return expression
    return None


def _sets_of_several_parts(names: Mapping[str, int], expressions: list[Expression], kind: str) -> Iterator[Finding]:
    """Warnings for the use of Abaqus's "set-1" where there are also "steel-1.set-1" and "foam-1.set-1"."""
    qualified: dict[str, list[str]] = {}
    for name in names:
        qualified.setdefault(name.partition(".")[2], []).append(name)
    for name, parts in qualified.items():
        if name in names and len(parts) > 1 and (used := _first_use(word_for(name), expressions, (kind, names[name]))):
            choices = " or ".join(f"{word_for(part)} ({kind}({names[part]}))" for part in parts[:4])
            yield Finding(
                f"In {used.key}, the {kind} {name!r} is the sets of that name in {len(parts)} parts, taken together. "
                f"For one of them, write {choices}."
            )


def _renamed_lines(names: Mapping[str, int], expressions: list[Expression]) -> Iterator[Finding]:
    """Warnings for the use of a word that `without_taken_names` did not give to its line."""
    for name, tag in names.items():
        word = word_for(name.removesuffix(_RENAMED))
        if name.endswith(_RENAMED) and (used := _first_use(word, expressions)):
            meaning = _MEANINGS.get(resolved(word, {}), ("the region or side of that name, which has other edges",))[0]
            yield Finding(
                f"In {used.key}, {word!r} is not read as the mesh's line of that name, but as {meaning}. "
                f"For the line, write {word_for(name)} or line({tag})."
            )


def without_taken_names(mesh: Mesh) -> TaggedLines:
    """The mesh's lines, named so that no word changes the meaning that it would have without them.

    This is for files whose lines had no names in earlier releases. If a line "top" has the same boundary edges as the
    region or side of that name, it needs no name. Otherwise it becomes `top_line`.
    """
    regions, names = variables(mesh.names), {}
    boundary = None
    for name, tag in mesh.lines.names.items():
        word = word_for(name)
        if word in regions or word in _SIDES:
            boundary = boundary or _BoundaryEdges(mesh)
            meant = boundary.of_region(regions[word]) if word in regions else boundary.of_side(*_SIDES[word])
            if np.array_equal(meant, np.unique(edge_keys(mesh.lines.edges[tag]))):
                continue
        if word in regions or word in _SIDES or resolved(word, {}) in RESERVED_NAMES:
            name += _RENAMED
        if word_for(name) not in regions:
            names[name] = tag
    return TaggedLines(mesh.lines.edges, names)


class _BoundaryEdges:
    """The boundary edges that a region or a side stands for in a boundary condition, as sorted keys."""

    def __init__(self, mesh: Mesh) -> None:
        sides = Sides(mesh)
        self._mesh, self._cells = mesh, sides.boundary // 3
        self._ends = np.column_stack([sides.starts[sides.boundary], sides.ends[sides.boundary]])

    def of_region(self, tag: int) -> Array:
        return np.sort(edge_keys(self._ends[np.isin(self._cells, self._mesh.regions[tag])]))

    def of_side(self, axis: int, end: int) -> Array:
        coordinates = self._mesh.vertices[:, axis]
        distances = np.abs(coordinates[self._ends] - (coordinates.max() if end else coordinates.min()))
        return np.sort(edge_keys(self._ends[distances.max(axis=1) <= 1e-7 * np.ptp(coordinates)]))
