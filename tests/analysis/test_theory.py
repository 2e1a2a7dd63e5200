from functools import partial

import numpy as np
import pytest

from explorer import Run, Study
from explorer.analysis.theory import assumptions, decay
from explorer.analysis.theory.operator_norms import detail_bound, interpolation_bound, operator_norms
from explorer.sparse.indices import from_levels, total_level
from explorer.sparse.rule import rule
from tests import literal
from tests.support import PLATE, ROD, RULES, box_below


def test_lebesgue_constants_of_small_grids():
    assert operator_norms(rule("clenshaw-curtis", "doubling"), 1) == pytest.approx((1.25, 2), rel=1e-3)
    assert operator_norms(rule("gauss-legendre", "linear"), 1) == pytest.approx((3**0.5, 1 + 3**0.5))
    assert operator_norms(rule("leja", "linear"), 1) == pytest.approx((1, 2))


@pytest.mark.parametrize("names", [names for names in RULES if names[0] in ("leja", "r-leja")] + [RULES[9]])
def test_operator_norms_are_within_the_papers_bounds(names):
    for number in range(2, 7):
        norms = operator_norms(rule(*names), number)
        assert norms[0] <= interpolation_bound(rule(*names), number)
        assert norms[1] <= detail_bound(rule(*names), number)


def test_taylor_coefficients_equal_cauchy_integrals():
    run = Run(Study(**PLATE | {"modes": PLATE["modes"][:2]}))
    problem, interior = literal.plate(run), run._run.model.problem.space.vertices
    matrices = [problem.stiffness(a).toarray()[np.ix_(interior, interior)] for a in (problem.mean, *problem.modes)]
    circle = 0.5 * np.exp(2j * np.pi * np.arange(24) / 24)
    values = [
        [np.linalg.solve(matrices[0] + z * matrices[1] + w * matrices[2], problem.load[interior]) for w in circle]
        for z in circle
    ]
    expected = np.fft.fft2(values, axes=(0, 1)).real / 24**2
    found = decay.taylor_coefficients(run._run.model.problem, [from_levels((3, 2))])
    for k in box_below((3, 2)):
        assert found[from_levels(k)] == pytest.approx(expected[k] / 0.5 ** sum(k), abs=1e-12)


def test_coefficients_stay_under_their_envelopes():
    run = Run(Study(**ROD, solves=400)).finish()._run
    constants, norms = decay.constants(run.model.problem), run.model.problem.space.norms
    degrees, coefficients = run.interpolant(run.last).expansion()
    for index, taylor in decay.taylor_coefficients(run.model.problem, degrees).items():
        assert norms(taylor[None, :])[0] <= constants.taylor_envelope(total_level(index))
    assert all(size <= constants.legendre_envelope(total_level(k)) for k, size in zip(degrees, norms(coefficients)))


def test_alpha_overstates_the_radius_when_the_mean_varies():
    problem = Run(
        Study(domain="interval", resolution=10, mean="1 + 9*(x > 0.5)", modes=["9*(x > 0.5)"])
    )._run.model.problem
    constants = decay.constants(problem)
    taylor = decay.taylor_coefficients(problem, [((0, 60),)])
    assert (constants.a_min, constants.alpha, constants.delta) == pytest.approx((1, 0, 0.9))
    assert np.linalg.norm(taylor[((0, 60),)]) / np.linalg.norm(taylor[((0, 59),)]) == pytest.approx(0.9, rel=1e-2)


def test_the_assumptions_equal_their_definitions():
    run = Run(
        Study(**PLATE | {"resolution": 4, "modes": PLATE["modes"][:2]}, nodes="clenshaw-curtis", steps=4)
    ).finish()
    problem, operators = literal.plate(run), literal.Operators("clenshaw-curtis", "doubling")

    def extended(n):
        flux = problem.times_a(operators.interpolant(run.indices(n), problem.gradient))
        indices = set(run.indices(n)) | literal.margin(run.indices(n))
        return {k: literal.lp_norm(partial(operators.detail, k, flux), 2, 2, 17) for k in indices}

    measured, final = assumptions.measure(run._run.current.loop, 4), extended(4)
    for step in run.history:
        etas, now = run.candidates(step.n), extended(step.n)
        assert measured.distance[step.n] == pytest.approx(sum(abs(final[k] - now.get(k, 0)) for k in final), abs=1e-12)
        unmarked = max(eta for k, eta in etas.items() if k not in step.marked)
        assert measured.marking_constant[step.n] == pytest.approx(unmarked / sum(map(etas.get, step.marked)))
        reduced = max(map(etas.get, literal.reduced_margin(run.indices(step.n))))
        assert measured.margin_ratio[step.n] == pytest.approx(max(etas.values()) / reduced)
