"""The true error ‖u(y) - u_n(y)‖ at the sample points, updated as indices join Λ."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.blas import dgemm

from explorer.analysis.sampling.sample import Sample
from explorer.base.types import Array, Progress, silent
from explorer.sparse.indices import Index

# Updated squares lose digits as they fall, so they are recomputed once they have fallen by this factor.
_RECOMPUTE_BELOW = 1e-4
_ROWS_AT_ONCE = 64


class SampledError:
    """The error at each sample point. It starts from the surrogate 0, and `add` subtracts surpluses."""

    def __init__(self, sample: Sample, progress: Progress = silent) -> None:
        self._sample = sample
        self._space = sample.model.problem.space
        self._differences = sample.solutions(progress)
        self._squares = self._space.norms(self._differences) ** 2
        self._peak = self._squares.copy()

    def sizes(self) -> Array:
        return np.sqrt(self._squares)

    def _blocks(self, indices: Sequence[Index]) -> tuple[Array, Array]:
        surplus = self._sample.model.hierarchy.surplus
        return np.hstack([self._sample.basis(k) for k in indices]), np.vstack([surplus(k) for k in indices])

    def add(self, indices: Sequence[Index]) -> None:
        few = sum(len(self._sample.model.hierarchy.surplus(index)) for index in indices) <= _ROWS_AT_ONCE
        if few:
            self._squares = self._squares_with(*self._blocks(indices))
        for start in range(0, len(indices), _ROWS_AT_ONCE):
            basis, surpluses = self._blocks(indices[start : start + _ROWS_AT_ONCE])
            dgemm(-1.0, surpluses.T, basis.T, 1.0, self._differences.T, overwrite_c=True)
        self._peak = np.maximum(self._peak, self._squares)
        stale = self._squares < _RECOMPUTE_BELOW * self._peak if few else np.ones(len(self._squares), dtype=bool)
        self._peak[stale] = self._squares[stale] = self._space.norms(self._differences[stale]) ** 2

    def sizes_with(self, indices: Sequence[Index]) -> Array:
        """The errors if these indices were added."""
        basis, surpluses = self._blocks(indices)
        if len(surpluses) <= _ROWS_AT_ONCE:
            squares = self._squares_with(basis, surpluses)
            if np.all(squares >= _RECOMPUTE_BELOW * self._squares):
                return np.sqrt(squares)
        return self._space.norms(self._differences - basis @ surpluses)

    def _squares_with(self, basis: Array, surpluses: Array) -> Array:
        """The squared errors once the surpluses d are added.

        ‖e - d‖² = ‖e‖² - 2(e, d) + ‖d‖² needs no gradient of e.
        """
        loads = np.array([self._space.divergence(gradient) for gradient in self._space.gradients(surpluses)])
        change = basis @ (surpluses @ loads.T) - 2 * self._differences @ loads.T
        return self._squares + np.einsum("qr,qr->q", change, basis)
