"""A run on the diffusion problem, as users drive it."""

from collections.abc import Mapping
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from explorer.analysis.statistics import Statistics
from explorer.api.base_run import Stepping
from explorer.api.surrogate import Surrogate, reference_points
from explorer.base.files import read_file
from explorer.base.formatting import short
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.reporting import report
from explorer.runs.course import Course, begin
from explorer.storage import saved_run
from explorer.study.study import Study


class Run(Stepping):
    """Adaptive collocation of a study's diffusion problem. It starts at step 0."""

    _run: Course

    def __init__(self, study: Study, *, executor: Executor | None = None) -> None:
        self._run = begin(study, executor)

    @classmethod
    def _of(cls, course: Course) -> Self:
        run = cls.__new__(cls)
        run._run = course
        return run

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, executor: Executor | None = None, limits: Limits = DEFAULT_LIMITS
    ) -> Self:
        """Open a saved run. No solve is repeated."""
        return cls._of(saved_run.read(read_file(Path(path), limits), limits, executor))

    def save(self, path: str | PathLike[str]) -> None:
        saved_run.save(self._run, Path(path))

    def _surrogate(self, n: int) -> Surrogate:
        stage, step = self._run.stage(n)
        return Surrogate(self.study, stage.interpolant(step), stage.problem.space.on_vertices, stage.mesh(step))

    def _more_rows(self) -> dict[str, str]:
        if self.study.refine == "none":
            return {}
        record = self._run.records[-1]
        bound = short(self._run.totals[record.n].total_bound, 3)
        return {
            "mesh": f"{record.cells:,} cells; {record.unknowns:,} unknowns solved for on all meshes",
            "total bound": f"{bound}, with a sampled norm, on the distance to the PDE's own solution",
        }

    @property
    def study(self) -> Study:
        return self._run.study

    @property
    def vertices(self) -> Array:
        """The vertices of the last mesh, one a row, in the order in which fields list their values."""
        return self._run.problem.space.mesh.vertices.copy()

    @property
    def cells(self) -> Array:
        return self._run.problem.space.mesh.cells.copy()

    def solve(self, y: ArrayLike | Mapping[str, Any]) -> Array:
        """The finite element solution on the last mesh at y, given as for a surrogate. The run is not charged."""
        points, shape = reference_points(self.study, y)
        solutions = np.array(list(self._run.model.solves(points)))
        return self._run.problem.space.on_vertices(solutions).reshape(*shape, -1)

    def statistics(self, n: int = -1) -> Statistics:
        return self._run.statistics(self._result(n))

    def error(self, n: int = -1) -> float:
        """The sampled error of S_Λ u on its own mesh. The first call on a mesh makes the reference solves."""
        stage, step = self._run.stage(self._number(n))
        return stage.error(step)

    def sharp_bound(self, n: int = -1) -> float | None:
        """The sampled sharp bound, or None on Gauss nodes."""
        stage, step = self._run.stage(self._number(n))
        return stage.sharp_bound(step)

    def branch(self, n: int = -1) -> Self:
        """A new run with the steps up to n. The two share their solves."""
        return self._of(self._run.branch(self._number(n)))

    def report(self, *, candidates: bool = False, error: bool = False) -> dict[str, Any]:
        """What `explorer run --json` prints."""
        return report.report(self._run, candidates, error)
