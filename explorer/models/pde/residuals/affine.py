"""The residual estimator for an affine coefficient, in its local form. For k in the margin,

    Δ_k(a∇u_n)  =  Σ over the backward neighbours k - e_m in Λ of  a_m·Δ_k[y_m·∇Δ_(k-e_m) u].

In direction m, multiplying by y_m and taking the next detail has rank one: a level's `lead`, then the next `lift`.
All blocks here have one row for each orthonormal basis function of their index.
"""

from collections.abc import Container, Iterable, Sequence

import numpy as np

from explorer.base.types import Array
from explorer.models.pde.residuals.residual import Parent, Residual
from explorer.sparse.indices import Index, backward_neighbours, level_of, raised
from explorer.sparse.rule import tensor_apply

# A neighbour's share of the flux: Kronecker factors, and the smaller block that they act on.
Term = tuple[list[Array | int], Array]

_FLOATS_AT_ONCE = 2**19


class AffineResidual(Residual):
    """It forms the flux. `CachedAffineResidual` gives the same norms faster."""

    is_local = True

    def term(self, direction: int, parent: Index) -> Term:
        """One backward neighbour's term of the flux, a_m·Δ_k[y_m·∇Δ_(k-e_m) u]."""
        lift = self._along(raised(parent, direction), {direction: self._lift(direction, parent)})
        lowered = self._lowered(self._hierarchy.orthonormal_surplus(parent), direction, parent)
        return lift, self._space.gradients(lowered) * self._modes[direction]

    def flux(self, index: Index, parents: Sequence[Parent], members: Container[Index] = ()) -> Array:
        return _sum_of(self.term(*parent) for parent in parents)

    def __call__(self, index: Index, parents: Sequence[Parent], members: Container[Index] = ()) -> float:
        """Compute η(k). A large flux is formed a few cells at a time, since it could need more memory than the run."""
        rows, cells = self._rule.work(index), len(self._space.volumes)
        count = max(_FLOATS_AT_ONCE // rows, rows)
        if cells <= count:
            return self._norm(index, self.flux(index, parents))
        terms = [self.term(*parent) for parent in parents]
        pieces = (
            _sum_of((lift, factor[..., start : start + count]) for lift, factor in terms)
            for start in range(0, cells, count)
        )
        return self._norm_of_pieces(index, pieces)

    def flux_surplus(self, index: Index, gradients: Array) -> Array:
        points = self._rule.coordinates(self._rule.new_points(index), len(self._modes))
        fluxes = gradients * np.array([self._coefficient.at(y) for y in points])[:, None, :]
        if index:
            terms = self.flux(index, list(backward_neighbours(index)))
            fluxes += tensor_apply([level.from_orthonormal for level in self._rule.levels(index)], terms)
        return fluxes

    def _lift(self, direction: int, parent: Index) -> Array:
        return self._rule.level(level_of(parent, direction) + 1, direction).lift

    def _along(self, index: Index, matrices: dict[int, Array]) -> list[Array | int]:
        """The Kronecker factors that apply `matrices` in their directions and nothing in the others."""
        return [matrices[m] if m in matrices else len(self._rule.level(number).carriers) for m, number in index]

    def _lowered(self, block: Array, direction: int, parent: Index, others: dict[int, Array] | None = None) -> Array:
        """The factor of a term that does not depend on y_m, with `others` applied in further directions."""
        level = level_of(parent, direction)
        lead = self._rule.level(level, direction).lead
        block = tensor_apply(self._along(parent, {direction: lead, **(others or {})}), block)
        return block if level else block * lead[0, 0]


def _sum_of(terms: Iterable[Term]) -> Array:
    total = None
    for lift, factor in terms:
        term = tensor_apply(lift, factor)
        total = term if total is None else np.add(total, term, out=total)
    assert total is not None
    return total
