"""A run on the diffusion problem, with all that can be measured of it."""

import copy
import time
from collections.abc import Mapping
from concurrent.futures import Executor

from explorer.adaptive.algorithms import residuals
from explorer.adaptive.model import DiffusionModel
from explorer.analysis.curves import Curves
from explorer.analysis.inspection import Audit
from explorer.analysis.mesh_error import mesh_error
from explorer.analysis.size import Sizes
from explorer.analysis.statistics import Statistics, statistics
from explorer.base.errors import LimitError
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.problem import Problem, shared_problem
from explorer.runs.runner import Runner
from explorer.sparse.rule import Point, rule
from explorer.study.study import Study, definition, limits_of


class Experiment(Runner):
    """With `shared`, it reuses the factorisations and recent solves of other runs on an equal problem."""

    def __init__(
        self,
        study: Study,
        executor: Executor | None = None,
        progress: Progress = silent,
        shared: bool = False,
        solutions: Mapping[Point, Array] | None = None,
    ) -> None:
        self.problem = (shared_problem if shared else Problem)(definition(study), limits_of(study), progress)
        self.model = DiffusionModel(self.problem, rule(study.nodes, study.growth), study.p, executor)
        for point, values in (solutions or {}).items():
            self.model.hierarchy.values[point] = values[self.problem.space.interior]
        super().__init__(study, self.model, progress)
        self.curves = Curves(self.loop, self.model)
        self.audit = Audit(self.loop, self.curves)
        self.mesh_error: float | None = None
        self.kept_margin_errors: dict[int, float] = {}

    def _estimator_scale(self) -> float:
        return super()._estimator_scale() if self.loop.method.reduced_margin else self.model.flux_scale()

    @property
    def warnings(self) -> list[str]:
        return [*self.problem.warnings, *super().warnings]

    @property
    def a_min(self) -> float:
        return self.problem.coefficient.a_min

    @property
    def sampled(self) -> bool:
        """Whether the norms in the estimators come from points rather than from a formula."""
        return self.study.p != 2 and not self.model.rule.one_point_levels

    def bound(self, n: int) -> float | None:
        """Σ η / a_min, where that is a bound: for residuals over the whole margin."""
        record = self.records[n]
        if self.loop.method.estimator is not residuals or record.extent.directions < self.study.parameters:
            return None
        return (record.estimate or 0.0) / self.a_min

    def criterion(self, n: int, progress: Progress = silent) -> tuple[str, float | None]:
        if self.study.criterion != "sharp":
            return super().criterion(n)
        started = time.perf_counter()
        value = self.curves.sharp_bound(n, progress)
        self.loop.seconds += time.perf_counter() - started
        return "sharp bound", value

    def measure_mesh_error(self, progress: Progress = silent) -> float | None:
        if self.mesh_error is None:
            try:
                self.mesh_error = mesh_error(self.problem, self.limits, progress)
            except LimitError:
                return None
        return self.mesh_error

    def error_with_margin(self, n: int, progress: Progress = silent) -> float:
        """The sampled error once the solves made for indicators are used too."""
        if n not in self.kept_margin_errors:
            snapshot, error = self.loop.snapshot(n), self.curves.error_at(n, progress)
            error.add(snapshot.where(snapshot.solved & ~snapshot.member))
            self.kept_margin_errors[n] = self.curves.sample.norm(error.sizes())
        return self.kept_margin_errors[n]

    def measure(self, progress: Progress = silent) -> None:
        """All that a convergence plot shows, up to the last step."""
        self.curves.error(self.last, progress)
        self.curves.sharp_bound(self.last, progress)
        progress("Estimating the mesh error", 0, 1)
        self.measure_mesh_error(progress)
        if self.study.keep_margin:
            self.error_with_margin(self.last, progress)

    def statistics(self, n: int) -> Statistics:
        return statistics(self.interpolant(n), self.problem)

    def branch(self, n: int, apart: bool = False) -> "Experiment":
        """A run with the first n steps of this one, which stays as it is.

        The two keep their later solves together, unless they are to be `apart`: then those go when the branch does.
        """
        other = copy.copy(self)
        other.loop = self.loop.branch(n)
        if apart:
            other.model = other.loop.model = DiffusionModel(self.problem, self.model.rule, self.model.p)
            other.model.hierarchy.values.update(self.model.hierarchy.values)
        other.curves = self.curves.branch(other.loop, other.model)
        other.audit = Audit(other.loop, other.curves)
        other.sizes, other._ending = Sizes(other.loop), (-1, [])
        other.limit_reached, other.kept_margin_errors = None, {}
        return other
