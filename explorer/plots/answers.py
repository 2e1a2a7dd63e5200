"""A quantity's distribution, its Sobol indices, and the interval of its mean over the steps."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import holoviews as hv
import numpy as np

from explorer.analysis.answers.answer import Answer, likely_values
from explorer.analysis.answers.figure import Figure
from explorer.plots.style.axes import Axis, integer_axis, linear_axis, log_axis, row_axis
from explorer.plots.style.layers import Axes, Layer, bars, boxes, dotted_line, line, marks, overlay, words

MOST_PARAMETERS = 8
MOST_PAIRS = 5
_BINS = 48


def varies(answer: Answer) -> bool:
    values = likely_values(answer)
    return bool(values[-1] - values[0] > 1e-12 * np.abs(values[[0, -1]]).max())


def value_axis(name: str, answer: Answer, *others: float | None) -> Axis:
    """An axis for the quantity's values that also reaches these others."""
    return linear_axis("quantity", name, [*likely_values(answer)[[0, -1]], *(x for x in others if x is not None)])


def distribution(name: str, answer: Answer, threshold: float | None, axis: Axis | None = None) -> hv.Overlay:
    """Plot the sampled density, and set off the part above the threshold. A constant is one upright line."""
    values, across = likely_values(answer), axis or value_axis(name, answer, threshold)
    density, edges = np.histogram(values, _BINS, density=True) if varies(answer) else (np.empty(0), values[:1])
    top = density.max(initial=0) or 1.0
    axes = across, linear_axis("density", "density, sampled", [0, top])
    left, right, cut = edges[:-1], edges[1:], np.inf if threshold is None else threshold
    below, above = left < cut, right > cut
    chance = "" if threshold is None else f"probability {answer.probability(above=threshold)}"
    constant, upright = [] if len(density) else [values[0]] * 2, [] if threshold is None else [threshold] * 2
    layers = [
        boxes(axes, "strip-shown", (left[below], 0, np.minimum(right, cut)[below], density[below])),
        boxes(axes, "above", (np.maximum(left, cut)[above], 0, right[above], density[above])),
        line(axes, "plain", constant, [0, top][: len(constant)], "its only value"),
        line(axes, "threshold", upright, [0, top][: len(upright)], f"above {cut:.12g}: {chance}"),
    ]
    return overlay("Distribution", layers)


def _share_axes(names: Sequence[str], figures: Sequence[Figure], room: float) -> Axes:
    """`room` widens the axis for the numbers after the bars."""
    longest = max((figure.high or figure.value for figure in figures), default=0) or 1.0
    return Axis("share", label="share of the variance", range=(0, room * longest)), row_axis("parameter", names)


def _intervals(axes: Axes, figures: Sequence[Figure], texts: Sequence[str]) -> list[Layer]:
    """A line for each row's interval, and a text after it."""
    rows = -np.arange(len(figures), dtype=float)
    ends = np.array([(figure.low, figure.high, None) for figure in figures], dtype=float).ravel()
    after = [figure.high or figure.value for figure in figures]
    return [
        line(axes, "interval", ends, np.repeat(rows, 3)),
        words(axes, after, rows, [f"\u2002{text}" for text in texts], "value"),
    ]


def sobol(answer: Answer, names: Sequence[str]) -> hv.Overlay:
    """Plot the indices of the parameters that matter most. The plot is empty if there is no variance."""
    first, total = answer.sobol_first, answer.sobol_total
    order = sorted(range(len(total)), key=lambda m: -total[m].value)[: MOST_PARAMETERS if varies(answer) else 0]
    first, total, rows = [first[m] for m in order], [total[m] for m in order], range(len(order))
    axes = _share_axes([names[m] for m in order], total, 2.3)
    layers = [
        bars(axes, "margin", [figure.value for figure in total], rows, "total, with its interval"),
        bars(axes, "plain", [figure.value for figure in first], rows, "first order"),
        *_intervals(axes, total, [f"{whole}, first {alone}" for whole, alone in zip(total, first)]),
    ]
    return overlay("Sobol indices", layers)


def sobol_pairs(answer: Answer, names: Sequence[str]) -> hv.Overlay:
    """Plot the largest second-order indices. The plot is empty if the surrogate has no term in two parameters."""
    shares = answer.sobol_pairs
    pairs = sorted(combinations(np.flatnonzero(shares.any(axis=0)).tolist(), 2), key=lambda pair: -shares[pair])
    pairs = [pair for pair in pairs[:MOST_PAIRS] if shares[pair]]
    figures = [answer.sobol_pair(*pair) for pair in pairs]
    axes = _share_axes([f"{names[i]} × {names[j]}" for i, j in pairs], figures, 2)
    layers = [bars(axes, "margin", [figure.value for figure in figures], range(len(pairs)))]
    return overlay("Pairs", [*layers, *_intervals(axes, figures, list(map(str, figures)))])


def _step_axis(means: Mapping[int, Figure]) -> Axis:
    return integer_axis("step", "step", 0, max([*means, 1]))


def mean_history(means: Mapping[int, Figure]) -> hv.Overlay:
    """Plot the mean with its interval at each of these steps."""
    steps = sorted(means)
    low, value, high = (np.array([getattr(means[n], part) for n in steps], float) for part in ("low", "value", "high"))
    axes = _step_axis(means), linear_axis("mean", "mean", [low, value, high])
    layers = [
        line(axes, "interval", np.repeat(steps, 3), np.column_stack([low, high, low * np.nan]).ravel()),
        line(axes, "later", steps, low),
        line(axes, "later", steps, high),
        marks(axes, "plain", steps, value, size=5, tip=[f"step {n}: {means[n]}" for n in steps]),
    ]
    return overlay("The mean's interval", layers)


def width_history(means: Mapping[int, Figure]) -> hv.Overlay:
    """Plot the half-width of the mean's interval. The plot is empty if there is no interval."""
    halves = {n: f.high - f.value for n, f in sorted(means.items()) if f.high is not None and f.high > f.value}
    axes = _step_axis(means), log_axis("half_width", "half-width", list(halves.values()))
    return overlay("Its half-width", dotted_line(axes, "plain", list(halves), list(halves.values())))
