"""The residual estimator η(k) = ‖Δ_k(a∇u_n)‖ in its local form.

For k in the margin, Δ_k(a∇u_n) is the sum over the backward neighbours k - e_m in Λ of a_m·Δ_k[y_m·∇Δ_(k-e_m) u].
All blocks here have one row for each orthonormal basis function of their index, and then (component, cell).
"""

import math
from collections.abc import Sequence

import numpy as np

from explorer.base.cache import BoundedCache
from explorer.base.limits import MEGABYTE
from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index, backward_neighbours, level_of, raised
from explorer.sparse.norms import detail_norm
from explorer.sparse.rule import tensor_apply

# A backward neighbour k - e_m, as the pair (m, k - e_m).
Parent = tuple[int, Index]

_GRADIENT_CACHE = 48 * MEGABYTE
_MODES_AT_ONCE = 16
# Below this share of its terms' squares, a sum taken from their inner products has lost too many digits.
_CANCELLATION = 1e-3


class Residual:
    """Every result depends on its arguments alone, so branches of a run share one of these."""

    def __init__(self, hierarchy: Hierarchy, problem: Problem, p: float) -> None:
        self._hierarchy, self._rule, self._p = hierarchy, hierarchy.rule, p
        self._space, self._coefficient, self._modes = problem.space, problem.coefficient, problem.coefficient.modes
        self._on_members: dict[Index, float] = {}
        self._gradients: BoundedCache[Array] = BoundedCache(_GRADIENT_CACHE)
        self._squared_modes: dict[int, Array] = {}
        self._energies: dict[tuple[Index, int], list[float]] = {}
        self._products: dict[tuple[Parent, Parent], float] = {}

    def __call__(self, index: Index, parents: Sequence[Parent]) -> float:
        if self._p != 2 and not self._rule.one_point_levels:
            return self._single(*parents[0]) if len(parents) == 1 else self._norm(index, self.flux(parents))
        square = squares = sum([self._product(parent, parent) for parent in parents])
        for place, parent in enumerate(parents):
            for other in parents[:place]:
                square += 2 * self._product(other, parent)
        if square < _CANCELLATION * squares:
            return self._norm(index, self.flux(parents))
        if self._p == 2:
            return math.sqrt(square)
        return math.sqrt(square) * math.prod(level.lift_norm_ratio(self._p) for level in self._rule.levels(index))

    def flux(self, parents: Sequence[Parent]) -> Array:
        """Δ_k(a∇u_n), as the sum of the terms from these neighbours."""
        total = None
        for direction, parent in parents:
            term = self._lowered(direction, parent) * self._modes[direction]
            term = tensor_apply(
                self._along(raised(parent, direction), {direction: self._lift(direction, parent)}), term
            )
            total = term if total is None else np.add(total, term, out=total)
        assert total is not None
        return total

    def flux_surplus(self, index: Index, gradients: Array) -> Array:
        """Δ_k[a∇u] from ∇Δ_k u, both by their values at the new points of k."""
        points = self._rule.coordinates(self._rule.new_points(index), len(self._modes))
        fluxes = gradients * np.array([self._coefficient.at(y) for y in points])[:, None, :]
        if index:
            terms = self.flux(list(backward_neighbours(index)))
            fluxes += tensor_apply([level.from_orthonormal for level in self._rule.levels(index)], terms)
        return fluxes

    def on_member(self, index: Index) -> float:
        """η(k) for k in Λ, where it is ‖Δ_k[a∇u]‖ for good."""
        if index not in self._on_members:
            fluxes = self.flux_surplus(index, self._space.gradients(self._hierarchy.surplus(index)))
            block = tensor_apply([level.to_orthonormal for level in self._rule.levels(index)], fluxes)
            self._on_members[index] = self._norm(index, block)
        return self._on_members[index]

    def gradient(self, index: Index) -> Array:
        """∇Δ_k u."""
        known = self._gradients.get(index)
        if known is None:
            known = self._gradients.put(index, self._space.gradients(self._hierarchy.orthonormal_surplus(index)))
        return known

    def _norm(self, index: Index, block: Array) -> float:
        return detail_norm(self._rule.levels(index), block, self._p)

    def _lift(self, direction: int, parent: Index) -> Array:
        return self._rule.level(level_of(parent, direction) + 1).lift

    def _along(self, index: Index, matrices: dict[int, Array]) -> list[Array | int]:
        """The Kronecker factors that apply `matrices` in their directions and nothing in the others."""
        return [matrices[m] if m in matrices else len(self._rule.level(number).carriers) for m, number in index]

    def _lowered(self, direction: int, parent: Index, others: dict[int, Array] | None = None) -> Array:
        """The factor of a term that does not depend on y_m, with `others` applied in further directions."""
        level = level_of(parent, direction)
        lead = self._rule.level(level).lead
        block = tensor_apply(self._along(parent, {direction: lead, **(others or {})}), self.gradient(parent))
        return block if level else block * lead[0, 0]

    def _single(self, direction: int, parent: Index) -> float:
        """One term alone is a product, so its direction needs no sampling."""
        level = self._rule.level(level_of(parent, direction) + 1)
        rest = tuple(pair for pair in parent if pair[0] != direction)
        block = self._lowered(direction, parent) * self._modes[direction]
        return float(np.linalg.norm(level.lift)) * level.lift_norm_ratio(self._p) * self._norm(rest, block)

    def _product(self, first: Parent, second: Parent) -> float:
        """The inner product of two terms in L²(Γ; L²(D))."""
        (m, left), (n, right) = first, second
        if m == n and (self._rule.one_point_levels or not level_of(left, m)):
            return self._rule.level(level_of(left, m)).gain ** 2 * self._energy(m, left)
        if (first, second) not in self._products:
            if self._rule.one_point_levels:
                factor = self._rule.level(level_of(left, m)).gain * self._rule.level(level_of(right, n)).gain
                blocks = self.gradient(left), self.gradient(right)
            elif m == n:
                factor = float(np.sum(self._lift(m, left) ** 2))
                blocks = (self._lowered(m, left),) * 2
            else:
                factor = 1.0
                blocks = (
                    self._lowered(m, left, {n: self._lift(n, right).T}),
                    self._lowered(n, right, {m: self._lift(m, left).T}),
                )
            self._products[first, second] = factor * float(density(*blocks) @ (self._modes[m] * self._modes[n]))
        return self._products[first, second]

    def _energy(self, direction: int, index: Index) -> float:
        """‖a_m∇Δ_k u‖², computed for a group of modes at once."""
        group, place = divmod(direction, _MODES_AT_ONCE)
        if (index, group) not in self._energies:
            if group not in self._squared_modes:
                self._squared_modes[group] = self._modes[group * _MODES_AT_ONCE : (group + 1) * _MODES_AT_ONCE] ** 2
            gradient = self.gradient(index)
            self._energies[index, group] = (self._squared_modes[group] @ density(gradient, gradient)).tolist()
        return self._energies[index, group][place]


def density(left: Array, right: Array) -> Array:
    """Each cell's share of the inner product of two blocks."""
    return np.einsum("ijc,ijc->c", left, right)
