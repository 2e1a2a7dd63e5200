import math

import numpy as np
import pytest

from explorer import Study
from explorer.base.types import silent
from explorer.dashboard.state.comparing import run_race
from explorer.dashboard.state.view import Race

# On this rod u(1/2) = 1/(1 + y/2) exactly.
ROD = {"domain": "interval", "resolution": 2, "source": 8, "modes": ["0.5"], "quantities": {"middle": "value(0.5)"}}


def race(solves, **settings):
    return run_race(Study(**settings), Race("mean", solves), silent).means


@pytest.mark.parametrize(
    ("settings", "mean", "square"),
    [
        ({}, math.log(3), 4 / 3),
        ({"nodes": "clenshaw-curtis"}, math.log(3), 4 / 3),
        ({"nodes": "gauss-legendre", "algorithm": "formula"}, math.log(3), 4 / 3),
        # The density is (1 + y)/2.
        ({"distributions": "beta(2, 1)"}, 2 - math.log(3), 2 * math.log(3) - 4 / 3),
    ],
)
def test_every_curve_agrees_with_the_closed_form(settings, mean, square):
    found = race(64, **ROD, **settings)
    first, *_, random, quasi = found.curves.values()
    assert found.reference.value == pytest.approx(mean, abs=1e-10) and not found.reference.sampled
    assert first.errors == pytest.approx(abs(first.means - mean), abs=1e-10) and first.solves[-1] <= 64
    assert random.errors == pytest.approx(math.sqrt(square - mean**2) / np.sqrt(np.arange(1, 65)), rel=0.02)
    assert all(abs(curve.means[-1] - mean) < 4 * curve.errors[-1] for curve in (random, quasi))
    assert first.errors[-1] < quasi.errors[-1] < random.errors[-1] / 5


def test_a_run_that_stands_still_at_a_wrong_mean_is_not_its_own_reference():
    settings = {"preset": "blind-spot", "nodes": "clenshaw-curtis", "quantities": {"left": "value(1/3)"}}
    blind, sound = race(128, **settings, algorithm="formula", score="k2 == 0"), race(128, **settings)
    assert blind.reference.sampled and not sound.reference.sampled
    assert blind.reference.value == pytest.approx(sound.reference.value, abs=4 * blind.reference.uncertainty)
