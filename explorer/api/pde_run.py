"""`Run`: the public interface of a run on a diffusion problem."""

from collections.abc import Mapping
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from explorer.analysis.statistics import Statistics
from explorer.api.base_run import BaseRun
from explorer.api.surrogate import reference_points
from explorer.base.errors import InputError
from explorer.base.files import read_file
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.reporting import report
from explorer.runs.run import begin
from explorer.storage import saved_run
from explorer.study.base_study import same_path
from explorer.study.study import Study


class Run(BaseRun):
    """Adaptive collocation of a study's diffusion problem.

    A new run is at step 0. `step` and `finish` take it further.

    Parameters
    ----------
    study : Study
        The problem, the method and the stopping rule.
    executor : concurrent.futures.Executor, optional
        Makes the solves in parallel. Threads work well, since the solver releases the GIL.

    Raises
    ------
    InputError
        If the problem cannot be solved as given, or would pass a limit.
    """

    def __init__(self, study: Study, *, executor: Executor | None = None) -> None:
        self._run = begin(study, executor)

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, executor: Executor | None = None, limits: Limits = DEFAULT_LIMITS
    ) -> Self:
        """Open a saved run. No solve is repeated.

        Parameters
        ----------
        path : str or path
            A file written by `save`, the command or the dashboard.
        executor : concurrent.futures.Executor, optional
            Makes further solves in parallel.
        limits : Limits, optional
            How large the file and the run may be.

        Returns
        -------
        Run

        Raises
        ------
        InputError
            If the file cannot be read, is no saved run of a diffusion problem, or passes a limit.
        """
        return cls._of(saved_run.read(read_file(Path(path), limits), limits, executor))

    @property
    def study(self) -> Study:
        """The study that the run follows.

        It can be set to one that takes the same steps: with other quantities, thresholds, names or keys of stop.

        Returns
        -------
        Study
        """
        return cast(Study, self._run.study)

    @study.setter
    def study(self, study: Study) -> None:
        if not isinstance(study, Study) or not same_path(study, self._run.study):
            raise InputError(
                "This study would take other steps, so it needs a new run. A run can change its 'quantities' other "
                "than the goal, its 'thresholds', its 'names' and its keys of stop."
            )
        self._run.study = study

    @property
    def vertices(self) -> Array:
        """The coordinates of the last mesh's vertices.

        Returns
        -------
        ndarray
            One vertex a row, in the order in which solutions list their values.
        """
        return self._run.current.pde.mesh.vertices.copy()

    @property
    def cells(self) -> Array:
        """The cells of the last mesh.

        Returns
        -------
        ndarray of int
            One cell a row, as row numbers of `vertices`.
        """
        return self._run.current.pde.mesh.cells.copy()

    def solve(self, y: ArrayLike | Mapping[str, Any]) -> Array:
        """Solve the finite element problem on the last mesh. This does not count among the run's solves.

        Parameters
        ----------
        y : array_like or mapping
            M numbers in the study's ranges, an array of such rows, or a mapping from the parameters' names.

        Returns
        -------
        ndarray
            For each y, the solution's values at `vertices`, along the last axis.

        Raises
        ------
        InputError
            If y has the wrong length or names, or lies outside the ranges.
        """
        points, shape = reference_points(self.study, y)
        solutions = np.array(list(self._run.current.pde.model.solves(points)))
        return self._run.model.unpack(solutions).reshape(*shape, -1)

    def statistics(self, n: int = -1) -> Statistics:
        """Compute the mean, standard deviation and Sobol indices of a step's surrogate, with no sampling.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        Statistics

        Raises
        ------
        InputError
            If the run has no step n.

        Warns
        -----
        UserWarning
            If the surrogate has only one point, and so is constant.
        """
        return cast(Statistics, self._run.statistics(self._result(n)))

    def error(self, n: int = -1) -> float:
        """Measure the distance from the interpolant on Λ_n to the finite element solution on the same mesh.

        The first call on a mesh makes the reference solves.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        float
            The error on a sample of the parameters, or for p = ∞ the largest that a search finds.

        Raises
        ------
        InputError
            If the run has no step n, or the measurement would pass the limit on memory.
        """
        stage, step = self._run.stage(self._number(n))
        return stage.pde.error(step)

    def sharp_bound(self, n: int = -1) -> float | None:
        """Measure the sharp bound on `error`: the norm of ‖r(y)‖ / min a(·, y), for the residual r.

        In the exponential form it is the norm of ‖r/√a‖ / √(min a). It needs no solve.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        float or None
            The bound on a sample, or for p = ∞ the largest that a search finds. None on Gauss nodes.

        Raises
        ------
        InputError
            If the run has no step n, or the measurement would pass the limit on memory.
        """
        stage, step = self._run.stage(self._number(n))
        return stage.pde.sharp_bound(step)

    def branch(self, n: int = -1) -> Self:
        """Make a new run that has the steps up to n, and can go on differently.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        Run
            It shares its solves with this run.

        Raises
        ------
        InputError
            If the run has no step n.
        """
        return self._of(self._run.branch(self._number(n)))

    def report(self, *, candidates: bool = False, error: bool = False) -> dict[str, Any]:
        """Build the report that `explorer run --json` prints.

        Parameters
        ----------
        candidates : bool, optional
            Whether to list every candidate's estimator at every step.
        error : bool, optional
            Whether to measure the error, the sharp bound, the total bound and the mesh error. This takes more solves.

        Returns
        -------
        dict
            Its keys are listed in docs/results.md.
        """
        return report.report(self._run, candidates, error)
