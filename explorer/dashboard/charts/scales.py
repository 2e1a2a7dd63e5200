"""Axis ranges and ticks. A log axis is drawn as a linear one over the logarithms, so that a zero cannot wreck it."""

import math
from dataclasses import dataclass

import numpy as np

from explorer.base.types import Array
from explorer.dashboard.charts.chart import Axis, Numbers

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_MOST_DECADES = 20


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    # Rising, or Bokeh takes the labels to overlap and hides them.
    ticks: dict[float, str]


def placed(axis: Axis, values: Numbers) -> Array:
    """Positions along the axis. NaN has none, and neither has a value of a log axis that is not positive."""
    array = np.asarray(values, dtype=float)
    return np.log10(np.where(array > 0, array, np.nan)) if axis.kind == "log" else array


def scale(axis: Axis, positions: Array, most_ticks: int, margin: float) -> Scale:
    """`margin` is the share of the range to add at each end, so that no mark is cut off there."""
    if axis.names:
        return Scale(0.4 - max(len(axis.names), 5), 0.6, {})
    known = positions[np.isfinite(positions)]
    low = known.min(initial=np.inf) if axis.low is None else placed(axis, [axis.low])[0]
    high = known.max(initial=-np.inf) if axis.high is None else placed(axis, [axis.high])[0]
    low = float(low if math.isfinite(low) else min(high, 0) if math.isfinite(high) else 0)
    high = float(max(high, low)) if math.isfinite(high) else low + 1
    if axis.kind == "hidden":
        return Scale(low, high, {})
    if axis.kind == "log":
        return _logarithmic(max(low, high - _MOST_DECADES), high, most_ticks, margin)
    return _linear(axis, low, high, most_ticks, margin)


def _round_step(at_least: float) -> float:
    power = 10.0 ** math.floor(math.log10(at_least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= at_least * (1 - 1e-9))


def _linear(axis: Axis, low: float, high: float, most_ticks: int, margin: float) -> Scale:
    integer = axis.kind == "integer"
    if high - low <= 1e-13 * max(abs(low), abs(high)):
        spread = 1 if integer else abs(low) / 10 or 1
        low, high = low - spread * (axis.low is None), high + spread
    step = max(_round_step((high - low) / most_ticks), 1 if integer else 0)
    padding = max(margin * (high - low), 0.6 * integer)
    ticks = [step * n for n in range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)]
    digits = max(1, math.floor(math.log10(max(abs(low), abs(high), step))) - math.floor(math.log10(step)) + 1)
    labels = [f"{tick:.0f}" if 1 <= step < 1e6 else f"{tick:.{digits}g}".replace("e-0", "e-") for tick in ticks]
    return Scale(low - padding, high + padding, {tick: text.replace("-", "−") for tick, text in zip(ticks, labels)})


def _logarithmic(low: float, high: float, most_ticks: int, margin: float) -> Scale:
    """The ends are rounded outwards, so that the axis stays put for many steps."""
    first, last = math.floor(low + 1e-9), math.ceil(high - 1e-9)
    marks = [(f, e) for e in range(first - 1, last + 2) for f in (1, 2, 5)]
    places = [e + math.log10(f) for f, e in marks]
    start = max(i for i, place in enumerate(places) if place <= low + 1e-9)
    end = max(min(i for i, place in enumerate(places) if place >= high - 1e-9), start + 1)
    if end - start <= max(most_ticks, 3):
        ticks = {place: _power(*mark) for place, mark in list(zip(places, marks))[start : end + 1]}
        low, high = places[start], places[end]
    else:
        # Whole decades, unless that wastes much room and two ticks can be had without.
        tight = last - first <= min(most_ticks, 4) and math.floor(places[end]) > math.ceil(places[start])
        low, high = (places[start], places[end]) if tight else (first, last)
        stride = 1 if tight else math.ceil((last - first) / most_ticks)
        ticks = {float(e): _power(1, e) for e in range(math.floor(high), math.ceil(low) - 1, -stride)[::-1]}
        if first >= 0 and last <= 4:
            ticks = {place: f"{10**place:.0f}" for place in ticks}
        elif first < -2 or last > 4:
            ticks = {place: "10" + str(int(place)).translate(_SUPERSCRIPTS) for place in ticks}
    padding = 0.6 * margin * (high - low)
    return Scale(low - padding, high + padding, ticks)


def _power(factor: int, exponent: int) -> str:
    if -3 <= exponent <= 3:
        return f"{factor * 10.0**exponent:g}"
    return f"{factor}·" * (factor > 1) + "10" + str(exponent).translate(_SUPERSCRIPTS)
