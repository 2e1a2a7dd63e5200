"""The residual estimator for any coefficient: a∇u_n on the tensor grid of k, and its detail from those values.

Only the members of Λ below k have a part in u_n on that grid.
"""

import math
from collections.abc import Container, Iterator, Sequence
from itertools import product

import numpy as np

from explorer.base.types import Array
from explorer.models.pde.residuals.residual import Parent, Residual
from explorer.sparse.indices import Index, tensor_product
from explorer.sparse.rule import tensor_apply

_FLOATS_AT_ONCE = 2**18


class TensorGridResidual(Residual):
    is_local = False

    def __call__(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> float:
        return self._norm_of_pieces(index, self._orthonormal_pieces(index, members))

    def flux(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> Array:
        return np.concatenate(list(self._orthonormal_pieces(index, members)), axis=2)

    def flux_surplus(self, index: Index, gradients: Array) -> Array:
        below = set(tensor_product((m, range(number + 1)) for m, number in index))
        return np.concatenate(list(self._pieces(index, below)), axis=2)

    def _orthonormal_pieces(self, index: Index, members: Container[Index]) -> Iterator[Array]:
        changes = [level.to_orthonormal for level in self._rule.levels(index)]
        return (tensor_apply(changes, piece) for piece in self._pieces(index, members))

    def _pieces(self, index: Index, members: Container[Index]) -> Iterator[Array]:
        """Δ_k(a∇u_n) at the new points of k, a few cells at a time."""
        space, levels, solutions = self._space, self._rule.levels(index), self._solutions(index, members)
        points = tensor_product((m, level.node_numbers) for (m, _), level in zip(index, levels))
        y, count = self._rule.coordinates(points, len(self._modes)), max(16, _FLOATS_AT_ONCE // (4 * len(points)))
        for start in range(0, len(space.volumes), count):
            cells = slice(start, start + count)
            corners = solutions.take(space.unknowns[:, cells], axis=1)
            fluxes = np.einsum("kdc,nkc->ndc", space.slopes[:, :, cells], corners)
            fluxes *= self._coefficient.on_cells(y, cells)[:, None]
            yield tensor_apply([level.stencil[1] for level in levels], fluxes)

    def _solutions(self, index: Index, members: Container[Index]) -> Array:
        """u_n at each point of the grid. The last column serves the vertices at which 0 is prescribed."""
        levels, degree, size = self._rule.levels(index), self._rule.degree, self._space.size
        shape = [level.degree + 1 for level in levels]
        surpluses = np.zeros((*shape, size + 1))
        for numbers in product(*(range(number + 1) for _, number in index)):
            lower = tuple((m, number) for (m, _), number in zip(index, numbers) if number)
            if lower in members:
                block = surpluses[(*(slice(degree(n - 1) + 1, degree(n) + 1) for n in numbers), slice(size))]
                block[...] = self._hierarchy.surplus(lower).reshape(block.shape)
        return tensor_apply([level.hierarchical_basis for level in levels], surpluses.reshape(math.prod(shape), -1))
