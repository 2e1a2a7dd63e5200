"""A run on a plain function. Its indicators bound nothing, so points off the grid have to confirm a stop."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from explorer.adaptive.ledger import NEVER
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.inspection import Audit
from explorer.analysis.statistics import FunctionStatistics, function_statistics
from explorer.base.errors import InputError, LimitError
from explorer.base.limits import Limits
from explorer.base.types import Progress, silent
from explorer.models.function.evaluations import Evaluations
from explorer.models.function.function_model import FunctionModel
from explorer.models.function.probes import BATCH, Probes, missed_index
from explorer.runs.runner import Runner
from explorer.runs.stopping import Stop
from explorer.sparse.indices import Index, level_of, total_level
from explorer.study.study import Study, given, rule_of

# A claim needs one probe for every four points of the grid, within these limits.
_FEWEST_PROBES, _MOST_PROBES, _POINTS_PER_PROBE = 2 * BATCH, 512, 4
_PROBES_FOR_A_CONSTANT = 128
# An error this many times the indicator sum is one that the indicators do not see.
_BLIND = 4
_FEWEST_ROUNDINGS = 128
_SMALLEST = 1e-140  # squares of errors must stay within the range of floats


@dataclass(frozen=True)
class Path:
    """All that it takes to repeat a run, besides its function's values. Each step is a choice, and whether by hand."""

    steps: list[tuple[list[Index], bool]]
    solves: list[int]
    used: list[bytes]
    probes: int = 0
    refuted: bool = False
    blind_at: int = -1
    goal: Index = ()


def check_study(study: Study) -> None:
    if study.algorithm in ("residual", "guignard-nobile") or study.criterion == "sharp":
        raise InputError("A plain function has no residual. Use 'gerstner-griebel', 'smolyak' or an own estimator.")
    if study.algorithm == "smolyak" and any(given(study).get(key) for key in ("tolerance", "relative_tolerance")):
        raise InputError("Smolyak has no estimate of a plain function's error to compare with a 'tolerance'.")
    if study.refine != "none":
        raise InputError("'refine' cannot be set here: a plain function has no mesh.")
    if study.criterion == "total":
        raise InputError("'criterion' cannot be 'total' here: a plain function has no mesh.")


