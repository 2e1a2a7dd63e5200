"""A stage on the diffusion problem, with the errors and bounds that can be measured there."""

import math
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property
from typing import Self, cast

from explorer.adaptive.estimators import residuals
from explorer.adaptive.loop import AT_ORIGIN, Record, Start
from explorer.analysis.answers.answer import Answer
from explorer.analysis.answers.goal import GoalHistory, weigh_the_dual
from explorer.analysis.answers.intervals import IntervalMaker
from explorer.analysis.answers.pde_answers import PdeAnswers
from explorer.analysis.audit import Audit
from explorer.analysis.bounds.caveats import limit_of_the_polygon, loss_to_contrast
from explorer.analysis.bounds.confirmation import Confirmations
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.bounds.total_bound_history import TotalBoundHistory
from explorer.analysis.context import MeasurementContext
from explorer.analysis.errors.error_history import ErrorHistory
from explorer.analysis.errors.mesh_error import mesh_error
from explorer.analysis.sampling.second_sample import HIGHEST_SAMPLED_P
from explorer.analysis.sampling.widening import warning_about_the_tails
from explorer.analysis.statistics import Statistics, statistics
from explorer.analysis.statistics_check import Shortfall, pde_shortfall
from explorer.base import memory
from explorer.base.errors import InputError, LimitError
from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.problem import Problem, shared_problem
from explorer.diffusion.quantities import parse_quantity
from explorer.mesh.mesh import Mesh
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.models.pde.goal_model import GoalModel
from explorer.runs.stage import Stage, choices_of, new_loop
from explorer.sparse.indices import ORIGIN
from explorer.sparse.rule import Point
from explorer.study.base_study import BaseStudy, given, goal_of, hints, limits_of, rule_of
from explorer.study.combinations import TOTAL_CRITERIA
from explorer.study.study import Study, definition, mesh_file

# The total bound has to be computed from scratch, so it is taken only once the grid has grown by one of these factors.
_GROWTH_TO_STOP, _GROWTH_TO_REPORT, _GROWTH_TO_PLOT = 1.1, 2, 3


def _model(study: BaseStudy, problem: Problem, executor: Executor | None) -> DiffusionModel:
    if (goal := goal_of(study)) is None:
        return DiffusionModel(problem, rule_of(study), study.p, executor)
    dual = DualProblem(problem, parse_quantity(study.goal, goal, limits_of(study)))
    return GoalModel(dual, rule_of(study), study.p, executor)


