from functools import partial

import numpy as np
import pytest

from explorer import Run, Study
from explorer.analysis import inspection
from explorer.analysis.audit import rank_correlation
from explorer.sparse.indices import from_levels, to_levels
from tests import literal
from tests.support import PLATE


@pytest.fixture(params=["leja", "clenshaw-curtis"])
def run(request):
    return Run(Study(**PLATE | {"resolution": 4}, nodes=request.param, steps=5)).finish()


def test_each_term_is_the_residual_of_one_neighbours_surplus(run):
    problem, operators = literal.plate(run), literal.Operators(run.study.nodes, run.study.growth)
    k = max(run.candidates(3), key=np.count_nonzero)
    terms = inspection.residual_terms(run._run.model, run._run.current.loop.snapshot(3), from_levels(k))
    assert {to_levels(i, 3) for _, i, _ in terms} == {literal.shifted(k, m, -1) for m in range(3)} & set(run.indices(3))
    for _, neighbour, size in terms:
        flux = problem.times_a(partial(operators.detail, to_levels(neighbour, 3), problem.gradient))
        assert size == pytest.approx(literal.lp_norm(partial(operators.detail, k, flux), 2, 3, 9), rel=1e-9)


def test_the_spatial_picture_integrates_to_the_estimator(run):
    for k, eta in run.candidates(4).items():
        sizes = inspection.spatial_size(
            run._run.model, run._run.current.loop.snapshot(4), from_levels(k), of_surplus=False
        )
        assert np.sqrt(sizes**2 @ run._run.model.problem.space.volumes) == pytest.approx(eta)


def test_an_estimators_history_lists_the_steps_at_which_it_was_a_candidate(run):
    for k in [(1, 1, 0), (0, 0, 1)]:
        steps, etas = inspection.eta_history(run._run.current.loop, from_levels(k))
        assert dict(zip(steps, etas)) == {n: run.candidates(n)[k] for n in range(6) if k in run.candidates(n)}


def test_an_audit_tells_what_taking_the_index_would_do_and_changes_nothing(run):
    audit, candidates = run._run.current.audit, list(run.candidates(3))
    audit.examine(3, [from_levels(k) for k in candidates])
    audit.examine(3, [from_levels(candidates[0])])
    assert audit.solves == sum(map(literal.Operators(run.study.nodes, run.study.growth).work, candidates))
    for k in candidates:
        other = Run(run.study.replace(steps=3)).finish()
        other.step(mark=[k])
        assert audit.verdicts[3][from_levels(k)].gain == pytest.approx(other.error(3) - other.error(4), rel=1e-7)
    for _ in range(3):
        run.step()
    assert run.history == Run(run.study.replace(steps=8)).finish().history


def test_rank_correlation():
    assert rank_correlation([1, 2, 3, 4], [1, 30, 20, 400]) == pytest.approx(0.8)
    assert rank_correlation([1, 1], [1, 2]) is None
