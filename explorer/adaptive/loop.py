"""The one adaptive loop: solve, estimate, mark, enlarge."""

import copy
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from explorer.adaptive.footprint import Footprint
from explorer.adaptive.ledger import NEVER, Extent, Ledger, Log, Snapshot, activations
from explorer.adaptive.marking import ranked
from explorer.adaptive.profits import Profits
from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.models.model import Model
from explorer.sparse.indices import ORIGIN, Index, envelope, label
from explorer.sparse.rule import Point

ENLARGE, REFINE = "enlarge", "refine"

# Gives η for the candidates with these numbers.
Estimator = Callable[["Loop", list[int]], Iterable[float]]
# Gives the best index k*, or None for Smolyak, and the indices whose envelopes are to be marked.
Marking = Callable[["Loop"], tuple[Index | None, list[Index]]]


@dataclass(frozen=True)
class Method:
    """The parts of an algorithm: which indices are candidates, how they are estimated, and which are marked."""

    estimator: Estimator | None
    marking: Marking
    reduced_margin: bool = False
    profits: bool = False
    # If not 0, the margin reaches only this many parameters beyond those that are active in Λ.
    buffer: int = 0
    # Whether η(k) can change only when a backward neighbour of k joins Λ, or with some residuals any index below k.
    local: bool = True
    # Where η has an arbitrary scale, this estimator's sum is the run's estimate instead. It ranks nothing.
    gauge: Estimator | None = None
    gauge_on_reduced_margin: bool = False

    @property
    def summed(self) -> Estimator | None:
        """The estimator whose sum and largest value a record has."""
        return self.gauge or self.estimator


@dataclass(frozen=True)
class Start:
    """Where a loop begins: Λ_0 with the origin first, and the solves already made on earlier meshes."""

    indices: tuple[Index, ...] = (ORIGIN,)
    solves: int = 0


AT_ORIGIN = Start()


@dataclass(frozen=True, slots=True)
class Record:
    """The record of step n: the cost of Λ_n, the sum and the largest of its estimators, and what is marked next.

    With a gauge, the sum and the largest are the gauge's. `unknowns` adds up the unknowns of all solves so far.
    """

    n: int
    points: int
    solves: int
    estimate: float | None
    largest: float | None
    selected: Index | None
    marked: tuple[Index, ...]
    extent: Extent
    cells: int
    unknowns: int
    manual: bool = False
    action: str = ENLARGE
    # The sum and the largest of the η, whether or not there is a gauge.
    eta_sum: float = 0.0
    eta_largest: float = 0.0

    @property
    def choice(self) -> list[Index]:
        """What to give `Loop.step` to repeat this step: the marked indices, with k* last."""
        return sorted(self.marked, key=lambda index: index == self.selected)


