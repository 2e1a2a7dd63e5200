import math

import numpy as np
import pytest

from explorer import Run, Study
from tests import literal
from tests.support import PLATE


def test_the_fourier_figures_of_bespalov_and_silvester():
    run = Run(Study(preset="fourier", parameters=4, resolution=128, nodes="clenshaw-curtis", solves=13)).finish()
    assert run.history[-1].points == 13
    # Theirs is an adaptive mesh, so the fifth digit differs.
    assert run.statistics().max_mean == pytest.approx(0.075810, rel=2e-4)
    assert run.statistics().max_std == pytest.approx(0.007078, rel=2e-4)


def test_the_published_energy_of_the_fourier_problem():
    energies = []
    for resolution in (32, 64):
        run = Run(Study(preset="fourier", parameters=30, resolution=resolution, buffer=4, solves=250)).finish()
        energies.append(run.statistics().quantity_mean)
    # The energy converges like h², so the limit can be extrapolated.
    assert math.sqrt((4 * energies[1] - energies[0]) / 3) == pytest.approx(0.190117, rel=2e-5)


def test_the_cookies_figures_of_um_bridge():
    study = Study(preset="cookies", algorithm="smolyak", nodes="clenshaw-curtis", resolution=10, steps=3)
    assert [step.points for step in Run(study).finish().history] == [1, 17, 145, 849]
    run = Run(study.replace(resolution=200, steps=1)).finish()
    assert run.report()["a_min"] == pytest.approx(0.01)
    assert [run.statistics(n).quantity_mean for n in (0, 1)] == pytest.approx([0.0622553, 0.0641763], rel=1e-3)


@pytest.mark.parametrize(
    ("nodes", "growth"), [("leja", "linear"), ("clenshaw-curtis", "doubling"), ("gauss-legendre", "linear")]
)
def test_moments_and_sobol_indices_equal_a_tensor_quadrature_of_the_surrogate(nodes, growth):
    run = Run(Study(**PLATE, nodes=nodes, growth=growth, algorithm="gerstner-griebel", solves=40)).finish()
    y, weights = literal.gauss_grid(18, 3)
    fields, statistics = run.surrogate()(y), run.statistics()
    assert statistics.mean == pytest.approx(weights @ fields, abs=1e-14)
    assert statistics.std == pytest.approx(np.sqrt(weights @ (fields - statistics.mean) ** 2), abs=1e-14)

    functional = literal.skfem.LinearForm(lambda v, w: w.x[0] * v).assemble(literal.plate(run).basis)
    quantity = (fields @ functional - weights @ fields @ functional).reshape(18, 18, 18)
    w = literal.gauss_grid(18, 1)[1]
    variance = weights @ quantity.ravel() ** 2
    assert statistics.quantity_std == pytest.approx(np.sqrt(variance), rel=1e-10)
    for m in range(3):
        along = np.moveaxis(quantity, m, 0)
        assert statistics.sobol_first[m] == pytest.approx(w @ (along @ w @ w) ** 2 / variance, rel=1e-9)
        assert statistics.sobol_total[m] == pytest.approx(
            1 - np.tensordot(w, along, 1) ** 2 @ w @ w / variance, rel=1e-9
        )


@pytest.mark.parametrize("nodes", ["symmetric-leja", "leja", "clenshaw-curtis"])
def test_a_tiny_variance_keeps_its_digits(nodes):
    statistics = Run(Study(resolution=16, mean="10", modes=["1e-8"], nodes=nodes, steps=5)).finish().statistics()
    assert statistics.std == pytest.approx(statistics.mean * 1e-9 / math.sqrt(3), rel=1e-4, abs=0)
    assert statistics.sobol_first == pytest.approx([1])


@pytest.mark.parametrize("problem", [{"modes": ["0", "0"]}, {"source": "0"}, {"quantity": "0"}])
def test_no_variance_gives_no_shares(problem):
    statistics = Run(Study(**PLATE | problem, tolerance=0, steps=8)).finish().statistics()
    assert statistics.quantity_std < 1e-16
    assert not statistics.sobol_first.any() and not statistics.sobol_total.any()
