"""The values of a function on a sparse grid, and its surpluses Δ_k u."""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np
from scipy.linalg.blas import daxpy

from explorer.base.types import Array, Progress, silent
from explorer.sparse.indices import Index, tensor_product
from explorer.sparse.interpolant import Interpolant
from explorer.sparse.rule import Point, Rule, tensor_apply

# Takes an array with one point in each row, and gives one vector for each point.
Evaluator = Callable[[Array], Iterable[Array]]


class Hierarchy:
    """The values and surpluses of a function that are known so far.

    They never change once they are known, so the branches and audits of a run can share one hierarchy.
    """

    def __init__(self, rule: Rule, parameters: int, evaluate: Evaluator) -> None:
        self.rule = rule
        self.parameters = parameters
        self.values: dict[Point, Array] = {}
        self._evaluate = evaluate
        self._surpluses: dict[Index, Array] = {}

    def unknown_points(self, indices: Iterable[Index]) -> list[Point]:
        return [point for index in indices for point in self.rule.new_points(index) if point not in self.values]

    def evaluate(self, points: Sequence[Point], progress: Progress = silent) -> None:
        if not points:
            return
        values = self._evaluate(self.rule.coordinates(points, self.parameters))
        for done, (point, value) in enumerate(zip(points, values), 1):
            self.values[point] = value
            progress("Solving", done, len(points))

    def surplus(self, index: Index) -> Array:
        """Δ_k u at the carriers of k, one row each. The values at all indices up to k must be known."""
        known = self._surpluses.get(index)
        if known is None:
            combine = self._combine_one_point if self.rule.one_point_levels else self._combine
            known = self._surpluses[index] = combine(index)
        return known

    def orthonormal_surplus(self, index: Index) -> Array:
        """Δ_k u in the orthonormal basis of k."""
        levels = self.rule.levels(index)
        if self.rule.one_point_levels:
            return math.prod([level.to_orthonormal.item() for level in levels]) * self.surplus(index)
        return tensor_apply([level.to_orthonormal for level in levels], self.surplus(index))

    def _combine(self, index: Index) -> Array:
        """The combination technique, ⊗(I_k - I_(k-1)), which serves nested and non-nested nodes alike."""
        stencils = [level.stencil for level in self.rule.levels(index)]
        points = tensor_product((direction, numbers) for (direction, _), (numbers, _) in zip(index, stencils))
        return tensor_apply([matrix for _, matrix in stencils], np.array([self.values[point] for point in points]))

    def _combine_one_point(self, index: Index) -> Array:
        """The surplus of an index when each level adds one node.

        It can be had from differences of values, or by subtracting the lower surpluses. Either way visits every index
        below this one. Using the first way in some directions and the second in the rest visits two far smaller boxes.
        """
        split, first, second = 0, 1, math.prod([number + 1 for _, number in index])
        while split < len(index) and first * (size := index[split][1] + 1) < second:
            split, first, second = split + 1, first * size, second // size
        head, tail = index[:split], index[split:]
        total = np.zeros(len(self.values[index]))
        for point, weight in _weighted_box(head, [level.difference_weights for level in self.rule.levels(head)]):
            daxpy(self.values[point + tail], total, len(total), weight)
        for lower, weight in _weighted_box(tail, [level.lower_basis for level in self.rule.levels(tail)])[:-1]:
            daxpy(self.surplus(head + lower)[0], total, len(total), -weight)
        return total[None, :]

    def interpolant(self, indices: Iterable[Index]) -> Interpolant:
        return Interpolant(self.rule, {index: self.surplus(index) for index in indices})


def _weighted_box(index: Index, rows: list[list[float]]) -> list[tuple[Index, float]]:
    """All indices j ≤ `index`, each with the weight Π rows[m][j_m]. The last one is `index` itself."""
    box: list[tuple[Index, float]] = [((), 1.0)]
    for (direction, _), row in zip(index, rows):
        tails = [(((direction, number),) if number else (), entry) for number, entry in enumerate(row)]
        box = [(head + tail, weight * entry) for head, weight in box for tail, entry in tails]
    return box
