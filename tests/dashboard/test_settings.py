"""Each setting, changed through its widget, gives the run that it describes."""

import math
import re

import holoviews as hv
import panel as pn
import pytest

from explorer import Run, Study
from explorer.base.formatting import short
from explorer.plots.style.layers import by_role
from tests import literal
from tests.support import FIRST

pytestmark = pytest.mark.slow


def enter(visitor, label, typed):
    """Unfold all sections, and type or choose a value in the widget with this label."""
    sidebar = visitor.page.settings.layout
    while folded := [card for card in sidebar.select(pn.Card) if card.collapsed]:
        visitor.do(setattr, folded[0], "collapsed", False)
    [widget] = [widget for widget in sidebar.select(pn.widgets.Widget) if widget.label == label]
    value = widget.options[typed] if isinstance(widget, pn.widgets.Select) else typed
    assert widget.visible and not widget.disabled and value not in getattr(widget, "disabled_options", ())
    return visitor.do(setattr, widget, "value", value)


def sampled_error(run, n):
    """For p = ∞, `error` and a report's last step search beyond the sample. The plot and the earlier steps do not."""
    if run.study.p < math.inf:
        return run.error(n)
    return Run(run.study.replace(steps=n + 1)).finish().report(error=True)["steps"][n]["error"]


def assert_shows(visitor, study, n):
    """The status line and all four plots are those of a separate run."""
    run = Run(study.replace(steps=n)).finish()
    step, members = run.history[n], set(run.indices())
    assert visitor.status.startswith(f"step {n} · {step.solves} solve")
    assert visitor.status.endswith(f" {short(step.bound or step.estimate)}")
    assert [card.live.visible for card in visitor.cards().values()] == [True] * 4
    if study.parameters == 2:
        assert visitor.marks("indices", "member") == members
        assert visitor.marks("indices", "reduced") == literal.reduced_margin(members)
        assert visitor.marks("indices", "margin") == literal.margin(members) - literal.reduced_margin(members)
        assert visitor.marks("indices", "envelope") == set(step.marked)
        assert len(visitor.marks("grid", "member")) == step.points
    assert max(visitor.plot("ranking").get(0)["x_end"]) == pytest.approx(max(run.candidates().values()))
    marks = [layer for layer in by_role(visitor.plot("convergence")) if isinstance(layer, hv.Points)]
    errors = [y for layer in marks if layer.group == "error" for y in layer.dimension_values(1)]
    assert len(errors) == n + 1 and errors[-1] == pytest.approx(sampled_error(run, n))


def test_each_setting_restarts_the_run_that_it_describes(visit):
    visitor, settings = visit(), dict(FIRST)
    for label, typed, changes in [
        ("Amplitude", "0.4", {"amplitude": 0.4}),
        ("Resolution", "6", {"resolution": 6}),
        ("Nodes", "R-Leja", {"nodes": "r-leja"}),
        ("Growth", "Two-step", {"growth": "two-step"}),
        ("Norm p", "∞", {"p": "inf"}),
        ("Algorithm", "Gerstner–Griebel", {"algorithm": "gerstner-griebel"}),
        ("Rank by profit", True, {"profit": True}),
        ("Keep the margin", True, {"keep_margin": True}),
        ("Marking", "Dörfler", {"marking": "doerfler"}),
        ("Share θ", "0.9", {"theta": 0.9}),
        ("Coefficient", "Fourier", {"preset": "fourier", "amplitude": None, "resolution": None}),
        ("Resolution", "4", {"resolution": 4}),
        ("Parameters", "5", {"parameters": 5}),
        ("Decay", "3", {"decay": 3}),
        ("Domain", "L-shape", {"domain": "l-shape"}),
        ("Buffer", "1", {"buffer": 1}),
    ]:
        settings |= changes
        assert enter(visitor, label, typed).status.startswith("step 0 "), label
        assert_shows(visitor.press("step").press("step"), Study(**settings), 2)
    assert "margin kept" in re.sub("<.*?>", "", visitor.words("convergence"))


def test_each_stop_setting_ends_the_run_where_it_says(visit):
    visitor, study = visit(), Study(**FIRST)
    for label, typed, changes in [
        ("Steps", "14", {"steps": 14}),
        ("Solves", "90", {"solves": 90}),
        ("Tolerance", "0.03", {"tolerance": 0.03}),
        ("Criterion", "Sharp bound", {"criterion": "sharp"}),
    ]:
        study = study.replace(**changes)
        last = Run(study).finish().history[-1].n
        assert enter(visitor, label, typed).press("reset").press("finish").status.startswith(f"step {last} "), label
