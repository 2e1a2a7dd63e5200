"""A stage: the part of a run that has one model, and so one mesh."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Protocol, Self

from explorer.adaptive.algorithms import compose
from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import AT_ORIGIN, Loop, Record, Start
from explorer.analysis.answers.answer import Answer
from explorer.analysis.answers.goal import GoalWidth
from explorer.analysis.audit import Audit
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.statistics import FunctionStatistics, Statistics
from explorer.analysis.statistics_check import Shortfall
from explorer.analysis.surrogate_norm import SurrogateNorms
from explorer.base.errors import InputError, LimitError
from explorer.base.limits import OUT_OF_MEMORY, Limits
from explorer.base.types import Progress, silent
from explorer.mesh.mesh import Mesh
from explorer.models.model import Model
from explorer.runs.off_grid import OffGridCheck
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.interpolant import Interpolant
from explorer.study.base_study import BaseStudy, formula_of, limits_of

if TYPE_CHECKING:
    from explorer.runs.pde_stage import PdeStage

NO_PDE = "A plain function has no mesh and no residual."

# What it takes to repeat a step: the marked indices with k* last, and whether they were marked by hand.
Choice = tuple[list[Index], bool]


def choices_of(records: Sequence[Record]) -> list[Choice]:
    """The steps that lead from the first record to the last."""
    return [(record.choice, record.manual) for record in records[:-1]]


def new_loop(study: BaseStudy, model: Model, progress: Progress, start: Start = AT_ORIGIN) -> Loop:
    method = compose(model, study.algorithm, study.marking, study.theta, study.buffer, study.profit, formula_of(study))
    return Loop(model, method, limits_of(study), progress, start)


class StageHistory(Protocol):
    """What can be read of any stage, also of a finished one. Steps count from 0 within the stage."""

    @property
    def records(self) -> list[Record]: ...
    @property
    def mesh(self) -> Mesh | None: ...
    @property
    def errors(self) -> list[float]: ...
    @property
    def sharp_bounds(self) -> list[float]: ...
    @property
    def totals(self) -> dict[int, TotalBound]: ...
    @property
    def widths(self) -> dict[int, GoalWidth]: ...
    def snapshot(self, n: int) -> Snapshot: ...
    def bound(self, n: int) -> float | None: ...


class Stage(ABC):
    """An adaptive loop on one model, with its measurements. Steps count from 0 within the stage.

    `PdeStage` and `FunctionStage` say what can be measured, and how a stage is copied.
    """

    mesh: Mesh | None = None
    # Where the estimators bound nothing, this check has to confirm every stop.
    off_grid: OffGridCheck | None = None
    # Whether the norms in the estimators come from sample points, and not from a formula.
    sampled = False
    # The mesh's part of the total bound, as last measured.
    mesh_level: float | None = None
    audit: Audit

    def __init__(self, study: BaseStudy, loop: Loop) -> None:
        self.study, self.loop, self.model = study, loop, loop.model
        self.norms = SurrogateNorms(loop)
        # The lists go from step 0 as far as they have been measured.
        self.errors: list[float] = []
        self.sharp_bounds: list[float] = []
        self.totals: dict[int, TotalBound] = {}
        self.widths: dict[int, GoalWidth] = {}
        self.kept_margin_errors: dict[int, float] = {}

    @property
    def pde(self) -> "PdeStage":
        """This stage, for work that needs a mesh. It is refused if there is none."""
        raise InputError(NO_PDE)

    @property
    def records(self) -> list[Record]:
        return self.loop.records

    @property
    def last(self) -> int:
        return len(self.records) - 1

    @property
    def warnings(self) -> list[str]:
        """The warnings that hold however the run ends."""
        return []

    def bound_warnings(self) -> list[str]:
        """The warnings about the total bound of the last step, if that has been taken."""
        return []

    def snapshot(self, n: int) -> Snapshot:
        return self.loop.snapshot(n)

    def bound(self, n: int) -> float | None:
        """Σ η / a_min, where that bounds the error."""
        return None

    def result_indices(self, n: int) -> list[Index]:
        return self.snapshot(n).result_indices(self.study.keep_margin)

    def interpolant(self, n: int) -> Interpolant:
        return self.model.hierarchy.interpolant(self.result_indices(n))

    @cached_property
    def estimator_scale(self) -> float:
        """The natural size of an estimator."""
        return self.model.surplus_estimator(ORIGIN)

    def rounding_floor(self) -> float:
        """The size of an estimator that is all rounding error, at the last step."""
        method = self.loop.method
        scale = self.estimator_scale if method.local or method.gauge else 0.0
        # The value at the first node may be 0, or far below the others.
        if method.gauge_on_reduced_margin:
            scale = float(self.loop.ledger.gauges.changes(self.records[-1].extent.gauges)[1].max(initial=scale))
        elif method.reduced_margin and not method.gauge:
            scale = float(self.loop.ledger.etas.changes(self.records[-1].extent.etas)[1].max(initial=scale))
        return self.model.rounding * scale

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """If the block fails or is interrupted, the stage goes back to the step that it was at."""
        record = self.records[-1]
        try:
            yield
        except MemoryError:
            self.release()
            self._rewind(record)
            raise LimitError(f"{OUT_OF_MEMORY}: the system has none left for the next step.") from None
        except BaseException as error:
            # A step that is refused at once has changed nothing, and rewinding needs room for a second ledger.
            if not (isinstance(error, LimitError) and self.loop.is_at(record)):
                self._rewind(record)
            raise

    def _rewind(self, record: Record) -> None:
        self.loop.rewind(record)

    def enlarge(self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True) -> None:
        """Add the marked indices to Λ, or the envelopes of `choice`. Call it within a `transaction`."""
        self.loop.step(progress, choice, manual)

    def replay(self, choices: Iterable[Choice], progress: Progress = silent) -> None:
        """Take the steps that another run took."""
        for choice, manual in choices:
            with self.transaction():
                self.loop.step(progress, choice, manual)

    def release(self) -> None:
        """Free what is quick to compute again."""
        self.model.release()

    @abstractmethod
    def statistics(self, n: int, warnings: list[str]) -> Statistics | FunctionStatistics: ...

    @abstractmethod
    def answers(self, n: int, study: BaseStudy, progress: Progress = silent) -> dict[str, Answer]:
        """For the quantities of a study that takes the same steps."""

    def check_quantities(self, study: BaseStudy) -> None:  # noqa: B027
        """Refuse a study that has a quantity with no meaning here."""

    @abstractmethod
    def shortfall(self, n: int) -> Shortfall | None:
        """What the surrogate of step n misses by too much for its statistics, if a test finds any such thing."""

    @abstractmethod
    def measure(self, progress: Progress = silent) -> None:
        """Measure all that a convergence plot shows, up to the last step."""

    @abstractmethod
    def branch(self, n: int, apart: bool = False) -> Self:
        """A stage with the first n steps of this one. The two share their later solves, unless they are `apart`."""

    @abstractmethod
    def shared_copy(self, limits: Limits) -> Self:
        """A copy for a server, which needs no solve. What the owner does later does not touch it."""

    @abstractmethod
    def restarted(self, study: BaseStudy, progress: Progress = silent) -> Self:
        """Step 0 of another study of the same kind, for a page. A plain function stays the same."""
