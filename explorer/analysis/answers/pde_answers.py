"""The answers of a stage's steps."""

from collections.abc import Mapping, Sequence
from threading import RLock

import numpy as np

from explorer.analysis.answers.answer import BOUNDED, HEURISTIC, Answer
from explorer.analysis.answers.centre import corrected, interpolated
from explorer.analysis.answers.enclosure import enclose
from explorer.analysis.answers.intervals import IntervalMaker
from explorer.analysis.answers.tails import best_centre, with_tails
from explorer.analysis.context import MeasurementContext
from explorer.analysis.sampling.widening import spread_of_the_logarithm
from explorer.base import memory
from explorer.base.errors import InputError
from explorer.base.types import Progress, silent
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.quantities import parse_quantity
from explorer.models.pde.dual import Dual
from explorer.sparse.indices import Index, total_level

_POINTS, _STANDARD_ERRORS, _SCRAMBLE = 128, 4, 40
# On a fixed mesh, only the first indices are used: enough that the parameters leave this share of the squared gaps.
_SMALL_SHARE, _FIRST_POINTS, _TEST_POINTS = 0.15, 12, 32
# Their points are limited to the largest of: this many, this share of the run's, and as many as have so many cells.
_ALWAYS_ALLOWED, _SHARE_OF_THE_RUN, _CELLS_ALLOWED = 64, 1 / 16, 4e5

_AT_A_POINT = "The interval is heuristic, since no bound holds for the value at a point."
_OF_AN_EXTREME = "The interval is heuristic, since no bound holds for a maximum or a minimum."
# For uniform parameters the sample follows a to any depth. For others it was seen to fall short from a factor of 200.
_DEEPEST_FALL = 50
_IN_THE_TAILS = (
    "The interval is heuristic: the coefficient can fall by a factor of {:.3g} in the tails of the distributions, "
    "and the sample may miss what happens there. Narrow the 'ranges'."
)
_STRONGEST_FIELD = 1.5
_IN_A_STRONG_FIELD = (
    "The interval is heuristic: the exponent has a standard deviation of up to {:.3g}, and the sample may miss what "
    "happens in the tails."
)


