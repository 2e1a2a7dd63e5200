"""The surrogate's mean and standard deviation, and the histogram and Sobol indices of its quantity."""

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


def _values(step_view: StepView, title: str, values: Array) -> hv.Overlay:
    """Plot values as a field on the mesh, or entry by entry if there is no mesh."""
    if mesh := step_view.run.mesh(step_view.step):
        return field(title, f"{title.lower()} of u", mesh, values)
    entries = np.arange(values.size)
    axes = (
        integer_axis("entry", "entry of f", 0, entries[-1]),
        linear_axis("value", f"{title.lower()} of f", values.ravel()),
    )
    return overlay(title, dotted_line(axes, "plain", entries, values.ravel()))


def scalar(step_view: StepView) -> tuple[str, Interpolant]:
    """The name and the surrogate of the scalar output: the quantity, or the first entry of a plain function."""
    stage, step = step_view.run.stage(step_view.step)
    return step_view.labels.quantity, stage.interpolant(step).functional(stage.model.quantity)


def mean(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    return _values(step_view, "Mean", statistics.mean)


def std(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    return _values(step_view, "Standard deviation", statistics.std)


def histogram(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    """Plot the quantity's sampled density. The plot is empty if the quantity does not vary."""
    name, quantity = scalar(step_view)
    points = quasi_random(_HISTOGRAM_POINTS, step_view.record.extent.directions)
    values = quantity(from_uniform(step_view.run.model.rule.distributions, points))[:, 0]
    varies = statistics.sobol_total.any() and np.ptp(values) > 1e-12 * np.abs(values).max()
    density, edges = np.histogram(values, _BINS, density=True) if varies else (np.empty(0), np.zeros(1))
    gap = 0.1 * np.diff(edges)
    axes = linear_axis("quantity", name, edges), linear_axis("density", "density, sampled", [0, *density])
    return overlay("Quantity of interest", [boxes(axes, "plain", (edges[:-1] + gap, 0, edges[1:] - gap, density))])


def sobol(step_view: StepView, statistics: AnyStatistics) -> hv.Overlay:
    """Plot the Sobol indices of the parameters that matter most. The plot is empty if there is no variance."""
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
    return overlay(step_view.labels.sobol_title, layers)
