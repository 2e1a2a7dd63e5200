"""A study under way on one model: its loop, and whether that has met its tolerance."""

from collections.abc import Sequence
from typing import Self

from explorer.adaptive.algorithms import compose
from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import AT_ORIGIN, REFINE, Loop, Method, Record, Start
from explorer.analysis.statistics import ONE_POINT
from explorer.analysis.surrogate_norm import SurrogateNorms
from explorer.base.errors import InputError, LimitError
from explorer.base.types import Progress, silent
from explorer.models.model import Model
from explorer.runs.stopping import Stop, Stopping, check_action
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.interpolant import Interpolant
from explorer.study.study import Study, given, limits_of

# The default stop also waits until the criterion is this share of the surrogate's spread, however small that is.
_SHARE_OF_SPREAD = 1e-3


class Runner(Stopping):
    def __init__(self, study: Study, model: Model, progress: Progress = silent, start: Start = AT_ORIGIN) -> None:
        self.study = study
        self.limits = limits_of(study)
        method = compose(model, study.algorithm, study.marking, study.theta, study.buffer, study.profit)
        self.loop = Loop(model, method, self.limits, progress, start)
        self.limit_reached: Stop | None = None
        self.sizes = SurrogateNorms(self.loop)
        self.kept_margin_errors: dict[int, float] = {}
        # The mesh's part of the total bound, as last measured.
        self.mesh_level: float | None = None
        self._first_scale = self._estimator_scale() if method.local else 0.0

    def _estimator_scale(self) -> float:
        return self.loop.model.surplus_norm(ORIGIN)

    def _floor(self, record: Record) -> float:
        """The size of an estimator that is all rounding error."""
        scale = self._first_scale
        if self.loop.method.reduced_margin:  # the value at the first node may be 0, or far below the others
            scale = float(self.loop.ledger.etas.changes(record.extent.etas)[1].max(initial=scale))
        return self.loop.model.rounding * scale

    @property
    def records(self) -> list[Record]:
        return self.loop.records

    @property
    def method(self) -> Method:
        return self.loop.method

    @property
    def last_stage(self) -> Self:
        return self

    def stage(self, n: int, progress: Progress = silent) -> tuple[Self, int]:
        return self, n

    def snapshot(self, n: int) -> Snapshot:
        return self.loop.snapshot(n)

    @property
    def sampled(self) -> bool:
        return False

    def bound(self, n: int) -> float | None:
        return None

    def criterion(self, n: int, progress: Progress = silent) -> tuple[str, float | None]:
        """The name and value of what the tolerance applies to."""
        bound = self.bound(n)
        return ("indicator sum", self.records[n].estimate) if bound is None else ("bound", bound)

    def step(
        self, progress: Progress = silent, choice: Sequence[Index] = (), manual: bool = True, action: str | None = None
    ) -> None:
        check_action(action, choice)
        if action == REFINE:
            raise InputError("This run refines no mesh. That takes a study with 'refine' set.")
        try:
            self.loop.step(progress, choice, manual)
        except LimitError as error:
            self.limit_reached = self.limit_reached if choice else Stop("limit", str(error))
            raise
        self.limit_reached = None

    def obstacle(self) -> Stop | None:
        record = self.records[-1]
        # Parameters beyond the buffer may still matter.
        all_watched = record.extent.directions == self.study.parameters
        regardless = 0 in (self.study.tolerance, self.study.relative_tolerance)
        if not regardless and all_watched and record.largest is not None and record.largest <= self._floor(record):
            caveat = "" if self.bound(record.n) is not None else " That is no proof that the error is."
            return Stop(
                "rounding", f"Every estimator is down to rounding error.{caveat} Tolerance 0 goes on regardless."
            )
        return self.limit_reached

    def _parametric_figure(self) -> tuple[str, float | None]:
        """The name and value of what the criterion says about the error that the parameters leave."""
        return self.criterion(self.last)

    def doubts(self, stop: Stop) -> list[str]:
        if self.has_one_point(self.last):
            return [ONE_POINT]
        if stop.reason == "tolerance":
            (name, value), spread = self._parametric_figure(), self.sizes.at(self.last).spread
            if value and value > spread / 2:
                return [
                    f"The tolerance is met, but the {name}, {value:.3g}, is not small beside the surrogate's "
                    f"variation, {spread:.3g}. Standard deviations and Sobol indices need a smaller tolerance."
                ]
        return []

    def _target(self, n: int, value: float) -> tuple[float, str] | None:
        """The larger of the study's tolerances at step n as an absolute one, and in words, if `value` is within it."""
        study, targets = self.study, []
        if study.tolerance:
            targets.append((study.tolerance, f"the tolerance {study.tolerance:g}"))
        if study.relative_tolerance and value <= study.relative_tolerance * self.sizes.at_most(n):
            size = self.sizes.at(n)
            target = study.relative_tolerance * size.norm
            if "relative_tolerance" not in given(study):
                target = min(target, _SHARE_OF_SPREAD * size.spread)
            words = f"the relative tolerance {study.relative_tolerance:g} of the surrogate's norm, {size.norm:.4g}"
            targets.append((target, words))
        return max((target for target in targets if value <= target[0]), default=None)

    def within_tolerance(self, progress: Progress) -> Stop | None:
        if not (self.study.tolerance or self.study.relative_tolerance):
            return None
        name, value = self.criterion(self.last, progress)
        target = None if value is None else self._target(self.last, value)
        return self._met(name, *target, progress) if target else None

    def _met(self, name: str, tolerance: float, words: str, progress: Progress) -> Stop | None:
        """The stop that follows from a criterion within its tolerance."""
        return Stop("tolerance", f"The {name} is within {words}.")

    def release(self) -> None:
        self.loop.model.release()

    def interpolant(self, n: int) -> Interpolant:
        return self.loop.model.hierarchy.interpolant(self.result_indices(n))
