import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from explorer import FunctionRun, InputError, RuleError, Run, Study
from tests import literal
from tests.support import PLATE

RANGES = [[-0.99, -0.2], [0, 3], [1, 1.5]]


def test_the_engine_imports_no_plotting_library():
    code = "import sys, explorer; explorer.Run(explorer.Study()).finish().report(error=True); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "qdldl" in modules and not {"panel", "bokeh", "holoviews", "matplotlib"} & set(modules)


@pytest.mark.parametrize("nodes", ["leja", "clenshaw-curtis"])
def test_with_own_ranges_the_surrogate_equals_the_direct_solve_at_every_grid_point(nodes):
    run = Run(Study(**PLATE, ranges=RANGES, nodes=nodes, steps=10)).finish()
    low, high = np.transpose(RANGES)
    grid = low + (run._run.model.rule.coordinates(list(run._run.model.hierarchy.values), 3) + 1) / 2 * (high - low)
    assert run.surrogate()(grid) == pytest.approx(literal.plate(run).u(grid), abs=1e-13)


def test_a_surrogate_takes_rows_or_names_and_refuses_what_is_outside():
    surrogate = Run(Study(**PLATE, ranges=RANGES, names="a, b, c")).finish().surrogate()
    assert surrogate(np.full((4, 2, 3), [-0.5, 1, 1])).shape == (4, 2, 49)
    assert (surrogate({"c": 1, "a": -0.5, "b": [1, 2]})[1] == pytest.approx(surrogate([-0.5, 2, 1]))) is True
    for y, message in [
        ([0, 1, 1], "'a' is 0, outside"),
        ([-0.5, np.nan, 1], "'b'"),
        ([1], "3 entries"),
        ({"a": 1}, "names"),
    ]:
        with pytest.raises(InputError, match=message):
            surrogate(y)


def test_an_earlier_step_is_what_a_shorter_run_gives():
    long, short = (Run(Study(**PLATE, steps=steps)).finish() for steps in (12, 5))
    assert (long.surrogate(5).std == short.surrogate().std).all() and long.candidates(-8) == short.candidates()
    with pytest.raises(InputError, match="steps 0 to 5"):
        short.surrogate(6)


@pytest.mark.parametrize("nodes", ["symmetric-leja", "clenshaw-curtis", "gauss-legendre"])
def test_a_plain_function_has_its_exact_moments(nodes):
    def function(y):
        return [[np.exp(y[0] + y[1])], [y[0] ** 2]]

    with ThreadPoolExecutor(2) as executor:
        run = FunctionRun(function, 2, ranges=[0, 1], nodes=nodes, tolerance=1e-12, executor=executor).finish()
    assert run.surrogate().mean == pytest.approx(np.array([[(np.e - 1) ** 2], [1 / 3]]), rel=1e-11)
    assert run.surrogate().std[1] == pytest.approx(np.sqrt(4 / 45), rel=1e-10)
    assert run.surrogate()([0.3, 0.9]) == pytest.approx(np.array(function([0.3, 0.9])), rel=1e-10)


def test_the_published_plain_function_by_manual_marking():
    run = FunctionRun(lambda y: 1 / (y @ y + 0.3), 2, nodes="clenshaw-curtis")
    wanted = {(i, j) for i in range(5) for j in range(5)} - {(4, 3), (4, 4)} | {(5, 0), (0, 5)}
    for k in sorted(wanted)[1:]:
        run.step(mark=[k])
    assert run.history[-1].points == 225
    assert run.surrogate().mean == pytest.approx(1.2900746347766658, rel=1e-14)


@pytest.mark.parametrize(("p", "size"), [(1, 1 / 2), (2, 3**-0.5), ("inf", 1)])
@pytest.mark.parametrize("nodes", ["symmetric-leja", "clenshaw-curtis"])
def test_the_users_norm_decides(nodes, p, size):
    def function(y):
        return np.array([3 * y[0], 4 * y[0], 6 * y[1]])

    assert FunctionRun(function, 2, nodes=nodes, p=p).candidates() == pytest.approx(
        {(1, 0): 5 * size, (0, 1): 6 * size}
    )
    run = FunctionRun(function, 2, nodes=nodes, p=p, norm=lambda v: np.abs(v).sum())
    assert run.candidates() == pytest.approx({(1, 0): 7 * size, (0, 1): 6 * size}, rel=0.05 if p == 2 else 1e-6)


def test_plain_functions_refuse_what_they_cannot_do():
    with pytest.raises(InputError, match="no residual"):
        FunctionRun(np.sum, 2, algorithm="residual")
    with pytest.raises(InputError, match="describes a diffusion problem"):
        FunctionRun(np.sum, 2, resolution=4)
    with pytest.raises(RuleError, match=r"not finite at y = \[1.0\]"):
        FunctionRun(lambda y: np.where(y == 1, np.nan, y), 1)


def test_the_summary_of_statistics_calls_the_parameters_by_their_names():
    summary = Run(Study(resolution=4, names=["steel", "<glue>"])).finish().statistics()._repr_html_()
    assert "Sobol, steel" in summary and "Sobol, &lt;glue&gt;" in summary