class PdeAnswers:
    """A goal's fluxes are kept from step to step. Those of other quantities would take the room of later steps."""

    def __init__(self, context: MeasurementContext, goal: str | None, maker: IntervalMaker | None = None) -> None:
        """`goal` is the text of the quantity whose dual the model solves for."""
        self._context, self._model, self._goal = context, context.model, goal
        self.lock = RLock()
        self._answers: dict[tuple[int, str, tuple[str, ...]], Answer] = {}
        self.release()
        self._maker: IntervalMaker | None = maker

    def release(self) -> None:
        with self.lock:
            self._maker = None
            self._context.held["answers"] = 0

    def forget(self, n: int) -> None:
        """Drop what belongs to step n, which is being taken back."""
        self._answers = {key: answer for key, answer in self._answers.items() if key[0] != n}

    def dual(self, name: str, text: str) -> Dual:
        """Raises an InputError if the quantity has no meaning on this mesh."""
        if text == self._goal and self._model.dual:
            return self._model.dual
        problem = DualProblem(self._model.problem, parse_quantity(name, text, self._context.loop.limits))
        return Dual(problem, self._model.rule)

    def maker(self, points: int, progress: Progress, duals: int = 1) -> IntervalMaker:
        """After a check that there is room for the fluxes of so many grid points."""
        context, model = self._context, self._model
        floats = memory.intervals(model.cells, model.parameters, points, 1 + duals)
        more = max(floats - context.held["answers"], 0)
        context.loop.limits.check_memory(model.fixed_floats() + sum(context.held.values()) + more, "An interval")
        self._maker = self._maker or IntervalMaker(model, context.loop.limits, progress)
        context.held["answers"] += more
        return self._maker

    def at(
        self, n: int, quantities: Mapping[str, str], names: Sequence[str], progress: Progress = silent
    ) -> dict[str, Answer]:
        """`names` are those of the parameters."""
        keys = {name: (n, text, tuple(names)) for name, text in quantities.items()}
        if any(key not in self._answers for key in keys.values()):
            with self.lock:
                duals = {key: self.dual(name, key[1]) for name, key in keys.items() if key not in self._answers}
                try:
                    for key, dual in duals.items():
                        self._answers[key] = self._answer(n, dual, list(duals.values()), names, progress)
                finally:
                    if any(dual is not self._model.dual for dual in duals.values()):
                        self.release()
        return {name: self._answers[key] for name, key in keys.items()}

    def _answer(self, n: int, dual: Dual, wanted: list[Dual], names: Sequence[str], progress: Progress) -> Answer:
        problem, reason = dual.problem, dual.problem.why_no_interval
        if not reason:
            try:
                return self._with_intervals(
                    n, dual, [d for d in wanted if not d.problem.why_no_interval], names, progress
                )
            except InputError as error:
                reason = str(error)
            except MemoryError:
                reason = "The system has no memory left for it."
        solutions = self._model.hierarchy.values
        centre = interpolated(
            self._model, self._context.members(n), lambda at, y: problem.of_solution(y, solutions[at])
        )
        return Answer(centre, None, names, HEURISTIC, f"There is no interval. {reason}")

    def _with_intervals(
        self, n: int, dual: Dual, wanted: list[Dual], names: Sequence[str], progress: Progress
    ) -> Answer:
        indices, note = self._indices(n, dual, wanted, progress)
        maker = self._prepared(indices, wanted, progress)
        y, weights = maker.sample(_POINTS, _SCRAMBLE)
        found = maker.at(dual, indices, y, progress)
        if not maker.has_wide_tails:
            centre = corrected(maker, dual, indices)
            enclosure = enclose(centre(y), centre.mean, found.middles, found.halves, weights, _STANDARD_ERRORS)
        else:
            tails = with_tails(maker, dual, indices, found, y, weights)
            centre, enclosure = best_centre(maker, dual, indices, tails, _STANDARD_ERRORS, progress)
        if not np.isfinite([enclosure.margin, centre.std]).all():
            raise InputError("Its numbers overflow. Rescale the problem.")
        why = self._why_heuristic(dual.problem)
        return Answer(centre, enclosure, names, HEURISTIC if why else BOUNDED, f"{why} {note}".strip())

    def _why_heuristic(self, problem: DualProblem) -> str:
        if not problem.is_bounded:
            return _AT_A_POINT if problem.is_linear else _OF_AN_EXTREME
        if not problem.coefficient.is_affine:
            spread = spread_of_the_logarithm(problem.coefficient, self._model.rule.distributions)
            return _IN_A_STRONG_FIELD.format(spread) if spread > _STRONGEST_FIELD else ""
        fall = float((problem.coefficient.mean / problem.coefficient.lowest).max())
        return _IN_THE_TAILS.format(fall) if self._model.rule.distributions and fall > _DEEPEST_FALL else ""

    def _prepared(self, indices: Sequence[Index], duals: list[Dual], progress: Progress) -> IntervalMaker:
        points = [point for index in indices for point in self._model.rule.new_points(index)]
        maker = self.maker(len(points), progress, len(duals))
        maker.prepare(duals, points, progress)
        return maker

    def _indices(self, n: int, dual: Dual, wanted: list[Dual], progress: Progress) -> tuple[list[Index], str]:
        """As much of Λ_n as the mesh deserves, and a note if the limit on the work ends it sooner."""
        context, model = self._context, self._model
        if dual is model.dual or len(context.loop.start.indices) > 1:  # the run has balanced Λ and the mesh itself
            return context.members(n), ""
        indices = [index for step in range(n + 1) for index in sorted(context.joining(step), key=total_level)]
        points = np.cumsum([model.rule.work(index) for index in indices])
        allowed = max(_ALWAYS_ALLOWED, _SHARE_OF_THE_RUN * points[-1], _CELLS_ALLOWED / model.cells)
        size = _FIRST_POINTS
        while size * 1.5 < points[-1]:
            first = indices[: int(np.searchsorted(points, min(size, allowed))) + 1]
            maker = self._prepared(first, wanted, progress)
            y, weights = maker.sample(_TEST_POINTS, _SCRAMBLE + 1)
            found = maker.at(dual, first, y, progress, weights)
            share = found.gaps.parameter_share(dual.problem.is_bounded)
            if share <= _SMALL_SHARE and maker.has_wide_tails:
                share = with_tails(maker, dual, first, found, y, weights).parameter_share()
            if share <= _SMALL_SHARE or len(first) == len(indices):
                return first, ""
            if size >= allowed:
                return first, "" if share < 0.5 else (
                    f"To save time, the interval rests on the run's first {points[len(first) - 1]:,} points. "
                    "As the 'goal' it would use all."
                )
            size *= 3 if share > 0.8 else 2
        return indices, ""
