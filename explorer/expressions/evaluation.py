"""Evaluating parsed expressions on arrays of points."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np

from explorer.base.errors import InputError, suggestion
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.expressions.functions import CONSTANTS, FUNCTIONS, OPERATORS, Waves, function_named
from explorer.expressions.parser import PARAMETER, Node, parse, why_no_parameters
from explorer.expressions.tokens import fault

# Other spellings of variables and constants. A region with such a name takes precedence.
_OTHER_NAMES = {"x_1": "x1", "x_2": "x2", "m_pi": "pi", "dolfin_pi": "pi"}
# What to tell a user who writes one of these unknown names or functions.
_EXPLAINED = {
    "m": "m is the number of a mode, so it can be used in modes only.",
    "M": "M is the count of the modes, so it can be used in modes only.",
    "x2": "the interval has only the coordinate x1.",
    **dict.fromkeys(("x0", "x3", "z"), "the coordinates are x1 and x2."),
    **dict.fromkeys(("true", "false"), "write 1 for true and 0 for false."),
}
_EXPLAINED_FUNCTIONS = {
    "round": "NumPy and MATLAB round halves differently. Write rint(a) for the even one, or floor(a + 0.5).",
    "int": "write trunc(a) to drop the fraction.",
    "boundary": "write line(tag) for a tagged part of the boundary.",
    "near": "write a == b, or abs(a - b) < 1e-9.",
    "norm": "there are no vectors. Write hypot(x1, x2) for a length.",
    "sum": "there are no vectors. Write the terms out, or give one mode in m for a family of modes.",
    "ones": "a constant needs no shape. Write 1.",
    "zeros": "a constant needs no shape. Write 0.",
    **{name: f"write 1/{other}(…)." for name, other in (("sec", "cos"), ("csc", "sin"), ("cot", "tan"))},
    **dict.fromkeys(("if", "ifelse", "conditional", "piecewise"), "write where(condition, yes, no) for a choice."),
    **dict.fromkeys(("rand", "randn", "random"), "chance enters through the parameters, which multiply the 'modes'."),
}

_TAGGED = ("region", "line")

RESERVED_NAMES = frozenset([*CONSTANTS, "x", "x1", "x2", "y", "m"])


@dataclass(frozen=True)
class Scope:
    """The values of the variables, and the masks of the tagged regions and lines. All arrays broadcast to one shape."""

    variables: Mapping[str, Array | float]
    regions: Mapping[int, Array] = field(default_factory=dict)
    # None unless the expression is evaluated on the boundary.
    lines: Mapping[int, Array] | None = None
    waves: Waves | None = None


class Expression:
    """A parsed formula, which can be evaluated on arrays. Messages about it name the study's `key`."""

    def __init__(self, key: str, text: str, limits: Limits) -> None:
        self.key, self.text = key, text
        self.tree = parse(key, text, limits)
        if all(node.kind not in ("name", "call") for node in self.tree.walk()):
            self(Scope({}))  # plain arithmetic can be refused before any mesh is built

    def uses(self, name: str) -> bool:
        return name in self.tree.names

    def __call__(self, scope: Scope) -> Array:
        """Evaluate the expression. A value that is not finite is refused, with its place."""
        with np.errstate(all="ignore"):
            values = np.asarray(self._value(self.tree, scope), dtype=float)
            if not np.isfinite(values).all():
                raise self._not_finite(values, scope)
        return values

    def unchecked(self, scope: Scope) -> Array:
        """Evaluate the expression, and let infinities and NaN pass."""
        with np.errstate(all="ignore"):
            return np.asarray(self._value(self.tree, scope), dtype=float)

    def part(self, tree: Node) -> "Expression":
        """An expression for another tree, such as a subtree of this one. Its messages quote the same text."""
        other = copy.copy(self)
        other.tree = tree
        return other

    def _fault(self, node: Node, cause: str) -> InputError:
        return fault(self.key, self.text, node.position, cause)

    def _value(self, node: Node, scope: Scope) -> Any:
        if node.kind == "number":
            return np.float64(node.number)
        if node.kind == "name":
            return self._variable(node, scope)
        if node.kind == "call":
            return self._call(node, scope)
        if node.kind in ("and", "or", "not"):
            return self._logic(node, scope)
        left = self._value(node.operands[0], scope)
        if node.kind == "negative":
            return -left
        holds: Any = 1.0
        for operator, operand in zip(node.operators, node.operands[1:]):
            right = self._value(operand, scope)
            if node.kind == "chain":
                left = OPERATORS[operator](left, right)
            else:
                # An undefined operand must not pass as a false comparison.
                holds = holds * np.where(np.isnan(left) | np.isnan(right), np.nan, OPERATORS[operator](left, right))
                left = right
        return left if node.kind == "chain" else holds

    def _logic(self, node: Node, scope: Scope) -> Any:
        conditions = [self._value(operand, scope) for operand in node.operands]
        for operand, values in zip(node.operands, conditions):
            # In 0.5*(x1 < 1) & (x2 < 1), the factor would be lost.
            if np.any((values != 0) & (values != 1) & ~np.isnan(values)):
                cause = f"'{node.kind}' takes conditions, and this is none. Bracket them: 2*((x1 < 1) & (x2 < 1))."
                raise self._fault(operand, f"{cause} An absolute value is abs(…)." if node.kind == "or" else cause)
        if node.kind == "not":
            return 1 - conditions[0]
        return reduce(np.minimum if node.kind == "and" else np.maximum, conditions)

    def _variable(self, node: Node, scope: Scope) -> Array:
        name = resolved(node.name, scope.variables)
        if name in scope.variables:
            return np.asarray(scope.variables[name], dtype=float)
        if name in CONSTANTS:
            return np.asarray(CONSTANTS[name])
        if function_named(name) or name in _TAGGED:
            raise self._fault(node, f"{name} is a function: write {name}(…).")
        if PARAMETER.fullmatch(name):
            raise self._fault(node, why_no_parameters(self.key))
        known = [*scope.variables, *CONSTANTS]
        cure = suggestion(name, known, likeness=0.6) or (
            f" The names here are {', '.join(known[:20])}. A parameter is not named: it multiplies its mode."
        )
        raise self._fault(node, _EXPLAINED.get(name, f"the name {node.name!r} is unknown.{cure}"))

    def _call(self, node: Node, scope: Scope) -> Any:
        name = function_named(node.name) or node.name.lower()
        if name not in FUNCTIONS and name not in _TAGGED:
            if name in CONSTANTS or name in scope.variables:
                raise self._fault(node, f"a '*' is missing between {node.name} and '('.")
            cure = suggestion(name, FUNCTIONS, likeness=0.6) or f" The functions are {', '.join(FUNCTIONS)}."
            raise self._fault(node, _EXPLAINED_FUNCTIONS.get(name, f"the function {node.name!r} is unknown.{cure}"))
        counts, function = FUNCTIONS.get(name, ((1,), lambda tag: self._tagged(node, name, tag, scope)))
        if len(node.operands) not in counts:
            raise self._fault(node, _wrong_argument_count(name, counts[-1], len(node.operands)))
        arguments = [self._value(operand, scope) for operand in node.operands]
        if scope.waves and name in Waves.NAMES and np.ndim(arguments[0]):
            return scope.waves(name, arguments[0])
        return function(*arguments)

    def _tagged(self, node: Node, kind: str, tag: Array, scope: Scope) -> Array:
        """The value of region(tag) or line(tag): 1 on that part of the mesh, and 0 elsewhere."""
        parts = scope.regions if kind == "region" else scope.lines
        if parts is None:
            raise self._fault(node, "a line can be used in 'dirichlet', 'boundary_value' and 'boundary_flux' only.")
        if np.ndim(tag) or float(tag) not in parts:
            tags = ", ".join(map(str, list(parts)[:20])) or "none"
            cure = " For a part of the boundary, write line(tag)." if scope.lines and kind == "region" else ""
            what = "region" if kind == "region" else "boundary line"
            raise self._fault(node, f"the mesh has no {what} with this tag. Its tags: {tags}.{cure}")
        return parts[int(tag)].astype(float)

    def _not_finite(self, values: Array, scope: Scope) -> InputError:
        """The error that names the first point with no finite value, and the innermost subexpression at fault."""
        shape = np.broadcast_shapes(values.shape, *(np.shape(value) for value in scope.variables.values()))
        place = int(np.argmin(np.isfinite(np.broadcast_to(values, shape))))

        def there(value: Any) -> float:
            return float(np.broadcast_to(value, shape).flat[place])

        culprit = self.tree
        while bad := [node for node in culprit.operands if not np.isfinite(there(self._value(node, scope)))]:
            culprit = bad[0]
        names = [name for name in ("x1", "x2", "m") if name in scope.variables and (values.ndim or name == "m")]
        where = ", ".join(
            f"{name} = {_format_coordinate(there(scope.variables[name]), scope.variables[name])}" for name in names
        )
        return self._fault(culprit, f"this is not finite{' at ' + where if where else ''}.")


def resolved(word: str, variables: Mapping[str, Any]) -> str:
    """The variable or constant that a name stands for."""
    if word in variables or word == "M":
        return word
    return word.lower() if word.lower() in variables else _OTHER_NAMES.get(word.lower(), word.lower())


def _format_coordinate(value: float, among: Array | float) -> str:
    """Format a coordinate with four digits, or more if the coordinates `among` lie far from the origin."""
    spread = np.ptp(among)
    return f"{value:.{4 + int(np.log10(max(1, abs(value) / spread))) if spread else 15}g}"


def _wrong_argument_count(name: str, wanted: int, found: int) -> str:
    cause = f"{name} takes {wanted} {'argument' if wanted == 1 else 'arguments'}, not {found}."
    if found < wanted:
        return cause
    if name in ("min", "max"):
        cause += f" For more, write {name}(a, {name}(b, c))."
    if name == "log":
        cause += " For a base b, write log(a)/log(b)."
    return f"{cause} If that is a decimal comma, write a point, as in 0.5."
