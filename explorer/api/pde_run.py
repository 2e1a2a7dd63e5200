"""A run on the diffusion problem, as users drive it."""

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
from explorer.base.files import read_file
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.reporting import report
from explorer.runs.run import begin
from explorer.storage import saved_run
from explorer.study.study import Study


class Run(BaseRun):
    """Adaptive collocation of a study's diffusion problem. It starts at step 0."""

    def __init__(self, study: Study, *, executor: Executor | None = None) -> None:
        self._run = begin(study, executor)

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, executor: Executor | None = None, limits: Limits = DEFAULT_LIMITS
    ) -> Self:
        """Open a saved run. No solve is repeated."""
        return cls._of(saved_run.read(read_file(Path(path), limits), limits, executor))

    @property
    def study(self) -> Study:
        return cast(Study, self._run.study)

    @property
    def vertices(self) -> Array:
        """The vertices of the last mesh, one a row, in the order in which fields list their values."""
        return self._run.current.pde.mesh.vertices.copy()

    @property
    def cells(self) -> Array:
        return self._run.current.pde.mesh.cells.copy()

    def solve(self, y: ArrayLike | Mapping[str, Any]) -> Array:
        """The finite element solution on the last mesh at y, given as for a surrogate. The run is not charged."""
        points, shape = reference_points(self.study, y)
        solutions = np.array(list(self._run.current.pde.model.solves(points)))
        return self._run.model.unpack(solutions).reshape(*shape, -1)

    def statistics(self, n: int = -1) -> Statistics:
        return cast(Statistics, self._run.statistics(self._result(n)))

    def error(self, n: int = -1) -> float:
        """The sampled error of S_Λ u on its own mesh. The first call on a mesh makes the reference solves."""
        stage, step = self._run.stage(self._number(n))
        return stage.pde.error(step)

    def sharp_bound(self, n: int = -1) -> float | None:
        """The sampled sharp bound, or None on Gauss nodes."""
        stage, step = self._run.stage(self._number(n))
        return stage.pde.sharp_bound(step)

    def branch(self, n: int = -1) -> Self:
        """A new run with the steps up to n. The two share their solves."""
        return self._of(self._run.branch(self._number(n)))

    def report(self, *, candidates: bool = False, error: bool = False) -> dict[str, Any]:
        """What `explorer run --json` prints."""
        return report.report(self._run, candidates, error)
