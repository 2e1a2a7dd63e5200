"""A figure into which later steps are copied must equal one that HoloViews renders afresh."""

import numpy as np
import pytest

from explorer import Run, Study
from explorer.dashboard.rendering.live_plot import LivePlot, render
from explorer.plots import convergence, estimators, grid, indices, levels, statistics
from explorer.plots.inspection import residual
from explorer.plots.step_view import StepView

pytestmark = pytest.mark.slow

PLOTS = {
    "indices": indices.indices,
    "levels": levels.levels,
    "estimators": estimators.estimators,
    "grid": grid.grid,
    "convergence": convergence.convergence,
    "terms": residual.terms,
    "origin": residual.origin,
    "sobol": lambda step_view: statistics.sobol(step_view, step_view.run.statistics(step_view.step)),
}


@pytest.fixture(scope="module")
def run():
    run = Run(Study(preset="fourier", resolution=4, steps=30)).finish()._run
    run.measure()
    return run


def drawn(figure):
    """What each glyph reads from its data, and the axes."""
    found = []
    for renderer in figure.renderers:
        for name, value in sorted(renderer.glyph.properties_with_values().items()):
            column = getattr(value, "field", None) or (value.get("field") if isinstance(value, dict) else None)
            if column:
                found.append((name, [np.asarray(row).tolist() for row in renderer.data_source.data[column]]))
        if mapper := getattr(renderer.glyph, "color_mapper", None):
            found.append(("colours", [mapper.low, mapper.high]))
    for span, axis in ((figure.x_range, figure.xaxis[0]), (figure.y_range, figure.yaxis[0])):
        found += [
            ("range", [span.start, span.end]),
            ("label", [axis.axis_label or "", *axis.major_label_overrides.values()]),
        ]
    return found


@pytest.mark.parametrize("name", PLOTS)
def test_copying_a_step_equals_rendering_it(run, name):
    pane = LivePlot()
    pane.show(PLOTS[name](StepView(run, 2)), dark=True)
    root = pane.get_root()
    figure = root.children[0]
    for step_view in (
        StepView(run, 30),
        StepView(run, 17, selected=((0, 2), (3, 1), (4, 1)), axes=(2, 0)),
        StepView(run, 3),
    ):
        pane.show(PLOTS[name](step_view), dark=True)
        assert root.children[0] is figure
        np.testing.assert_equal(drawn(figure), drawn(render(pane.object, dark=True).state))


def test_another_structure_or_theme_is_rendered_again(run):
    pane, step_view = LivePlot(), StepView(run, 5)
    pane.show(convergence.convergence(step_view), dark=False)
    root = pane.get_root()
    figures = [root.children[0]]
    for cost, dark in (("steps", False), ("steps", True)):
        pane.show(convergence.convergence(step_view, cost), dark)
        figures.append(root.children[0])
    assert len(set(figures)) == 3 and [type(f.x_scale).__name__ for f in figures[:2]] == ["LogScale", "LinearScale"]
