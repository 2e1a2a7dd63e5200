"""A stop does not depend on units, and a result that says nothing of the parameters carries a warning."""

import math

import numpy as np
import pytest

from explorer import FunctionRun, Run, Study
from explorer.base.formatting import legible
from explorer.diffusion.presets import PRESETS
from explorer.reporting.table import table
from tests import literal
from tests.support import PLATE, ROD, other_than_convergence


def spread_of_the_inverse(low, high):
    """The standard deviation of 1/a over its mean, for a uniform between these."""
    y, weights = np.polynomial.legendre.leggauss(40)
    share = (high - low) / (high + low) * y
    change = -share / (1 + share)
    mean = weights @ change / 2
    return math.sqrt(weights @ (change - mean) ** 2 / 2) / (1 + mean)


@pytest.mark.parametrize("algorithm", ["residual", "gerstner-griebel"])
@pytest.mark.parametrize(("low", "high", "source"), [(6e10, 8e10, 1), (0.6, 0.8, 1e-11), (6e-9, 8e-9, 1e7)])
def test_a_relative_tolerance_gives_the_same_run_in_any_units(low, high, source, algorithm):
    study = Study(resolution=4, mean="0", modes=["1"], ranges=[6, 8], algorithm=algorithm, relative_tolerance=1e-7)
    plain, run = Run(study).finish(), Run(study.replace(ranges=[low, high], source=repr(source))).finish()
    statistics = run.statistics()
    assert run.indices() == plain.indices() and run.stop_reason == "tolerance" and run.warnings == []
    assert statistics.quantity_std / statistics.quantity_mean == pytest.approx(spread_of_the_inverse(6, 8), rel=1e-6)
    assert statistics.sobol_first == pytest.approx([1])


@pytest.mark.parametrize("p", [1, 2, "inf"])
def test_a_relative_tolerance_is_met_first_at_the_last_step(p):
    run = Run(Study(**PLATE | {"resolution": 4}, p=p, relative_tolerance=2e-2)).finish()
    axis = np.linspace(-1, 1, 9) if p == "inf" else np.polynomial.legendre.leggauss(9)[0]
    y = np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
    weights = np.einsum("i,j,k->ijk", *[np.polynomial.legendre.leggauss(9)[1] / 2] * 3).ravel()
    sizes = np.linalg.norm(literal.plate(run).gradient(y), axis=1)
    norm = sizes.max() if p == "inf" else (weights @ sizes**p) ** (1 / p)
    *earlier, last = (step.bound / norm for step in run.history)
    assert last <= 2e-2 * 1.002 and min(earlier) > 2e-2 * 0.998


@pytest.mark.parametrize("size", [1e-2, 1e-7, 1e-11])
def test_the_default_stop_resolves_a_variation_however_small(size):
    run = Run(Study(resolution=4, mean="5", modes=[repr(3 * size), repr(4 * size)])).finish()
    statistics = run.statistics()
    assert statistics.quantity_std / statistics.quantity_mean == pytest.approx(size / math.sqrt(3), rel=1e-3, abs=0)
    assert statistics.sobol_first == pytest.approx([0.36, 0.64], abs=1e-3) and run.warnings == []


def test_a_relative_tolerance_of_0_goes_on_past_rounding():
    study = Study(**ROD | {"modes": ["0.01"]}, steps=15)
    assert Run(study).finish().stop_reason == "rounding"
    assert Run(study.replace(relative_tolerance=0)).finish().stop_reason == "steps"


def test_a_tolerance_above_the_whole_variation_is_warned_of():
    run = Run(Study(**ROD | {"modes": ["1e-8", "1e-8"], "mean": "1"}, tolerance=2.5e-9)).finish()
    assert run.history[-1].points == 2 and "variation" in run.warnings[0] and run.report()["warnings"] == run.warnings
    assert Run(run.study.replace(tolerance=1e-12)).finish().warnings == []


@pytest.mark.parametrize("stop", [{"steps": 0}, {"tolerance": 10}, {"solves": 1}])
def test_a_surrogate_of_one_point_is_never_a_result_without_a_warning(stop):
    run = Run(Study(**ROD, **stop))
    assert len(run.warnings) == 1 and "one point" in run.warnings[0]
    assert run.report()["warnings"] == run.warnings and run.warnings[0] in table(run.report())
    with pytest.warns(UserWarning, match="one point"):
        run.surrogate()
    run.step()
    assert not any("one point" in sentence for sentence in run.warnings + run.statistics().warnings)
    assert "one point" in run._run.statistics(0).warnings[0]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_warns_only_where_its_twenty_steps_leave_the_spread_far_off(preset):
    run = Run(Study(preset=preset))
    assert not other_than_convergence(run.warnings)
    warnings = run.finish().report()["warnings"]
    assert not other_than_convergence(warnings) and bool(warnings) == (preset in ("cookies", "nine-cookies"))


@pytest.mark.parametrize("scale", [1e-20, 1, 1e20])
def test_a_function_that_is_0_at_the_first_node_meets_the_rounding_floor(scale):
    run = FunctionRun(lambda y: scale * np.sin(y[0]) ** 2, 1, growth="two-step", steps=60).finish()
    assert run.stop_reason == "rounding" and len(run.history) < 20
    assert run.surrogate().mean == pytest.approx(scale * (1 / 2 - math.sin(2) / 4), rel=1e-13, abs=0)


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "ascii"])
def test_the_table_is_legible_in_any_encoding(encoding):
    study = Study(domain="interval", modes="0.3/m^2", parameters=5, names="κ₁₂, b, c, d, e", steps=3)
    data = Run(study).finish().report()
    text = table(data, encoding).encode(encoding).decode(encoding)
    assert "2e_1" in text and "kappa_12" in text and "\\" not in text
    assert "2e₁" in table(data, "utf-8") and legible("é – ±", "cp1252") == "é – ±"
