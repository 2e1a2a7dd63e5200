import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import InputError, Limits, Run, Study
from explorer.adaptive.marking import best, doerfler, fraction
from explorer.base.errors import StoppedError
from explorer.runs.run import begin
from explorer.sparse.indices import from_levels
from tests import literal
from tests.support import NESTED_RULES, PLATE, ROD, RULES

ADAPTIVE = ["residual", "guignard-nobile", "gerstner-griebel"]


@given(st.sampled_from(NESTED_RULES), st.sampled_from(ADAPTIVE), st.sampled_from(["max", "doerfler", "fraction"]))
def test_index_sets_grow_by_what_was_marked_and_stay_downward_closed(names, algorithm, marking):
    run = Run(Study(**ROD, nodes=names[0], growth=names[1], algorithm=algorithm, marking=marking, steps=4)).finish()
    operators = literal.Operators(*names)
    for step in run.history[:-1]:
        members = set(run.indices(step.n))
        assert literal.is_downward_closed(members)
        assert set(run.indices(step.n + 1)) == members | set(step.marked) and not members & set(step.marked)
        assert step.points == sum(map(operators.work, members))
        extra = literal.reduced_margin(members) if algorithm == "gerstner-griebel" else ()
        assert step.solves == step.points + sum(map(operators.work, extra))


@pytest.mark.parametrize(
    "settings", [{"algorithm": "guignard-nobile"}, {"algorithm": "gerstner-griebel", "profit": True}]
)
@pytest.mark.parametrize(("nodes", "growth"), [("leja", "linear"), ("clenshaw-curtis", "doubling")])
def test_profits_follow_their_definition_at_every_step(nodes, growth, settings):
    run = Run(Study(**ROD, nodes=nodes, growth=growth, steps=25, **settings)).finish()
    work = literal.Operators(nodes, growth).work
    for step in run.history:
        etas, members = run.candidates(step.n), run.indices(step.n)
        envelopes = {k: literal.envelope(k, members) for k in etas}
        profits = {k: sum(map(etas.get, members)) / sum(map(work, members)) for k, members in envelopes.items()}
        assert profits[step.selected] == pytest.approx(max(profits.values()), rel=1e-9)
        assert set(step.marked) == envelopes[step.selected]


def test_marking_by_share_and_by_count():
    indices = [from_levels(k) for k in [(0, 0), (0, 2), (1, 1), (2, 0), (3, 0)]]
    scores = np.array([-1, 2, 5, 2 * (1 - 1e-10), 1])
    assert doerfler(scores, indices, 0.5) == [2]
    assert doerfler(scores, indices, 0.51) == [2, 3]
    assert doerfler(scores, indices, 1) == [2, 3, 1, 4]
    assert fraction(scores, indices, 0.5) == [2, 3]
    assert fraction(scores, indices, 0.01) == [2]
    assert best(np.array([-1, 2, 1, 2 * (1 - 1e-8), 1]), indices) == 1


def test_doerfler_marks_the_union_of_the_envelopes_of_the_smallest_sufficient_set():
    run = Run(Study(**ROD, marking="doerfler", theta=0.7, steps=6)).finish()
    for step in run.history:
        etas = run.candidates(step.n)
        order = sorted(etas, key=etas.get, reverse=True)
        count = 1 + np.searchsorted(np.cumsum([etas[k] for k in order]), 0.7 * step.estimate)
        assert set(step.marked) == set().union(*(literal.envelope(k, run.indices(step.n)) for k in order[:count]))


@pytest.mark.parametrize("algorithm", ADAPTIVE)
@pytest.mark.parametrize("nodes", ["leja", "clenshaw-curtis"])
def test_a_buffer_shows_the_unbuffered_estimators_of_the_watched_parameters(nodes, algorithm):
    study = Study(preset="fourier", parameters=20, resolution=6, nodes=nodes, algorithm=algorithm)
    buffered, full = Run(study.replace(buffer=2)), Run(study)
    for _ in range(14):
        watched = np.any(buffered.indices(), axis=0).sum() + 2
        expected = {k: eta for k, eta in full.candidates().items() if not any(k[watched:])}
        assert buffered.candidates() == pytest.approx(expected, rel=1e-10)
        assert buffered.history[-1].bound is None
        full.step(mark=buffered.history[-1].marked)
        buffered.step()
    assert watched > 3


def test_the_bound_returns_once_the_buffer_covers_every_parameter():
    bounds = [step.bound for step in Run(Study(**ROD, buffer=1, steps=12)).finish().history]
    assert bounds[0] is None and bounds[-1] > 0


def test_a_thousand_buffered_parameters_run_like_thirty():
    many, few = (
        Run(Study(preset="fourier", parameters=m, resolution=8, buffer=3, steps=25)).finish() for m in (1000, 30)
    )
    assert [step.estimate for step in many.history] == pytest.approx([step.estimate for step in few.history], rel=1e-9)


def test_smolyak_at_fifty_parameters_has_101_points():
    study = Study(preset="fourier", parameters=50, resolution=4, algorithm="smolyak", nodes="clenshaw-curtis", steps=1)
    assert [(step.points, step.selected) for step in Run(study).finish().history] == [(1, None), (101, None)]


