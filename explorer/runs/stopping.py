"""When a run ends, whatever it runs on."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import ENLARGE, REFINE, Record
from explorer.base.errors import InputError, LimitError, quoted
from explorer.base.types import Progress, silent
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import Interpolant
from explorer.study.study import Study


@dataclass(frozen=True)
class Stop:
    """`reason` is "tolerance", "steps", "solves", "rounding", "mesh" or "limit"."""

    reason: str
    message: str


class Stopping(ABC):
    """A list of steps that grows until its study says stop."""

    study: Study
    # The step at which the run was last found to end, and what is to be said of that result.
    _ending: tuple[int, Sequence[str]] = -1, ()

    @property
    @abstractmethod
    def records(self) -> list[Record]: ...

    @property
    @abstractmethod
    def sampled(self) -> bool:
        """Whether the norms in the estimators come from points rather than from a formula."""

    @abstractmethod
    def snapshot(self, n: int) -> Snapshot: ...

    @abstractmethod
    def bound(self, n: int) -> float | None: ...

    @abstractmethod
    def interpolant(self, n: int) -> Interpolant: ...

    @abstractmethod
    def step(
        self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True, action: str | None = None
    ) -> None: ...

    @abstractmethod
    def obstacle(self) -> Stop | None:
        """Why no further step is possible or of use."""

    @abstractmethod
    def within_tolerance(self, progress: Progress) -> Stop | None: ...

    @abstractmethod
    def doubts(self, stop: Stop) -> list[str]:
        """What is to be said of the result of a run that ends so."""

    @property
    def last(self) -> int:
        return len(self.records) - 1

    @property
    def warnings(self) -> list[str]:
        """Why the result may not be what it seems. It computes nothing, and any thread may read it."""
        n, sentences = self._ending
        return list(sentences) if n == self.last else []

    def result_indices(self, n: int) -> list[Index]:
        """Λ_n, with its reduced margin if the study keeps that."""
        snapshot = self.snapshot(n)
        return snapshot.where(snapshot.solved if self.study.keep_margin else snapshot.member)

    def has_one_point(self, n: int) -> bool:
        """Whether the surrogate of step n is a constant, whatever the function is."""
        return self.records[n].points == 1 and len(self.result_indices(n)) == 1

    def stop(self, progress: Progress = silent) -> Stop | None:
        """Why the run ends at its last step, if it does."""
        try:
            stop = self.within_tolerance(progress) or self._out_of_budget() or self.obstacle()
        except InputError as error:  # the criterion cannot be measured
            if not self.last:
                raise
            stop = Stop("limit", str(error))
        self._ending = self.last, self.doubts(stop) if stop else []
        return stop

    def _out_of_budget(self) -> Stop | None:
        study, record = self.study, self.records[-1]
        if study.steps is not None and record.n >= study.steps:
            return Stop("steps", f"The run has reached step {study.steps}.")
        if study.solves is not None and record.solves >= study.solves:
            return Stop("solves", f"The run has reached its budget of solves, {study.solves}.")
        return None

    def finish(self, progress: Progress = silent, after_step: Callable[[], None] = lambda: None) -> Stop:
        while (stop := self.stop(progress)) is None:
            try:
                self.step(progress)
            except LimitError:
                continue
            after_step()
        return stop


def check_action(action: str | None, choice: Sequence[Index]) -> None:
    if action not in (None, ENLARGE, REFINE):
        raise InputError(f"'action' must be '{ENLARGE}' or '{REFINE}', not {quoted(action)}.")
    if action == REFINE and choice:
        raise InputError("A step either refines the mesh or marks indices, not both.")