class PdeStage(Stage):
    model: DiffusionModel
    mesh: Mesh

    def __init__(
        self, study: BaseStudy, context: MeasurementContext, shared: bool, maker: IntervalMaker | None = None
    ) -> None:
        super().__init__(study, context.loop)
        self.context, self.shared = context, shared
        self.problem, self.mesh = self.model.problem, self.model.problem.space.mesh
        self.sampled = study.p != 2 and not self.model.rule.one_point_levels
        self.error_history, self.total_bounds = ErrorHistory(context), TotalBoundHistory(context)
        self.errors, self.sharp_bounds = self.error_history.errors, self.error_history.sharp_bounds
        self.totals = self.total_bounds.taken
        self.confirmations = Confirmations(self.error_history, self.total_bounds)
        self.audit = Audit(self.loop, self.error_history)
        self.intervals = PdeAnswers(context, goal_of(study), maker)
        self.goal = GoalHistory(context, self.intervals, self.model.dual, self.totals) if self.model.dual else None
        self.widths = self.goal.taken if self.goal else {}
        self.mesh_error: float | None = None
        # What is wrong with the solutions or bounds that a saved run brought along.
        self.saved_run_warnings: tuple[str, ...] = ()
        self._points_at_mesh_level = 0
        self._shortfalls: dict[int, Shortfall | None] = {}
        self._why_no_total: list[str] = []

    @classmethod
    def begin(
        cls,
        study: BaseStudy,
        executor: Executor | None = None,
        progress: Progress = silent,
        shared: bool = False,
        mesh: Mesh | None = None,
        start: Start = AT_ORIGIN,
        solutions: Mapping[Point, Array] | None = None,
        duals: Mapping[Point, Array] | None = None,
    ) -> Self:
        """Step 0, on `mesh` or else on the study's own. `solutions` and `duals` are known ones, on the vertices.

        A `shared` stage reuses the factorisations and recent solves of other runs on an equal problem.
        """
        asked = definition(cast(Study, study))
        asked = asked if mesh is None else replace(asked, mesh=mesh)
        problem = (shared_problem if shared else Problem)(asked, limits_of(study), progress)
        model, maker = _model(study, problem, executor), None
        for point, values in (solutions or {}).items():
            model.hierarchy.values[point] = values[problem.space.vertices]
        if isinstance(model, GoalModel):
            vertices = model.dual.problem.space.vertices
            model.dual.hierarchy.values.update({point: values[vertices] for point, values in (duals or {}).items()})
            maker = weigh_the_dual(model, limits_of(study), progress)
        return cls(study, MeasurementContext(new_loop(study, model, progress, start), model), shared, maker)

    def restarted(self, study: BaseStudy, progress: Progress = silent) -> Self:
        stage = self.begin(study, progress=progress, shared=True)
        stage.check_quantities(study)
        return stage

    def branch(self, n: int, apart: bool = False) -> Self:
        model = self.model.detached() if apart else self.model
        other = type(self)(self.study, self.context.branch(self.loop.branch(n, model), model), self.shared)
        other.error_history.take_over(self.error_history, n)
        other.totals.update({step: total for step, total in self.totals.copy().items() if step <= n})
        other.widths.update({step: width for step, width in self.widths.copy().items() if step <= n})
        other.mesh_error, other.mesh_level = self.mesh_error, self.mesh_level
        other.saved_run_warnings, other._why_no_total = self.saved_run_warnings, self._why_no_total
        other._points_at_mesh_level = min(self._points_at_mesh_level, other.records[-1].points)
        return other

    def shared_copy(self, limits: Limits) -> Self:
        points = list(self.model.hierarchy.values)
        known = {point: self.solution(point) for point in points}, self.dual_solutions(points)
        other = self.begin(self.study.replace(limits=limits), None, silent, True, self.mesh, self.loop.start, *known)
        other.replay(choices_of(self.records))
        other.totals.update(self.totals)
        other.widths.update(self.widths)
        other.saved_run_warnings = self.saved_run_warnings
        return other

    @property
    def pde(self) -> Self:
        return self

    @property
    def warnings(self) -> list[str]:
        warnings = [*self.problem.warnings, *self.saved_run_warnings, *self._why_no_total, *hints(self.study)]
        if HIGHEST_SAMPLED_P < self.study.p < math.inf and self.errors:
            warnings.append(
                f"For p = {self.study.p:g} the sampled error and bounds may be too low, since such a norm comes "
                "from narrow peaks. With p = inf those are searched for."
            )
        if (self.errors or self.sharp_bounds or self.totals) and self._about_the_tails:
            warnings += self._about_the_tails
        elif self.error_history.is_doubtful:
            warnings.append(
                "The sampled error may be off by more than 20%. It comes from far tails of the distributions, where "
                "the sample has few points."
            )
        return warnings

    @cached_property
    def _about_the_tails(self) -> list[str]:
        return warning_about_the_tails(self.problem.coefficient, self.model.rule.measures, self.study.p)

    @cached_property
    def estimator_scale(self) -> float:
        method = self.loop.method
        of_surpluses = method.gauge_on_reduced_margin if method.gauge else method.reduced_margin
        return super().estimator_scale if of_surpluses else self.model.flux_scale()

    def solution(self, point: Point) -> Array:
        """At a grid point, on the vertices."""
        return self.model.unpack(self.model.hierarchy.values[point])

    def dual_solutions(self, points: Iterable[Point]) -> dict[Point, Array]:
        """Those of the goal, on the vertices. Without a goal there are none."""
        dual = self.model.dual
        return {point: dual.problem.space.on_vertices(dual.hierarchy.values[point]) for point in points} if dual else {}

    def answers(self, n: int, study: BaseStudy, progress: Progress = silent) -> dict[str, Answer]:
        return self.intervals.at(n, study.quantities, study.names, progress)

    def check_quantities(self, study: BaseStudy) -> None:
        for name, text in given(study).get("quantities", {}).items():
            self.intervals.dual(name, text)

    def statistics(self, n: int, warnings: list[str]) -> Statistics:
        warnings = [*self.problem.warnings, *self.saved_run_warnings, *warnings]
        return statistics(self.interpolant(n), self.problem, self.study.names, warnings)

    def shortfall(self, n: int) -> Shortfall | None:
        if n not in self._shortfalls:
            self._shortfalls[n] = pde_shortfall(self.model, self.interpolant(n))
        return self._shortfalls[n]

    def bound(self, n: int) -> float | None:
        record = self.records[n]
        if self.loop.method.summed is not residuals or record.extent.directions < self.study.parameters:
            return None
        coefficient = self.problem.coefficient
        return (record.estimate or 0.0) / coefficient.a_min if coefficient.is_affine else None

    def sharp_bound(self, n: int, progress: Progress = silent) -> float | None:
        """On the sample, or for p = ∞ the maximum that a search finds. None on nodes that are not nested."""
        value = self.error_history.sharp_bound(n, progress)
        if value is None or self.study.p < math.inf:
            return value
        return self.confirmations.estimate("sharp", n, progress).value

    def error(self, n: int, progress: Progress = silent) -> float:
        """On the sample, or for p = ∞ the maximum that a search finds."""
        if self.study.p < math.inf:
            return self.error_history.error(n, progress)
        return self.error_history.largest_error(n, False, progress)

    def result_error(self, progress: Progress = silent) -> tuple[float, float | None]:
        """The error of the final surrogate, and two standard errors of its sampling. For p = ∞ those are None."""
        history, n, keep_margin = self.error_history, self.last, self.study.keep_margin
        if self.study.p == math.inf:
            return history.largest_error(n, keep_margin, progress), None
        uncertainty = 2 * history.standard_error(self.result_indices(n), progress)
        return self.error_with_margin(n, progress) if keep_margin else self.error(n, progress), uncertainty

    def error_with_margin(self, n: int, progress: Progress = silent) -> float:
        """The sampled error once the solves that were made for indicators are used too."""
        if n not in self.kept_margin_errors:
            snapshot, error = self.snapshot(n), self.error_history.error_at(n, progress)
            error.add(snapshot.where(snapshot.solved & ~snapshot.member))
            self.kept_margin_errors[n] = self.context.sample.norm(error.sizes())
        return self.kept_margin_errors[n]

    def total_is_due(self, n: int) -> bool:
        return self.total_bounds.due(
            n, _GROWTH_TO_STOP if self.study.criterion in TOTAL_CRITERIA else _GROWTH_TO_REPORT
        )

    def width_is_due(self, n: int) -> bool:
        return self.total_bounds.due(n, _GROWTH_TO_STOP)

    def total(self, n: int, progress: Progress = silent, search: bool = False) -> TotalBound | None:
        """The total bound with its parts. If there is none, the warnings say why. `search` is for p = ∞."""
        try:
            total = self.total_bounds.at(n, progress)
            if search:
                total = self.total_bounds.searched(n, self.study.criterion == "energy", progress)
        except InputError as error:
            self._why_no_total = [str(error)]
            return None
        self.mesh_level, self._why_no_total = total.space_part, []
        return total

    def bound_warnings(self) -> list[str]:
        if (total := self.totals.get(self.last)) is None:
            return []
        [gradient] = self.problem.space.gradients(self.model.hierarchy.surplus(ORIGIN))
        warnings = [] if self.study.criterion == "energy" else loss_to_contrast(self.problem, gradient, total)
        return warnings + (limit_of_the_polygon(self.problem, gradient, total) if mesh_file(self.study) else [])

    def measure_mesh_error(self, progress: Progress = silent) -> float | None:
        """None if there is no room for the finer mesh."""
        if self.mesh_error is None:
            room = self.loop.limits.memory_mb - memory.FLOAT * self.context.floats() // MEGABYTE
            try:
                self.mesh_error = mesh_error(self.problem, replace(self.loop.limits, memory_mb=room), progress)
            except LimitError:
                return None
        return self.mesh_error

    def measure(self, progress: Progress = silent) -> None:
        record = self.records[-1]
        self.error_history.error(record.n, progress)
        self.error_history.sharp_bound(record.n, progress)
        progress("Estimating the mesh error", 0, 1)
        self.measure_mesh_error(progress)
        if self.study.keep_margin:
            self.error_with_margin(record.n, progress)
        if self.goal:
            for n in (*filter(self.width_is_due, range(record.n)), record.n):
                self.goal.at(n, progress)
        if self.study.criterion in TOTAL_CRITERIA:
            for n in (*filter(self.total_is_due, range(record.n)), record.n):
                self.total(n, progress)
        elif record.points >= _GROWTH_TO_PLOT * self._points_at_mesh_level:
            self.total(record.n, progress)
            self._points_at_mesh_level = record.points

    def _rewind(self, record: Record) -> None:
        self.total_bounds.forget(record.n + 1)
        self.intervals.forget(record.n + 1)
        if self.goal:
            self.goal.forget(record.n + 1)
        super()._rewind(record)

    def release_measurements(self) -> None:
        """Free the working arrays of the errors and bounds."""
        self.error_history.release()
        self.total_bounds.release()
        self.intervals.release()

    def release(self) -> None:
        self.release_measurements()
        super().release()
