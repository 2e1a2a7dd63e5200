"""The surrogate's moments, and how its quantity of interest is spread."""

import holoviews as hv
import numpy as np

from explorer.analysis.statistics import FunctionStatistics, Statistics, overall_sobol
from explorer.base.types import Array
from explorer.parameters.measures import from_uniform
from explorer.plots.fields import field
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import Axis, integer_axis, linear_axis, row_axis
from explorer.plots.style.layers import bar_values, bars, boxes, dotted_line, overlay
from explorer.sparse.interpolant import Interpolant
from explorer.sparse.sampling import quasi_random

MOST_SOBOL_ROWS = 10
_HISTOGRAM_POINTS = 4096
_BINS = 40


AnyStatistics = Statistics | FunctionStatistics


def _by_entry(title: str, values: Array) -> hv.Overlay:
    entries = np.arange(values.size)
    axes = (
        integer_axis("entry", "entry of f", 0, entries[-1]),
        linear_axis("value", f"{title.lower()} of f", values.ravel()),
    )
    return overlay(title, dotted_line(axes, "plain", entries, values.ravel()))


def scalar(step_view: StepView) -> tuple[str, Interpolant]:
    """The name and the surrogate of the one number that stands for a solution: the quantity, or f's first entry."""
    surrogate = step_view.run.interpolant(step_view.step)
    if not step_view.of_function:
        name = "∫ u dx" if step_view.run.study.quantity == "1" else "quantity"
        return name, surrogate.functional(step_view.on_its_mesh[0].problem.quantity)
    size = surrogate.surpluses[()].shape[1]
    return "f" if size == 1 else "first entry of f", surrogate.functional(np.eye(1, size)[0])


def mean(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    if step_view.of_function:
        return _by_entry("Mean", statistics.mean)
    return field("Mean", "mean of u", step_view.course.mesh(step_view.step), statistics.mean)


def std(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    if step_view.of_function:
        return _by_entry("Standard deviation", statistics.std)
    return field("Standard deviation", "standard deviation of u", step_view.course.mesh(step_view.step), statistics.std)


def histogram(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    """Empty while the quantity does not vary."""
    name, quantity = scalar(step_view)
    points = quasi_random(_HISTOGRAM_POINTS, step_view.record.extent.directions)
    values = quantity(from_uniform(step_view.run.model.rule.distributions, points))[:, 0]
    varies = statistics.sobol_total.any() and np.ptp(values) > 1e-12 * np.abs(values).max()
    density, edges = np.histogram(values, _BINS, density=True) if varies else (np.empty(0), np.zeros(1))
    gap = 0.1 * np.diff(edges)
    axes = linear_axis("quantity", name, edges), linear_axis("density", "density, sampled", [0, *density])
    return overlay("Quantity of interest", [boxes(axes, "plain", (edges[:-1] + gap, 0, edges[1:] - gap, density))])


def sobol(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    """Empty while there is no variance to share."""
    first, total = overall_sobol(statistics)
    order = np.argsort(-total, kind="stable")[: MOST_SOBOL_ROWS if total.any() else 0]
    names, rows = [step_view.parameter(m) for m in order], range(len(order))
    axes = Axis("share", label="share of the variance", range=(0, 1.15)), row_axis("parameter", names)
    tips = [f"first order {first[m]:.4g} · total {total[m]:.4g}" for m in order]
    layers = [
        bars(axes, "margin", total[order], rows, "total", tip=tips),
        bars(axes, "plain", first[order], rows, "first order"),
        bar_values(axes, total[order]),
    ]
    return overlay("Sobol indices" if step_view.of_function else "Sobol indices of the quantity", layers)
