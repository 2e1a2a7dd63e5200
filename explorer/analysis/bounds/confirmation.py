"""Stopping on a sampled bound: only once a second sample agrees, with a margin for its uncertainty."""

from explorer.analysis.bounds.total_bound_history import TotalBoundHistory
from explorer.analysis.errors.error_history import ErrorHistory
from explorer.analysis.sampling.maximum_search import Function
from explorer.analysis.sampling.sample import Estimate
from explorer.analysis.sampling.second_sample import HIGHEST_SAMPLED_P, SecondSample
from explorer.base.types import Progress, silent

_LEAST_FALL = 0.97


class Confirmations:
    """Checks of a stage's bounds on a second sample.

    A verdict depends on the steps alone, and not on what was asked before. So a reopened run stops as any other.
    """

    def __init__(self, errors: ErrorHistory, totals: TotalBoundHistory) -> None:
        self.known: dict[tuple[str, int], Estimate] = {}
        self.on_small_samples: dict[tuple[str, int], Estimate | None] = {}
        self._samples: dict[tuple[str, int], SecondSample] = {}
        self._errors, self._totals, self._context = errors, totals, errors.context

    def _bound(self, criterion: str, n: int, progress: Progress) -> Function:
        if criterion == "sharp":
            return self._context.pointwise(self._context.members(n), "Checking the sharp bound", progress).sharp_bounds
        bound = self._totals.pointwise(n, progress)
        return bound.energy if criterion == "energy" else bound.alone

    def _sample(self, criterion: str, n: int) -> SecondSample:
        return self._samples.setdefault((criterion, n), SecondSample(self._context.sample))

    def estimate(self, criterion: str, n: int, progress: Progress = silent) -> Estimate:
        """The "sharp", "total" or "energy" bound of step n on the second sample."""
        if (criterion, n) not in self.known:
            self.known[criterion, n] = self._sample(criterion, n).norm(self._bound(criterion, n, progress))
        return self.known[criterion, n]

    def made_at(self, criterion: str, n: int) -> Estimate | None:
        """The criterion on its second sample, if a stop at step n has called for that."""
        return self.known.get((criterion, n)) or self.on_small_samples.get((criterion, n))

    def evidence(self, criterion: str, n: int, tolerance: float, progress: Progress) -> str | None:
        """Check a bound that is within the tolerance on the first sample. If it holds, say so in words."""
        if criterion == "sharp" and not self._is_worth_a_try(n, tolerance, progress):
            return None
        estimate = None if criterion == "sharp" else self._clear_on_a_small_sample(criterion, n, tolerance, progress)
        estimate = estimate or self.estimate(criterion, n, progress)
        if estimate.upper > tolerance:
            return None
        figure = f"{estimate.value:.3g} ± {estimate.uncertainty:.2g}"
        if self._context.model.p > HIGHEST_SAMPLED_P:
            return f"a search over {estimate.points:,} points and vertices finds its maximum at {figure}"
        return f"a second sample of {estimate.points:,} points gives {figure}"

    def _clear_on_a_small_sample(self, criterion: str, n: int, tolerance: float, progress: Progress) -> Estimate | None:
        """A refinement usually takes the total bound well past the tolerance, and then fewer points can tell."""
        if (criterion, n) not in self.on_small_samples:
            bound = self._bound(criterion, n, progress)
            self.on_small_samples[criterion, n] = self._sample(criterion, n).norm_on_small_sample(bound)
        estimate = self.on_small_samples[criterion, n]
        return estimate if estimate and estimate.upper <= tolerance else None

    def _is_worth_a_try(self, n: int, tolerance: float, progress: Progress) -> bool:
        """A second sample costs many steps. After a failed check, the bound must fall by most of the excess."""
        level = tolerance
        for step, bound in enumerate(self._errors.sharp_bounds[:n]):
            if bound <= level:
                upper = self.estimate("sharp", step, progress).upper
                if upper <= tolerance:
                    return True
                level = bound * min(_LEAST_FALL, (tolerance / upper) ** 0.75)
        return self._errors.sharp_bounds[n] <= level
