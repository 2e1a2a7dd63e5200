"""The history of a run: every index that it has met, and the step at which each thing happened to it.

Nothing is copied from step to step. The state at an earlier step is a prefix of the present one, and can be read
while another thread adds steps.
"""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.base.types import Array
from explorer.sparse.indices import ORIGIN, Index, raised

NEVER = 2**62


class Log:
    """A value for each index, kept as the list of its changes.

    Indices are given by their numbers in the ledger, and one with no value reads -1.
    """

    def __init__(self, numbers: "array[int] | None" = None, values: "array[float] | None" = None) -> None:
        self._numbers = numbers or array("q")
        self._values = values or array("d")
        self.latest = self.replay(len(self), max(self._numbers, default=0) + 1)

    def __len__(self) -> int:
        return len(self._numbers)

    def first(self, count: int) -> Array:
        """The latest values of the first `count` indices."""
        if count > len(self.latest):
            self.latest = np.concatenate([self.latest, np.full(count + count // 8 - len(self.latest), -1.0)])
        return self.latest[:count]

    def write(self, numbers: Sequence[int], values: Sequence[float]) -> None:
        self.first(max(numbers, default=0) + 1)
        self._numbers.extend(numbers)
        self._values.extend(values)
        self.latest[numbers] = values

    def replay(self, length: int, count: int) -> Array:
        """The values of the first `count` indices after the first `length` changes."""
        last_change = np.full(count, -1)
        np.maximum.at(last_change, np.asarray(self._numbers[:length]), np.arange(length))
        return np.append(self._values[:length], -1.0)[last_change]

    def changes(self, length: int) -> tuple[Array, Array]:
        """The first `length` changes: the numbers of the indices, and their new values."""
        return np.asarray(self._numbers[:length]), np.asarray(self._values[:length])

    def prefix(self, length: int) -> "Log":
        return Log(self._numbers[:length], self._values[:length])


@dataclass(frozen=True, slots=True)
class Extent:
    """The lengths of the ledger's lists and logs at step n, and the number of directions that its margin had."""

    n: int
    indices: int
    etas: int
    scores: int
    gauges: int
    directions: int


class Ledger:
    """All indices of Λ and its margin, with their history.

    They are numbered in the order in which they entered the margin.
    """

    def __init__(self, first: Iterable[Index] = (ORIGIN,)) -> None:
        self.indices: list[Index] = []
        self.numbers: dict[Index, int] = {}
        self.members: dict[Index, int] = {}
        # For each index k, the pairs (m, number of k - e_m) of the backward neighbours in Λ.
        self.parents: list[tuple[tuple[int, int], ...]] = []
        # The first step at which an index was in the reduced margin, was solved for, and was in Λ.
        self.admissible = array("q")
        self.solved = array("q")
        self.joined = array("q")
        # The estimator is -1 for an index that is no candidate.
        # Scores are logged only where they differ from the estimators.
        self.etas = Log()
        self.scores = Log()
        # The values of the method's gauge, if it has one.
        self.gauges = Log()
        self.directions = 0
        # How many parameters have a level above 0 in Λ.
        self.activated = 0
        for index in first:
            self._enter(index)

    def _enter(self, index: Index) -> int:
        number = self.numbers[index] = len(self.indices)
        self.indices.append(index)
        self.parents.append(())
        self.admissible.append(NEVER)
        self.solved.append(NEVER)
        self.joined.append(NEVER)
        return number

    def enlarge(self, marked: Sequence[Index], n: int, directions: int) -> list[int]:
        """Add `marked` to Λ at step n, and extend the margin in the first `directions` parameters.

        Returns the numbers of the margin's indices that gained a backward neighbour in Λ.
        """
        touched: dict[int, None] = {}
        if directions > self.directions:
            self._link(self.members, range(self.directions, directions), n, touched)
            self.directions = directions
        for index in marked:
            self.members[index] = self.numbers[index]
            self.joined[self.numbers[index]] = n
        self.activated += activations(marked)
        self._link(marked, range(directions), n, touched)
        return [number for number in touched if self.joined[number] == NEVER]

    def _link(self, members: Iterable[Index], directions: range, n: int, touched: dict[int, None]) -> None:
        """Enter the forward neighbours of `members` in these directions, and note their numbers in `touched`."""
        for member in members:
            parent = self.numbers[member]
            for direction in directions:
                index = raised(member, direction)
                number = self.numbers.get(index) or self._enter(index)
                self.parents[number] += ((direction, parent),)
                touched[number] = None
                if len(self.parents[number]) == len(index):
                    self.admissible[number] = n

    def margin_above(self, numbers: list[int]) -> list[int]:
        """These indices of the margin, and then all others that lie above one of them."""
        found, known = list(numbers), set(numbers)
        # One index of the margin lies above another only in directions that are active in Λ.
        active = [m for m in range(self.directions) if ((m, 1),) in self.members]
        for number in found:
            for direction in active:
                above = self.numbers.get(raised(self.indices[number], direction))
                if above is not None and above not in known:
                    known.add(above)
                    found.append(above)
        return found

    def extent(self, n: int) -> Extent:
        return Extent(n, len(self.indices), len(self.etas), len(self.scores), len(self.gauges), self.directions)

    def prefix(self, extent: Extent) -> "Ledger":
        """A copy that ends at an earlier step."""
        copy, n, count = Ledger(), extent.n, extent.indices
        copy.indices = self.indices[:count]
        copy.numbers = {index: number for number, index in enumerate(copy.indices)}
        copy.members = {index: number for index, number in list(self.members.items()) if self.joined[number] <= n}
        copy.parents = [tuple(pair for pair in pairs if self.joined[pair[1]] <= n) for pairs in self.parents[:count]]
        for name in ("admissible", "solved", "joined"):
            setattr(copy, name, array("q", (step if step <= n else NEVER for step in getattr(self, name)[:count])))
        copy.etas, copy.scores = self.etas.prefix(extent.etas), self.scores.prefix(extent.scores)
        copy.gauges = self.gauges.prefix(extent.gauges)
        copy.directions, copy.activated = extent.directions, activations(copy.members)
        return copy


def activations(indices: Iterable[Index]) -> int:
    """How many of the indices are unit vectors. Each of those brings a new parameter into Λ."""
    return sum(len(index) == 1 and index[0][1] == 1 for index in indices)


@dataclass(frozen=True)
class Snapshot:
    """The ledger as it was at one step. Each array has one entry for each index known by then."""

    ledger: Ledger
    extent: Extent

    def _by_then(self, steps: "array[int]") -> Array:
        return np.asarray(steps[: self.extent.indices]) <= self.extent.n

    @cached_property
    def member(self) -> Array:
        """The mask of Λ_n."""
        return self._by_then(self.ledger.joined)

    @cached_property
    def reduced(self) -> Array:
        """The mask of the reduced margin."""
        return self._by_then(self.ledger.admissible) & ~self.member

    @cached_property
    def solved(self) -> Array:
        """The mask of the indices whose points have been solved at."""
        return self._by_then(self.ledger.solved)

    @cached_property
    def eta(self) -> Array:
        return self.ledger.etas.replay(self.extent.etas, self.extent.indices)

    @cached_property
    def score(self) -> Array:
        return self.ledger.scores.replay(self.extent.scores, self.extent.indices) if self.extent.scores else self.eta

    def number(self, index: Index) -> int | None:
        """The index's place in the arrays, or None if it is beyond the margin at this step."""
        number = self.ledger.numbers.get(index, NEVER)
        return number if number < self.extent.indices else None

    def __contains__(self, index: object) -> bool:
        """Whether the index is in Λ_n."""
        number = self.ledger.members.get(index)  # type: ignore[call-overload]
        return number is not None and self.ledger.joined[number] <= self.extent.n

    def eta_of(self, index: Index) -> float:
        """The index's estimator, or -1 if it is no candidate."""
        return float(self.eta[self.ledger.numbers[index]])

    def is_solved(self, index: Index) -> bool:
        return bool(self.solved[self.ledger.numbers[index]])

    def role(self, index: Index) -> str | None:
        """One of "member", "reduced" and "margin", or None for an index beyond the margin."""
        number, n = self.number(index), self.extent.n
        if number is None:
            return None
        return (
            "member"
            if self.ledger.joined[number] <= n
            else "reduced"
            if self.ledger.admissible[number] <= n
            else "margin"
        )

    def where(self, mask: Array) -> list[Index]:
        return [self.ledger.indices[number] for number in np.flatnonzero(mask).tolist()]

    def result_indices(self, keep_margin: bool) -> list[Index]:
        """The indices of the surrogate: Λ_n, and with `keep_margin` all others that have been solved for."""
        return self.where(self.solved if keep_margin else self.member)

    def result_indices_in_order(self, keep_margin: bool) -> list[Index]:
        """The same by the step that added them, so that those of an earlier step come first."""
        steps = np.asarray((self.ledger.solved if keep_margin else self.ledger.joined)[: self.extent.indices])
        numbers = np.flatnonzero(steps <= self.extent.n)
        return [self.ledger.indices[number] for number in numbers[np.argsort(steps[numbers], kind="stable")].tolist()]

    def parents(self, index: Index) -> list[tuple[int, Index]]:
        """The backward neighbours of k in Λ_n, as pairs (m, k - e_m)."""
        ledger = self.ledger
        pairs = sorted(ledger.parents[ledger.numbers[index]])
        return [(m, ledger.indices[parent]) for m, parent in pairs if ledger.joined[parent] <= self.extent.n]
