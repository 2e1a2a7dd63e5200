"""The affine residual estimator, computed from cached inner products of its terms.

They are sums over the mesh's edges.
"""

import math
from array import array
from collections.abc import Container, Sequence
from itertools import combinations

import numpy as np

from explorer.base import memory
from explorer.base.cache import BoundedCache
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.problem import Problem
from explorer.models.pde.residuals.affine import AffineResidual
from explorer.models.pde.residuals.residual import LARGEST_CACHE, Parent, cache_budget
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index, level_of
from explorer.sparse.norms import gram_root

_MODES_AT_ONCE = 32
# If η² is below this share of its terms' squared norms, cancellation has cost too many digits, and the flux is formed.
_CANCELLATION = 1e-3


class CachedAffineResidual(AffineResidual):
    def __init__(self, hierarchy: Hierarchy, problem: Problem | DualProblem, p: float) -> None:
        super().__init__(hierarchy, problem, p)
        self._edges = problem.edges
        self._first_gains = [self._rule.level(0, m).gain ** 2 for m in range(len(self._modes))]
        self._known_differences: BoundedCache[Array] = BoundedCache(LARGEST_CACHE)
        self._known_weights: BoundedCache[Array] = BoundedCache(LARGEST_CACHE)
        self._square_weights: dict[int, Array] = {}
        self._squares: dict[tuple[Index, int], array[float]] = {}
        self._products: dict[tuple[Parent, Parent], float] = {}

    def __call__(self, index: Index, parents: Sequence[Parent], members: Container[Index] = ()) -> float:
        if self._p != 2 and not self._rule.one_point_levels:
            return self._single_term_norm(*parents[0]) if len(parents) == 1 else super().__call__(index, parents)
        square = squares = self._squared_norm(*parents[0])
        if len(parents) > 1:
            square = squares = sum([self._squared_norm(*parent) for parent in parents[1:]], squares)
            for pair in combinations(parents, 2):
                known = self._products.get(pair)
                square += 2 * (self._inner_product(*pair) if known is None else known)
        if square < _CANCELLATION * abs(squares):
            return super().__call__(index, parents)
        if self._p == 2:
            return math.sqrt(square)
        return math.sqrt(square) * math.prod(level.lift_norm_ratio(self._p) for level in self._rule.levels(index))

    def fit_caches(self, limits: Limits) -> None:
        self._known_differences.budget = self._known_weights.budget = cache_budget(limits)

    def cache_floats(self) -> int:
        return (self._known_differences.budget + self._known_weights.budget) // memory.FLOAT

    def table_floats(self) -> int:
        return memory.residual_tables(len(self._products), len(self._squares), min(_MODES_AT_ONCE, len(self._modes)))

    def release(self) -> None:
        self._known_differences.clear()
        self._known_weights.clear()

    def _differences(self, index: Index) -> Array:
        """The differences of Δ_k u along the edges."""
        known = self._known_differences.get(index)
        if known is None:
            known = self._edges.differences(self._hierarchy.orthonormal_surplus(index))
            self._known_differences.put(index, known)
        return known

    def _weights(self, m: int, n: int) -> Array:
        """The edge weights of a_m·a_n."""
        known = self._known_weights.get((m, n))
        if known is None:
            known = self._known_weights.put((m, n), self._edges.weights(self._modes[m] * self._modes[n]))
        return known

    def _single_term_norm(self, direction: int, parent: Index) -> float:
        """η(k) where k has one backward neighbour in Λ.

        The term is a product, so its own direction needs no sampling.
        """
        level = self._rule.level(level_of(parent, direction) + 1, direction)
        rest = tuple(pair for pair in parent if pair[0] != direction)
        lowered = self._lowered(self._differences(parent), direction, parent)
        block = gram_root((lowered * self._weights(direction, direction)) @ lowered.T)
        return float(np.linalg.norm(level.lift)) * level.lift_norm_ratio(self._p) * self._norm(rest, block)

    def _squared_norm(self, direction: int, parent: Index) -> float:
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
        gains = self._first_gains[first : first + _MODES_AT_ONCE]
        squares = array("d", [gain * energy for gain, energy in zip(gains, energies)])
        for direction, number in parent:
            if 0 <= (place := direction - first) < len(squares):
                if rule.one_point_levels:
                    squares[place] = rule.level(number, direction).gain ** 2 * energies[place]
                else:
                    lowered, lift = self._lowered(differences, direction, parent), self._lift(direction, parent)
                    squares[place] = np.vdot(lift, lift) * np.vdot(lowered * weights[place], lowered)
        return squares

    def _inner_product(self, first: Parent, second: Parent) -> float:
        """The inner product of two different terms in L²(Γ; L²(D))."""
        (m, left), (n, right) = first, second
        factor, one, other = 1.0, self._differences(left), self._differences(right)
        if self._rule.one_point_levels:
            factor = self._rule.level(level_of(left, m), m).gain * self._rule.level(level_of(right, n), n).gain
        else:
            one = self._lowered(one, m, left, {n: self._lift(n, right).T})
            other = self._lowered(other, n, right, {m: self._lift(m, left).T})
        product = self._products[first, second] = factor * float(np.vdot(one * self._weights(m, n), other))
        return product


def _row_sum(block: Array) -> Array:
    return block[0] if len(block) == 1 else block.sum(axis=0)
