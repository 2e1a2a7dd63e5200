"""What every residual estimator offers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Container, Iterable, Sequence
from typing import ClassVar

import numpy as np

from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Array
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.problem import Problem
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index
from explorer.sparse.norms import detail_norm, gram_root
from explorer.sparse.rule import tensor_apply

# A backward neighbour k - e_m, as the pair (m, k - e_m).
Parent = tuple[int, Index]

LARGEST_CACHE = 48 * MEGABYTE
_CACHE_SHARE = 1 / 16  # of the limit on memory, at most


def cache_budget(limits: Limits) -> int:
    return min(LARGEST_CACHE, int(_CACHE_SHARE * limits.memory_mb * MEGABYTE))


class Residual(ABC):
    """An index k of the margin is given with its backward neighbours in Λ, and with the `members` of Λ.

    Each result depends only on its arguments, so the branches of a run share one. A flux has a row for each
    orthonormal basis function of its index.
    """

    # Whether η(k) depends on the backward neighbours alone. If not, it depends on all members below k.
    is_local: ClassVar[bool]

    def __init__(self, hierarchy: Hierarchy, problem: Problem | DualProblem, p: float) -> None:
        self._hierarchy, self._rule, self._p = hierarchy, hierarchy.rule, p
        self._space, self._coefficient, self._modes = problem.space, problem.coefficient, problem.coefficient.modes
        self._on_members: dict[Index, float] = {}

    @abstractmethod
    def __call__(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> float:
        """η(k)."""

    @abstractmethod
    def flux(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> Array:
        """Δ_k(a∇u_n)."""

    @abstractmethod
    def flux_surplus(self, index: Index, gradients: Array) -> Array:
        """Δ_k[a∇u], given ∇Δ_k u. Both are given by their values at the new points of k."""

    def on_member(self, index: Index) -> float:
        """η(k) for k in Λ. There it equals ‖Δ_k[a∇u]‖, and no later step changes it."""
        if index not in self._on_members:
            fluxes = self.flux_surplus(index, self._space.gradients(self._hierarchy.surplus(index)))
            block = tensor_apply([level.to_orthonormal for level in self._rule.levels(index)], fluxes)
            self._on_members[index] = self._norm(index, block)
        return self._on_members[index]

    def _norm(self, index: Index, block: Array) -> float:
        return detail_norm(self._rule.levels(index), block, self._p)

    def _norm_of_pieces(self, index: Index, pieces: Iterable[Array]) -> float:
        """The norm of a flux that comes a few cells at a time."""
        rows = (piece.reshape(len(piece), -1) for piece in pieces)
        if self._p == 2:
            return math.sqrt(sum(np.vdot(piece, piece) for piece in rows))
        return self._norm(index, gram_root(np.asarray(sum(piece @ piece.T for piece in rows))))

    def fit_caches(self, limits: Limits) -> None:  # noqa: B027
        """Make the caches small beside the limit on memory."""

    def cache_floats(self) -> int:
        """The most that the caches hold."""
        return 0

    def table_floats(self) -> int:
        """The memory that grows with the run."""
        return 0

    def release(self) -> None:  # noqa: B027
        """Free what is quick to compute again."""
