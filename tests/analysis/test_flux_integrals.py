"""The quick ways to the total bound's integrals, against sums over the quadrature points."""

import numpy as np
import pytest

from explorer.analysis.bounds.flux_integrals import FluxIntegrals
from explorer.analysis.bounds.interpolated_fields import FieldsFromGrid
from explorer.diffusion.coefficients.affine import AffineCoefficient
from explorer.diffusion.quadrature.cut_cells import CellRule

CELLS, POINTS, GRID, SIZE = 150, 6, 3, 700


def example(constant, source):
    """A rule, fields and the factors (1, y)."""
    random = np.random.default_rng(0)
    weights = random.dirichlet(np.ones(POINTS), CELLS).T
    terms = random.uniform(-0.3, 0.3, (3, 1 if constant else POINTS, CELLS)) * np.ones((POINTS, 1))
    terms[0] += 1.3
    flux = source * random.normal(size=(2, POINTS, CELLS))
    flux -= (weights * flux).sum(axis=1, keepdims=True)
    rule = CellRule(slice(None), weights, terms, weights * flux, weights * (flux**2).sum(axis=0), AffineCoefficient)
    lagrange = random.normal(size=(GRID, SIZE))
    lagrange[0] += 1 - lagrange.sum(axis=0)
    fields = FieldsFromGrid(tuple(random.normal(size=(3, GRID, 2, CELLS))), lagrange)
    return rule, fields, np.vstack([np.ones(SIZE), random.uniform(-1, 1, (2, SIZE))])


@pytest.mark.parametrize("constant", [False, True])
@pytest.mark.parametrize("source", [0, 1])
def test_the_integrals_equal_their_definitions(constant, source):
    rule, fields, factors = example(constant, source)
    a = np.tensordot(factors.T, rule.terms, 1)[:, None]
    flux, gradient, solver_flux = (np.tensordot(fields.weights.T, field, 1)[:, :, None] for field in fields.values)
    v = flux + rule.source_flux / rule.weights + a * gradient
    r = (rule.weights * a).sum(axis=2, keepdims=True) * gradient - solver_flux
    shares = np.array([(rule.weights * field**2 / a).sum(axis=(1, 2)) for field in (v, v - r, r, v / np.sqrt(a))])
    sums, weights, lowest = shares.sum(axis=2), np.linspace(0, 1, SIZE), np.full(SIZE, np.inf)
    integrals = FluxIntegrals(rule, fields, factors, lowest)
    squares, indicators = integrals.with_parts(weights)
    assert squares == pytest.approx(sums[:3], rel=1e-12) and indicators == pytest.approx(weights @ shares[1], rel=1e-12)
    assert integrals.whole() == pytest.approx(sums[0], rel=1e-12)
    assert integrals.whole_by_gram_matrices() == pytest.approx(sums[0], rel=1e-11)
    assert integrals.gradient_squares() == pytest.approx(sums[3], rel=1e-12)
    assert lowest == pytest.approx(a.min(axis=(1, 2, 3)), rel=1e-14)


@pytest.mark.parametrize("size", [1e-2, 1e-6])
def test_gram_matrices_stay_above_the_integral_and_give_way_where_the_terms_cancel(size):
    rule, fields, factors = example(constant=True, source=0)
    rule.terms[1:] = 0
    (misfit, gradient, _), a = fields.values, rule.terms[0, 0]
    fields = FieldsFromGrid((size * misfit - a * gradient, gradient, gradient), fields.weights)
    exact = (np.tensordot(fields.weights.T, size * misfit, 1) ** 2 / a).sum(axis=(1, 2))
    integrals = FluxIntegrals(rule, fields, factors, np.full(SIZE, np.inf))
    quick = integrals.whole_by_gram_matrices()
    assert (quick is None) == (size == 1e-6)
    for whole in (integrals.whole(), integrals.with_parts(np.ones(SIZE))[0][0], *([] if quick is None else [quick])):
        assert np.all(exact <= whole) and np.all(whole <= exact * (1 + 1e-13 / size**2))
