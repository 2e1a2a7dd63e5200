import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import from_levels, to_levels
from explorer.sparse.norms import detail_norm
from explorer.sparse.rule import rule
from tests import literal
from tests.support import NESTED_RULES, RULES, box_below, index_sets

POINTS = np.random.default_rng(0).uniform(-1, 1, (20, 3))


def smooth(y):
    return np.column_stack([np.exp(y @ [0.5, -0.3, 0.8]), 1 / (4 + y.sum(axis=1))])


def build(names, members, function):
    indices = [from_levels(k) for k in sorted(members)]
    hierarchy = Hierarchy(rule(*names), len(min(members)), function)
    hierarchy.evaluate(hierarchy.unknown_points(indices))
    return hierarchy, hierarchy.interpolant(indices)


@given(st.sampled_from(NESTED_RULES), index_sets())
def test_it_interpolates_at_every_grid_point(names, members):
    hierarchy, interpolant = build(names, members, smooth)
    grid = hierarchy.rule.coordinates(list(hierarchy.values), 3)
    assert len(np.unique(grid, axis=0)) == len(grid)
    assert interpolant(grid) == pytest.approx(smooth(grid), abs=1e-12)


@given(st.sampled_from(RULES), index_sets())
def test_it_reproduces_every_polynomial_of_its_space(names, members):
    degrees = np.array([[literal.GROWTH[names[1]](level) for level in k] for k in members])

    def monomials(y):
        return np.prod(y[:, None, :] ** degrees, axis=2)

    assert build(names, members, monomials)[1](POINTS) == pytest.approx(monomials(POINTS), abs=1e-11)


@given(st.sampled_from(RULES), index_sets(highest=2))
def test_it_equals_the_combination_of_tensor_interpolants(names, members):
    expected = literal.Operators(*names).interpolant(members, smooth)(POINTS)
    assert build(names, members, smooth)[1](POINTS) == pytest.approx(expected, abs=1e-11)


@given(st.sampled_from(RULES), index_sets(highest=2))
def test_the_legendre_expansion_is_the_same_polynomial(names, members):
    interpolant = build(names, members, smooth)[1]
    degrees, coefficients = interpolant.expansion()
    basis = [
        np.prod([np.sqrt(2 * d + 1) * np.polynomial.Legendre.basis(d)(t) for d, t in zip(to_levels(k, 3), POINTS.T)], 0)
        for k in degrees
    ]
    assert np.transpose(basis) @ coefficients == pytest.approx(interpolant(POINTS), abs=1e-11)


def test_the_plain_function_of_the_sparse_grids_matlab_kit():
    members = set().union(*map(box_below, [(3, 3), (5, 0), (4, 2), (0, 5), (3, 4)]))
    hierarchy, interpolant = build(
        ("clenshaw-curtis", "doubling"), members, lambda y: 1 / ((y**2).sum(axis=1, keepdims=True) + 0.3)
    )
    assert len(hierarchy.values) == 225
    assert interpolant.expansion()[1][0, 0] == pytest.approx(1.2900746347766658, rel=1e-14)


@pytest.mark.parametrize("p", [1, 3, np.inf])
def test_norms_in_many_directions_stay_close_to_the_product_of_their_factors(p):
    level = rule("clenshaw-curtis", "doubling").level(1)
    factor = np.array([[1.0], [0.3]])
    block = np.ones((1, 1))
    for _ in range(9):
        block = np.kron(block, factor)
    assert detail_norm([level] * 9, block, p) == pytest.approx(
        detail_norm([level], factor, p) ** 9, rel=0.2 if p < np.inf else 1e-12
    )
