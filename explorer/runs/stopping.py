"""When a run ends, and what its user must then be told."""

from dataclasses import dataclass
from functools import cached_property

from explorer.adaptive.loop import REFINE, Record
from explorer.analysis.statistics import ONE_POINT
from explorer.analysis.surrogate_norm import SurrogateNorm
from explorer.base.types import Progress
from explorer.runs.criteria import CRITERIA, Criterion
from explorer.runs.stage import Stage
from explorer.study.base_study import given

# The default tolerance also waits until the criterion is this share of the surrogate's spread.
_SHARE_OF_SPREAD = 1e-3


@dataclass(frozen=True)
class Stop:
    """`reason` is "tolerance", "steps", "solves", "rounding", "mesh" or "limit"."""

    reason: str
    message: str


@dataclass(frozen=True)
class StoppingRule:
    """A study's keys of stop, applied to the last step of a run."""

    stage: Stage
    # The last step, as the whole run numbers and counts it.
    record: Record
    # Why the next step was refused, if it was.
    limit_reached: Stop | None
    can_refine: bool

    @cached_property
    def _criterion(self) -> Criterion:
        return CRITERIA[self.stage.study.criterion](self.stage)

    def by_tolerance(self, progress: Progress) -> Stop | None:
        """For a study that has a tolerance."""
        criterion = self._criterion
        # A refining run has its total bound at every step, and any run needs its criterion at its end.
        if not (self.can_refine or criterion.is_due() or self.by_budget() or self.obstacle()):
            return None
        value = criterion.value(progress)
        if value is not None and (met := self._tolerance_met(value)):
            tolerance, words = met
            if (evidence := criterion.evidence(tolerance, progress)) is not None:
                return Stop("tolerance", f"The {criterion.name} is within {words}{evidence and ': '}{evidence}.")
        reason = None if self.can_refine else criterion.beyond_the_mesh(self._largest_tolerance)
        return Stop("mesh", reason) if reason else None

    def _tolerances(self, size: SurrogateNorm | None) -> list[tuple[float, str]]:
        """The study's tolerances for a surrogate of this size, as absolute ones and in words."""
        study, tolerances = self.stage.study, []
        if study.tolerance:
            tolerances.append((study.tolerance, f"the tolerance {study.tolerance:g}"))
        if study.relative_tolerance and size:
            tolerance = study.relative_tolerance * size.norm
            if "relative_tolerance" not in given(study):
                tolerance = min(tolerance, _SHARE_OF_SPREAD * size.spread)
            name = self._criterion.norm_name
            tolerances.append(
                (tolerance, f"the relative tolerance {study.relative_tolerance:g} of {name}, {size.norm:.4g}")
            )
        return tolerances

    def _largest_tolerance(self) -> float:
        study = self.stage.study
        relative = study.relative_tolerance * self._criterion.norm().norm if study.relative_tolerance else 0.0
        return max(study.tolerance or 0.0, relative)

    def _tolerance_met(self, value: float) -> tuple[float, str] | None:
        """The largest tolerance, if `value` is within it. The surrogate's norm is taken only where it decides."""
        size, check = None, self.stage.off_grid
        if self.stage.study.relative_tolerance:
            least, most = (max(self._tolerances(limit))[0] for limit in self._criterion.norm_bracket())
            if value > most or (check and value <= least and check.refutes(most)):
                return None
            size = self._criterion.norm()
        largest = max(self._tolerances(size))
        return largest if value <= largest[0] else None

    def by_budget(self) -> Stop | None:
        study, record = self.stage.study, self.record
        if study.steps is not None and record.n >= study.steps and not self._needs_more_than_the_default_steps():
            return Stop("steps", f"The run has reached step {study.steps}.")
        if study.solves is not None and self._solves() >= study.solves:
            return Stop("solves", f"The run has reached its budget of solves, {study.solves}.")
        return None

    def _solves(self) -> int:
        """Counted anew, because a check off the grid adds to them."""
        return self.stage.loop.start.solves + self.stage.records[-1].solves

    def _needs_more_than_the_default_steps(self) -> bool:
        """The default was not meant for the detours to an index that the indicators miss."""
        check = self.stage.off_grid
        if not check or "steps" in given(self.stage.study) or self.record.estimate is None:
            return False
        return not check.trusts_the_indicators()

    def obstacle(self) -> Stop | None:
        """Why no further step is possible or of use."""
        if not self._is_down_to_rounding():
            return self.limit_reached
        caveat = "" if self.stage.bound(self.stage.last) is not None else " That is no proof that the error is."
        return Stop("rounding", f"Every estimator is down to rounding error.{caveat} Tolerance 0 goes on regardless.")

    def _is_down_to_rounding(self) -> bool:
        study, record, check = self.stage.study, self.record, self.stage.off_grid
        if 0 in (study.tolerance, study.relative_tolerance) or record.action == REFINE:
            return False
        if record.extent.directions < study.parameters:  # those beyond the buffer may still matter
            return False
        if record.largest is None or record.largest > self.stage.rounding_floor():
            return False
        return not check or check.confirms(check.explained_error())

    def warnings(self, stop: Stop) -> list[str]:
        """The warnings that go with this reason for stopping."""
        stage, warnings = self.stage, []
        if self.record.points == 1 and len(stage.result_indices(stage.last)) == 1:
            warnings.append(ONE_POINT)
        elif stop.reason == "tolerance":
            (name, value), spread = self._criterion.parameters_part(), stage.norms.at(stage.last).spread
            if value and value > spread / 2:
                warnings.append(
                    f"The tolerance is met, but the {name}, {value:.3g}, is not small beside the surrogate's "
                    f"variation, {spread:.3g}. Standard deviations and Sobol indices need a smaller tolerance."
                )
        if stage.off_grid:
            warnings += stage.off_grid.warnings(stop.message, confirmed=stop.reason in ("tolerance", "rounding"))
        if stop.reason == "mesh" and stop is self.limit_reached:
            warnings.append(f"{stop.message} The total bound may not hold.")
        return warnings + stage.bound_warnings()
