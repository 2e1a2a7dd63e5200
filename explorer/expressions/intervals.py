"""Bounds of an expression over boxes, by interval arithmetic. Up to rounding they may be too wide, never too narrow."""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from explorer.base.types import Array
from explorer.expressions.evaluation import resolved
from explorer.expressions.functions import CONSTANTS, FUNCTIONS, OPERATORS, function_named
from explorer.expressions.parser import Node

Interval = tuple[Any, Any]

_ANY = (-np.inf, np.inf)
# These rise with every argument. Each has the ends of its domain.
_RISING = {
    **dict.fromkeys(
        ("exp", "exp2", "expm1", "sinh", "tanh", "atan", "asinh", "cbrt", "erf", "deg2rad", "rad2deg"), _ANY
    ),
    **dict.fromkeys(("floor", "ceil", "trunc", "rint", "sign", "min", "max", "clip", "float"), _ANY),
    **dict.fromkeys(("ones_like", "zeros_like"), _ANY),
    **dict.fromkeys(("sqrt", "log", "log2", "log10"), (0, np.inf)),
    **dict.fromkeys(("asin", "atanh"), (-1, 1)),
    "log1p": (-1, np.inf),
    "acosh": (1, np.inf),
}


def bounds(node: Node, variables: Mapping[str, Interval], regions: Mapping[int, Interval]) -> Interval:
    """The lowest and highest value. The expression must have been evaluated before, so that its names are sound."""

    def of(node: Node) -> Interval:
        if node.kind == "number":
            return (np.float64(node.number),) * 2
        if node.kind == "name":
            name = resolved(node.name, variables)
            return variables[name] if name in variables else (np.float64(CONSTANTS[name]),) * 2
        operands = [of(operand) for operand in node.operands]
        if node.name.lower() == "line":
            return 0.0, 1.0
        if node.name.lower() == "region":
            tag = operands[0][0]
            return (0.0, 1.0) if np.ndim(tag) else regions.get(int(tag), (0.0, 1.0))
        if node.kind in ("chain", "call") and all(low is high for low, high in operands):
            return (_exact(node, [low for low, _ in operands]),) * 2
        return _combined(node, operands)

    with np.errstate(all="ignore"):
        low, high = of(node)
    return np.where(np.isnan(low), -np.inf, low), np.where(np.isnan(high), np.inf, high)


def _exact(node: Node, values: list[Any]) -> Any:
    """Most of a family's formula is arithmetic in m, which needs no intervals."""
    if node.kind == "call":
        return FUNCTIONS[str(function_named(node.name))][1](*values)
    value = values[0]
    for operator, operand in zip(node.operators, values[1:]):
        value = OPERATORS[operator](value, operand)
    return value


def _combined(node: Node, operands: list[Interval]) -> Interval:
    low, high = operands[0]
    match node.kind:
        case "negative":
            return -high, -low
        case "not":
            return 1 - high, 1 - low
        case "and" | "or":
            return _rising(np.minimum if node.kind == "and" else np.maximum, operands)
        case "comparison":
            return _rising(np.minimum, list(map(_compared, node.operators, operands, operands[1:])))
        case "chain":
            for operator, operand in zip(node.operators, operands[1:]):
                low, high = _operated(operator, (low, high), operand)
            return low, high
    return _called(str(function_named(node.name)), operands)


def _rising(pairwise: np.ufunc, operands: list[Interval]) -> Interval:
    lows, highs = zip(*operands)
    return reduce(pairwise, lows), reduce(pairwise, highs)


def _span(*values: Array) -> Interval:
    """0·∞ stands for a product with 0, which the other values cover."""
    return reduce(np.fmin, values), reduce(np.fmax, values)


def _choose(condition: Array, yes: Interval, no: Interval) -> Interval:
    return np.where(condition, yes[0], no[0]), np.where(condition, yes[1], no[1])


def _absolute(value: Interval) -> Interval:
    return np.maximum(np.maximum(value[0], -value[1]), 0), np.maximum(-value[0], value[1])


