"""The expansion of Σ ψ_i·ψ_j·K_ij(y), against SciPy's orthogonal polynomials."""

import numpy as np
import pytest
from scipy.special import eval_jacobi, roots_jacobi

from explorer.parameters.measures import UNIFORM, Measure
from explorer.sparse.expansion import sum_of_products

MEASURES = UNIFORM, Measure("beta", (3.0, 1.5)), UNIFORM, Measure("beta", (2.0, 2.0))


def orthonormal(measure, degree, y):
    beta, alpha = (number - 1 for number in measure.shape or (1, 1))
    nodes, weights = roots_jacobi(degree + 1, alpha, beta)
    square = weights @ eval_jacobi(degree, alpha, beta, nodes) ** 2 / weights.sum()
    return eval_jacobi(degree, alpha, beta, y) / np.sqrt(square)


@pytest.mark.parametrize(("seed", "highest"), [(0, 0), (1, 1), (2, 4), (3, 17)])
def test_the_expansion_has_the_values_of_the_sum(seed, highest):
    random = np.random.default_rng(seed)
    degrees = np.unique(random.integers(0, highest + 1, (9, 4)) * (random.random((9, 4)) < [0.7, 0.5, 0.5, 0]), axis=0)
    degrees = np.vstack([np.zeros((1, 4), int), degrees[degrees.any(axis=1)]]).astype(np.int16)
    matrices, y = random.normal(size=(5, len(degrees), len(degrees))), random.uniform(-1, 1, (30, 4))
    basis = np.array([np.prod([orthonormal(*each) for each in zip(MEASURES, row, y.T)], axis=0) for row in degrees])
    expected = np.einsum("iy,jy,mij,my->y", basis, basis, matrices, np.vstack([np.ones(30), y.T]))
    expansion = sum_of_products(MEASURES, degrees, matrices, 10**6)
    assert expansion(y) == pytest.approx(expected, rel=1e-9)
    assert not expansion.degrees[0].any() and len(np.unique(expansion.degrees, axis=0)) == len(expansion.degrees)
