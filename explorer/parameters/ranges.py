"""The ranges of the parameters, and the map between them and [-1, 1]^M."""

import math
import re
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate, pairwise
from numbers import Real
from typing import Any

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.expressions.values import MINUS_SIGNS, NUMBER, constant, items


@dataclass(frozen=True)
class Box:
    """The user's parameter ranges. The engine itself works on [-1, 1]^M.

    The range of an `unbounded` parameter holds its likely values, and y can lie beyond it. For a `logarithmic` one,
    the engine's y is affine in the logarithm, and `centre` and `radius` are those of the logarithm.
    """

    ranges: tuple[tuple[float, float], ...]
    unbounded: tuple[int, ...] = ()
    logarithmic: tuple[int, ...] = ()

    @cached_property
    def _ends(self) -> Array:
        return self._to_logarithms(np.reshape(self.ranges, (-1, 2)).T)

    def _to_logarithms(self, values: Array) -> Array:
        values = np.array(values, dtype=float)
        with np.errstate(divide="ignore", invalid="ignore"):  # such a value is outside its range, and is refused later
            values[..., self.logarithmic] = np.log(values[..., self.logarithmic])
        return values

    @cached_property
    def centre(self) -> Array:
        return (self._ends[0] + self._ends[1]) / 2

    @cached_property
    def radius(self) -> Array:
        return (self._ends[1] - self._ends[0]) / 2

    def to_user(self, y: Array) -> Array:
        (low, high), values = np.transpose(self.ranges), self.centre + self.radius * y
        with np.errstate(over="ignore"):  # the function's value is checked
            values[..., self.logarithmic] = np.exp(values[..., self.logarithmic])
        return np.where(y == -1, low, np.where(y == 1, high, values))

    def along(self, direction: int, y: Array) -> Array:
        """Values of one parameter in the user's units, or their logarithms if it is `logarithmic`."""
        return self.centre[direction] + self.radius[direction] * y

    def from_user(self, y: Array) -> Array:
        return (self._to_logarithms(y) - self.centre) / self.radius


def read_ranges(key: str, value: Any) -> tuple[tuple[float, float], ...]:
    """A pair, a list of pairs, or text with one pair a line."""
    pairs = items(key, value, r"\n|;|(?<=\])\s*,")
    if not isinstance(value, str) and all(isinstance(entry, Real | str) and "," not in str(entry) for entry in pairs):
        pairs = [pairs]
    read = []
    for pair in pairs:
        ends = _ends(pair) if isinstance(pair, str) else items(key, pair, "")
        if len(ends) != 2:
            hint = " If that is a decimal comma, write a point, as in 0.5." if len(ends) > 2 else ""
            raise InputError(f"'{key}': {quoted(pair)} is not a pair of a lower and an upper end.{hint}")
        read.append((constant(key, ends[0]), constant(key, ends[1])))
    return tuple(read)


def _ends(pair: str) -> list[str]:
    """The parts of "0 1", "(0, 1]" or "[-sqrt(3), max(1, 2)]"."""
    words = re.findall(r"[^\s,\[\]()]+", pair)
    if all(NUMBER.fullmatch(word.translate(MINUS_SIGNS).lower()) for word in words):
        return words
    pair = pair.strip("[], \t\r")
    for inside in (pair, pair.removeprefix("(").removesuffix(")")):
        depths = accumulate((sign == "(") - (sign == ")") for sign in inside)
        commas = [place for place, depth in enumerate(depths) if inside[place] == "," and not depth]
        if commas:
            return [inside[start + 1 : end] for start, end in pairwise([-1, *commas, len(inside)])]
    return pair.split()


def check_range(name: str, low: float, high: float) -> None:
    subject = f"'ranges': the range [{low:.15g}, {high:.15g}] of {quoted(name)}"
    if not max(abs(low), abs(high)) < 1e60:
        raise InputError(f"{subject} must be finite, with ends below 1e60.")
    if low > high:
        raise InputError(f"{subject} is reversed. Give the lower end first.")
    if math.isclose(low, high, rel_tol=1e-14, abs_tol=1e-60):
        raise InputError(f"{subject} is empty. Give two different ends, or fold the mode into 'mean'.")
