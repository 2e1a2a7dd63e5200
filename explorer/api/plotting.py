"""`run.plot`: a run's plots as HoloViews objects."""

from collections.abc import Callable, Sequence
from typing import TypeAlias
from warnings import warn

import holoviews as hv

from explorer.api.notebook import prepare_notebook
from explorer.base.errors import InputError, quoted, suggestion
from explorer.plots import statistics
from explorer.plots.answers import distribution
from explorer.plots.convergence import convergence
from explorer.plots.estimators import estimators
from explorer.plots.grid import grid
from explorer.plots.indices import indices
from explorer.plots.mesh import mesh
from explorer.plots.step_view import StepView
from explorer.plots.style.styling import for_users
from explorer.runs.run import AdaptiveRun
from explorer.study.base_study import given

Plot: TypeAlias = hv.Element | hv.Overlay


class Plots:
    """The plots of a run, as `run.plot` gives them.

    Each method returns a HoloViews object, which both Bokeh and Matplotlib can draw. It raises `InputError` if the run
    has no step n.
    """

    def __init__(self, run: AdaptiveRun, number: Callable[[int], int]) -> None:
        self._run, self._number = run, number
        prepare_notebook()

    def __repr__(self) -> str:
        names = ", ".join(name for name in vars(Plots) if not name.startswith("_"))
        return f"<Plots of a run at step {self._run.last}: {names}>"

    def _step_view(self, n: int, axes: Sequence[int] = (1, 2)) -> StepView:
        count = self._run.study.parameters
        if tuple(axes) != (1, 2) and (
            len(set(axes)) != 2 or len(axes) != 2 or not set(axes) <= set(range(1, count + 1))
        ):
            raise InputError(f"'axes' must be two different parameters from 1 to {count}, not {quoted(axes)}.")
        return StepView(self._run, self._number(n), axes=(axes[0] - 1, axes[1] - 1), cut="projection")

    def _statistics(self, n: int) -> statistics.AnyStatistics:
        """A plot has no place for warnings, so these go to Python's."""
        for sentence in self._run.statistics_warnings(self._number(n)):
            warn(sentence, stacklevel=3)
        return self._run.statistics(self._number(n))

    def indices(self, n: int = -1, *, axes: Sequence[int] = (1, 2)) -> Plot:
        """Plot the index set Λ_n with its margin, projected onto two parameters.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.
        axes : pair of int, optional
            The two parameters, counted from 1.

        Returns
        -------
        holoviews.Element or holoviews.Overlay
        """
        return for_users(indices(self._step_view(n, axes)))

    def estimators(self, n: int = -1) -> Plot:
        """Plot the estimators of the best candidates.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        holoviews.Element or holoviews.Overlay
        """
        return for_users(estimators(self._step_view(n)))

    def grid(self, n: int = -1, *, axes: Sequence[int] = (1, 2)) -> Plot:
        """Plot the collocation points, projected onto two parameters.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.
        axes : pair of int, optional
            The two parameters, counted from 1.

        Returns
        -------
        holoviews.Element or holoviews.Overlay
        """
        return for_users(grid(self._step_view(n, axes)))

    def convergence(self, n: int = -1) -> Plot:
        """Plot the error and its estimates against the cost.

        For a diffusion problem on a fixed mesh, the first call makes the reference solves.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        holoviews.Element or holoviews.Overlay
        """
        step_view = self._step_view(n)
        self._run.measure()
        return for_users(convergence(step_view))

    def mean(self, n: int = -1) -> Plot:
        """Plot the mean of the surrogate.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        holoviews.Element or holoviews.Overlay
        """
        return for_users(statistics.mean(self._step_view(n), self._statistics(n)))

    def std(self, n: int = -1) -> Plot:
        """Plot the standard deviation of the surrogate.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        holoviews.Element or holoviews.Overlay
        """
        return for_users(statistics.std(self._step_view(n), self._statistics(n)))

    def sobol(self, n: int = -1) -> Plot:
        """Plot the first-order and total Sobol indices of the quantity, or of a plain function.

        For a function that returns an array, they are shares of the sum of its entries' variances.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        holoviews.Element or holoviews.Overlay
        """
        return for_users(statistics.sobol(self._step_view(n), self._statistics(n)))

    def distribution(self, name: str | None = None, n: int = -1) -> Plot:
        """Plot the density of a quantity, with its threshold if the study gives one.

        Parameters
        ----------
        name : str, optional
            One of the run's `answers`. It may be left out if there is only one.
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        holoviews.Element or holoviews.Overlay

        Raises
        ------
        InputError
            If the run has no such answer.
        """
        answers = self._run.answers(self._number(n))
        if not answers:
            raise InputError("A function whose value is an array has no answers, and so no distribution.")
        if name is None and len(answers) == 1:
            [name] = answers
        if not isinstance(name, str) or name not in answers:
            cure = suggestion(name, answers) if isinstance(name, str) else ""
            raise InputError(f"'name' must be one of {', '.join(map(quoted, answers))}, not {quoted(name)}.{cure}")
        threshold = given(self._run.study).get("thresholds", {}).get(name)
        return for_users(distribution(name, answers[name], threshold))

    def mesh(self, n: int = -1) -> Plot:
        """Plot the mesh of a step, with the cells that are refined next, if any.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        holoviews.Element or holoviews.Overlay

        Raises
        ------
        InputError
            If the run is of a plain function, which has no mesh.
        """
        step_view = self._step_view(n)
        return for_users(mesh(step_view.mesh, self._run.marked_cells(step_view.step)))