class FunctionRunner(Runner):
    """It takes its algorithm's own steps, unless the probes show that the indicators are blind to the error.

    It has as much of the interface in `course` as makes sense without a mesh. Its `errors` are those at the probes.
    """

    def __init__(self, study: Study, function: Evaluations, progress: Progress = silent) -> None:
        check_study(study)
        self.model = FunctionModel(function, rule_of(study), study.p)
        super().__init__(study, self.model, progress)
        self.audit = Audit(self.loop, None)
        self.errors: list[float] = []
        self.sharp_bounds: list[float] = []
        self.totals: dict[int, TotalBound] = {}
        self._probes = Probes(self.model)
        self._refuted = False  # whether the run has gone on because of all the probes that there are
        self._blind_at = -1
        self._goal: Index = ()

    def path(self, n: int) -> Path:
        """Up to step n. An earlier step forgets the probes, and makes them again when it needs them."""
        records = self.records[: n + 1]
        solves = [record.solves for record in records]
        path = Path([(r.choice, r.manual) for r in records[:-1]], solves, list(self.model.used)[: solves[-1]])
        if n < self.last:
            return path
        return replace(path, probes=len(self._probes), refuted=self._refuted, blind_at=self._blind_at, goal=self._goal)

    @classmethod
    def along(cls, path: Path, study: Study, function: Evaluations) -> "FunctionRunner":
        run = cls(study, function)
        for (choice, manual), solves in zip(path.steps, path.solves):
            run.loop.recount(solves)
            run.loop.step(silent, choice, manual)
        while len(run._probes) < path.probes:
            run._probes.add_batch()
        charged, run.model.used = run.model.used, {}
        for key in (*path.used, *charged):
            run.model.charge(key)
        run.loop.recount(run.model.evaluations)
        run._refuted, run._blind_at, run._goal = path.refuted, path.blind_at, path.goal
        return run

    def branch(self, n: int, apart: bool = False) -> "FunctionRunner":
        return self.along(self.path(n), self.study, self.model.function)

    def shared_copy(self, limits: Limits) -> "FunctionRunner":
        return self.along(self.path(self.last), self.study.replace(limits=limits), self.model.function)

    def measure(self, progress: Progress = silent) -> None:
        """It calls the function no further."""
        self.errors = self._probes.curve([self.loop.start.indices, *(r.marked for r in self.records[:-1])])

    def statistics(self, n: int) -> FunctionStatistics:
        return function_statistics(self.interpolant(n), self.model)

    @contextmanager
    def _whole_or_not(self) -> Iterator[None]:
        """After a failure the run is as it was, so that it goes on as if there had been none."""
        evaluations, goal = self.records[-1].solves, self._goal
        try:
            self.model.refund(evaluations)  # those of an audit
            yield
        except BaseException:
            self.model.refund(evaluations)
            self._goal = goal
            raise
        self.loop.recount(self.model.evaluations)

    def _error(self) -> float:
        return self._probes.error(self.result_indices(self.last))

    def _rounding_error(self) -> float:
        return self.model.rounding * self.model.scale * max(_FEWEST_ROUNDINGS, self.records[-1].points)

    def _explained_error(self) -> float:
        """The largest error that the indicators or rounding account for."""
        return max(_BLIND * (self.records[-1].estimate or 0.0), self._rounding_error())

    def _confirmed(self, allowed: float) -> bool:
        # A function that has looked constant so far may be one that is so except in a corner.
        wanted = _PROBES_FOR_A_CONSTANT if self.last == 0 else self.records[-1].points // _POINTS_PER_PROBE
        return self._agree(allowed, min(max(_FEWEST_PROBES, wanted), _MOST_PROBES))

    def _agree(self, allowed: float, wanted: int) -> bool:
        """Whether the error at that many probes is this small. Those that have guided the run do not suffice."""
        probes = self._probes
        while not probes or (error := self._error()) <= allowed:
            if len(probes) >= wanted and not self._refuted:
                return True
            self.limits.check("points", self.model.evaluations + BATCH, "Checking the surrogate off the grid")
            with self._whole_or_not():
                probes.add_batch()
            self._refuted = False
        self._refuted |= error > self._rounding_error()
        if error > self._explained_error():
            self._blind_at = self.last
        return False

    def within_tolerance(self, progress: Progress) -> Stop | None:
        stop = super().within_tolerance(progress)
        target = stop and self._target(self.last, self.records[-1].estimate or 0.0)
        return stop if target and self._confirmed(target[0]) else None

    def _out_of_budget(self) -> Stop | None:
        """The default number of steps was not meant for detours, and does not end a run that needs them."""
        stop, record = super()._out_of_budget(), self.records[-1]
        if not stop or stop.reason != "steps" or "steps" in given(self.study) or record.estimate is None:
            return stop
        if self._blind_at < 0 and self._agree(self._explained_error(), BATCH):
            return stop
        return self._budget_of_solves()

    def _budget_of_solves(self) -> Stop | None:
        if self.study.solves is None or self.records[-1].solves < self.study.solves:
            return None
        return Stop("solves", f"The run has reached its budget of solves, {self.study.solves}.")

    def obstacle(self) -> Stop | None:
        stop = super().obstacle()
        if stop and stop.reason == "rounding" and not self._confirmed(self._explained_error()):
            return self.limit_reached
        return stop

    def doubts(self, stop: Stop) -> list[str]:
        doubts, estimate = super().doubts(stop), self.records[-1].estimate or 0.0
        if 0 < self.model.largest < _SMALLEST:
            doubts.append(f"The function stays below {_SMALLEST:g}, which is too small to compute with. Rescale it.")
        unconfirmed = stop.reason not in ("tolerance", "rounding") and len(self._probes)
        if unconfirmed and (error := self._error()) > self._explained_error():
            doubts.append(
                f"Off the grid the surrogate is wrong by about {error:.3g}, though the indicator sum is "
                f"{estimate:.3g}. {stop.message} It needs to go on."
            )
        return doubts

    def step(
        self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True, action: str | None = None
    ) -> None:
        try:
            with self._whole_or_not():
                super().step(progress, choice or self._detour(), manual and bool(choice), action)
        except LimitError as error:
            self.limit_reached = self.limit_reached if choice else Stop("limit", str(error))
            raise

    def _detour(self) -> list[Index]:
        """What to mark in place of the algorithm's choice, on the way to an index that it has missed."""
        ledger = self.loop.ledger
        if self._goal in ledger.members:
            if self._blind_at != self.last:
                return []
            self._goal = self._new_goal()
        margin = [index for index in ledger.indices if index not in ledger.members]
        below = [index for index in margin if all(level <= level_of(self._goal, m) for m, level in index)]
        # With a buffer, a later parameter comes into view only once earlier ones are active.
        return below or [index for index in margin if total_level(index) == 1]

    def _new_goal(self) -> Index:
        ledger = self.loop.ledger
        self.limits.check("points", self.model.evaluations + self.study.parameters, "Looking for the missed index")
        start = self._probes.worst(self.result_indices(self.last))
        goal = missed_index(self.model, self.interpolant(self.last), start, self.limits.nodes)
        # Gauss nodes do not interpolate, so there the surrogate is wrong at points of Λ too.
        return self._promising_index() if goal in ledger.members else goal

    def _promising_index(self) -> Index:
        """The unsolved index beside the largest surplus, or else a lowest one, so that every index has its turn."""
        ledger = self.loop.ledger
        active = {direction for index in ledger.members for direction, _ in index}
        promises = {
            index: max(self.model.surplus_norm(ledger.indices[parent]) for _, parent in parents)
            for index, parents, solved in zip(ledger.indices, ledger.parents, ledger.solved)
            if solved == NEVER and all(direction in active for direction, _ in index)
        }
        if promises and max(promises.values()) > self._error() / _BLIND:
            return max(promises, key=promises.__getitem__)
        return min((index for index in ledger.indices if index not in ledger.members), key=total_level)
