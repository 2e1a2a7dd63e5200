"""The page on a run that has a goal."""

import numpy as np
import pytest

from explorer.base.formatting import short
from explorer.dashboard.state import link
from explorer.dashboard.text import narration
from explorer.plots.style.layers import by_role

KEYS = {"preset": "layers", "parameters": 2, "resolution": 4}
GOAL = {**KEYS, "goal": "outflow", "tolerance": 1e-4}


def test_a_goal_restarts_the_run_resets_the_criterion_and_goes_into_the_link(visit):
    visitor = visit(**KEYS, criterion="sharp", thresholds="outflow = 1", step=2).set("goal", "outflow")
    study = visitor.store.run.study
    assert (study.goal, study.criterion, visitor.store.run.last) == ("outflow", "goal", 0)
    visitor.set("quantities", "outflow = outflow(right)\npeak = maximum()")
    assert visit(link.write(visitor.store)).store.run.study == visitor.store.run.study != study
    assert "'goal' names" in visitor.set("quantities", "peak = maximum()").set("thresholds", "").notice
    visitor.show(tab="solution", solution="dual").set("goal", "")
    assert (visitor.store.run.study.criterion, visitor.store.solution) == ("bound", "statistics")


@pytest.mark.parametrize("refine", ["none", "adaptive"])
def test_the_status_and_the_convergence_plot_set_the_half_width_against_the_tolerance(visit, refine):
    visitor = visit(**GOAL, refine=refine, step=4, cost="steps")
    widths = visitor.store.run.widths
    curves = {layer.group: list(layer["norm"]) for layer in by_role(visitor.plot("convergence")) if layer.label}
    assert curves["goal"] == [widths[n].half_width for n in range(5)] and curves["threshold"] == [1e-4, 1e-4]
    parts = np.nan_to_num([curves["space"], curves["parametric"]])  # a log axis leaves 0 out
    assert np.hypot(*parts) == pytest.approx(curves["goal"])
    assert visitor.status.endswith(f"goal ± {short(widths[4].half_width)} > 1.0e-4")
    reason = f"part of the goal's half-width, {short(widths[4].space_part)}, is"
    assert (reason in narration.caption(visitor.store.step_view)) == (refine == "adaptive")


def test_mesh_and_inspect_show_both_parts(visit):
    visitor = visit(domain="interval", resolution=8, goal="quantity", quantity="x1", p=4, step=2, tab="mesh")
    parts = [10 ** visitor.plot(name).get(0)["value"][::2] for name in ("indicators", "dual-indicators")]
    assert sum(parts) == pytest.approx(visitor.store.run.indicators(2), abs=1e-5) and not np.allclose(*parts)
    *_, own, dual, both = visitor.show(tab="inspect").plot("terms").get(0)["x_end"]
    step_view = visitor.store.step_view
    assert both == pytest.approx(np.hypot(own, dual)) == step_view.snapshot.eta_of(step_view.focus)


def test_the_dual_solution_of_a_point_is_greens_function(visit):
    keys = {"domain": "interval", "modes": "0.5", "resolution": 8, "quantities": "q = value(0.25)", "goal": "q"}
    curve = visit(**keys, step=12, tab="solution", solution="dual", y="1:0.4").plot("dual").get(0)
    x = curve["x"]
    assert curve["value"] == pytest.approx(np.minimum(0.75 * x, 0.25 * (1 - x)) / 1.2, abs=1e-6)


def test_pins_and_races_with_one_goal_are_compared_by_its_half_width(visit):
    visitor = visit(**GOAL, step=3, tab="compare").press("pin").set("nodes", "leja")
    pinned = visitor.store.pins[0].run
    assert f"<td>{short(pinned.widths[3].half_width)}</td>" in visitor.tab.sheet[1].object
    assert "<th>error</th>" in visitor.set("goal", "").tab.sheet[1].object
    visitor = visit(**GOAL, tab="compare", race="algorithms:8")
    ends = [layer["error"][-1] for layer in by_role(visitor.plot("comparison")) if layer.label][:4]
    assert ends == [rival.run.widths[rival.run.last].half_width for rival in visitor.store.race.rivals]
