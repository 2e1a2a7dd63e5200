"""A run that refines its mesh: a list of stages, each a run on one mesh that starts from the Λ of the one before."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import ENLARGE, REFINE, Method, Record
from explorer.analysis.mesh_marking import Decision
from explorer.analysis.statistics import Statistics
from explorer.base.cache import BoundedCache
from explorer.base.errors import InputError, LimitError
from explorer.base.limits import MEGABYTE, OUT_OF_MEMORY, Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.problem import Problem
from explorer.executors.cluster import ClusterError
from explorer.mesh.bisection import split
from explorer.mesh.mesh import Mesh
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.runs.experiment import Experiment
from explorer.runs.stage import Finished, next_start, whole_records
from explorer.runs.stopping import Stop, Stopping, check_action
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import Interpolant
from explorer.study.study import Study

_KEPT_READY = 48 * MEGABYTE  # of earlier stages, on a page


class _UnfitMeshError(LimitError):
    """The problem cannot be solved, or its error not be bounded, on the next mesh."""


@dataclass(frozen=True)
class _Ready:
    stage: Experiment
    nbytes: int


class Refining(Stopping):
    """Its interface is described in `course`. A step happens whole, with its total bound, or not at all."""

    def __init__(self, stage: Experiment, finished: Sequence[Finished] = (), progress: Progress = silent) -> None:
        self.errors: list[float] = []
        self.sharp_bounds: list[float] = []
        self.limit_reached: Stop | None = None
        self._ready: BoundedCache[_Ready] = BoundedCache(_KEPT_READY if stage.shared else 0)
        self._publish(tuple(finished), stage, progress)

    def _publish(self, finished: tuple[Finished, ...], stage: Experiment, progress: Progress) -> None:
        """Takes the last step's total bound. Other threads find the stage of a step before they find its record."""
        stage.curves.context.held["earlier"] = sum(earlier.floats() for earlier in finished)
        stage.curves.totals.at(stage.last, progress)
        records, totals = whole_records([*finished, stage])
        self.stages, self.totals = (finished, stage), totals
        self._records = records

    @property
    def records(self) -> list[Record]:
        return self._records

    @property
    def last_stage(self) -> Experiment:
        return self.stages[1]

    @property
    def study(self) -> Study:
        return self.last_stage.study

    @study.setter
    def study(self, study: Study) -> None:
        self.last_stage.study = study

    @property
    def limits(self) -> Limits:
        return self.last_stage.limits

    @property
    def method(self) -> Method:
        return self.last_stage.method

    @property
    def problem(self) -> Problem:
        return self.last_stage.problem

    @property
    def model(self) -> DiffusionModel:
        return self.last_stage.model

    @property
    def sampled(self) -> bool:
        return self.last_stage.sampled

    @property
    def warnings(self) -> list[str]:
        return [*self.last_stage.warnings, *super().warnings]

    def _find(self, n: int) -> tuple[Finished | Experiment, int]:
        finished, last = self.stages
        for stage in finished:
            if n < len(stage.records):
                return stage, n
            n -= len(stage.records)
        return last, n

    def stage(self, n: int, progress: Progress = silent) -> tuple[Experiment, int]:
        stage, step = self._find(n)
        if isinstance(stage, Experiment):
            return stage, step
        if ready := self._ready.get(stage):
            return ready.stage, step
        revived = stage.revived(self.study, self.last_stage.executor, progress, self.last_stage.shared)
        self._keep_ready(stage, revived)
        return revived, step

    def _keep_ready(self, finished: Finished, stage: Experiment) -> None:
        self._ready.put(finished, _Ready(stage, 8 * (stage.problem.definition.floats() + 2 * finished.floats())))

    def mesh(self, n: int) -> Mesh:
        stage, step = self._find(n)
        return stage.mesh if isinstance(stage, Finished) else stage.mesh(step)

    def snapshot(self, n: int) -> Snapshot:
        stage, step = self._find(n)
        return (
            Snapshot(stage.ledger, stage.records[step].extent) if isinstance(stage, Finished) else stage.snapshot(step)
        )

    def bound(self, n: int) -> float | None:
        stage, step = self._find(n)
        return stage.bounds[step] if isinstance(stage, Finished) else stage.bound(step)

    def interpolant(self, n: int) -> Interpolant:
        return Experiment.interpolant(*self.stage(n))

    def statistics(self, n: int) -> Statistics:
        return Experiment.statistics(*self.stage(n))

    def decision(self, n: int, progress: Progress = silent) -> Decision:
        return Decision(self.totals[n].space_part, self.totals[n].parameter_part)

    def indicators(self, n: int, progress: Progress = silent) -> Array:
        return self._ask(Experiment.indicators, n, progress)

    def _ask(self, question: Callable[[Experiment, int, Progress], Array], n: int, progress: Progress) -> Array:
        stage, step = self.stage(n, progress)
        answer = question(stage, step, progress)
        if stage is not self.last_stage:
            stage.release()  # its fluxes are no part of what is kept ready
        return answer

    def marked_cells(self, n: int, progress: Progress = silent) -> Array:
        stage, step = self._find(n)
        if isinstance(stage, Finished) and step == len(stage.records) - 1:
            return stage.marked_cells
        return self._ask(Experiment.marked_cells, n, progress)

    def step(
        self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True, action: str | None = None
    ) -> None:
        check_action(action, choice)
        proposed, loop = self.records[-1].action, self.last_stage.loop
        action = action or (ENLARGE if choice else proposed)
        started = time.perf_counter() - loop.seconds
        try:
            try:
                if action == REFINE:
                    self._refine(progress)
                else:
                    self._enlarge(progress, choice, manual)
            except MemoryError:
                self.release()
                raise LimitError(f"{OUT_OF_MEMORY}: the system has none left for the next step.") from None
        except LimitError as error:
            if action == proposed and not choice:
                self.limit_reached = Stop("mesh" if isinstance(error, _UnfitMeshError) else "limit", str(error))
            raise
        finally:
            self.last_stage.loop.seconds = time.perf_counter() - started
        self.limit_reached = None

    def _enlarge(self, progress: Progress, choice: Sequence[Index], manual: bool) -> None:
        finished, stage = self.stages
        before = stage.records[-1]
        stage.loop.step(progress, choice, manual)
        try:
            self._publish(finished, stage, progress)
        except BaseException:
            stage.curves.totals.forget(before.n + 1)
            stage.loop.rewind(before)
            raise

    def _refine(self, progress: Progress) -> None:
        finished, old = self.stages
        marked = old.marked_cells(old.last, progress)
        try:
            mesh = split(old.problem.space.mesh, marked)
            self.limits.check("cells", len(mesh.cells), "The next mesh")
            old.release()
            new = Experiment(self.study, old.executor, progress, old.shared, mesh=mesh, start=next_start(old))
            new.loop.solve_seconds += old.loop.solve_seconds
            self._publish((*finished, done := Finished.of(old, marked)), new, progress)
        except (LimitError, ClusterError):
            raise
        except InputError as error:
            raise _UnfitMeshError(f"The mesh cannot be refined further. On the next one: {error}") from None
        if old.shared:
            self._keep_ready(done, old)

    def obstacle(self) -> Stop | None:
        if self.limit_reached or self.records[-1].action == REFINE:
            return self.limit_reached
        return self.last_stage.obstacle()

    def within_tolerance(self, progress: Progress) -> Stop | None:
        return self.last_stage.within_tolerance(progress)

    def doubts(self, stop: Stop) -> list[str]:
        doubts = self.last_stage.doubts(stop)
        if stop.reason == "mesh":
            doubts.append(f"{stop.message} The total bound may not hold.")
        return doubts

    def measure(self, progress: Progress = silent) -> None:
        """The steps have taken all that a convergence plot shows."""

    def measure_errors(self, progress: Progress = silent) -> None:
        while (n := len(self.errors)) <= self.last:
            stage, step = self.stage(n, progress)
            self.errors += [stage.curves.error(k, progress) for k in range(step, stage.last + 1)]
            stage.curves.release()

    def measure_sharp_bounds(self, progress: Progress = silent) -> None:
        while self.model.rule.nested and (n := len(self.sharp_bounds)) <= self.last:
            stage, step = self.stage(n, progress)
            stage.curves.sharp_bound(stage.last, progress)
            self.sharp_bounds += stage.sharp_bounds[step:]
            stage.curves.release()

    def release(self) -> None:
        self._ready.clear()
        self.last_stage.release()

    def branch(self, n: int, apart: bool = False) -> "Refining":
        stage, step = self.stage(n)
        earlier = sum(record.action == REFINE for record in self.records[:n])
        other = Refining(stage.branch(step, apart), self.stages[0][:earlier])
        other.study, other.errors, other.sharp_bounds = self.study, self.errors[: n + 1], self.sharp_bounds[: n + 1]
        if not apart:
            other._ready = self._ready
        return other

    def shared_copy(self, limits: Limits) -> "Refining":
        finished, stage = self.stages
        return Refining(stage.shared_copy(limits), finished)
