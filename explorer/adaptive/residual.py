"""The residual estimator η(k) = ‖Δ_k(a∇u_n)‖ in its local form.

For k in the margin, Δ_k(a∇u_n) is the sum over the backward neighbours k - e_m in Λ of a_m·Δ_k[y_m·∇Δ_(k-e_m) u].
All blocks here have one row for each orthonormal basis function of their index.
"""

import math
from array import array
from collections.abc import Iterable, Sequence
from itertools import combinations

import numpy as np

from explorer.base.cache import BoundedCache
from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index, backward_neighbours, level_of, raised
from explorer.sparse.norms import detail_norm, gram_root
from explorer.sparse.rule import tensor_apply

# A backward neighbour k - e_m, as the pair (m, k - e_m).
Parent = tuple[int, Index]
# A neighbour's share of the flux: Kronecker factors, and the smaller block that they act on.
Term = tuple[list[Array | int], Array]

_CACHE = 48 * MEGABYTE
_CACHE_SHARE = 1 / 16  # of the limit on memory, at most
_MODES_AT_ONCE = 32
_FLOATS_AT_ONCE = 2**19
_FLOATS_PER_PRODUCT = 34
# Below this share of its terms' squares, a sum taken from their inner products has lost too many digits.
_CANCELLATION = 1e-3


