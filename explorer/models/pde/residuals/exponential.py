"""The residual estimator for an exponential coefficient, where each level adds one node.

On a cell, a is its value at the first grid point times one factor e_m(y_m) for each parameter. Multiplying by e_m acts
on the surpluses along m as a triangular matrix, with the entries D_m[k, l] = Δ_k[e_m·h_l]. With g_i = a(y_0)∇Δ_i u,

    Δ_k(a∇u_n)  =  Σ over i ≤ k in Λ of  Π D_m[k_m, i_m]·g_i.

Let k - e_m be in Λ. Then so is every i with i_m < k_m, and their part of the sum is known from the surpluses
F_j = Δ_j[a∇u] on the line below k. Only the top layer i_m = k_m remains, and that has few members:

    Δ_k(a∇u_n)  =  D_m[k_m, k_m]·(top layer  -  Σ over l < k_m of  D_m⁻¹[k_m, l]·F_(k with l in place of k_m)).
"""

import math
from collections.abc import Callable, Container, Sequence

import numpy as np

from explorer.base import memory
from explorer.base.cache import BoundedCache
from explorer.base.errors import LimitError
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.diffusion.coefficients.exponential import OVERFLOW
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.problem import Problem
from explorer.models.pde.residuals.residual import LARGEST_CACHE, Parent, Residual, cache_budget
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import ORIGIN, Index, backward_neighbours, level_of

# A direction, its row of D, and the lowest level that counts.
Factors = tuple[int, Array, int]


class ExponentialResidual(Residual):
    is_local = False

    def __init__(self, hierarchy: Hierarchy, problem: Problem | DualProblem, p: float) -> None:
        super().__init__(hierarchy, problem, p)
        self._at_first_point = self._coefficient.at(self._rule.first_point(len(self._modes)))
        self._flux_surpluses: dict[Index, Array] = {}
        self._known_gradients: BoundedCache[Array] = BoundedCache(LARGEST_CACHE)
        self._known_rows: BoundedCache[Array] = BoundedCache(LARGEST_CACHE)

    def __call__(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> float:
        with np.errstate(over="ignore", invalid="ignore"):
            values = self._at_new_point(index, parents, members.__contains__)
            size = math.sqrt(np.vdot(values, values))
        if not math.isfinite(size):
            raise LimitError(OVERFLOW)
        for level in self._rule.levels(index):
            size *= abs(level.to_orthonormal.item()) * (1 if self._p == 2 else level.lift_norm_ratio(self._p))
        return size

    def flux(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> Array:
        scale = math.prod(level.to_orthonormal.item() for level in self._rule.levels(index))
        return scale * self._at_new_point(index, parents, members.__contains__)[None]

    def flux_surplus(self, index: Index, gradients: Array) -> Array:
        return self._flux_surplus(index)[None]

    def _flux_surplus(self, index: Index) -> Array:
        known = self._flux_surpluses.get(index)
        if known is None:
            parents = list(backward_neighbours(index))
            known = self._at_new_point(index, parents, lambda _: True) if index else self._gradient(ORIGIN)
            self._flux_surpluses[index] = known
        return known

    def _at_new_point(self, index: Index, parents: Sequence[Parent], is_member: Callable[[Index], bool]) -> Array:
        """Δ_k(a∇u_n) at the new point of k."""
        # The direction with the highest level has the smallest top layer.
        number, direction = max([(level_of(index, m), m) for m, _ in parents])
        place = index.index((direction, number))
        # The later parameters tend to be the weaker, with fewer levels in Λ. Outermost, they take few products.
        factors = [(m, self._rows(m, level)[0], level if m == direction else 0) for m, level in reversed(index)]
        total = self._top_layer(factors, (), is_member)
        for lower, factor in enumerate(self._rows(direction, number)[1, :number]):
            term = self._flux_surplus(index[:place] + ((direction, lower),) * (lower > 0) + index[place + 1 :]) * factor
            total = np.negative(term, out=term) if total is None else np.subtract(total, term, out=total)
        assert total is not None
        return total

    def _top_layer(self, factors: list[Factors], tail: Index, is_member: Callable[[Index], bool]) -> Array | None:
        """The sum over the members that end in `tail`, by Horner's scheme. None stands for an empty sum."""
        (direction, row, lowest), *rest = factors
        total = None
        for level in range(lowest, len(row)):
            index = ((direction, level), *tail) if level else tail
            if rest:
                inner = self._top_layer(rest, index, is_member)
            else:
                inner = self._gradient(index) if is_member(index) else None
            if inner is None:  # Λ is downward closed, so the higher levels have no member either
                break
            term = np.multiply(inner, row[level], out=inner if rest else None)
            total = term if total is None else np.add(total, term, out=total)
        return total

    def _gradient(self, index: Index) -> Array:
        known = self._known_gradients.get(index)
        if known is None:
            [gradient] = self._space.gradients(self._hierarchy.surplus(index))
            known = self._known_gradients.put(index, gradient * self._at_first_point)
        return known

    def _rows(self, direction: int, number: int) -> Array:
        """Row k of D, and of D⁻¹ times D[k, k], with the axes (matrix, column, cell)."""
        known = self._known_rows.get((direction, number))
        if known is None:
            level = self._rule.level(number, direction)
            differences = (level.stencil[1].T * level.hierarchical_basis).T
            exponents = np.outer(level.nodes - level.nodes[0], self._modes[direction])
            # Δ_k h_l is 0 below the diagonal, so a constant can be left out. That keeps a weak mode's digits.
            known = differences @ np.expm1([exponents, exponents[-1] - exponents])
            known[0, -1] = np.exp(exponents[-1])
            self._known_rows.put((direction, number), known)
        return known

    def fit_caches(self, limits: Limits) -> None:
        self._known_gradients.budget = self._known_rows.budget = cache_budget(limits)

    def cache_floats(self) -> int:
        return (self._known_gradients.budget + self._known_rows.budget) // memory.FLOAT

    def table_floats(self) -> int:
        return len(self._flux_surpluses) * self._space.slopes[0].size

    def release(self) -> None:
        self._flux_surpluses = {}
        self._known_gradients.clear()
        self._known_rows.clear()
