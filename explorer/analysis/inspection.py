"""Why an index has its estimator: its terms, where in the domain they lie, and its value over the steps."""

import numpy as np

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import Loop
from explorer.base.types import Array
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.sparse.indices import Index


def residual_terms(model: DiffusionModel, snapshot: Snapshot, index: Index) -> list[tuple[int, Index, float]]:
    """The terms of the residual estimator of k. Each is m, the backward neighbour k - e_m in Λ, and its term's norm.

    Only a local residual has such terms.
    """
    if not (residual := model.residual) or not residual.is_local:
        return []
    return [(m, k, residual(index, [(m, k)], snapshot)) for m, k in snapshot.parents(index)]


def spatial_size(model: DiffusionModel, snapshot: Snapshot, index: Index, of_surplus: bool) -> Array:
    """The root mean square over y, on each cell, of |∇Δ_k u| if `of_surplus`, and otherwise of |Δ_k(a∇u_n)|."""
    space = model.problem.space
    if of_surplus or model.residual is None:
        block = space.gradients(model.hierarchy.orthonormal_surplus(index))
    else:
        block = model.residual.flux(index, snapshot.parents(index), snapshot)
    return np.sqrt((block**2).sum(axis=(0, 1)) / space.volumes)


def eta_history(loop: Loop, index: Index) -> tuple[Array, Array]:
    """The steps at which the index was a candidate, and its estimator at each."""
    records = list(loop.records)
    numbers, values = loop.ledger.etas.changes(records[-1].extent.etas)
    places = np.flatnonzero(numbers == loop.ledger.numbers[index])
    latest = np.searchsorted(places, [record.extent.etas for record in records]) - 1
    etas = np.append(values[places], -1.0)[latest]
    return np.flatnonzero(etas >= 0), etas[etas >= 0]
