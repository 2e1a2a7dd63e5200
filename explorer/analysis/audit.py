"""Checking estimators against the true surpluses. An audit does not change the run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.adaptive.loop import Loop
from explorer.analysis.errors.error_history import ErrorHistory
from explorer.analysis.sampling.sample import Sample, standard_error
from explorer.base.types import Array, Progress, silent
from explorer.sparse.indices import Index, envelope


@dataclass(frozen=True)
class Verdict:
    """What an audit finds for one index k.

    `surplus` is ‖Δ_k u‖. `gain` is how far the sampled error would fall if the envelope of k were added, and NaN for a
    plain function. `noise` is a heuristic for the sampling error of the gain, and 0 for p = ∞.
    """

    surplus: float
    gain: float
    noise: float

    @property
    def clear_gain(self) -> float:
        """The gain, or NaN if its size is less than twice its noise."""
        return self.gain if abs(self.gain) >= 2 * self.noise else np.nan


class Audit:
    """The verdicts on indices of one run, by step. Its solves are counted apart from the run's."""

    def __init__(self, loop: Loop, errors: ErrorHistory | None) -> None:
        self.verdicts: dict[int, dict[Index, Verdict]] = {}
        self.solves = 0
        self._loop, self._errors = loop, errors
        self._counted: set[Index] = set()

    def examine(self, n: int, indices: Sequence[Index], progress: Progress = silent) -> None:
        """Solve for these indices, and add their verdicts to those of step n."""
        loop, model, snapshot = self._loop, self._loop.model, self._loop.snapshot(n)
        needed = envelope(indices, snapshot)
        uncounted = [k for k in needed if not snapshot.is_solved(k) and k not in self._counted]
        work = sum(map(model.rule.work, uncounted))
        loop.check_limits(
            uncounted, loop.records[-1].solves + self.solves + work, len(loop.ledger.indices), "This audit"
        )
        model.hierarchy.evaluate(model.hierarchy.unknown_points(needed), progress)
        self._counted.update(uncounted)
        self.solves += work
        errors, verdicts = self._errors, dict(self.verdicts.get(n, {}))
        error = errors.error_at(n, progress) if errors else None
        for done, index in enumerate(indices):
            progress("Auditing", done, len(indices))
            gain = np.nan, 0.0
            if errors and error:
                gain = _gain(errors.sample, error.sizes(), error.sizes_with(envelope([index], snapshot)))
            verdicts[index] = Verdict(model.surplus_norm(index), *gain)
        self.verdicts[n] = verdicts


def _gain(sample: Sample, before: Array, after: Array) -> tuple[float, float]:
    """The fall in the sampled error, and its standard error from the spread over the parts of the sample."""
    parts = sample.norms_of_parts
    noise = 0.0 if sample.model.p == np.inf else standard_error(parts(before) - parts(after))
    return sample.norm(before) - sample.norm(after), noise


def rank_correlation(first: Sequence[float], second: Sequence[float]) -> float | None:
    """Spearman's coefficient, or None where one side does not vary."""
    from scipy.stats import spearmanr  # slow to import

    return float(spearmanr(first, second).statistic) if len(set(first)) > 1 and len(set(second)) > 1 else None
