"""Why an index has its estimator, and whether the estimator was right. Nothing here changes the run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import Loop
from explorer.analysis.errors.error_history import ErrorHistory
from explorer.analysis.sampling.sample import Sample, standard_error
from explorer.base.types import Array, Progress, silent
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.sparse.indices import Index, envelope


def residual_terms(model: DiffusionModel, snapshot: Snapshot, index: Index) -> list[tuple[int, Index, float]]:
    """For each backward neighbour k - e_m in Λ: m, the neighbour, and the norm of its term in the residual."""
    residual = model.residual
    return [(m, k, residual(index, [(m, k)])) for m, k in snapshot.parents(index)] if residual else []


def spatial_size(model: DiffusionModel, snapshot: Snapshot, index: Index, of_surplus: bool) -> Array:
    """On each cell, the root mean square over y of |∇Δ_k u| or of |Δ_k(a∇u_n)|."""
    space = model.problem.space
    if of_surplus or model.residual is None:
        block = space.gradients(model.hierarchy.orthonormal_surplus(index))
    else:
        block = model.residual.flux(snapshot.parents(index))
    return np.sqrt((block**2).sum(axis=(0, 1)) / space.volumes)


def eta_history(loop: Loop, index: Index) -> tuple[Array, Array]:
    """The steps at which the index was a candidate, and its estimator at each."""
    records = list(loop.records)
    numbers, values = loop.ledger.etas.changes(records[-1].extent.etas)
    places = np.flatnonzero(numbers == loop.ledger.numbers[index])
    latest = np.searchsorted(places, [record.extent.etas for record in records]) - 1
    etas = np.append(values[places], -1.0)[latest]
    return np.flatnonzero(etas >= 0), etas[etas >= 0]


@dataclass(frozen=True)
class Verdict:
    """‖Δ_k u‖, and by how much the sampled error would fall if the envelope of k were added.

    `noise` is a heuristic for the sampling error of that gain, and 0 for p = ∞. A plain function has no gain: NaN.
    """

    surplus: float
    gain: float
    noise: float

    @property
    def clear_gain(self) -> float:
        """NaN unless it stands out of its noise."""
        return self.gain if abs(self.gain) >= 2 * self.noise else np.nan


class Audit:
    """The verdicts on indices of one run, by step. Its solves are counted apart from the run's."""

    def __init__(self, loop: Loop, curves: ErrorHistory | None) -> None:
        self.verdicts: dict[int, dict[Index, Verdict]] = {}
        self.solves = 0
        self._loop, self._curves = loop, curves
        self._counted: set[Index] = set()

    def examine(self, n: int, indices: Sequence[Index], progress: Progress = silent) -> None:
        loop, model, snapshot = self._loop, self._loop.model, self._loop.snapshot(n)
        needed = envelope(indices, snapshot)
        unpaid = [k for k in needed if not snapshot.is_solved(k) and k not in self._counted]
        work = sum(map(model.rule.work, unpaid))
        loop.check_limits(unpaid, loop.records[-1].solves + self.solves + work, len(loop.ledger.indices), "This audit")
        model.hierarchy.evaluate(model.hierarchy.unknown_points(needed), progress)
        self._counted.update(unpaid)
        self.solves += work
        curves, verdicts = self._curves, dict(self.verdicts.get(n, {}))
        error = curves.error_at(n, progress) if curves else None
        for done, index in enumerate(indices):
            progress("Auditing", done, len(indices))
            gain = np.nan, 0.0
            if curves and error:
                gain = _gain(curves.sample, error.sizes(), error.sizes_with(envelope([index], snapshot)))
            verdicts[index] = Verdict(model.surplus_norm(index), *gain)
        self.verdicts[n] = verdicts


def _gain(sample: Sample, before: Array, after: Array) -> tuple[float, float]:
    """With its standard error, from its spread over the parts of the sample."""
    parts = sample.norms_of_parts
    noise = 0.0 if sample.model.p == np.inf else standard_error(parts(before) - parts(after))
    return sample.norm(before) - sample.norm(after), noise


def rank_correlation(first: Sequence[float], second: Sequence[float]) -> float | None:
    """Spearman's coefficient, or None where one side does not vary."""
    from scipy.stats import spearmanr  # slow to import

    return float(spearmanr(first, second).statistic) if len(set(first)) > 1 and len(set(second)) > 1 else None
