"""Evaluating parsed expressions on arrays of points."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import erf

from explorer.base.errors import InputError, suggestion
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.diffusion.syntax import Node, fault, parse


def _where(condition: Array, yes: Array, no: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh", "exp", "sqrt", "abs")},
    **{name: (1, getattr(np, name)) for name in ("log", "log2", "log10", "floor", "ceil", "sign")},
    **{name: (1, getattr(np, name)) for name in ("asin", "acos", "atan", "arcsin", "arccos", "arctan")},
    **{name: (2, getattr(np, name)) for name in ("atan2", "arctan2", "hypot", "mod", "pow", "minimum", "maximum")},
    "ln": (1, np.log),
    "erf": (1, erf),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "where": (3, _where),
}
_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "%": np.mod,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
_CONSTANTS = {"pi": np.pi, "e": np.e}
_EXPLAINED = {
    "y": "y names the parameters, and each mode is multiplied by its own. The second coordinate is x2.",
    "m": "m is the number of a mode, so it can be used in modes only.",
    "x2": "the interval has only the coordinate x1.",
}

RESERVED_NAMES = frozenset([*_FUNCTIONS, *_CONSTANTS, *_EXPLAINED, "x", "x1", "region"])


@dataclass(frozen=True)
class Scope:
    """What names stand for. All arrays broadcast to one shape."""

    variables: Mapping[str, Array | float]
    regions: Mapping[int, Array] = field(default_factory=dict)


class Expression:
    def __init__(self, key: str, text: str, limits: Limits) -> None:
        self.key, self.text = key, text
        self._tree = parse(key, text, limits)
        if all(node.kind not in ("name", "call") for node in _walk(self._tree)):
            self(Scope({}))  # plain arithmetic can be refused before any mesh is built

    def uses(self, name: str) -> bool:
        return any(node.kind == "name" and node.name == name for node in _walk(self._tree))

    def __call__(self, scope: Scope) -> Array:
        """The values, all of them finite."""
        with np.errstate(all="ignore"):
            values = np.asarray(self._value(self._tree, scope), dtype=float)
            if not np.isfinite(values).all():
                raise self._not_finite(values, scope)
        return values

    def _fault(self, node: Node, cause: str) -> InputError:
        return fault(self.key, self.text, node.position, cause)

    def _value(self, node: Node, scope: Scope) -> Any:
        if node.kind == "number":
            return np.float64(node.number)
        if node.kind == "name":
            return self._variable(node, scope)
        if node.kind == "call":
            return self._call(node, scope)
        left = self._value(node.operands[0], scope)
        if node.kind == "negative":
            return -left
        holds: Any = 1.0
        for operator, operand in zip(node.operators, node.operands[1:]):
            right = self._value(operand, scope)
            if node.kind == "chain":
                left = _OPERATORS[operator](left, right)
            else:
                # An undefined operand must not pass as a false comparison.
                holds = holds * np.where(np.isnan(left) | np.isnan(right), np.nan, _OPERATORS[operator](left, right))
                left = right
        return left if node.kind == "chain" else holds

    def _variable(self, node: Node, scope: Scope) -> Array:
        known = {**_CONSTANTS, **scope.variables}
        name = node.name if node.name in known or node.name == "M" else node.name.lower()
        if name in known:
            return np.asarray(known[name], dtype=float)
        if name in _FUNCTIONS:
            raise self._fault(node, f"{name} is a function: write {name}(…).")
        explained = _EXPLAINED.get("y" if name.rstrip("0123456789_") == "y" else name)
        raise self._fault(node, explained or f"the name {node.name!r} is unknown.{suggestion(name, known)}")

    def _call(self, node: Node, scope: Scope) -> Any:
        name = node.name.lower()
        if name in _CONSTANTS or name in scope.variables:
            raise self._fault(node, f"a '*' is missing between {node.name} and '('.")
        if name not in _FUNCTIONS and name != "region":
            raise self._fault(node, f"the function {node.name!r} is unknown.{suggestion(name, _FUNCTIONS)}")
        count, function = _FUNCTIONS.get(name, (1, lambda tag: self._region(node, tag, scope)))
        if len(node.operands) != count:
            hint = " If that is a decimal comma, write a point, as in 0.5." if len(node.operands) > count else ""
            raise self._fault(
                node, f"{name} takes {count} argument{'s' * (count > 1)}, not {len(node.operands)}.{hint}"
            )
        return function(*(self._value(operand, scope) for operand in node.operands))

    def _region(self, node: Node, tag: Array, scope: Scope) -> Array:
        if np.ndim(tag) or float(tag) not in scope.regions:
            tags = ", ".join(map(str, list(scope.regions)[:20])) or "none"
            raise self._fault(node, f"the mesh has no region with this tag. Its tags: {tags}.")
        return scope.regions[int(tag)].astype(float)

    def _not_finite(self, values: Array, scope: Scope) -> InputError:
        """Names the first bad point, and the innermost part of the expression that is bad there."""
        shape = np.broadcast_shapes(values.shape, *(np.shape(value) for value in scope.variables.values()))
        place = int(np.argmin(np.isfinite(np.broadcast_to(values, shape))))

        def there(value: Any) -> float:
            return float(np.broadcast_to(value, shape).flat[place])

        culprit = self._tree
        while bad := [node for node in culprit.operands if not np.isfinite(there(self._value(node, scope)))]:
            culprit = bad[0]
        names = [name for name in ("x1", "x2", "m") if name in scope.variables and (values.ndim or name == "m")]
        where = ", ".join(f"{name} = {there(scope.variables[name]):.4g}" for name in names)
        return self._fault(culprit, f"this is not finite{' at ' + where if where else ''}.")


def _walk(node: Node) -> Iterator[Node]:
    yield node
    for operand in node.operands:
        yield from _walk(operand)
