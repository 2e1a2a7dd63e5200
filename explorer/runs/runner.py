"""A study under way: its loop, and when to stop it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from explorer.adaptive.algorithms import compose
from explorer.adaptive.loop import Loop, Record
from explorer.adaptive.model import Model
from explorer.base.errors import LimitError
from explorer.base.types import Progress, silent
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.interpolant import Interpolant
from explorer.study.study import Study, limits_of


@dataclass(frozen=True)
class Stop:
    """`reason` is "tolerance", "steps", "solves", "rounding" or "limit"."""

    reason: str
    message: str


class Runner:
    def __init__(self, study: Study, model: Model, progress: Progress = silent) -> None:
        self.study = study
        self.limits = limits_of(study)
        method = compose(model, study.algorithm, study.marking, study.theta, study.buffer, study.profit)
        self.loop = Loop(model, method, self.limits, progress)
        self.limit_reached: Stop | None = None
        self._floor = model.rounding * self._estimator_scale() if method.local else 0.0

    def _estimator_scale(self) -> float:
        return self.loop.model.surplus_norm(ORIGIN)

    @property
    def records(self) -> list[Record]:
        return self.loop.records

    @property
    def last(self) -> int:
        return len(self.loop.records) - 1

    def bound(self, n: int) -> float | None:
        return None

    def criterion(self, n: int, progress: Progress = silent) -> tuple[str, float | None]:
        """The name and value of what the tolerance applies to."""
        bound = self.bound(n)
        return ("indicator sum", self.records[n].estimate) if bound is None else ("bound", bound)

    def step(self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True) -> None:
        try:
            self.loop.step(progress, choice, manual)
        except LimitError as error:
            self.limit_reached = self.limit_reached if choice else Stop("limit", str(error))
            raise
        self.limit_reached = None

    def obstacle(self) -> Stop | None:
        """Why no further step is possible or of use."""
        record = self.records[-1]
        # Parameters beyond the buffer may still matter.
        all_watched = record.extent.directions == self.study.parameters
        if self.study.tolerance != 0 and all_watched and record.largest is not None and record.largest <= self._floor:
            caveat = "" if self.bound(record.n) is not None else " That is no proof that the error is."
            return Stop(
                "rounding", f"Every estimator is down to rounding error.{caveat} Tolerance 0 goes on regardless."
            )
        return self.limit_reached

    def stop(self, progress: Progress = silent) -> Stop | None:
        """Why the run ends at its last step, if it does."""
        study, record = self.study, self.records[-1]
        if study.tolerance:
            name, value = self.criterion(record.n, progress)
            if value is not None and value <= study.tolerance:
                return Stop("tolerance", f"The {name} is within the tolerance {study.tolerance:g}.")
        if study.steps is not None and record.n >= study.steps:
            return Stop("steps", f"The run has reached step {study.steps}.")
        if study.solves is not None and record.solves >= study.solves:
            return Stop("solves", f"The run has reached its budget of solves, {study.solves}.")
        return self.obstacle()

    def finish(self, progress: Progress = silent, after_step: Callable[[], None] = lambda: None) -> Stop:
        while (stop := self.stop(progress)) is None:
            try:
                self.step(progress)
            except LimitError:
                continue
            after_step()
        return stop

    def result_indices(self, n: int) -> list[Index]:
        """Λ_n, with its reduced margin if the study keeps that."""
        snapshot = self.loop.snapshot(n)
        return snapshot.where(snapshot.solved if self.study.keep_margin else snapshot.member)

    def interpolant(self, n: int) -> Interpolant:
        return self.loop.model.hierarchy.interpolant(self.result_indices(n))