@pytest.mark.parametrize(("nodes", "growth"), RULES)
def test_one_parameter_past_129_nodes_keeps_the_closed_form(nodes, growth):
    steps = {"linear": 135, "two-step": 70, "doubling": 8}[growth]
    algorithm = "gerstner-griebel" if nodes == "gauss-legendre" else "residual"
    settings = {"algorithm": algorithm, "nodes": nodes, "growth": growth, "steps": steps, "tolerance": 0}
    run = Run(Study(domain="interval", resolution=4, modes=["0.5"], **settings)).finish()
    assert run.history[-1].n == steps and run.history[-1].points > 129
    assert all(math.isfinite(step.estimate) for step in run.history)
    centre, y = run.solve([0]), np.linspace(-1, 1, 101)[:, None]
    assert run.surrogate().mean == pytest.approx(centre * math.log(3), rel=1e-12)
    assert run.surrogate()(y) == pytest.approx(centre / (1 + y / 2), rel=1e-10)


@pytest.mark.parametrize("algorithm", [*ADAPTIVE, "smolyak"])
@pytest.mark.parametrize(
    "problem", [{"source": "0"}, {"modes": ["0"]}, {"modes": ["0", "0.3"]}, {"modes": ["0.2*x"] * 2}]
)
def test_degenerate_problems_end_at_rounding_error_without_nan(algorithm, problem):
    run = Run(Study(**ROD | problem, algorithm=algorithm, tolerance=1e-300)).finish()
    report = run.report(candidates=True, error=True)
    assert report["stop_reason"] in ("rounding", "tolerance")
    assert report["steps"][-1]["error"] < 1e-11
    assert "nan" not in repr(report)


@pytest.mark.parametrize("problem", [{"domain": "interval", "resolution": 3000}, {"resolution": 48}])
@pytest.mark.parametrize("algorithm", ["residual", "gerstner-griebel"])
def test_the_rounding_floor_is_met_neither_early_nor_never(problem, algorithm):
    run = Run(Study(**problem, modes=["0.5*cos(3*x1)"], algorithm=algorithm, steps=100)).finish()
    assert run.stop_reason == "rounding" and len(run.history) < 40
    assert run.error() < 1e-9


@pytest.mark.parametrize("limit", [{"points": 30}, {"nodes": 4}])
@pytest.mark.parametrize("algorithm", ADAPTIVE)
def test_a_limit_stops_the_run_and_keeps_its_results(limit, algorithm):
    run = Run(Study(**ROD, algorithm=algorithm, tolerance=0, limits=Limits(**limit))).finish()
    free = Run(Study(**ROD, algorithm=algorithm, steps=len(run.history) - 1)).finish()
    assert run.stop_reason == "limit" and next(iter(limit)) in run.report()["stop_message"]
    assert run.history == free.history and run.candidates() == free.candidates()
    assert run.history[-1].solves <= limit.get("points", math.inf)


def test_the_memory_limit_stops_a_run():
    run = Run(Study(**ROD | {"resolution": 400}, tolerance=0, limits=Limits(memory_mb=1))).finish()
    assert "memory_mb" in run.report()["stop_message"] and 10 < run.history[-1].solves < 2**20 / 8 / 400


@pytest.mark.parametrize("algorithm", ADAPTIVE)
def test_an_interrupted_step_leaves_no_trace(algorithm):
    study = Study(**PLATE, algorithm=algorithm, nodes="clenshaw-curtis", buffer=1, steps=8)
    run, interruptions = begin(study), 0

    def interrupt(what, done, total):
        raise StoppedError

    while run.last < 8:
        try:
            run.step(interrupt)
        except StoppedError:
            interruptions += 1
    assert interruptions > 8
    assert Run._of(run).history == Run(study).finish().history


@pytest.mark.parametrize("algorithm", ADAPTIVE)
def test_a_branch_goes_its_own_way_and_leaves_the_first_path(algorithm):
    run = Run(Study(**PLATE, algorithm=algorithm, steps=10)).finish()
    before = run.history
    assert run.branch(4).finish().history == before
    other = run.branch(4)
    worst = min(other.candidates(), key=other.candidates().get)
    other.step(mark=[worst])
    assert [step.manual for step in other.history] == [False] * 4 + [True, False]
    assert set(other.history[4].marked) == literal.envelope(worst, run.indices(4))
    assert run.history == before
    assert other.branch(4).history == before[:5]


def test_only_the_margin_can_be_marked_by_hand():
    run = Run(Study(**PLATE))
    for mark, message in [
        ([(2, 0, 0)], "not in the margin"),
        ([(0, 0, 0)], "not in the margin"),
        ((1, 0, 0), "a list"),
    ]:
        with pytest.raises(InputError, match=message):
            run.step(mark=mark)
    assert len(run.history) == 1


def test_keeping_the_margin_uses_every_solve():
    plain = Run(Study(**PLATE, algorithm="gerstner-griebel", steps=6)).finish()
    kept = Run(plain.study.replace(keep_margin=True)).finish()
    members = set(plain.indices()) | literal.reduced_margin(plain.indices())
    y = np.array([[0.3, -0.8, 0.5]])
    expected = literal.Operators("symmetric-leja", "linear").interpolant(members, literal.plate(plain).u)(y)
    assert kept.history == plain.history
    assert kept.surrogate()(y) == pytest.approx(expected, abs=1e-13)
    result = kept.report(error=True)["result"]
    assert result["points"] == kept.history[-1].solves and result["error"] < plain.error()


@pytest.mark.parametrize(
    ("stop", "reason"),
    [({"steps": 3}, "steps"), ({"solves": 40}, "solves"), ({"tolerance": 1e-3}, "tolerance"), ({}, "steps")],
)
def test_one_stop_key_lifts_the_other_defaults(stop, reason):
    run = Run(Study(**ROD, **stop)).finish()
    *_, before, last = run.history
    assert run.stop_reason == reason
    assert {
        "steps": last.n == stop.get("steps", 20),
        "solves": before.solves < 40 <= last.solves,
        "tolerance": before.bound > 1e-3 >= last.bound,
    }[reason]
