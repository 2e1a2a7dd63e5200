"""A run on the diffusion problem on one mesh, with all that can be measured of it."""

import math
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from explorer.adaptive.algorithms import residuals
from explorer.adaptive.loop import AT_ORIGIN, Start
from explorer.analysis.bounds.confirmation import Confirmations
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.context import MeasurementContext
from explorer.analysis.errors.error_history import ErrorHistory
from explorer.analysis.errors.mesh_error import mesh_error
from explorer.analysis.inspection import Audit
from explorer.analysis.mesh_marking import Decision, bulk
from explorer.analysis.sampling.sample import standard_error
from explorer.analysis.sampling.second_sample import HIGHEST_SAMPLED_P, largest_error
from explorer.analysis.statistics import Statistics, statistics
from explorer.base.errors import InputError, LimitError
from explorer.base.limits import MEGABYTE
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.problem import Problem, shared_problem
from explorer.mesh.mesh import Mesh
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.runs.runner import Runner
from explorer.sparse.rule import Point
from explorer.study.study import Study, definition, limits_of, rule_of

# The total bound is taken afresh each time, and so only once the grid has grown by a factor.
_GROWTH_TO_STOP, _GROWTH_TO_REPORT, _GROWTH_TO_PLOT = 1.1, 2, 3


class Measured(Runner):
    """With `shared`, it reuses the factorisations and recent solves of other runs on an equal problem."""

    def __init__(
        self,
        study: Study,
        executor: Executor | None = None,
        progress: Progress = silent,
        shared: bool = False,
        solutions: Mapping[Point, Array] | None = None,
        mesh: Mesh | None = None,
        start: Start = AT_ORIGIN,
    ) -> None:
        self.executor, self.shared = executor, shared
        asked = definition(study) if mesh is None else replace(definition(study), mesh=mesh)
        self.problem = (shared_problem if shared else Problem)(asked, limits_of(study), progress)
        self.model = DiffusionModel(self.problem, rule_of(study), study.p, executor)
        for point, values in (solutions or {}).items():
            self.model.hierarchy.values[point] = values[self.problem.space.vertices]
        super().__init__(study, self.model, progress, start)
        self.mesh_error: float | None = None
        self._points_at_mesh_level = 0
        self._why_no_total: list[str] = []
        self._start_measuring(ErrorHistory(MeasurementContext(self.loop, self.model)))

    def _start_measuring(self, curves: ErrorHistory) -> None:
        self.curves, self.audit, self._confirmations = curves, Audit(self.loop, curves), Confirmations(curves)
        held = curves.context.held  # not the bench, or the loop would keep itself alive
        self.loop.held_beside = lambda: sum(held.values())
        self.kept_margin_errors = {}
        self._largest_errors: dict[tuple[int, bool], float] = {}

    def _estimator_scale(self) -> float:
        return super()._estimator_scale() if self.loop.method.reduced_margin else self.model.flux_scale()

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.problem.warnings, *super().warnings, *self._why_no_total]
        if HIGHEST_SAMPLED_P < self.study.p < math.inf and self.curves.errors:
            warnings.append(
                f"For p = {self.study.p:g} the sampled error and bounds may be too low, since such a norm comes "
                "from narrow peaks. With p = inf those are searched for."
            )
        return warnings

    @property
    def a_min(self) -> float:
        return self.problem.coefficient.a_min

    @property
    def sampled(self) -> bool:
        return self.study.p != 2 and not self.model.rule.one_point_levels

    def bound(self, n: int) -> float | None:
        """Σ η / a_min, where that is a bound: for residuals over the whole margin."""
        record = self.records[n]
        if self.loop.method.estimator is not residuals or record.extent.directions < self.study.parameters:
            return None
        return (record.estimate or 0.0) / self.a_min

    def sharp_bound(self, n: int, progress: Progress = silent) -> float | None:
        """The curve's value, or for p = ∞ the maximum that a search finds."""
        value = self.curves.sharp_bound(n, progress)
        if value is None or self.study.p < math.inf:
            return value
        return self._confirmations.estimate("sharp", n, progress).value

    def error(self, n: int, progress: Progress = silent) -> float:
        """Likewise."""
        return self.curves.error(n, progress) if self.study.p < math.inf else self._largest_error(n, False, progress)

    def _largest_error(self, n: int, with_margin: bool, progress: Progress) -> float:
        if (n, with_margin) not in self._largest_errors:
            indices = self.result_indices(n) if with_margin else self.curves.context.members(n)
            sizes = self.curves.error_of(indices, progress).sizes()
            surrogate = self.curves.context.pointwise(indices, "The true error", progress)
            self._largest_errors[n, with_margin] = largest_error(self.curves.sample, sizes, surrogate)
        return self._largest_errors[n, with_margin]

    def result_error(self, progress: Progress = silent) -> tuple[float, float | None]:
        """Of the final surrogate, with a heuristic for its uncertainty: two standard errors, and none for p = ∞."""
        n, keep_margin, sample = self.last, self.study.keep_margin, self.curves.sample
        if self.study.p == math.inf:
            return self._largest_error(n, keep_margin, progress), None
        sizes = self.curves.error_of(self.result_indices(n), progress).sizes()
        value = self.error_with_margin(n, progress) if keep_margin else self.error(n, progress)
        return value, 2 * standard_error(sample.norms_of_parts(sizes))

    def total_is_due(self, n: int) -> bool:
        if self.study.refine != "none":
            return True
        return self.curves.totals.due(n, _GROWTH_TO_STOP if self.study.criterion == "total" else _GROWTH_TO_REPORT)

    def total(self, n: int, progress: Progress = silent, search: bool = False) -> TotalBound | None:
        """The total bound with its parts; `search` is for p = ∞. Where there is none, the warnings say why."""
        totals = self.curves.totals
        try:
            total = totals.searched(n, progress) if search else totals.at(n, progress)
        except InputError as error:
            self._why_no_total = [str(error)]
            return None
        self.mesh_level, self._why_no_total = total.space_part, []
        return total

    def space_part(self, n: int, progress: Progress = silent) -> float | None:
        total = self.total(n, progress)
        return total.space_part if total else None

    def measure_mesh_error(self, progress: Progress = silent) -> float | None:
        if self.mesh_error is None:
            room = self.limits.memory_mb - 8 * self.curves.context.floats() // MEGABYTE
            try:
                self.mesh_error = mesh_error(self.problem, replace(self.limits, memory_mb=room), progress)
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
        """All that a convergence plot shows, up to the last step. The mesh's level is renewed now and then."""
        record = self.records[-1]
        self.curves.error(record.n, progress)
        self.curves.sharp_bound(record.n, progress)
        progress("Estimating the mesh error", 0, 1)
        self.measure_mesh_error(progress)
        if self.study.keep_margin:
            self.error_with_margin(record.n, progress)
        if self.study.criterion == "total":
            for n in (*filter(self.total_is_due, range(record.n)), record.n):
                self.total(n, progress)
        elif record.points >= _GROWTH_TO_PLOT * self._points_at_mesh_level:
            self.space_part(record.n, progress)
            self._points_at_mesh_level = record.points

    def measure_errors(self, progress: Progress = silent) -> None:
        self.curves.error(self.last, progress)

    def measure_sharp_bounds(self, progress: Progress = silent) -> None:
        self.curves.sharp_bound(self.last, progress)

    def release(self) -> None:
        self.curves.release()
        super().release()

    @property
    def errors(self) -> list[float]:
        return self.curves.errors

    @property
    def sharp_bounds(self) -> list[float]:
        return self.curves.sharp_bounds

    @property
    def totals(self) -> dict[int, TotalBound]:
        return self.curves.totals.taken

    def decision(self, n: int, progress: Progress = silent) -> Decision:
        total = self.curves.totals.at(n, progress)
        return Decision(total.space_part, total.parameter_part)

    def indicators(self, n: int, progress: Progress = silent) -> Array:
        return self.curves.totals.indicators(n, progress)

    def marked_cells(self, n: int, progress: Progress = silent) -> Array:
        return np.arange(self.model.cells) if self.study.refine == "uniform" else bulk(self.indicators(n, progress))

    def statistics(self, n: int) -> Statistics:
        return statistics(self.interpolant(n), self.problem)
