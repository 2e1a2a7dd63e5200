"""Statistics that have not converged come with a warning, however the run ended. Converged ones do not."""

import numpy as np
import pytest

from explorer import FunctionRun, Limits, Run, Study
from explorer.cli import main

A = np.array([0, 1, 4.5, 9, 99, 99])


def sobols_g(y):
    return np.prod((abs(4 * y - 2) + A) / (1 + A))


def unequal(y):
    return [2e8 * (1 + 0.1 * y[0]), 1e-3 * (1 + 0.1 * y[0] + y[1] ** 3)]


def remarks(run, n=-1):
    return [warning for warning in run.statistics(n).warnings if "statistics" in warning]


SPREAD = {"preset": "fourier", "parameters": 4, "resolution": 8}
ROD = {"preset": "rod", "parameters": 40, "decay": 0, "amplitude": 0.3}


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        (SPREAD | {"refine": "adaptive", "tolerance": 0.02}, "The total bound lets"),
        (SPREAD | {"criterion": "total", "tolerance": 1e-3}, "The total bound lets"),
        (ROD, "the default of 20 steps"),
        (ROD | {"solves": 30}, "ended by 'solves'"),
        (ROD | {"tolerance": 0.2}, "Lower the tolerance"),
        (ROD | {"tolerance": 1e-9, "limits": Limits(points=25)}, "Raise the limit"),
        ({"preset": "blind-spot", "algorithm": "gerstner-griebel", "tolerance": 1e-4}, "Lower the tolerance"),
    ],
)
def test_each_way_of_stopping_early_is_remarked_with_its_cure(keys, cure):
    run = Run(Study(**keys)).finish()
    [warning] = remarks(run)
    assert cure in warning and warning in run.warnings and warning in run.report()["warnings"]
    assert "have not converged" in run.statistics()._repr_html_() and "have not converged" in run._repr_html_()


def test_forty_equal_parameters_have_their_spread_once_the_cure_is_taken():
    run = Run(Study(**ROD, steps=100)).finish()
    assert not run.warnings and run.statistics().quantity_std == pytest.approx(0.00328, rel=0.02)


@pytest.mark.parametrize(
    "keys",
    [
        {"preset": "plate", "resolution": 8},
        {"preset": "rod", "source": "1e-20", "distributions": "beta(2, 5)", "nodes": "leja"},
        {"preset": "layers", "resolution": 8, "boundary_value": "101325 + left"},
        {"preset": "fourier", "resolution": 8, "algorithm": "gerstner-griebel", "nodes": "gauss-legendre"},
        {"preset": "checkerboard", "resolution": 8, "amplitude": 0.99, "nodes": "clenshaw-curtis"},
    ],
    ids=str,
)
def test_a_step_is_remarked_if_its_statistics_are_wrong_and_not_once_they_are_right(keys):
    run = Run(Study(**keys, steps=70)).finish()
    right = Run(run.study.replace(algorithm=None, nodes=None, marking="doerfler", steps=None, solves=400)).finish()
    right, verdicts = right.statistics(), set()
    for n in (1, 2, 3, 5, 8, 12, 20, 30, 70):
        found = run.statistics(n)
        wrong = max(
            abs(found.quantity_std / right.quantity_std - 1),
            abs(found.sobol_total - right.sobol_total).max(),
            abs(found.std - right.std).max() / right.max_std,
        )
        if not 0.002 < wrong < 0.04:
            verdicts.add(verdict := bool(remarks(run, n)))
            assert verdict == (wrong > 0.04), n
    assert verdicts == {True, False}


@pytest.mark.parametrize(
    "keys",
    [
        {"source": 0, "boundary_value": "300 + x1", "modes": ["0.5"]},
        {"domain": "interval", "modes": ["0.5"], "quantity": "x - 0.5"},
        {"resolution": 8, "mean": "1 + 1e10*(abs(x1 - 0.5) < 0.25)", "modes": ["0.5"]},
        {"resolution": 96, "modes": ["0.3*x1"]},
    ],
    ids=["no spread", "no quantity", "high contrast", "conjugate gradients"],
)
def test_rounding_error_is_not_remarked(keys):
    assert remarks(Run(Study(**keys, steps=8, tolerance=0)).finish()) == []


def test_a_run_that_is_only_stepped_keeps_its_warning_with_its_statistics():
    run = Run(Study(**ROD))
    run.step()
    assert not run.warnings and "Take more steps" in remarks(run)[0]
    with pytest.warns(UserWarning, match="have not converged"):
        run.plot.sobol()


def test_the_command_prints_the_warning(tmp_path, capsys):
    Study(**ROD).save(tmp_path / "study.toml")
    assert main(["run", str(tmp_path / "study.toml")]) == 0
    assert "Warning: The statistics have not converged" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("function", "keys", "cure"),
    [
        (lambda y: np.exp(y.sum() / 2), {"parameters": 8}, "the default of 20 steps"),
        (lambda y: np.exp(y[0]), {"parameters": 1, "ranges": [-20, 20], "distributions": "normal(0, 1)"}, "default"),
        (sobols_g, {"parameters": 6, "ranges": [0, 1], "solves": 150}, "ended by 'solves'"),
        (sobols_g, {"parameters": 6, "ranges": [0, 1], "solves": 40}, "not been compared with the function"),
        (lambda y: y[0] * y[1] * y[2], {"parameters": 3, "algorithm": "smolyak", "steps": 2}, "not been compared"),
        (unequal, {"parameters": 2}, "misses entry [1] of the function"),
        (lambda y: [[1e11 * y[0]], [1e-9 * y[1] ** 3]], {"parameters": 2}, "Larger entries outweigh it"),
    ],
)
def test_a_functions_wrong_statistics_are_remarked(function, keys, cure):
    run = FunctionRun(function, **keys).finish()
    [warning] = remarks(run)
    assert cure in warning and warning in run.warnings


def test_the_cures_give_the_right_values():
    smooth = FunctionRun(lambda y: np.exp(y.sum() / 2), 8, relative_tolerance=1e-2).finish()
    scaled = FunctionRun(unequal, 2, norm=lambda value: np.hypot(*(value / [2e8, 1e-3]))).finish()
    assert smooth.statistics().mean == pytest.approx((2 * np.sinh(0.5)) ** 8, rel=1e-2) and not smooth.warnings
    assert scaled.statistics().std[1] == pytest.approx(1e-3 * np.sqrt(0.01 / 3 + 1 / 7)) and not scaled.warnings


def test_a_large_budget_pays_for_one_check_and_keeps_its_steps():
    def smooth(y):
        return 1 / (3 + y @ [1, 0.5, 0.2])

    calls, keys = [], {"parameters": 3, "solves": 120}
    run, stepped = FunctionRun(lambda y: calls.append(y) or smooth(y), **keys).finish(), FunctionRun(smooth, **keys)
    while not stepped.stop_reason:
        stepped.step()
    assert (
        run.indices() == stepped.indices() and len(calls) == run.history[-1].solves == stepped.history[-1].solves + 16
    )
    assert not run.warnings and "not been compared" in stepped.warnings[0]


def test_a_kink_gets_the_hint_that_cures_it():
    def kink(y):
        return max(y[0] + y[1] - 0.3, 0)

    assert "clenshaw-curtis" in FunctionRun(kink, 2, relative_tolerance=1e-2, solves=250).finish().warnings[0]
    run = FunctionRun(kink, 2, relative_tolerance=1e-2, nodes="clenshaw-curtis").finish()
    assert run.statistics().mean == pytest.approx(1.7**3 / 24, rel=5e-3) and not run.warnings
