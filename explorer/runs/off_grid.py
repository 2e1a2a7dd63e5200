"""Checking a plain function's surrogate at points off the grid, and steering towards what its indicators miss."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from explorer.adaptive.ledger import NEVER
from explorer.adaptive.loop import Loop
from explorer.models.function.function_model import FunctionModel
from explorer.models.function.growing_surrogate import GrowingSurrogate
from explorer.models.function.probes import BATCH, Probes, missed_index
from explorer.sparse.indices import ORIGIN, Index, level_of, total_level

# A stop needs one probe for every four points of the grid, within these limits.
_FEWEST_PROBES, _MOST_PROBES, _POINTS_PER_PROBE = 2 * BATCH, 512, 4
_PROBES_FOR_A_CONSTANT = 128
# An error this many times the indicator sum is one that the indicators do not see.
_BLIND = 4
_AFFORDABLE = 100  # evaluations, beside which one batch of probes is little
# At this level along one parameter, a smooth function is seldom wrong by this share of its size.
_ROUGH_LEVEL, _ROUGH = 24, 1e-3
_FEWEST_ROUNDINGS = 128
_SMALLEST = 1e-140  # squares of errors must stay within the range of floats


@dataclass(frozen=True)
class OffGridState:
    """What the check has found so far. A saved run stores these fields by name."""

    # Whether the present probes have made the run go on. Then a stop needs new ones.
    refuted: bool = False
    # The last step at which the indicators missed the error, or -1.
    blind_at: int = -1
    # The index that the run is being steered to.
    goal: Index = ORIGIN


class OffGridCheck:
    def __init__(self, loop: Loop, model: FunctionModel, keep_margin: bool) -> None:
        self._loop, self._model, self._keep_margin = loop, model, keep_margin
        self.probes, self.state = Probes(model), OffGridState()
        self._surrogate = GrowingSurrogate(model.hierarchy)

    @contextmanager
    def counting_evaluations(self) -> Iterator[None]:
        """If the block succeeds, its evaluations count for the last step. Those of an audit or a failure do not."""
        counted = self._loop.records[-1].solves
        self._model.refund(counted)
        try:
            yield
        except BaseException:
            self._model.refund(counted)
            raise
        self._loop.recount(self._model.evaluations)

    @property
    def _last(self) -> int:
        return len(self._loop.records) - 1

    def _indices(self) -> list[Index]:
        return self._loop.snapshot(self._last).result_indices_in_order(self._keep_margin)

    def _error(self) -> float:
        return self.probes.error(self._indices())

    def _rounding_error(self) -> float:
        return self._model.rounding * self._model.scale * max(_FEWEST_ROUNDINGS, self._loop.records[-1].points)

    def explained_error(self) -> float:
        """The largest error that the indicators or rounding account for."""
        return max(_BLIND * (self._loop.records[-1].estimate or 0.0), self._rounding_error())

    def confirms(self, tolerance: float) -> bool:
        """Whether the error is within the tolerance, at enough probes for the run to stop."""
        # A function that has looked constant so far may vary in one corner only.
        wanted = _PROBES_FOR_A_CONSTANT if self._last == 0 else self._loop.records[-1].points // _POINTS_PER_PROBE
        return self._is_within(tolerance, min(max(_FEWEST_PROBES, wanted), _MOST_PROBES))

    def refutes(self, tolerance: float) -> bool:
        """Whether the probes so far show a larger error. It evaluates nothing."""
        return bool(self.probes) and self._error() > tolerance and not self.confirms(tolerance)

    def trusts_the_indicators(self) -> bool:
        """Whether they have never missed the error, and one batch of probes agrees with them now."""
        return self.state.blind_at < 0 and self._is_within(self.explained_error(), BATCH)

    def looks_once(self) -> bool:
        """Make the first probes, if there are none and they add little to the run's cost. Returns whether it did."""
        evaluations = self._loop.records[-1].solves
        if self.probes or not _AFFORDABLE <= evaluations <= self._loop.limits.points - BATCH:
            return False
        with self.counting_evaluations():
            self.probes.add_batch()
        return True

    def _is_within(self, tolerance: float, wanted: int) -> bool:
        """It adds probes until there are `wanted`, some of which have not guided the run, or until they disagree."""
        while not self.probes or (error := self._error()) <= tolerance:
            if len(self.probes) >= wanted and not self.state.refuted:
                return True
            self._loop.limits.check("points", self._model.evaluations + BATCH, "Checking the surrogate off the grid")
            with self.counting_evaluations():
                self.probes.add_batch()
            self.state = replace(self.state, refuted=False)
        if error > self._rounding_error():
            self.state = replace(self.state, refuted=True)
        if error > self.explained_error():
            self.state = replace(self.state, blind_at=self._last)
        return False

    def warnings(self, stop_message: str, confirmed: bool) -> list[str]:
        """For a run that ends now."""
        warnings, estimate = [], self._loop.records[-1].estimate or 0.0
        if 0 < self._model.largest < _SMALLEST:
            warnings.append(f"The function stays below {_SMALLEST:g}, which is too small to compute with. Rescale it.")
        if confirmed or not self.probes:
            return warnings
        if (error := self._error()) > self.explained_error():
            warnings.append(
                f"Off the grid the surrogate is wrong by about {error:.3g}, though the indicator sum is "
                f"{estimate:.3g}. {stop_message} It needs to go on, with a tolerance: a run that meets one "
                "searches for what its indicators miss."
            )
        highest = max((level for index in self._loop.ledger.members for _, level in index), default=0)
        if self._model.rule.one_point_levels and highest >= _ROUGH_LEVEL and error > _ROUGH * self._model.scale:
            warnings.append(
                f"The run has {highest + 1} nodes along one parameter, and still converges slowly. "
                'If the function has a kink, nodes = "clenshaw-curtis" are often far quicker.'
            )
        return warnings

    def detour(self) -> tuple[Index, list[Index]]:
        """The missed index to steer to, and the indices to mark on the way. There are none if nothing is missed."""
        ledger, goal = self._loop.ledger, self.state.goal
        if goal in ledger.members:
            if self.state.blind_at != self._last:
                return goal, []
            goal = self._missed_index()
        margin = [index for index in ledger.indices if index not in ledger.members]
        below = [index for index in margin if all(level <= level_of(goal, m) for m, level in index)]
        # With a buffer, a later parameter comes into view only once earlier ones are active.
        return goal, below or [index for index in margin if total_level(index) == 1]

    def _missed_index(self) -> Index:
        model, limits, indices = self._model, self._loop.limits, self._indices()
        limits.check("points", model.evaluations + model.parameters, "Looking for the missed index")
        self._surrogate.follow(indices)
        index = missed_index(model, self._surrogate, self.probes.worst(indices), limits.nodes)
        # Gauss nodes do not interpolate, so there the surrogate is wrong at points of Λ too.
        return self._promising_index() if index in self._loop.ledger.members else index

    def _promising_index(self) -> Index:
        """The unsolved index beside the largest surplus, or else a lowest one, so that every index has its turn."""
        ledger = self._loop.ledger
        active = {direction for index in ledger.members for direction, _ in index}
        promises = {
            index: max(self._model.surplus_norm(ledger.indices[parent]) for _, parent in parents)
            for index, parents, solved in zip(ledger.indices, ledger.parents, ledger.solved)
            if solved == NEVER and all(direction in active for direction, _ in index)
        }
        if promises and max(promises.values()) > self._error() / _BLIND:
            return max(promises, key=promises.__getitem__)
        return min((index for index in ledger.indices if index not in ledger.members), key=total_level)
