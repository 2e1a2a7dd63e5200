"""The one stage of a run on a plain function."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from explorer.analysis.answers.answer import Answer
from explorer.analysis.answers.function_answer import function_answer
from explorer.analysis.audit import Audit
from explorer.analysis.statistics import FunctionStatistics, function_statistics
from explorer.analysis.statistics_check import Shortfall, function_shortfall
from explorer.base.findings import warnings_of
from explorer.base.limits import Limits
from explorer.base.types import Progress, silent
from explorer.models.function.evaluations import Evaluations
from explorer.models.function.function_model import FunctionModel
from explorer.runs.off_grid import OffGridCheck, OffGridState
from explorer.runs.stage import Choice, Stage, choices_of, new_loop
from explorer.sparse.indices import Index
from explorer.study.base_study import BaseStudy, hints, parameter_findings, rule_of


@dataclass(frozen=True)
class FunctionPath:
    """All that it takes to repeat a run, besides the function's values."""

    steps: list[Choice]
    # The count of evaluations at each step, and their keys in the order in which they were counted.
    solves: list[int]
    used: list[bytes]
    probes: int
    state: OffGridState


class FunctionStage(Stage):
    """It takes its algorithm's own steps, unless the check off the grid shows that the indicators miss the error."""

    model: FunctionModel
    off_grid: OffGridCheck

    def __init__(self, study: BaseStudy, function: Evaluations, progress: Progress = silent) -> None:
        model = FunctionModel(function, rule_of(study), study.p)
        super().__init__(study, new_loop(study, model, progress))
        self.off_grid = OffGridCheck(self.loop, model, study.keep_margin)
        self.audit = Audit(self.loop, None)

    @property
    def warnings(self) -> list[str]:
        return [*self._about_the_parameters(), *hints(self.study)]

    def _about_the_parameters(self) -> list[str]:
        # A new run has been checked before its first evaluation, so a refusal here belongs to a saved one.
        return warnings_of(parameter_findings(self.study), saved=True)

    def path(self, n: int) -> FunctionPath:
        """Up to step n. The path to an earlier step has no probes, and its run makes them again when it needs them."""
        records = self.records[: n + 1]
        solves = [record.solves for record in records]
        probes, state = (len(self.off_grid.probes), self.off_grid.state) if n == self.last else (0, OffGridState())
        return FunctionPath(choices_of(records), solves, list(self.model.used)[: solves[-1]], probes, state)

    @classmethod
    def along(cls, path: FunctionPath, study: BaseStudy, function: Evaluations) -> Self:
        """The stage at the end of this path. The function is called only for values that it does not know."""
        stage = cls(study, function)
        for choice, solves in zip(path.steps, path.solves):
            stage.loop.recount(solves)
            stage.replay([choice])
        while len(stage.off_grid.probes) < path.probes:
            stage.off_grid.probes.add_batch()
        charged, stage.model.used = stage.model.used, {}
        for key in (*path.used, *charged):
            stage.model.charge(key)
        stage.loop.recount(stage.model.evaluations)
        stage.off_grid.state = path.state
        return stage

    def restarted(self, study: BaseStudy, progress: Progress = silent) -> Self:
        return type(self)(study, self.model.function, progress)

    def branch(self, n: int, apart: bool = False) -> Self:
        return self.along(self.path(n), self.study, self.model.function)

    def shared_copy(self, limits: Limits) -> Self:
        return self.along(self.path(self.last), self.study.replace(limits=limits), self.model.function)

    def enlarge(self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True) -> None:
        with self.off_grid.counting_evaluations():
            goal, detour = (self.off_grid.state.goal, []) if choice else self.off_grid.detour()
            super().enlarge(progress, choice or detour, manual and bool(choice))
        self.off_grid.state = replace(self.off_grid.state, goal=goal)

    def measure(self, progress: Progress = silent) -> None:
        """The errors are those at the probes so far, so the function is not called."""
        self.errors = self.off_grid.probes.curve([self.loop.start.indices, *(r.marked for r in self.records[:-1])])

    def shortfall(self, n: int) -> Shortfall | None:
        """The test points are the probes so far, so the function is not called."""
        points, values = self.off_grid.probes.points, self.off_grid.probes.values
        return (
            function_shortfall(self.model, self.interpolant(n), points, values[: len(points)]) if len(points) else None
        )

    def answers(self, n: int, study: BaseStudy, progress: Progress = silent) -> dict[str, Answer]:
        """A function whose value is an array has none. The function is not called."""
        if math.prod(self.model.function.shape or ()) != 1:
            return {}
        snapshot, probes = self.snapshot(n), self.off_grid.probes
        newest = snapshot.where(snapshot.solved & ~snapshot.member) or (self.records[n - 1].marked if n else ())
        found = function_answer(self.model, self.result_indices(n), newest, (probes.points, probes.values), study.names)
        return {"value": found}

    def statistics(self, n: int, warnings: list[str]) -> FunctionStatistics:
        return function_statistics(
            self.interpolant(n), self.model, self.study.names, [*self._about_the_parameters(), *warnings]
        )
