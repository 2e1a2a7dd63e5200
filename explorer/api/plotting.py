"""`run.plot`: a run's plots as HoloViews objects."""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import holoviews as hv

from explorer.api.notebook import prepare_notebook
from explorer.base.errors import InputError, quoted
from explorer.plots import statistics
from explorer.plots.convergence import convergence
from explorer.plots.estimators import estimators
from explorer.plots.grid import grid
from explorer.plots.indices import indices
from explorer.plots.mesh import mesh
from explorer.plots.step_view import StepView
from explorer.plots.style.styling import for_users
from explorer.runs.run import AdaptiveRun

Plot: TypeAlias = hv.Element | hv.Overlay


class Plots:
    """`n` is a step, counted as in a list. `axes` are the two parameters to project onto, counted from 1."""

    def __init__(self, run: AdaptiveRun, number: Callable[[int], int], result: Callable[[int], int]) -> None:
        self._run, self._number, self._result = run, number, result
        prepare_notebook()

    def _step_view(self, n: int, axes: Sequence[int] = (1, 2)) -> StepView:
        count = self._run.study.parameters
        if tuple(axes) != (1, 2) and (
            len(set(axes)) != 2 or len(axes) != 2 or not set(axes) <= set(range(1, count + 1))
        ):
            raise InputError(f"'axes' must be two different parameters from 1 to {count}, not {quoted(axes)}.")
        return StepView(self._run, self._number(n), axes=(axes[0] - 1, axes[1] - 1), cut="projection")

    def indices(self, n: int = -1, *, axes: Sequence[int] = (1, 2)) -> Plot:
        return for_users(indices(self._step_view(n, axes)))

    def estimators(self, n: int = -1) -> Plot:
        return for_users(estimators(self._step_view(n)))

    def grid(self, n: int = -1, *, axes: Sequence[int] = (1, 2)) -> Plot:
        return for_users(grid(self._step_view(n, axes)))

    def convergence(self, n: int = -1) -> Plot:
        """On a fixed mesh, the first call makes the reference solves."""
        step_view = self._step_view(n)
        self._run.measure()
        return for_users(convergence(step_view))

    def mean(self, n: int = -1) -> Plot:
        return for_users(statistics.mean(self._step_view(n), self._run.statistics(self._result(n))))

    def std(self, n: int = -1) -> Plot:
        return for_users(statistics.std(self._step_view(n), self._run.statistics(self._result(n))))

    def sobol(self, n: int = -1) -> Plot:
        return for_users(statistics.sobol(self._step_view(n), self._run.statistics(self._result(n))))

    def mesh(self, n: int = -1) -> Plot:
        """With the cells that are refined next, if any."""
        step_view = self._step_view(n)
        return for_users(mesh(step_view.mesh, self._run.marked_cells(step_view.step)))