def _compared(operator: str, left: Interval, right: Interval) -> Interval:
    (a, b), (c, d) = (right, left) if operator[0] == ">" else (left, right)
    if operator in ("<", ">"):
        return 1.0 * (b < c), 1.0 - (a >= d)
    if operator in ("<=", ">="):
        return 1.0 * (b <= c), 1.0 - (a > d)
    always, ever = 1.0 * ((a == d) & (b == c)), 1.0 - ((a > d) | (b < c))
    return (always, ever) if operator == "==" else (1 - ever, 1 - always)


def _operated(operator: str, left: Interval, right: Interval) -> Interval:
    a, b, c, d = (end + 0.0 for end in (*left, *right))  # -0 would turn the sign of a quotient
    match operator:
        case "+":
            return a + c, b + d
        case "-":
            return a - d, b - c
        case "*":
            return _span(a * c, a * d, b * c, b * d)
        case "/":
            return _choose((c < 0) & (d >= 0), _ANY, _span(a / c, a / d, b / c, b / d))
        case "//":
            low, high = _operated("/", left, right)
            return np.floor(low), np.floor(high)
        case "%":
            unbroken = (c == d) & (np.floor(a / c) == np.floor(b / c))
            return _choose(unbroken, (a % c, b % c), (np.minimum(c, 0), np.maximum(d, 0)))
    whole = (c == d) & (c % 1 == 0)
    a, b = _choose(whole & (c % 2 == 0), _absolute(left), (np.where(whole, a, np.maximum(a, 0)), b))
    return _choose((a < 0) & (b >= 0) & (c < 0), _ANY, _span(a**c, a**d, b**c, b**d))


def _cosine(low: Array, high: Array) -> Interval:
    def meets(angle: float) -> Array:
        return np.floor((high - angle) / (2 * np.pi)) >= (low - angle) / (2 * np.pi)

    lowest, highest = _span(np.cos(low), np.cos(high))
    return np.where(meets(np.pi), -1, lowest), np.where(meets(0), 1, highest)


def _called(name: str, operands: list[Interval]) -> Interval:
    function, (low, high) = FUNCTIONS[name][1], operands[0]
    if name in _RISING:
        lows, highs = (function(*(np.clip(end, *_RISING[name]) for end in ends)) for ends in zip(*operands))
        return lows, highs
    match name:
        case "cos" | "sin" | "cosd" | "sind":
            unit, shift = np.pi / 180 if name.endswith("d") else 1, np.pi / 2 if name.startswith("s") else 0
            return _cosine(unit * low - shift, unit * high - shift)
        case "tan":
            return _choose(
                np.floor(low / np.pi + 0.5) == np.floor(high / np.pi + 0.5), (np.tan(low), np.tan(high)), _ANY
            )
        case "acos" | "erfc":
            ends = (-1, 1) if name == "acos" else _ANY
            return function(np.clip(high, *ends)), function(np.clip(low, *ends))
        case "abs" | "cosh" | "square" | "hypot":
            lows, highs = zip(*map(_absolute, operands))
            return function(*lows), function(*highs)
        case "heaviside":
            steps = 1.0 * (low > 0), 1.0 * (high >= 0)
            return _choose((low <= 0) & (high >= 0), _span(*steps, *operands[-1]) if operands[1:] else steps, steps)
        case "sinc":
            nearest = _absolute((low, high))[0]
            return np.maximum(-0.22, -1 / (np.pi * nearest)), np.minimum(1, 1 / (np.pi * nearest))
        case "atan2":
            left, right = operands[1]
            corners = _span(*(np.arctan2(y, x) for y in (low, high) for x in (left, right)))
            return _choose((low <= 0) & (high >= 0) & (left <= 0), (-np.pi, np.pi), corners)
        case "pow" | "mod":
            return _operated("^" if name == "pow" else "%", *operands)
        case "fmod":
            largest = _absolute(operands[1])
            return _choose(low >= 0, _operated("%", operands[0], largest), (-largest[1], largest[1]))
        case "where":
            _, yes, no = operands
            return _choose((low > 0) | (high < 0), yes, _choose((low == 0) & (high == 0), no, _span(*yes, *no)))
    return _ANY
