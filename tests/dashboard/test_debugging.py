"""The audit, the rates, the axes and the comparison at equal cost."""

import re

import numpy as np
import pytest

import explorer
from explorer import FunctionRun, RuleError, Run, Study
from explorer.analysis.convergence_rate import rate
from explorer.dashboard.server.site import make_site
from explorer.dashboard.state import link
from explorer.plots.step_view import StepView
from explorer.plots.theory.tensor_grids import grid_sizes
from explorer.sparse.rule import rule
from tests.support import ishigami

pytestmark = pytest.mark.slow

FOURIER = {"preset": "fourier", "parameters": 6, "resolution": 12}


def audit_note(visitor):
    return re.sub("<.*?>", "", visitor.show(tab="inspect").press("audit_all").words("audit"))


@pytest.mark.parametrize("damped", [0, 2, 5])
@pytest.mark.parametrize("each_level", [False, True])
def test_the_audit_names_a_parameter_that_an_estimator_damps(visit, damped, each_level):
    @explorer.estimator
    def damping(candidate):
        level = candidate.index[damped]
        return candidate.residual / 1000 ** (level if each_level else min(level, 1))

    visitor = visit(**FOURIER, names="a,b,c,d,e,f", algorithm="damping", step=25)
    times, name = re.search(r"is ([\d,]+) times lower where (\w) has", audit_note(visitor)).groups()
    assert name == "abcdef"[damped] and 200 < int(times.replace(",", "")) < 10_000 and visitor.marks("audit", "outlier")


@pytest.mark.parametrize("keys", [FOURIER, {"preset": "rod"}, {"preset": "layers"}, {"preset": "nine-cookies"}])
def test_the_audit_finds_the_papers_estimator_sound(visit, keys):
    visitor = visit(**keys, step=30)
    note, table = audit_note(visitor), visitor.tab.candidates.table.value
    assert "has a level" not in note and float(re.search(r"correlation (\S+)\.", note)[1]) > 0.7
    assert list(table.ratio) == pytest.approx(list(table.eta / table.surplus)) and len(table) == len(
        visitor.run.candidates()
    )


def test_a_fault_in_an_own_estimator_names_its_file_and_line():
    def helper(index):
        return np.linalg.inv(np.zeros((2, 2)))

    @explorer.estimator
    def mine(candidate):
        return helper(candidate.index)

    place = f"In test_debugging.py, line {helper.__code__.co_firstlineno + 1}:\n  return np.linalg.inv"
    with pytest.raises(RuleError, match=place):
        Run(Study(resolution=2, algorithm="mine"))


def test_the_rate_is_that_of_the_later_half(visit):
    n = np.arange(1.0, 400)
    assert rate(n, np.minimum(3 * n**-1.7, 0.1), by_step=False).slope == pytest.approx(-1.7)
    assert rate(n[:4], 1 / n[:4], by_step=False) is None
    # 1/(1 + y/2) has its pole on the Bernstein ellipse with the radius 2 + √3.
    words = visit(domain="interval", modes=0.5, step=20, cost="steps").words("convergence")
    assert float(re.search(r"×(\S+) a step", words)[1]) == pytest.approx(2 - 3**0.5, rel=0.08)


def test_the_axes_stay_while_k_star_has_a_level_along_one():
    run = Run(Study(**FOURIER, steps=80)).finish()._run
    planes = [StepView(run, n).plane for n in range(81)]
    for before, plane, record in zip(planes, planes[1:], run.records[1:]):
        assert any(plane.cell(record.selected))
        assert ((before.across, before.up) == (plane.across, plane.up)) == any(before.cell(record.selected))


def test_a_link_of_the_first_release_keeps_its_slice(visit):
    assert visit(**FOURIER, v=1).store.step_view.cut == "slice"
    assert visit(link.write(visit(**FOURIER).store)).store.step_view.cut == "whole"


@pytest.mark.parametrize("tab", ["compare", "explore"])
def test_a_new_run_is_brought_to_the_cost_of_the_pin(visit, tab):
    visitor = visit(**FOURIER, step=40, tab="compare").press("pin").show(tab=tab).set("nodes", "leja")
    assert (visitor.store.step == 0) == (tab == "explore")
    [*_, before, last], cost = visitor.show(tab="compare").run.history, visitor.store.pins[0].run.records[-1].solves
    assert before.solves < cost <= last.solves and visitor.store.step == last.n and visitor.tab.budget == cost
    assert visitor.press("reset").store.run.last == 0


def test_the_profile_shows_the_closed_form_its_surplus_and_its_pole(visit):
    keys = {"domain": "interval", "resolution": 2, "source": 16, "modes": 0.5, "step": 2}
    visitor = visit(**keys, tab="solution", solution="profile")
    y, values = np.transpose(list(visitor.marks("profile", "truth")))
    assert values == pytest.approx(1 / (1 + y / 2), abs=1e-5)
    assert visitor.marks("profile", "surplus") == {(-1, 1.333333), (-1, 2)}
    assert {x for x, _ in visitor.marks("pole", "pole")} == {-2}


def test_grid_sizes_are_the_published_ones():
    assert grid_sizes(rule("clenshaw-curtis", "doubling"), 8) == (17**8, 3937)


def test_a_page_on_a_function_shares_its_evaluations_and_takes_no_other_problem(visit, monkeypatch):
    monkeypatch.setattr("explorer.dashboard.state.transport._FRAME_SECONDS", 0)  # the last step shows before its error
    calls = []
    run = FunctionRun(lambda y: calls.append(tuple(y)) or [ishigami(y), y[0]], 3, ranges=[-3, 3], tolerance=1e-3)
    visitor = visit(site=make_site(run._run), preset="rod", ranges="0, 1", tolerance=1e-3, tab="mesh").press("finish")
    assert visitor.store.tab == "explore" and visitor.store.run.study.ranges[0] == (-3, 3)
    assert visitor.marks("convergence", "error") and len(run.finish().history) == visitor.store.step + 1
    for view in ({"tab": "inspect"}, {"tab": "solution"}, {"solution": "profile"}, {"tab": "theory"}):
        assert not visitor.show(**view).failed
    assert visitor.set("nodes", "leja").press("step").store.run.study.nodes == "leja" and not visitor.notice
    assert len(set(calls)) == len(calls)
    page = explorer.Dashboard(run, step=3)
    assert isinstance(page.run, FunctionRun) and page.run.history == run.history
