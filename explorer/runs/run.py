"""A run of any study: on a fixed mesh, on a mesh that it refines, or on a plain function."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor
from contextlib import contextmanager

import numpy as np

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import ENLARGE, REFINE, Method, Record
from explorer.analysis.answers.answer import Answer
from explorer.analysis.answers.goal import GoalWidth
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.mesh_marking import Decision
from explorer.analysis.statistics import FunctionStatistics, Statistics
from explorer.base.errors import InputError, LimitError, quoted
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.mesh.mesh import Mesh
from explorer.models.model import Model
from explorer.runs.pde_stage import PdeStage
from explorer.runs.refinement import (
    Refinement,
    UnfitMeshError,
    cell_indicators,
    cells_to_refine,
    refined,
    take_total_bound,
)
from explorer.runs.stage import Stage, StageHistory
from explorer.runs.stages import Stages
from explorer.runs.statistics_warnings import statistics_warnings
from explorer.runs.stopping import Stop, StoppingRule
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import Interpolant
from explorer.study.base_study import BaseStudy
from explorer.study.combinations import TOTAL_CRITERIA


class AdaptiveRun:
    """A list of stages that grows until the stopping rule ends it. Steps count from 0 over all stages.

    One thread steps and measures, and any thread may read. A method that takes `progress` may compute for long.
    What a run offers follows from its optional parts: `refinement`, and the `problem` and `residual` of its `model`.
    """

    def __init__(self, stages: Stages, progress: Progress = silent) -> None:
        self.stages = stages
        self.refinement = None if self.study.refine == "none" else Refinement(stages, progress)
        self._steps: Refinement | Stage = self.refinement or stages.current
        self._limit_reached: Stop | None = None
        # The step at which `stop` was last asked, its answer, and the warnings that go with that.
        self._ending: tuple[int, Stop | None, list[str]] = -1, None, []

    # Reading

    @property
    def current(self) -> Stage:
        """The stage of the last step."""
        return self.stages.current

    @property
    def study(self) -> BaseStudy:
        """The study. It may be set to another that takes the same steps."""
        return self.current.study

    @study.setter
    def study(self, study: BaseStudy) -> None:
        self.current.check_quantities(study)
        self.current.study = study

    @property
    def model(self) -> Model:
        """The model of the last step. Its rule, its box and its labels are the same at every step."""
        return self.current.model

    @property
    def method(self) -> Method:
        return self.current.loop.method

    @property
    def records(self) -> list[Record]:
        return self._steps.records

    @property
    def last(self) -> int:
        return len(self.records) - 1

    @property
    def totals(self) -> dict[int, TotalBound]:
        """The total bounds that have been taken, by step."""
        return self._steps.totals

    @property
    def widths(self) -> dict[int, GoalWidth]:
        """The goal's widths that have been taken, by step. Without a goal there are none."""
        return self._steps.widths

    @property
    def follows_total_bound(self) -> bool:
        """Whether the run takes total bounds as it goes."""
        return bool(self.refinement) or self.study.criterion in TOTAL_CRITERIA

    def total_figure(self, n: int) -> tuple[str, float]:
        """For a refining run: "total" or "energy", whichever bound it stops on, and that bound at step n."""
        total = self.totals[n]
        return ("energy", total.energy_bound) if self.study.criterion == "energy" else ("total", total.total_bound)

    @property
    def errors(self) -> list[float]:
        """The errors from step 0, as far as they have been measured. Each is on its step's own mesh."""
        return self._joined(lambda stage: stage.errors)

    @property
    def sharp_bounds(self) -> list[float]:
        return self._joined(lambda stage: stage.sharp_bounds)

    def _joined(self, curve_of: Callable[[StageHistory], list[float]]) -> list[float]:
        values: list[float] = []
        for stage in self.stages:
            values += (curve := curve_of(stage)[:])
            if len(curve) < len(stage.records):
                break
        return values

    @property
    def warnings(self) -> list[str]:
        """Why the result may not be what it seems. Those on its ending are there once `stop` has found that."""
        n, _, of_the_ending = self._ending
        return [*self.current.warnings, *(of_the_ending if n == self.last else ())]

    def snapshot(self, n: int) -> Snapshot:
        stage, step = self.stages.history(n)
        return stage.snapshot(step)

    def bound(self, n: int) -> float | None:
        stage, step = self.stages.history(n)
        return stage.bound(step)

    def mesh(self, n: int) -> Mesh | None:
        return self.stages.history(n)[0].mesh

    def decision(self, n: int) -> Decision | None:
        """The choice between the mesh and Λ at step n, if the run has that choice."""
        return self.refinement.decision(n) if self.refinement else None

    def result_indices(self, n: int) -> list[Index]:
        return self.snapshot(n).result_indices(self.study.keep_margin)

    def has_one_point(self, n: int) -> bool:
        """Whether the surrogate of step n is a constant, whatever the function is."""
        return self.records[n].points == 1 and len(self.result_indices(n)) == 1

    # Computing

    def stage(self, n: int, progress: Progress = silent) -> tuple[Stage, int]:
        """The stage of step n, and the step's number there. An earlier one is revived, and must not be stepped."""
        return self.stages.whole(n, progress)

    def interpolant(self, n: int) -> Interpolant:
        stage, step = self.stage(n)
        return stage.interpolant(step)

    def statistics(self, n: int) -> Statistics | FunctionStatistics:
        stage, step = self.stage(n)
        return stage.statistics(step, self.statistics_warnings(n))

    def answers(self, n: int, progress: Progress = silent) -> dict[str, Answer]:
        """By the quantities' names."""
        stage, step = self.stage(n, progress)
        found = stage.answers(step, self.study, progress)
        if stage is not self.current:
            stage.release()
        return found

    def statistics_warnings(self, n: int) -> list[str]:
        """Why the statistics of step n may be wrong, whatever the problem is. They belong wherever those are shown."""
        last, stop, _ = self._ending
        return statistics_warnings(*self.stage(n), stop if n == last == self.last else None)

    @contextmanager
    def _borrowed(self, n: int, progress: Progress) -> Iterator[tuple[PdeStage, int]]:
        """The stage of step n, to measure on. An earlier stage gives its working arrays back afterwards."""
        stage, step = self.stage(n, progress)
        yield stage.pde, step
        if stage is not self.current:
            stage.release()

    def indicators(self, n: int, progress: Progress = silent) -> Array:
        """Each cell's share of the squared mesh's part: of the goal's width, or else of the total bound."""
        with self._borrowed(n, progress) as (stage, step):
            return cell_indicators(stage, step, progress)

    def marked_cells(self, n: int, progress: Progress = silent) -> Array:
        """The cells that are refined after step n, if any. Some neighbours are split with them."""
        stages = self.stages
        if self.records[n].action != REFINE:
            return np.empty(0, int)
        number, step = stages.locate(n)
        if number < len(stages.finished):
            return stages.finished[number].marked_cells
        return cells_to_refine(stages.current.pde, step, progress)

    def measure(self, progress: Progress = silent) -> None:
        """Measure what a convergence plot shows. That of a refining run has only the total bounds of its steps."""
        if not self.refinement:
            self.current.measure(progress)

    def measure_totals(self, progress: Progress = silent) -> list[int]:
        """Take the total bound at the steps at which a report gives it. Returns those steps."""
        if self.refinement:
            return list(range(self.last + 1))
        stage = self.current.pde
        due = [*filter(stage.total_is_due, range(stage.last)), stage.last]
        return [n for n in due if stage.total(n, progress)]

    def measure_errors(self, progress: Progress = silent) -> None:
        while (n := len(self.errors)) <= self.last:
            with self._borrowed(n, progress) as (stage, _):
                stage.error_history.error(stage.last, progress)
                self.stages.history(n)[0].errors[:] = stage.errors

    def measure_sharp_bounds(self, progress: Progress = silent) -> None:
        while self.model.residual and (n := len(self.sharp_bounds)) <= self.last:
            with self._borrowed(n, progress) as (stage, _):
                stage.error_history.sharp_bound(stage.last, progress)
                self.stages.history(n)[0].sharp_bounds[:] = stage.sharp_bounds

    def release(self) -> None:
        """Free what is quick to compute again."""
        self.stages.revived.clear()
        self.current.release()

    # Moving

    def step(
        self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True, action: str | None = None
    ) -> None:
        """Take one step, whole or not at all.

        `choice` names indices to mark in place of the run's own, and `action` overrules its choice between the mesh
        and Λ. If a limit refuses the run's own step, that becomes its `obstacle`.
        """
        self._check_action(action, choice)
        proposed = self.records[-1].action
        action = action or (ENLARGE if choice else proposed)
        try:
            with self._timed(), self.current.transaction():
                if action == REFINE:
                    self.stages = refined(self.stages, progress)
                else:
                    self.current.enlarge(progress, choice, manual)
                if self.refinement:
                    take_total_bound(self.stages, progress)
                    self.refinement.catch_up(self.stages)
        except LimitError as error:
            if action == proposed and not choice:
                self._limit_reached = Stop("mesh" if isinstance(error, UnfitMeshError) else "limit", str(error))
            raise
        self._limit_reached = None

    def _check_action(self, action: str | None, choice: Sequence[Index]) -> None:
        if action not in (None, ENLARGE, REFINE):
            raise InputError(f"'action' must be '{ENLARGE}' or '{REFINE}', not {quoted(action)}.")
        if action == REFINE and choice:
            raise InputError("A step either refines the mesh or marks indices, not both.")
        if action == REFINE and not self.refinement:
            raise InputError("This run refines no mesh. That takes a study with 'refine' set.")

    @contextmanager
    def _timed(self) -> Iterator[None]:
        """The last stage's loop keeps the seconds of the whole run."""
        started = time.perf_counter() - self.current.loop.seconds
        try:
            yield
        finally:
            self.current.loop.seconds = time.perf_counter() - started

    def _rule(self) -> StoppingRule:
        return StoppingRule(self.current, self.records[-1], self._limit_reached, bool(self.refinement))

    def obstacle(self) -> Stop | None:
        """Why no further step is possible or of use."""
        return self._rule().obstacle()

    def stop(self, progress: Progress = silent) -> Stop | None:
        """Why the run ends at its last step, if it does."""
        rule, stop = self._rule(), None
        try:
            if self.study.tolerance or self.study.relative_tolerance:
                with self._timed():
                    stop = rule.by_tolerance(progress)
            stop = stop or rule.by_budget() or rule.obstacle()
        except InputError as error:  # the criterion cannot be measured
            if not self.last:
                raise
            stop = Stop("limit", str(error))
        self._ending = self.last, stop, rule.warnings(stop) if stop else []
        return stop

    def finish(self, progress: Progress = silent, after_step: Callable[[], None] = lambda: None) -> Stop:
        first = self.last
        while (stop := self.stop(progress)) is None:
            try:
                self.step(progress)
            except LimitError:
                continue  # it is now the obstacle
            after_step()
        if (check := self.current.off_grid) and self.last > first and check.looks_once():
            return self.stop(progress) or stop
        return stop

    # Copying

    def branch(self, n: int, apart: bool = False) -> "AdaptiveRun":
        """A run with the first n steps of this one. The two share their later solves, unless they are `apart`."""
        return AdaptiveRun(self.stages.branch(n, apart, silent))

    def shared_copy(self, limits: Limits) -> "AdaptiveRun":
        """A copy for a server, which needs no solve. What the owner does later does not touch it."""
        return AdaptiveRun(Stages(self.current.shared_copy(limits), self.stages.finished))

    def restarted(self, study: BaseStudy, progress: Progress = silent) -> "AdaptiveRun":
        """A new run of another study of the same kind, for a page. A plain function stays the same."""
        return AdaptiveRun(Stages(self.current.restarted(study, progress)), progress)


def begin(
    study: BaseStudy, executor: Executor | None = None, progress: Progress = silent, shared: bool = False
) -> AdaptiveRun:
    """A run of a diffusion problem, at step 0. A `shared` one reuses the work of others on an equal problem."""
    stage = PdeStage.begin(study, executor, progress, shared)
    stage.check_quantities(study)
    return AdaptiveRun(Stages(stage), progress)
