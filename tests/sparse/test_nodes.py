import numpy as np
import pytest
from scipy.integrate import quad

from explorer.parameters.polynomials import node_polynomial_norm
from explorer.sparse.nodes import sequence
from explorer.sparse.rule import rule

STARTS = {
    "leja": [-1, 1, 0, -0.577350269, 0.658706594],
    "symmetric-leja": [0, 1, -1, -0.577350269, 0.577350269, -0.8399435, 0.8399435],
    "r-leja": [1, -1, 0, 0.7071068, -0.7071068, 0.9238795, -0.9238795, -0.3826834],
    "clenshaw-curtis": [0, -1, 1, -0.7071068, 0.7071068, -0.9238795, -0.3826834, 0.3826834, 0.9238795],
}


@pytest.mark.parametrize("family", STARTS)
def test_sequences_start_with_the_known_values(family):
    assert sequence(family, len(STARTS[family])) == pytest.approx(STARTS[family], abs=1e-7)


@pytest.mark.parametrize(
    ("family", "places"), [("leja", [*range(2, 40), 150, 256]), ("symmetric-leja", range(3, 257, 22))]
)
def test_each_leja_point_maximises_the_product_of_distances(family, places):
    nodes, trial = sequence(family, 257), np.cos(np.linspace(0.001, np.pi - 0.001, 20_000))
    for n in places:
        heights = np.log(np.abs(np.append(trial, nodes[n])[:, None] - nodes[:n]) + 1e-300).sum(axis=1)
        assert heights[-1] >= heights[:-1].max() - 1e-10


@pytest.mark.parametrize("family", ["r-leja", "clenshaw-curtis"])
def test_whole_levels_are_chebyshev_extrema(family):
    assert np.sort(sequence(family, 65)) == pytest.approx(-np.cos(np.pi * np.arange(65) / 64), abs=1e-15)


@pytest.mark.parametrize(
    ("growth", "work"), [("linear", [1, 1, 1, 1]), ("two-step", [1, 2, 2, 2]), ("doubling", [1, 2, 2, 4])]
)
def test_work_counts_the_new_points(growth, work):
    nodes = rule("leja", growth)
    assert [nodes.work(((0, k),) if k else ()) for k in range(4)] == work
    assert nodes.work(((0, 3), (4, 1))) == work[3] * work[1] == len(nodes.new_points(((0, 3), (4, 1))))


@pytest.mark.parametrize("p", [1, 1.5, 2, 7, 300])
def test_node_polynomial_norms_match_adaptive_quadrature(p):
    nodes = sequence("leja", 6)
    integral = quad(lambda y: abs(np.prod(y - nodes) * 20) ** p / 2, -1, 1, points=nodes, epsabs=0, limit=500)[0]
    assert node_polynomial_norm(nodes, p) == pytest.approx(integral ** (1 / p) / 20 * 2**6, rel=1e-8)
