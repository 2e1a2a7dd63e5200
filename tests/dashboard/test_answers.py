"""Quantities, thresholds and the Answers tab."""

import re

import numpy as np
import pytest

from explorer import FunctionRun, Run, Study
from explorer.dashboard.server.site import make_site
from explorer.dashboard.state import link
from explorer.runs.run import AdaptiveRun

LAYERS = {"preset": "layers", "parameters": 2, "resolution": 6}
# -a u'' = 1 with a = 1 + y/2, so u(1/2) = 1/(8a). That is above t with the probability 1/(8t) - 1/2.
ROD = {"domain": "interval", "modes": "0.5", "resolution": 16, "quantities": "middle = value(0.5)"}


def table(visitor):
    return re.sub(r' data-heading="[^"]*"|</?span[^>]*>', "", visitor.tab.sheet.object)


def threshold_label(visitor):
    [path] = [path for path in visitor.plot("distribution").get(1).data if path["role"] == "threshold"]
    return path["label"]


def test_the_table_has_the_answers_of_the_step_on_show(visit):
    visitor = visit(**LAYERS, thresholds="outflow = 1", step=5, tab="answers")
    run = Run(Study(**LAYERS, steps=5)).finish()
    for n in (5, 2):
        answer = run.answers(n)["outflow"]
        figures = answer.mean, answer.std, *map(answer.quantile, (0.05, 0.5, 0.95))
        cells = "outflow", *figures, f"{answer.probability(above=1)} above 1", "bounded"
        assert "".join(f"<td>{cell}</td>" for cell in cells) in table(visitor.show(step=n))


def test_answers_are_taken_only_for_their_tab_and_where_the_work_has_doubled(visit, monkeypatch):
    asked, answers = [], AdaptiveRun.answers
    monkeypatch.setattr(AdaptiveRun, "answers", lambda run, n, *more: asked.append(n) or answers(run, n, *more))
    visitor = visit(**ROD, step=9).show(tab="solution")
    assert not asked
    visitor.do(visitor.store.stop).key("a")
    assert asked == [9, 0, 1, 3, 7]  # these steps have 1, 2, 4 and 8 points
    means = dict(visitor.marks("interval", "plain"))
    assert sorted(means) == sorted(asked)
    halves = dict(visitor.marks("width", "plain"))
    assert abs(means[9] - np.log(3) / 8) < halves[9] < halves[0]
    mean = visitor.run.answers()["middle"].mean
    assert (means[9], halves[9]) == pytest.approx((mean.value, mean.high - mean.value), abs=1e-6)


def test_play_shows_the_answers_of_each_step(visit):
    visitor = visit(**ROD, steps=3, step=0, tab="answers").show(speed=20).press("play")
    assert sorted(dict(visitor.marks("interval", "plain"))) == [0, 1, 2, 3]


def test_a_constant_and_a_quantity_with_no_interval_say_so(visit):
    visitor = visit(resolution=4, quantities="edge = value(0, 0.5)\npart = outflow(left)", step=2, tab="answers")
    assert "no variance" in visitor.words("shares") and "its only value" in visitor.words("distribution")
    visitor.show(answer="part")
    assert "There is no interval" in visitor.words("width") and "<td>none</td>" in table(visitor)


def test_a_threshold_is_dragged_linked_and_kept(visit):
    visitor = visit(**ROD, step=8, tab="answers")
    run, span = visitor.store.run, visitor.plot("distribution").get(0).kdims[0].range
    visitor.do(setattr, visitor.tab, "place", 500)
    threshold = visitor.store.threshold
    assert threshold == pytest.approx(np.mean(span), abs=1e-3)
    assert visitor.plot("distribution").get(0).kdims[0].range == span
    chance = visitor.run.answers()["middle"].probability(above=threshold)
    assert chance.low < 1 / (8 * threshold) - 0.5 < chance.high
    assert threshold_label(visitor) == threshold_label(visit(link.write(visitor.store)))
    assert threshold_label(visitor) == f"above {threshold}: probability {chance}"
    visitor.press("keep")
    assert visitor.store.run is run and visitor.page.settings.form.thresholds == f"middle = {threshold}"
    assert threshold_label(visitor.set("thresholds", "middle = 0.1")).startswith("above 0.1:")


def test_a_new_quantity_keeps_the_run_and_its_name_stays_text(visit):
    visitor = visit(**LAYERS, step=2, tab="answers").show(tab="compare").press("pin").show(tab="answers")
    run = visitor.store.run
    visitor.set("quantities", "<b>top</b> = maximum()\nheat = outflow(left)")
    table = visitor.tab.sheet.object
    assert visitor.store.run is run and table.count("&lt;b&gt;top&lt;/b&gt;") == 2 and "<b>" not in table
    visitor.do(setattr, visitor.tab, "quantity", "heat")
    assert visitor.plot("distribution").get(0).kdims[0].label == "heat"
    assert "other problem" not in visitor.show(tab="compare").tab.sheet[1].object
    assert visitor.set("quantities", "far = value(7, 7)").store.refused and "heat" in run.study.quantities


def test_a_click_on_a_field_adds_a_point_only_when_asked(visit):
    visitor = visit(**LAYERS, step=2, tab="solution")
    run, tab = visitor.store.run, visitor.tab

    def pick(x, y):
        return visitor.do(setattr, tab, "picking", True).do(tab.tapped, "surrogate", x, y)

    pick(0.3123, 0.5177).do(tab.tapped, "surrogate", 0.9, 0.9)
    assert "point 2" in pick(3, 3).notice and not visitor.store.refused
    pick(0.5, 0.25)
    assert visitor.store.run is run and list(run.study.quantities.items())[1:] == [
        ("outflow", "outflow(right)"),
        ("point 1", "value(0.31, 0.52)"),
        ("point 2", "value(0.5, 0.25)"),
    ]


def test_own_expressions_keep_a_presets_quantities_and_another_preset_drops_them(visit):
    keys = {**LAYERS, "goal": "outflow", "criterion": "goal", "thresholds": "outflow = 1\nquantity = 0.5"}
    visitor = visit(**keys)
    before = visitor.store.run.study
    study = visitor.set("preset", "own").store.run.study
    assert (study.preset, study.quantities, study.goal) == (None, before.quantities, "outflow")
    assert visitor.set("quantity", "x1").store.run.study.quantities["quantity"] == "integral(x1)"
    study = visit(**keys).set("preset", "fourier").store.run.study
    assert (study.preset, study.goal, study.thresholds, study.criterion) == ("fourier", None, {}, "bound")
    study = visit(**keys).set("dirichlet", "left").store.run.study
    assert (study.dirichlet, study.goal, study.thresholds) == ("left", None, {"quantity": 0.5})


@pytest.mark.parametrize("shape", [(), (2,)])
def test_a_plain_function_has_the_tab_only_if_its_value_is_a_number(visit, shape):
    run = FunctionRun(lambda y: np.full(shape, 2 + y[0] * y[1] + y[0] + y[1]), parameters=2, steps=6).finish()
    visitor = visit(site=make_site(run._run), tab="answers")
    assert visitor.store.tab == ("explore" if shape else "answers")
    if not shape:
        assert f"<td>value</td><td>{visitor.store.run.answers(visitor.store.step)['value'].mean}" in table(visitor)
        assert visitor.plot("pairs").get(0)["x_end"] == pytest.approx([1 / 7])  # of the variance 1/9 + 1/3 + 1/3
