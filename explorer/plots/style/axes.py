"""Dimensions that say how they are to be drawn."""

import math
from collections.abc import Sequence

import holoviews as hv
import numpy as np
import param
from numpy.typing import ArrayLike

_MOST_DECADES = 20
_FEWEST_DECADES = 0.8
_FEWEST_ROWS = 5


class Axis(hv.Dimension):
    """A dimension with the scale and shape of its axis."""

    scale = param.Selector(objects=["linear", "log", "integer", "rows", "hidden"])
    rows = param.List(doc="The labels at 0, -1, -2, …, if the scale is 'rows'.")
    aspect = param.Selector(
        objects=[None, "data", "square"], doc="For an x axis: 'data' gives it the scale of y, 'square' its length."
    )


def _finite(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values, dtype=float)
    return array[np.isfinite(array)]


def linear_axis(name: str, label: str, values: ArrayLike, aspect: str | None = None) -> Axis:
    known = _finite(values)
    low, high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
    flat = high - low <= 1e-13 * max(abs(low), abs(high))
    margin = (abs(low) / 10 or 1) if flat else 0.05 * (high - low)
    return Axis(name, label=label, range=(low - margin, high + margin), aspect=aspect)


def integer_axis(name: str, label: str, low: float, high: float, aspect: str | None = None) -> Axis:
    margin = max(0.6, 0.03 * (high - low))
    return Axis(name, label=label, range=(low - margin, high + margin), scale="integer", aspect=aspect)


def log_axis(name: str, label: str, values: ArrayLike) -> Axis:
    """A log axis whose ends are rounded outwards to thirds of a decade, so that it stays put for many steps."""
    known = _finite(values)
    exponents = np.log10(known[known > 0]) if (known > 0).any() else np.zeros(1)
    high = math.ceil(3 * exponents.max() - 1e-9) / 3
    low = max(math.floor(3 * exponents.min() + 1e-9) / 3, high - _MOST_DECADES)
    margin = max(0.04 * (high - low), (_FEWEST_DECADES - (high - low)) / 2)
    return Axis(name, label=label, range=(10 ** (low - margin), 10 ** (high + margin)), scale="log")


def bar_axis(name: str, label: str, values: ArrayLike) -> Axis:
    """A log axis for bars, with room for a number after the longest."""
    top = float(_finite(values).max(initial=0)) or 1.0
    low, high = log_axis(name, label, np.clip([*np.ravel(values), top], 1e-6 * top, None) / [[2], [1]]).range
    return Axis(name, label=label, range=(low, max(high, top * (high / low) ** 0.35)), scale="log")


def row_axis(name: str, names: Sequence[str]) -> Axis:
    return Axis(name, range=(0.4 - max(len(names), _FEWEST_ROWS), 0.6), scale="rows", rows=list(names))


def axes_of(plot: hv.Overlay) -> tuple[Axis, Axis]:
    x, y = plot.get(0).dimensions()[:2]
    return x, y
