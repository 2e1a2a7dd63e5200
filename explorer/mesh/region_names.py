"""The names of a mesh's regions and lines in expressions, and what happens where a name has two meanings."""

import re
from collections.abc import Iterator, Mapping

from explorer.base.findings import Finding
from explorer.expressions.evaluation import RESERVED_NAMES, Expression
from explorer.expressions.functions import function_named
from explorer.expressions.parser import Node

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


def _tags_by_word(names: Mapping[str, int]) -> dict[str, dict[int, str]]:
    words: dict[str, dict[int, str]] = {}
    for name, tag in names.items():
        words.setdefault(re.sub(r"\W+", "_", name.strip()).lower(), {})[tag] = name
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