class Residual:
    """Every result depends on its arguments alone, so branches of a run share one of these."""

    def __init__(self, hierarchy: Hierarchy, problem: Problem, p: float) -> None:
        self._hierarchy, self._rule, self._p = hierarchy, hierarchy.rule, p
        self._space, self._coefficient, self._modes = problem.space, problem.coefficient, problem.coefficient.modes
        self._edges = problem.edges
        self._known_differences: BoundedCache[Array] = BoundedCache(_CACHE)
        self._known_weights: BoundedCache[Array] = BoundedCache(_CACHE)
        self._square_weights: dict[int, Array] = {}
        self._squares: dict[tuple[Index, int], array[float]] = {}
        self._products: dict[tuple[Parent, Parent], float] = {}
        self._on_members: dict[Index, float] = {}

    def __call__(self, index: Index, parents: Sequence[Parent]) -> float:
        if self._p != 2 and not self._rule.one_point_levels:
            return self._single(*parents[0]) if len(parents) == 1 else self._flux_norm(index, parents)
        square = squares = self._square(*parents[0])
        if len(parents) > 1:
            square = squares = sum([self._square(*parent) for parent in parents[1:]], squares)
            for pair in combinations(parents, 2):
                known = self._products.get(pair)
                square += 2 * (self._product(*pair) if known is None else known)
        if square < _CANCELLATION * abs(squares):
            return self._flux_norm(index, parents)
        if self._p == 2:
            return math.sqrt(square)
        return math.sqrt(square) * math.prod(level.lift_norm_ratio(self._p) for level in self._rule.levels(index))

    def fit_caches(self, limits: Limits) -> None:
        budget = min(_CACHE, int(_CACHE_SHARE * limits.memory_mb * MEGABYTE))
        self._known_differences.budget = self._known_weights.budget = budget

    def cache_floats(self) -> int:
        return (self._known_differences.budget + self._known_weights.budget) // 8

    def table_floats(self) -> int:
        per_square = 30 + min(_MODES_AT_ONCE, len(self._modes))
        return _FLOATS_PER_PRODUCT * len(self._products) + per_square * len(self._squares)

    def release(self) -> None:
        self._known_differences.clear()
        self._known_weights.clear()

    def flux(self, parents: Sequence[Parent]) -> Array:
        """Δ_k(a∇u_n), as the sum of the terms from these neighbours."""
        return _sum_of(self._term(*parent) for parent in parents)

    def _term(self, direction: int, parent: Index) -> Term:
        lift = self._along(raised(parent, direction), {direction: self._lift(direction, parent)})
        lowered = self._lowered(self._hierarchy.orthonormal_surplus(parent), direction, parent)
        return lift, self._space.gradients(lowered) * self._modes[direction]

    def _flux_norm(self, index: Index, parents: Sequence[Parent]) -> float:
        """A large flux can outweigh the whole run, so it is taken some cells at a time."""
        rows, cells = self._rule.work(index), len(self._space.volumes)
        count = max(_FLOATS_AT_ONCE // rows, rows)
        if cells <= count:
            return self._norm(index, self.flux(parents))
        terms = [self._term(*parent) for parent in parents]
        pieces = (
            _sum_of((lift, factor[..., start : start + count]) for lift, factor in terms).reshape(rows, -1)
            for start in range(0, cells, count)
        )
        if self._p == 2:
            return math.sqrt(sum(np.vdot(piece, piece) for piece in pieces))
        return self._norm(index, gram_root(np.asarray(sum(piece @ piece.T for piece in pieces))))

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

    def _differences(self, index: Index) -> Array:
        """Δ_k u along the edges."""
        known = self._known_differences.get(index)
        if known is None:
            known = self._edges.differences(self._hierarchy.orthonormal_surplus(index))
            self._known_differences.put(index, known)
        return known

    def _weights(self, m: int, n: int) -> Array:
        """The edge weights of a_m·a_n."""
        known = self._known_weights.get((m, n))
        return (
            self._known_weights.put((m, n), self._edges.weights(self._modes[m] * self._modes[n]))
            if known is None
            else known
        )

    def _norm(self, index: Index, block: Array) -> float:
        return detail_norm(self._rule.levels(index), block, self._p)

    def _lift(self, direction: int, parent: Index) -> Array:
        return self._rule.level(level_of(parent, direction) + 1).lift

    def _along(self, index: Index, matrices: dict[int, Array]) -> list[Array | int]:
        """The Kronecker factors that apply `matrices` in their directions and nothing in the others."""
        return [matrices[m] if m in matrices else len(self._rule.level(number).carriers) for m, number in index]

    def _lowered(self, block: Array, direction: int, parent: Index, others: dict[int, Array] | None = None) -> Array:
        """The factor of a term that does not depend on y_m, with `others` applied in further directions."""
        level = level_of(parent, direction)
        lead = self._rule.level(level).lead
        block = tensor_apply(self._along(parent, {direction: lead, **(others or {})}), block)
        return block if level else block * lead[0, 0]

    def _single(self, direction: int, parent: Index) -> float:
        """One term alone is a product, so its direction needs no sampling."""
        level = self._rule.level(level_of(parent, direction) + 1)
        rest = tuple(pair for pair in parent if pair[0] != direction)
        lowered = self._lowered(self._differences(parent), direction, parent)
        block = gram_root((lowered * self._weights(direction, direction)) @ lowered.T)
        return float(np.linalg.norm(level.lift)) * level.lift_norm_ratio(self._p) * self._norm(rest, block)

    def _square(self, direction: int, parent: Index) -> float:
        """A term's squared norm in L²(Γ; L²(D)). Those of one neighbour are computed for many directions at once."""
        group, place = divmod(direction, _MODES_AT_ONCE)
        squares = self._squares.get((parent, group))
        if squares is None:
            squares = self._squares[parent, group] = self._group_of_squares(parent, group)
        return squares[place]

    def _group_of_squares(self, parent: Index, group: int) -> "array[float]":
        first, rule = group * _MODES_AT_ONCE, self._rule
        if group not in self._square_weights:
            modes = self._modes[first : first + _MODES_AT_ONCE]
            self._square_weights[group] = np.array([self._edges.weights(mode**2) for mode in modes])
        weights, differences = self._square_weights[group], self._differences(parent)
        energies = (weights @ _row_sum(differences * differences)).tolist()
        gain = rule.level(0).gain ** 2
        squares = array("d", [gain * energy for energy in energies])
        for direction, number in parent:
            if 0 <= (place := direction - first) < len(squares):
                if rule.one_point_levels:
                    squares[place] = rule.level(number).gain ** 2 * energies[place]
                else:
                    lowered, lift = self._lowered(differences, direction, parent), rule.level(number + 1).lift
                    squares[place] = np.vdot(lift, lift) * np.vdot(lowered * weights[place], lowered)
        return squares

    def _product(self, first: Parent, second: Parent) -> float:
        """The inner product of two different terms in L²(Γ; L²(D))."""
        (m, left), (n, right) = first, second
        factor, one, other = 1.0, self._differences(left), self._differences(right)
        if self._rule.one_point_levels:
            factor = self._rule.level(level_of(left, m)).gain * self._rule.level(level_of(right, n)).gain
        else:
            one = self._lowered(one, m, left, {n: self._lift(n, right).T})
            other = self._lowered(other, n, right, {m: self._lift(m, left).T})
        product = self._products[first, second] = factor * float(np.vdot(one * self._weights(m, n), other))
        return product


def _sum_of(terms: Iterable[Term]) -> Array:
    total = None
    for lift, factor in terms:
        term = tensor_apply(lift, factor)
        total = term if total is None else np.add(total, term, out=total)
    assert total is not None
    return total


def _row_sum(block: Array) -> Array:
    return block[0] if len(block) == 1 else block.sum(axis=0)
