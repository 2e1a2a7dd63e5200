import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer.sparse.indices import from_levels
from explorer.sparse.lagrange import Lagrange
from explorer.sparse.rule import rule
from explorer.sparse.sampling import quasi_random, tilted, tilted_density
from tests import literal
from tests.support import RULES, index_sets


def function(y):
    return np.stack([np.exp(y @ [1, -0.5, 0.3]), 1 / (3 + y[:, 0] * y[:, 1] - y[:, 2])], axis=1)


@given(st.sampled_from(RULES), index_sets(highest=2))
def test_the_lagrange_form_equals_the_combination_of_tensor_interpolants(names, indices):
    nodes, y = rule(*names), quasi_random(8, 3)
    lagrange = Lagrange(nodes, map(from_levels, sorted(indices)))
    values = lagrange.combine(lagrange(y), lambda point: function(nodes.coordinates([point], 3))[0])
    assert values == pytest.approx(literal.Operators(*names).interpolant(indices, function)(y), rel=1e-10)


def test_tilted_points_and_their_density_have_the_moments_of_the_mixture():
    rates, shares = np.array([[3.0, 0, -1], [-40, 0.5, 0]]), np.array([0.25, 0.75])
    means = shares @ [[1 / np.tanh(rate) - 1 / rate if rate else 0 for rate in row] for row in rates]
    assert tilted(4096, rates, shares, 1).mean(axis=0) == pytest.approx(means, abs=2e-3)
    y = quasi_random(2**15, 3)
    assert tilted_density(y, rates, shares) @ y / len(y) == pytest.approx(means, abs=2e-3)
