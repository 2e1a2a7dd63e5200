"""The assumptions of the abstract convergence theorem, measured at the steps of a run."""

from dataclasses import dataclass

import numpy as np

from explorer.adaptive.loop import Loop
from explorer.base.types import Array


@dataclass(frozen=True)
class Assumptions:
    """The measured quantities of the theorem.

    Each array has one entry for each of `steps`, and NaN where a ratio has no value.
    """

    steps: Array
    # ‖η̂_n - η̂_N‖ in ℓ¹, N being the last step.
    distance: Array
    # The largest unmarked η over the sum of the marked ones.
    marking_constant: Array
    # The largest η in the margin over the largest in the reduced margin.
    margin_ratio: Array


def _extended(loop: Loop, n: int, count: int, on_members: Array) -> Array:
    """The extended estimator η̂_n: η on the candidates and on Λ_n, and 0 elsewhere."""
    snapshot = loop.snapshot(n)
    values = np.zeros(count)
    values[: len(snapshot.eta)] = np.where(
        snapshot.member, on_members[: len(snapshot.eta)], np.maximum(snapshot.eta, 0)
    )
    return values


def _ratio(above: float, below: float) -> float:
    return above / below if below > 0 else np.nan


def _on_members(loop: Loop, last: int) -> Array:
    """η(k) for k in Λ, as the paper extends it. An own estimator keeps the last value that it had as a candidate."""
    snapshot, model = loop.snapshot(last), loop.model
    values = np.zeros(len(snapshot.member))
    if loop.method.local and not loop.method.gauge:
        eta = model.residual.on_member if model.residual and not loop.method.reduced_margin else model.surplus_norm
        values[snapshot.member] = [eta(index) for index in snapshot.where(snapshot.member)]
    else:
        numbers, etas = loop.ledger.etas.changes(snapshot.extent.etas)
        values[numbers[etas >= 0]] = etas[etas >= 0]
    return values


def measure(loop: Loop, last: int, most: int = 120) -> Assumptions:
    """Measure the assumptions at up to `most` steps, evenly spread from 0 to `last`."""
    on_members = _on_members(loop, last)
    steps = np.unique(np.linspace(0, last, most).round().astype(int))
    count = loop.records[last].extent.indices
    final = _extended(loop, last, count, on_members)
    rows = []
    for n in steps.tolist():
        snapshot = loop.snapshot(n)
        eta = np.maximum(snapshot.eta, 0)
        marked = [snapshot.ledger.numbers[index] for index in loop.records[n].marked]
        distance = np.abs(_extended(loop, n, count, on_members) - final).sum()
        constant = _ratio(np.delete(eta, marked).max(), eta[marked].sum())
        rows.append((distance, constant, _ratio(eta.max(), eta[snapshot.reduced].max())))
    return Assumptions(steps, *np.transpose(rows))
