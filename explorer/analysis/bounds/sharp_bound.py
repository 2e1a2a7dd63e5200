"""The sharp bound at the sample points, from the residual r = a∇u_n - S_Λ[a∇u]. It needs no solve."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import dgemm

from explorer.analysis.sampling.sample import Sample
from explorer.base.types import Array
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import row_kron

_FLOATS_AT_ONCE = 2**16  # a piece of the work that stays in the processor's cache
_MOST_TERMS = 24  # with more, forming a at each point is faster


class SharpBound:
    """The residual r at each sample point, updated as indices join Λ."""

    def __init__(self, sample: Sample) -> None:
        self.members: set[Index] = set()
        self._sample, self._model = sample, sample.model
        self._coefficient = sample.model.problem.coefficient
        self._values = self._coefficient.on_cells(sample.points)
        self._lowest = self._values.min(axis=1)
        self._residuals = np.zeros((len(sample.points), *sample.model.problem.space.slopes.shape[1:]))

    def sizes(self) -> tuple[Array | None, Array]:
        """At each point: ‖r‖ if the coefficient is affine, and the bound."""
        if not self._coefficient.is_affine:
            return None, self._coefficient.sharp_bounds(self._residuals, self._values)
        norms = np.sqrt(np.einsum("qdc,qdc->q", self._residuals, self._residuals))
        return norms, norms / self._lowest

    def add(self, indices: Sequence[Index]) -> None:
        """Add indices to Λ. For each, r gains a∇Δ_k u and loses Δ_k[a∇u]."""
        residual = self._model.residual
        assert residual is not None
        for index in indices:
            self.members.add(index)
            basis = self._sample.basis(index)
            gradients = self._model.problem.space.gradients(self._model.hierarchy.surplus(index))
            fluxes = residual.flux_surplus(index, gradients)
            few = self._coefficient.is_affine and len(gradients) * self._model.parameters <= _MOST_TERMS
            (self._add_by_terms if few else self._add_by_points)(basis, gradients, fluxes)

    def _add_by_terms(self, basis: Array, gradients: Array, fluxes: Array) -> None:
        """Update all residuals with one matrix product, which is possible because a is affine in y."""
        coefficient = self._coefficient
        terms = [coefficient.mean * gradients - fluxes, *(coefficient.modes[:, None, None] * gradients)]
        factors = np.hstack([basis, row_kron(self._sample.points, basis)])
        _add_product(self._residuals, factors, np.concatenate(terms))

    def _add_by_points(self, basis: Array, gradients: Array, fluxes: Array) -> None:
        """Update the residuals a few points at a time, from the values of a there."""
        rows = max(1, _FLOATS_AT_ONCE // self._residuals[0].size)
        for start in range(0, len(basis), rows):
            piece = slice(start, start + rows)
            residuals = self._residuals[piece]
            gained = np.dot(basis[piece], gradients.reshape(len(gradients), -1)).reshape(residuals.shape)
            gained *= self._values[piece, None, :]
            residuals += gained
            _add_product(residuals, -basis[piece], fluxes)


def _add_product(total: Array, factors: Array, terms: Array) -> None:
    """total += factors @ terms, in place."""
    dgemm(1.0, terms.reshape(len(terms), -1).T, factors.T, 1.0, total.reshape(len(total), -1).T, overwrite_c=True)
