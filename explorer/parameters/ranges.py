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
    """The user's parameter ranges. The engine itself works on [-1, 1]^M."""

    ranges: tuple[tuple[float, float], ...]

    @cached_property
    def centre(self) -> Array:
        return np.array([(low + high) / 2 for low, high in self.ranges])

    @cached_property
    def radius(self) -> Array:
        return np.array([(high - low) / 2 for low, high in self.ranges])

    def to_user(self, y: Array) -> Array:
        low, high = np.transpose(self.ranges)
        return np.where(y == -1, low, np.where(y == 1, high, self.centre + self.radius * y))

    def along(self, direction: int, y: Array) -> Array:
        """Values of one parameter in its range."""
        return self.centre[direction] + self.radius[direction] * y

    def from_user(self, y: Array) -> Array:
        return (y - self.centre) / self.radius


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
