import json
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import Run, Study
from tests import literal
from tests.support import DATA, NESTED_RULES, PLATE, ROD, RULES

TWO = {**PLATE, "resolution": 4, "modes": PLATE["modes"][:2]}


def literal_residual(run, k, count):
    problem, operators = literal.plate(run), literal.Operators(run.study.nodes, run.study.growth)
    flux = problem.times_a(operators.interpolant(run.indices(), problem.gradient))
    return literal.lp_norm(partial(operators.detail, k, flux), run.study.p, run.study.parameters, count)


@pytest.mark.parametrize(("nodes", "growth"), NESTED_RULES)
def test_the_local_residual_equals_the_definition(nodes, growth):
    run = Run(Study(**PLATE | {"resolution": 4}, nodes=nodes, growth=growth))
    for k in [(1, 0, 0), (1, 1, 0), (0, 1, 1), (1, 0, 1), (2, 0, 0)]:
        run.step(mark=[k])
    assert set(run.candidates()) == literal.margin(run.indices())
    for k, eta in run.candidates().items():
        assert eta == pytest.approx(literal_residual(run, k, count=9), rel=1e-8)


@pytest.mark.parametrize("p", [1, 3.5, np.inf])
@pytest.mark.parametrize(
    ("nodes", "growth"), [("leja", "linear"), ("r-leja", "two-step"), ("clenshaw-curtis", "doubling")]
)
def test_residuals_in_other_norms_equal_the_definition(nodes, growth, p):
    run = Run(Study(**TWO, nodes=nodes, growth=growth, p=p, steps=4)).finish()
    for k, eta in run.candidates().items():
        assert eta == pytest.approx(literal_residual(run, k, count=161), rel=2e-3)


@pytest.mark.parametrize(("nodes", "growth"), RULES)
def test_surplus_indicators_equal_the_definition(nodes, growth):
    run = Run(Study(**TWO, algorithm="gerstner-griebel", nodes=nodes, growth=growth, steps=3)).finish()
    problem, operators = literal.plate(run), literal.Operators(nodes, growth)
    assert set(run.candidates()) == literal.reduced_margin(run.indices())
    for k, eta in run.candidates().items():
        assert eta == pytest.approx(literal.lp_norm(partial(operators.detail, k, problem.gradient), 2, 2, 18), rel=1e-8)


def test_the_direct_sum_used_for_cancelling_terms_agrees_with_their_inner_products(monkeypatch):
    run = Run(Study(**PLATE, steps=12)).finish()
    monkeypatch.setattr(
        "explorer.models.pde.residuals.cached_affine._CANCELLATION", np.inf
    )  # every sum is now formed term by term
    assert Run(run.study).finish().candidates() == pytest.approx(run.candidates(), rel=1e-12)


@given(
    st.sampled_from(NESTED_RULES),
    st.sampled_from(["residual", "guignard-nobile", "smolyak"]),
    st.sampled_from([1, 2, 4, np.inf]),
    st.integers(0, 3),
)
def test_the_error_is_below_the_bound(names, algorithm, p, steps):
    run = Run(Study(**ROD, nodes=names[0], growth=names[1], algorithm=algorithm, p=p, steps=steps)).finish()
    for step in run.history:
        assert 0 < run.error(step.n) <= step.bound


@pytest.mark.parametrize("path", sorted((DATA / "cases").glob("*.toml")), ids=lambda path: path.stem)
def test_runs_agree_with_a_separate_implementation(path):
    expected = json.loads(path.with_suffix(".json").read_text())
    run = Run(Study.load(path)).finish()
    assert len(run.history) == len(expected["steps"])
    for step, right in zip(run.history, expected["steps"]):
        etas = {tuple(candidate["index"]): candidate["eta"] for candidate in right["candidates"]}
        assert run.candidates(step.n) == pytest.approx(etas, rel=expected["rtol"], abs=1e-13)
        assert list(step.selected) == right["selected"]
        assert sorted(map(list, step.marked)) == right["marked"]
        assert step.solves == right["solves"]
    for name, value in expected["statistics"].items():
        assert getattr(run.statistics(), name) == pytest.approx(value, rel=1e-8)
    if run.study.p == 2:
        assert run.error() == pytest.approx(expected["final_l2_error"], rel=0.25)
