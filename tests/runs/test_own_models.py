"""Statistics, saving and failures of a run on a plain function."""

import io
import zipfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext, suppress

import holoviews as hv
import numpy as np
import pytest
from scipy import stats

from explorer import FunctionRun, InputError, Run, Study
from tests.support import DATA, ishigami

pytestmark = pytest.mark.slow

BOX = {"parameters": 3, "ranges": [-np.pi, np.pi]}


class Counted:
    """Fails once at each of the calls with these numbers."""

    def __init__(self, function, failing=(), error=OSError):
        self.function, self.failing, self.error = function, failing, error
        self.calls, self.numbers = Counter(), iter(range(1, 10**6))

    def __call__(self, y):
        if next(self.numbers) in self.failing:
            raise self.error("no licence")
        self.calls[tuple(y)] += 1
        return self.function(y)


def test_each_entry_of_an_array_has_its_own_indices_under_the_distributions():
    box = {"ranges": [0, 1], "distributions": ["beta(2, 5)", "triangular(0.2)"]}
    run = FunctionRun(lambda y: [[y[0], y[0] * y[1], 7]], 2, **box, tolerance=1e-12).finish()
    (m1, v1), (m2, v2), found = stats.beta(2, 5).stats(), stats.triang(0.2).stats(), run.statistics()
    parts = np.array([v1 * m2**2, v2 * m1**2, v1 * v2])
    assert found.mean == pytest.approx(np.array([[m1, m1 * m2, 7]])) and found.sobol_first.shape == (2, 1, 3)
    assert pytest.approx(np.array([[1, 0], parts[:2] / parts.sum(), [0, 0]]), abs=1e-12) == found.sobol_first[:, 0].T
    assert found.sobol_total[:, 0, 1] == pytest.approx((parts[:2] + parts[2]) / parts.sum())
    assert "Sobol, y2" in found._repr_html_()


@pytest.mark.parametrize("backend", ["bokeh", "matplotlib"])
def test_a_function_has_the_plots_that_need_no_mesh(backend):
    run = FunctionRun(lambda y: [y[0] * y[1], y[0] ** 2], 2, distributions="beta(2, 3)", tolerance=1e-9).finish()
    for name in ("indices", "estimators", "grid", "convergence", "mean", "std", "sobol"):
        assert hv.render(getattr(run.plot, name)(), backend=backend) is not None
    assert run.plot.mean().get(0).dimension_values(1) == pytest.approx([0.04, 0.2])
    with pytest.raises(InputError, match="no mesh"):
        run.plot.mesh()


@pytest.mark.parametrize("settings", [{}, {"nodes": "gauss-legendre", "distributions": "normal(0, 2)", "p": 3}])
def test_saving_and_loading_at_every_step_changes_nothing_and_repeats_nothing(tmp_path, settings):
    whole, function = FunctionRun(ishigami, **BOX, **settings, tolerance=1e-2).finish(), Counted(ishigami)
    run = FunctionRun(function, **BOX, **settings, tolerance=1e-2)
    while not run.stop_reason:
        run.save(tmp_path / "run.zip")
        run = FunctionRun.load(tmp_path / "run.zip", function)
        run.step()
    assert run.history == whole.history and run.statistics().std == whole.statistics().std
    assert function.calls.total() == len(function.calls) == run.history[-1].solves


@pytest.mark.parametrize("workers", [0, 3])
@pytest.mark.parametrize("error", [OSError, KeyboardInterrupt])
def test_a_failed_evaluation_loses_none_of_the_others(tmp_path, workers, error):
    settings = {**BOX, "nodes": "clenshaw-curtis", "tolerance": 1e-4}
    whole, function = FunctionRun(ishigami, **settings).finish(), Counted(ishigami, (3, 12, 30, 31, 70), error)
    with ThreadPoolExecutor(workers) if workers else nullcontext() as executor:
        with pytest.raises(error) as caught:
            FunctionRun(function, executor=executor, **settings)
        run = caught.value.run
        for _ in range(6):
            if error is OSError or not workers:  # what is still running at an interruption is in no file yet
                run.save(tmp_path / "run.zip")
                try:
                    run = FunctionRun.load(tmp_path / "run.zip", function, executor=executor)
                except error as failure:
                    run = failure.run
            with suppress(error):
                run.finish()
    assert run.history == whole.history and max(function.calls.values()) == 1


def test_a_saved_run_goes_on_to_a_new_tolerance_with_its_own_norm(tmp_path):
    path, settings = tmp_path / "run.zip", {"parameters": 2, "norm": lambda value: abs(value).max()}
    FunctionRun(np.exp, **settings, steps=3).finish().save(path)
    with pytest.raises(InputError, match="its own 'norm'"):
        FunctionRun.load(path, np.exp)
    with pytest.raises(InputError, match="keeps its 'nodes'"):
        FunctionRun.load(path, np.exp, nodes="leja")
    run = FunctionRun.load(path, np.exp, norm=settings["norm"], tolerance=1e-9).finish()
    assert run.history == FunctionRun(np.exp, **settings, tolerance=1e-9).finish().history


def test_each_kind_of_saved_run_says_what_opens_it(tmp_path):
    with pytest.raises(InputError, match=r"FunctionRun\.load"):
        Run.load(DATA / "function-1/run.zip")
    Run(Study(resolution=2)).save(tmp_path / "run.zip")
    with pytest.raises(InputError, match=r"with Run\.load"):
        FunctionRun.load(tmp_path / "run.zip", ishigami)


def test_the_sample_of_format_one_opens_with_no_evaluation():
    run = FunctionRun.load(DATA / "function-1/run.zip", Counted(ishigami, range(10**6)))
    assert run.stop_reason == "tolerance" and run.statistics().std == pytest.approx(3.7208, abs=1e-3)


@pytest.mark.parametrize(
    ("old", "new"), [(b'"probes": ', b'"probes": 9'), (b'"shape": []', b'"shape": [2]'), (b'"goal"', b'"g"')]
)
def test_a_damaged_file_is_called_so(tmp_path, old, new):
    file = io.BytesIO()
    with zipfile.ZipFile(DATA / "function-1/run.zip") as source, zipfile.ZipFile(file, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(old, new))
    (tmp_path / "run.zip").write_bytes(file.getvalue())
    with pytest.raises(InputError, match="damaged"):
        FunctionRun.load(tmp_path / "run.zip", ishigami)
