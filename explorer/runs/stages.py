"""The stages of one run, one for each of its meshes."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from explorer.base import memory
from explorer.base.cache import BoundedCache
from explorer.base.limits import MEGABYTE
from explorer.base.types import Progress
from explorer.runs.finished_stage import FinishedStage
from explorer.runs.pde_stage import PdeStage
from explorer.runs.stage import Stage, StageHistory

_KEPT_ON_A_PAGE = 48 * MEGABYTE  # of revived stages, so that the slider moves quickly between meshes


@dataclass(frozen=True)
class _Revived:
    stage: PdeStage
    nbytes: int


@dataclass(frozen=True)
class Stages:
    """Without refinement there is only the current one. A refinement makes new `Stages`, so any thread may read."""

    current: Stage
    finished: tuple[FinishedStage, ...] = ()
    revived: BoundedCache[_Revived] = field(default_factory=lambda: BoundedCache(0))

    def __iter__(self) -> Iterator[StageHistory]:
        return iter((*self.finished, self.current))

    def locate(self, n: int) -> tuple[int, int]:
        """How many stages come before that of the run's step n, and the step's number within its stage."""
        for number, stage in enumerate(self.finished):
            if n < len(stage.records):
                return number, n
            n -= len(stage.records)
        return len(self.finished), n

    def history(self, n: int) -> tuple[StageHistory, int]:
        number, step = self.locate(n)
        return self.current if number == len(self.finished) else self.finished[number], step

    def whole(self, n: int, progress: Progress) -> tuple[Stage, int]:
        number, step = self.locate(n)
        if number == len(self.finished):
            return self.current, step
        finished = self.finished[number]
        if known := self.revived.get(finished):
            return known.stage, step
        return self._keep(finished, finished.revived(self.current.pde, progress)), step

    def _keep(self, finished: FinishedStage, stage: PdeStage) -> PdeStage:
        self.revived.budget = _KEPT_ON_A_PAGE if stage.shared else 0
        floats = stage.problem.definition.floats() + 2 * finished.floats()
        return self.revived.put(finished, _Revived(stage, memory.FLOAT * floats)).stage

    def followed_by(self, stage: PdeStage, finished: FinishedStage) -> "Stages":
        """With a new current stage. `finished` is what is kept of the old one."""
        if stage.shared:
            self._keep(finished, self.current.pde)
        return replace(self, current=stage, finished=(*self.finished, finished))

    def branch(self, n: int, apart: bool, progress: Progress) -> "Stages":
        stage, step = self.whole(n, progress)
        branch, finished = stage.branch(step, apart), self.finished[: self.locate(n)[0]]
        branch.study = self.current.study
        return Stages(branch, finished) if apart else Stages(branch, finished, self.revived)