class Loop:
    """The adaptive algorithm on one model, with a record of each step.

    A step that fails leaves the ledger half changed, so its caller must then `rewind`.
    """

    def __init__(
        self, model: Model, method: Method, limits: Limits, progress: Progress = silent, start: Start = AT_ORIGIN
    ) -> None:
        self.model, self.method, self.limits, self.start = model, method, limits, start
        self.records: list[Record] = []
        self.seconds = self.solve_seconds = 0.0
        # The floats that measurements keep from step to step. They count against the limit on memory.
        self.held_beside: Callable[[], int] = lambda: 0
        self._progress = progress
        model.fit_caches(limits)
        self._use_ledger(Ledger(start.indices), points=0, solves=0)
        started = time.perf_counter()
        self.records.append(self._advance(start.indices))
        self.seconds += time.perf_counter() - started

    def _use_ledger(self, ledger: Ledger, points: int, solves: int) -> None:
        self.ledger, self._points, self._solves = ledger, points, solves
        self._profits = Profits(ledger, self.model.rule) if self.method.profits else None
        solved_indices = [index for index, step in zip(ledger.indices, ledger.solved) if step != NEVER]
        self._footprint = Footprint(self.model, solved_indices)

    def rewind(self, record: Record) -> None:
        """Go back to the step of this record, and forget all later ones."""
        self.records = [*self.records[: record.n], record]
        self._use_ledger(self.ledger.prefix(record.extent), record.points, record.solves)

    @property
    def scores(self) -> Array:
        """The values by which candidates are ranked: profits if the method uses them, or else estimators."""
        return (self.ledger.scores if self.method.profits else self.ledger.etas).latest

    def snapshot(self, n: int) -> Snapshot:
        extent = self.records[n].extent
        return Snapshot(self.ledger, extent)

    def step(self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True) -> None:
        """Add what the last record marks to Λ, or the envelopes of a `choice` from the margin instead."""
        last = self.records[-1]
        taken = self._overruled(last, choice, manual) if choice else last
        self._progress = progress
        try:
            self.records[last.n :] = [taken, self._advance(taken.marked)]
        finally:
            self._progress = silent

    def is_at(self, record: Record) -> bool:
        """Whether no index has joined Λ or been solved for since this record."""
        return (self._points, self._solves) == (record.points, record.solves)

    def _overruled(self, record: Record, choice: Sequence[Index], manual: bool) -> Record:
        """The record with the envelopes of `choice` marked in place of its own indices."""
        for index in choice:
            if index not in self.ledger.numbers or index in self.ledger.members:
                raise InputError(f"{label(index, self.model.parameters)} is not in the margin at step {record.n}.")
        marked = tuple(envelope(choice, self.ledger.members))
        if not manual and marked == record.marked:
            return record
        return replace(record, selected=choice[-1], marked=marked, manual=manual)

    def branch(self, n: int, model: Model) -> "Loop":
        """An independent loop with the first n steps of this one. `model` must know their solutions."""
        other, record = copy.copy(self), self.records[n]
        other.model = model
        other.rewind(record)
        if record.manual:
            other.records[n] = other._decide(n)
        return other

    def _advance(self, marked: Sequence[Index]) -> Record:
        """Solve for the marked indices, add them to Λ, update the estimators, and return the new record."""
        ledger, method, n = self.ledger, self.method, len(self.records)
        directions = self.model.parameters
        if method.buffer:
            directions = min(directions, ledger.activated + activations(marked) + method.buffer)
        arrivals = len(marked) * directions + len(ledger.members) * (directions - ledger.directions)
        self.solve_and_count(marked, arrivals)
        self._points += sum(map(self.model.rule.work, marked))
        changed = ledger.enlarge(marked, n, directions)
        if method.estimator is None:
            return self._decide(n)
        joined = [ledger.numbers[index] for index in marked]
        if self.model.residual and not self.model.residual.is_local:
            changed = ledger.margin_above(changed)
        if method.gauge:
            gauged = self._admissible(changed) if method.gauge_on_reduced_margin else changed
            ledger.gauges.write(gauged + joined, self._estimate(method.gauge, gauged) + [-1.0] * len(joined))
        if not method.local:
            changed = [number for number, step in enumerate(ledger.joined) if step == NEVER]
        if method.reduced_margin:
            changed = self._admissible(changed)
        etas = self._estimate(method.estimator, changed)
        if not method.local:
            before = ledger.etas.first(len(ledger.indices))
            updates = [(k, eta) for k, eta in zip(changed, etas) if before[k] != eta]
            changed, etas = [k for k, _ in updates], [eta for _, eta in updates]
        ledger.etas.write(changed + joined, etas + [-1.0] * len(joined))
        if self._profits:
            self._profits.update(changed, joined)
        return self._decide(n)

    def _admissible(self, numbers: list[int]) -> list[int]:
        return [number for number in numbers if self.ledger.admissible[number] != NEVER]

    def _estimate(self, estimator: Estimator, numbers: list[int]) -> list[float]:
        etas: list[float] = []
        for eta in estimator(self, numbers):
            etas.append(eta)
            if not len(etas) % 32:
                self._progress("Estimating", len(etas), len(numbers))
        return etas

    def _decide(self, n: int) -> Record:
        """Apply the marking rule, and return the record of step n."""
        estimate = largest = None
        of_etas = 0.0, 0.0
        if self.method.estimator:
            of_etas = self._sum_and_largest(self.ledger.etas)
            estimate, largest = self._sum_and_largest(self.ledger.gauges) if self.method.gauge else of_etas
        selected, chosen = self.method.marking(self)
        marked = tuple(envelope(chosen, self.ledger.members))
        sizes = self.ledger.extent(n), self.model.cells, self._solves * self.model.unknowns
        return Record(
            n, self._points, self._solves, estimate, largest, selected, marked, *sizes, False, ENLARGE, *of_etas
        )

    def _sum_and_largest(self, log: Log) -> tuple[float, float]:
        # Summed over the known indices alone, so that the rounding is the same after a rewind.
        values = np.maximum(log.first(len(self.ledger.indices)), 0)
        return float(np.add.reduce(values)), values.item(values.argmax())

    def solve_and_count(self, indices: Sequence[Index], arrivals: int = 0) -> None:
        """Solve at the new points of the indices, and add those to the run's count of solves.

        The indices must include their envelopes. `arrivals` bounds how many indices are about to enter the margin, for
        the check on memory.
        """
        ledger, hierarchy = self.ledger, self.model.hierarchy
        unsolved = [index for index in indices if ledger.solved[ledger.numbers[index]] == NEVER]
        solves = self._solves + sum(map(self.model.rule.work, unsolved))
        self.check_limits(unsolved, solves, len(ledger.indices) + arrivals, "The next step")
        points = hierarchy.unknown_points(unsolved)
        if points:
            points += self._likely_next(unsolved, -len(points) % self.model.batch)
            started = time.perf_counter()
            hierarchy.evaluate(points, self._progress)
            self.solve_seconds += time.perf_counter() - started
        for index in unsolved:
            ledger.solved[ledger.numbers[index]] = len(self.records)
        self._solves = solves
        self._footprint.add(unsolved)

    def recount(self, solves: int) -> None:
        """Set the last step's count of solves, for a model that is also evaluated off the grid."""
        self._solves = solves
        self.records[-1] = replace(self.records[-1], solves=solves)

    def check_limits(self, indices: Sequence[Index], solves: int, margin: int, subject: str) -> None:
        """Refuse to solve for `indices` if that would pass a limit.

        `solves` and `margin` are the counts of solves and of known indices afterwards.
        """
        model = self.model
        highest = max((level for index in indices for _, level in index), default=0)
        self.limits.check("nodes", model.rule.degree(highest) + 1, subject)
        self.limits.check("points", self.start.solves + solves, subject)
        tables = model.table_floats() + (self._profits.floats() if self._profits else 0)
        growth = margin / len(self.ledger.indices)
        floats = self._footprint.floats(indices, solves, margin) + tables * growth + self.held_beside()
        self.limits.check_memory(floats, subject)

    def _likely_next(self, taken: Sequence[Index], count: int) -> list[Point]:
        """Up to `count` points of the next best candidates, to keep idle workers busy.

        They count as solves only once the run needs them.
        """
        if not count or self.method.reduced_margin:
            return []
        points: list[Point] = []
        for number in islice(ranked(self.scores, self.ledger.indices), 8 * self.model.batch):
            index = self.ledger.indices[number]
            if index not in taken and self.model.rule.work(index) <= self.model.batch:
                points += self.model.hierarchy.unknown_points([index])
        return points[:count]
