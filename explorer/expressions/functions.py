"""The functions, operators and constants of the expression language."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import erf, erfc

from explorer.base.cache import BoundedCache
from explorer.base.limits import MEGABYTE
from explorer.base.types import Array


def _where(condition: Array, yes: Array, no: Array) -> Array:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, yes, no))


def _heaviside(value: Array, at_zero: Array | float = 0.5) -> Array:
    return np.heaviside(value, at_zero)


_UNARY = (
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "acosh", "atanh", "sinc"),
    *("exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "sqrt", "cbrt", "square", "abs", "sign"),
    *("floor", "ceil", "trunc", "rint", "deg2rad", "rad2deg", "ones_like", "zeros_like"),
)
# By name: the allowed numbers of arguments, and the function.
FUNCTIONS: dict[str, tuple[tuple[int, ...], Callable[..., Any]]] = {
    **{name: ((1,), getattr(np, name)) for name in _UNARY},
    **{name: ((2,), getattr(np, name)) for name in ("atan2", "hypot", "mod", "fmod", "pow")},
    "erf": ((1,), erf),
    "erfc": ((1,), erfc),
    "sind": ((1,), lambda angle: np.sin(np.deg2rad(angle))),
    "cosd": ((1,), lambda angle: np.cos(np.deg2rad(angle))),
    "float": ((1,), np.positive),
    "heaviside": ((1, 2), _heaviside),
    "min": ((2,), np.minimum),
    "max": ((2,), np.maximum),
    "clip": ((3,), np.clip),
    "where": ((3,), _where),
}
OTHER_SPELLINGS = {
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "tan2", "sinh", "cosh", "tanh")},
    "ln": "log",
    "power": "pow",
    "absolute": "abs",
    "fabs": "abs",
    "minimum": "min",
    "maximum": "max",
    "fmin": "min",
    "fmax": "max",
    "remainder": "mod",
    "rem": "fmod",
    "fix": "trunc",
    "double": "float",
    "radians": "deg2rad",
    "degrees": "rad2deg",
}
OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "^": np.power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
CONSTANTS = {"pi": np.pi, "e": np.e}


def function_named(word: str) -> str | None:
    """The key in `FUNCTIONS` that a word spells, or None if it names no function."""
    name = OTHER_SPELLINGS.get(word.lower(), word.lower())
    return name if name in FUNCTIONS else None


class _Wave(NamedTuple):
    angles: Array
    values: Array
    nbytes: int


class Waves:
    """A cache of recent sines and cosines. They are slow to compute, and Fourier modes share most of their factors."""

    NAMES = ("sin", "cos")

    def __init__(self) -> None:
        self._known: BoundedCache[_Wave] = BoundedCache(32 * MEGABYTE)

    def __call__(self, name: str, angles: Array) -> Array:
        key = name, angles.shape, angles.sum()
        known = self._known.get(key)
        if known is None or not np.array_equal(known.angles, angles):
            known = self._known.put(key, _Wave(angles, FUNCTIONS[name][1](angles), 2 * angles.nbytes))
        return known.values
