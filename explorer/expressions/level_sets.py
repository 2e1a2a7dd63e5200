"""Where an expression may jump or change steeply, as level sets of smooth functions of the coordinates."""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise, product
from math import prod

import numpy as np

from explorer.base.types import Array
from explorer.expressions.functions import function_named
from explorer.expressions.parser import Node

_STEPS = ("sign", "heaviside", "floor", "ceil", "trunc", "rint")
_CONDITIONS = ("comparison", "and", "or", "not")
_SIGMOIDS = ("tanh", "atan", "erf", "erfc", "exp")
_GRADED = np.array([-16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16, np.inf])
_MOST_BRANCHES = 64

# Takes values, and gives the lowest level above each.
Levels = Callable[[Array], Array]


def zero(values: Array) -> Array:
    return np.where(values < 0, 0.0, np.inf)


def whole_numbers(values: Array) -> Array:
    return np.floor(values) + 1


def halves(values: Array) -> Array:
    return np.floor(values - 0.5) + 1.5


def graded(values: Array) -> Array:
    """Between two of these levels, a sigmoid is smooth enough for the usual quadrature."""
    return _GRADED[np.minimum(np.searchsorted(_GRADED, values, side="right"), len(_GRADED) - 1)]


@dataclass(frozen=True)
class LevelSet:
    """The places at which `function` takes one of its `levels`."""

    function: Node
    levels: Levels


def structure(node: Node) -> Hashable:
    """Equal for two parts that are typed alike, wherever they stand."""
    return node.kind, node.name, node.number, node.operators, tuple(map(structure, node.operands))


class Switches:
    """Finds the level sets in expressions that write the coordinates with these names."""

    def __init__(self, coordinates: frozenset[str]) -> None:
        self._coordinates = coordinates

    def _depends(self, node: Node) -> bool:
        return bool(node.names & self._coordinates)

    def _is_piecewise_constant(self, node: Node) -> bool:
        if not self._depends(node) or node.kind in _CONDITIONS or _function(node) in _STEPS:
            return True
        return bool(node.operands) and all(map(self._is_piecewise_constant, node.operands))

    def is_linear(self, node: Node) -> bool:
        if not self._depends(node) or node.kind == "name":
            return True
        if node.kind not in ("negative", "chain") or not all(map(self.is_linear, node.operands)):
            return False
        signs = [sign for sign, part in zip(("*", *node.operators), node.operands) if self._depends(part)]
        return set(node.operators) <= set("+-") or (set(node.operators) <= set("*/") and signs == ["*"])

    def jumps(self, node: Node) -> Iterator[LevelSet]:
        """Those of comparisons, roundings and remainders, with inner ones first."""
        if self._depends(node):
            for operand in node.operands:
                yield from self.jumps(operand)
            yield from (found for found in _own_jumps(node) if not self._is_piecewise_constant(found.function))

    def bends(self, node: Node) -> Iterator[tuple[Node, list[LevelSet]]]:
        """Each part that has no jump but may be steep, with the kinks and sigmoids in it."""
        if self._is_piecewise_constant(node):
            return
        for operand in node.operands:
            yield from self.bends(operand)
        found = [bend for part in node.walk() for bend in _own_bends(part) if self._depends(bend.function)]
        if found and not any(self.jumps(node)):
            yield node, found

    def branches(self, node: Node) -> list[Node]:
        """Smooth functions, one of which equals `node` at each place. With too many, it is left as it is."""
        if not self._depends(node) or not node.operands:
            return [node]
        if node.kind in _CONDITIONS:
            return [_number(0), _number(1)]
        name, choices = _function(node), [self.branches(operand) for operand in node.operands]
        if name == "abs":
            return [*choices[0], *(Node("negative", node.position, operands=(part,)) for part in choices[0])]
        if name in ("min", "max", "clip", "where"):
            return [part for parts in choices[name == "where" :] for part in parts]
        if prod(map(len, choices)) > _MOST_BRANCHES:
            return [node]
        return [replace(node, operands=operands) for operands in product(*choices)]


def _function(node: Node) -> str | None:
    return function_named(node.name) if node.kind == "call" else None


def _number(value: float) -> Node:
    return Node("number", 0, number=value)


def _joined(left: Node, operator: str, right: Node) -> Node:
    return Node("chain", left.position, operands=(left, right), operators=(operator,))


def _own_jumps(node: Node) -> Iterator[LevelSet]:
    name, operands = _function(node), node.operands
    if node.kind == "comparison":
        for operator, (left, right) in zip(node.operators, pairwise(operands)):
            if operator not in ("==", "!="):  # those switch on a set without area
                yield LevelSet(_joined(left, "-", right), zero)
    elif node.kind == "chain":
        for place, operator in enumerate(node.operators):
            if operator in ("//", "%"):
                dividend = replace(node, operands=operands[: place + 1], operators=node.operators[:place])
                yield LevelSet(_joined(dividend, "/", operands[place + 1]), whole_numbers)
    elif name in ("mod", "fmod"):
        yield LevelSet(_joined(operands[0], "/", operands[1]), whole_numbers)
    elif name in _STEPS:
        yield LevelSet(operands[0], {"sign": zero, "heaviside": zero, "rint": halves}.get(name, whole_numbers))


def _own_bends(node: Node) -> Iterator[LevelSet]:
    name, operands = _function(node), node.operands
    if name in ("abs", "atan2"):
        yield LevelSet(operands[0], zero)
    elif name in ("min", "max", "clip"):
        yield from (LevelSet(_joined(operands[0], "-", other), zero) for other in operands[1:])
    elif name in _SIGMOIDS:
        yield LevelSet(operands[0], graded)
