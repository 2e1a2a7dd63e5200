"""An estimator that is typed as a formula: the study's `score`."""

import re
from collections.abc import Iterator
from functools import cache

import numpy as np

from explorer.adaptive.estimators import neighbours, residuals, surpluses
from explorer.adaptive.ledger import Ledger
from explorer.adaptive.loop import Loop
from explorer.base.errors import InputError, RuleError, suggestion
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.expressions.evaluation import Expression, Scope
from explorer.expressions.functions import CONSTANTS, function_named
from explorer.expressions.parser import Node
from explorer.expressions.tokens import fault, tokens
from explorer.sparse.indices import backward_neighbours, label, level_of, total_level

KEY = "score"
# What a formula can use, besides the levels k1, k2, …
VARIABLES = {
    "residual": "the paper's estimator",
    "surplus": "the true surplus, which costs solves",
    "neighbour": "the largest surplus just below k",
    "work": "the points that k adds",
    "envelope": "how many indices would join Λ",
    "level": "the sum of the levels",
    "order": "how many levels are above 0",
}

_LEVEL = re.compile(r"k(0|[1-9][0-9]{0,8})")
_LARGEST = 1e300  # sums of scores must stay finite
_CURES = {
    "k": "k has a level for each parameter. Write k1, k2, …, or level for their sum.",
    **dict.fromkeys(("eta", "η"), "η is what this formula gives. The paper's estimator is residual."),
    **dict.fromkeys(("w", "cost"), "write work for the number of points that an index adds."),
}


def mentions(text: str | None, name: str) -> bool:
    """Whether a formula has this name in it. The text need not be valid."""
    return any(token.text.lower() == name for token in tokens(text or ""))


class Formula:
    """A checked formula, which is an `Estimator`. `without_residual` says why a model has no residual, if so."""

    def __init__(self, text: str, parameters: int, limits: Limits, without_residual: str = "") -> None:
        self._expression = Expression(KEY, text, limits)
        for node in self._expression.tree.walk():
            if node.kind == "call" and node.name.lower() in ("region", "line"):
                raise self._fault(node, "a score belongs to an index, and knows no place in the mesh.")
        named = [node for node in self._expression.tree.walk() if node.kind == "name"]
        for node in named:
            if cause := _why_unknown(node.name, parameters, without_residual):
                raise self._fault(node, cause)
        self.names = tuple(dict.fromkeys(node.name.lower() for node in named if node.name.lower() not in CONSTANTS))
        # A trial finds unknown functions and wrong numbers of arguments.
        self._expression.unchecked(Scope(dict.fromkeys((*VARIABLES, *self.names), 1.0)))

    def __call__(self, loop: Loop, numbers: list[int]) -> list[float]:
        variables = {name: np.fromiter(_values(name, loop, numbers), float) for name in self.names}
        scores = self._evaluate(self._expression.tree, variables, len(numbers))
        for place in np.flatnonzero(~((scores >= 0) & (scores < _LARGEST))):
            index = label(loop.ledger.indices[numbers[place]], loop.model.parameters)
            raise self._unusable(index, {name: values[place : place + 1] for name, values in variables.items()})
        return (scores + 0.0).tolist()  # adding 0 turns -0 into 0

    def _evaluate(self, node: Node, variables: dict[str, Array], count: int = 1) -> Array:
        try:
            return np.broadcast_to(self._expression.part(node).unchecked(Scope(variables)), count)
        except InputError as error:
            raise RuleError(str(error)) from None

    def _fault(self, node: Node, cause: str) -> InputError:
        return fault(KEY, self._expression.text, node.position, cause)

    def _unusable(self, index: str, variables: dict[str, Array]) -> RuleError:
        """The error for one candidate's score. It points to the innermost part that has the same defect."""

        def value(node: Node) -> float:
            return self._evaluate(node, variables).item()

        culprit = self._expression.tree
        score = value(culprit)

        def shares_the_defect(node: Node) -> bool:
            return value(node) < 0 if -np.inf < score < 0 else not abs(value(node)) < _LARGEST

        while parts := list(filter(shares_the_defect, _deciding_operands(culprit, variables, self._expression))):
            culprit = parts[0]
        found = value(culprit)
        what = "undefined" if np.isnan(found) else "infinite" if np.isinf(found) else f"{found:.3g}"
        if not np.isfinite(found):
            for operator, operand in zip(culprit.operators, culprit.operands[1:]):
                if operator in ("/", "//", "%") and value(operand) == 0:
                    culprit, what = operand, "a divisor of 0"
                    break
        given = ", ".join(f"{name} = {values.item():.3g}" for name, values in variables.items())
        rule = "must not be negative" if -np.inf < score < 0 else f"must be a number from 0 to {_LARGEST:g}"
        cause = f"this is {what} at the index {index}{given and ', where '}{given}. A score {rule}."
        return RuleError(str(self._fault(culprit, cause)))


def _deciding_operands(node: Node, variables: dict[str, Array], expression: Expression) -> tuple[Node, ...]:
    """A node's operands, without the branch of a `where` that is not taken."""
    if node.kind != "call" or function_named(node.name) != "where":
        return node.operands
    condition, yes, no = node.operands
    return condition, yes if expression.part(condition).unchecked(Scope(variables)).item() else no


def _why_unknown(word: str, parameters: int, without_residual: str) -> str:
    """Why a formula cannot use this name, or "" if it can."""
    name = word.lower()
    if name == "residual" and without_residual:
        return f"{without_residual} Use surplus or neighbour."
    if name in VARIABLES or name in CONSTANTS:
        return ""
    levels = "k1" if parameters == 1 else f"k1 to k{parameters}"
    if level := _LEVEL.fullmatch(name):
        return "" if 1 <= int(level[1]) <= parameters else f"an index of this study has only {levels}."
    if function_named(name):
        return f"{name} is a function: write {name}(…)."
    cure = (
        suggestion(name, [*VARIABLES, "k1", "k2"], likeness=0.7)
        or f" A score can use {', '.join(VARIABLES)} and {levels}."
    )
    return _CURES.get(name, f"the name {word!r} is unknown.{cure}")


def _envelope_sizes(ledger: Ledger, numbers: list[int]) -> Iterator[int]:
    """An envelope is its index with those of the backward neighbours outside Λ, which are in the margin too."""

    @cache
    def envelope(number: int) -> frozenset[int]:
        index, inside = ledger.indices[number], dict(ledger.parents[number])
        outside = (ledger.numbers[lower] for m, lower in backward_neighbours(index) if m not in inside)
        return frozenset([number]).union(*map(envelope, outside))

    # From the bottom up, so that the recursion stays shallow.
    for number in sorted(numbers, key=lambda number: total_level(ledger.indices[number])):
        envelope(number)
    return (len(envelope(number)) for number in numbers)


def _values(name: str, loop: Loop, numbers: list[int]) -> Iterator[float]:
    """One variable's value for each of these candidates."""
    indices = (loop.ledger.indices[number] for number in numbers)
    match name:
        case "residual" if loop.method.gauge is residuals:  # the loop has just taken them
            return iter(loop.ledger.gauges.latest[numbers].tolist())
        case "residual":
            return residuals(loop, numbers)
        case "surplus":
            return surpluses(loop, numbers)
        case "neighbour":
            return neighbours(loop, numbers)
        case "work":
            return map(loop.model.rule.work, indices)
        case "envelope":
            return _envelope_sizes(loop.ledger, numbers)
        case "level":
            return map(total_level, indices)
        case "order":
            return map(len, indices)
    return (level_of(index, int(name[1:]) - 1) for index in indices)
