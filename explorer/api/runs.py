"""A run on the diffusion problem, as users drive it."""

from collections.abc import Mapping
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from explorer.analysis.statistics import Statistics
from explorer.api.stepping import Stepping
from explorer.api.surrogate import reference_points
from explorer.base.files import read_file
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.runs import archive, report
from explorer.runs.experiment import Experiment
from explorer.study.study import Study

if TYPE_CHECKING:
    from explorer.api.plotting import Plots


class Run(Stepping):
    """Adaptive collocation of a study's diffusion problem. It starts at step 0."""

    _run: Experiment

    def __init__(self, study: Study, *, executor: Executor | None = None) -> None:
        self._run = Experiment(study, executor)

    @classmethod
    def _of(cls, experiment: Experiment) -> Self:
        run = cls.__new__(cls)
        run._run = experiment
        return run

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, executor: Executor | None = None, limits: Limits = DEFAULT_LIMITS
    ) -> Self:
        """Open a saved run. No solve is repeated."""
        return cls._of(archive.read(read_file(Path(path), limits), limits, executor))

    def save(self, path: str | PathLike[str]) -> None:
        archive.save(self._run, Path(path))

    def _unpack(self, vectors: Array) -> Array:
        return self._run.problem.space.on_vertices(vectors)

    @property
    def study(self) -> Study:
        return self._run.study

    @property
    def plot(self) -> "Plots":
        """Its plots, as in `run.plot.indices(n)`."""
        from explorer.api.plotting import Plots  # the engine must not wait for the plotting libraries

        return Plots(self._run, self._number, self._result)

    @property
    def vertices(self) -> Array:
        """The mesh vertices, one a row, in the order in which fields list their values."""
        return self._run.problem.space.mesh.vertices.copy()

    @property
    def cells(self) -> Array:
        return self._run.problem.space.mesh.cells.copy()

    def solve(self, y: ArrayLike | Mapping[str, Any]) -> Array:
        """The finite element solution at y, which is given as for a surrogate. The run is not charged."""
        points, shape = reference_points(self.study, y)
        return self._unpack(np.array(list(self._run.model.solves(points)))).reshape(*shape, -1)

    def statistics(self, n: int = -1) -> Statistics:
        return self._run.statistics(self._result(n))

    def error(self, n: int = -1) -> float:
        """The sampled error of S_Λ u. The first call makes the reference solves."""
        return self._run.error(self._number(n))

    def sharp_bound(self, n: int = -1) -> float | None:
        """The sampled sharp bound, or None on Gauss nodes."""
        return self._run.sharp_bound(self._number(n))

    def branch(self, n: int = -1) -> Self:
        """A new run with the steps up to n. The two share their solves."""
        return self._of(self._run.branch(self._number(n)))

    def report(self, *, candidates: bool = False, error: bool = False) -> dict[str, Any]:
        """What `explorer run --json` prints."""
        return report.report(self._run, candidates, error)
