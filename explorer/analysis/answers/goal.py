"""The width of a goal's interval at each step, with the parts and indicators that steer the run."""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.answers.enclosure import enclose
from explorer.analysis.answers.flux_gaps import Gaps
from explorer.analysis.answers.intervals import IntervalMaker, Intervals
from explorer.analysis.answers.pde_answers import PdeAnswers
from explorer.analysis.answers.tails import with_tails
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.context import MeasurementContext
from explorer.base import memory
from explorer.base.cache import BoundedCache
from explorer.base.errors import InputError
from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Array, Progress, silent
from explorer.models.pde.dual import Dual
from explorer.models.pde.goal_model import GoalModel
from explorer.sparse.indices import ORIGIN

# A smaller sample than an answer's, and independent of it. So the answer confirms a stop.
_POINTS, _STANDARD_ERRORS, _SCRAMBLE = 64, 2, 50
_KEPT_INDICATORS = 4 * MEGABYTE
# A gap below this share of its solution's energy norm says little about the errors to come.
_SMALL_GAP = 1e-3


@dataclass(frozen=True)
class GoalWidth:
    """A goal at one step, from a small sample. The squares of the two parts add up to that of the half-width."""

    mean: float
    std: float
    half_width: float
    space_part: float
    parameter_part: float


def weigh_the_dual(model: GoalModel, limits: Limits, progress: Progress) -> IntervalMaker:
    """Set the model's balance to ‖p‖/‖d‖ at the first grid point, where the mesh alone causes the gaps.

    Returns the maker that this takes. Raises an InputError if the goal has no interval.
    """
    if reason := model.dual.problem.why_no_interval:
        raise InputError(f"The 'goal' has no interval. {reason}")
    limits.check_memory(model.fixed_floats() + memory.intervals(model.cells, model.parameters, 1, 2), "The 'goal'")
    maker = IntervalMaker(model, limits, progress)
    model.hierarchy.evaluate(model.hierarchy.unknown_points([ORIGIN]))
    found = maker.at(model.dual, [ORIGIN], model.rule.coordinates([ORIGIN], model.parameters), progress)
    primal, dual = (found.bounds + _SMALL_GAP * np.sqrt(found.gaps.energies))[:, 0]
    model.balance = float(primal / dual) if primal and dual else 1.0
    return maker


class GoalHistory:
    """A stage's widths. For p = 2 each also gives that step's total bound, which is entered in `totals`."""

    def __init__(self, context: MeasurementContext, answers: PdeAnswers, dual: Dual, totals: dict[int, TotalBound]):
        self.taken: dict[int, GoalWidth] = {}
        self._context, self._answers, self._dual, self._totals = context, answers, dual, totals
        self._indicators: BoundedCache[Array] = BoundedCache(_KEPT_INDICATORS)

    def at(self, n: int, progress: Progress = silent) -> GoalWidth:
        """Raises an InputError if there is no room for it."""
        if n not in self.taken:
            self._take(n, progress)
        return self.taken[n]

    def indicators(self, n: int, progress: Progress = silent) -> Array:
        """Each cell's share of the mesh's part, in two rows: from the problem's gap, and from the dual's."""
        known = self._indicators.get(n)
        return self._take(n, progress) if known is None else known

    def forget(self, n: int) -> None:
        self.taken.pop(n, None)
        self._indicators.clear()

    def _take(self, n: int, progress: Progress) -> Array:
        context, problem = self._context, self._dual.problem
        with self._answers.lock:
            maker = self._answers.maker(context.loop.records[n].points, progress)
            y, weights = maker.sample(_POINTS, _SCRAMBLE)
            found = maker.at(self._dual, members := context.members(n), y, progress, weights)
            tails = with_tails(maker, self._dual, members, found, y, weights) if maker.has_wide_tails else None
        gaps, middles = found.gaps, (tails or found).middles
        if context.model.p == 2:
            self._totals.setdefault(n, _total_bound(found, weights))
        on_the_boundary, misfits = maker.data.misfits(y)
        gaps.space_by_cell[0, on_the_boundary] += weights @ misfits
        mean, share = float(weights @ middles), gaps.parameter_share(problem.is_bounded)
        std = float(np.sqrt(weights @ (middles - mean) ** 2))
        if tails:
            half = min(enclosure.margin for enclosure in tails.enclosures(_STANDARD_ERRORS))
            mean, std, share = tails.interpolant.mean, tails.interpolant.std, max(share, tails.parameter_share())
        else:  # J is not expanded at each step, so its values on the sample stand for it
            known = found.corrected
            half = enclose(known, float(weights @ known), middles, found.halves, weights, _STANDARD_ERRORS).margin
        self.taken.setdefault(
            n, GoalWidth(mean, std, half, half * max(1 - share, 0) ** 0.5, half * max(share, 0) ** 0.5)
        )
        return self._indicators.put(n, _indicators(gaps, problem.is_bounded))


def _indicators(gaps: Gaps, is_bounded: bool) -> Array:
    """The squared width is ‖p‖²·‖d‖², so each gap is weighed by the other's norm. They add up to 1."""
    space = gaps.space_by_cell
    if is_bounded:
        rows = space * (space + gaps.parameter_by_cell).sum(axis=1)[::-1, None]
    else:
        relative = space / np.maximum(space.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        rows = np.sqrt(space.prod(axis=0)) * relative / np.maximum(relative.sum(axis=0), np.finfo(float).tiny)
    return rows / (rows.sum() or 1)


def _total_bound(found: Intervals, weights: Array) -> TotalBound:
    gaps, energy = found.gaps, found.bounds[0]
    beside_the_gap = energy - np.sqrt(gaps.squares[0])
    space, parameter = (np.sqrt(np.maximum(s[0], 0)) for s in (gaps.space_squares, gaps.parameter_squares))
    columns = np.array([energy, space + beside_the_gap, parameter]) / np.sqrt(gaps.lowest)
    return TotalBound(*np.sqrt(np.vstack([columns, energy]) ** 2 @ weights).tolist())
