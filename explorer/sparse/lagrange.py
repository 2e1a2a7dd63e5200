"""The sparse interpolant in Lagrange's form, S_Λ f(y) = Σ L_i(y)·f(y_i), which needs no surpluses of f."""

from collections.abc import Callable, Iterable
from functools import cache, lru_cache

import numpy as np
from scipy.linalg.blas import dgemm

from explorer.base.types import Array
from explorer.sparse.indices import Index, tensor_product
from explorer.sparse.rule import Level, Point, Rule

_FLOATS_AT_ONCE = 2**20


@lru_cache(maxsize=4096)
def _stencil(level: Level) -> tuple[list[int], Array]:
    """A level's stencil without repeated nodes. On Gauss nodes, the middle one can occur twice."""
    numbers, matrix = level.stencil
    distinct = sorted(set(numbers))
    return distinct, matrix @ (np.array(numbers)[:, None] == distinct)


class Lagrange:
    """The Lagrange basis of the sparse grid of a downward closed index set. The nodes need not be nested."""

    def __init__(self, rule: Rule, indices: Iterable[Index]) -> None:
        self._rule, self._indices = rule, list(indices)
        self.points: list[Point] = [point for index in self._indices for point in rule.new_points(index)]
        rows = {point: row for row, point in enumerate(self.points)}
        boxes = (tensor_product((m, _stencil(rule.level(number, m))[0]) for m, number in k) for k in self._indices)
        self._rows = [np.array([rows[point] for point in box], dtype=np.int32) for box in boxes]

    def __call__(self, y: Array) -> Array:
        """L_i(y), with one row for each grid point and one column for each y."""

        @cache
        def detail(direction: int, number: int) -> Array:
            level = self._rule.level(number, direction)
            return _stencil(level)[1].T @ level.basis(y[:, direction]).T

        weights = np.zeros((len(self.points), len(y)))
        for index, rows in zip(self._indices, self._rows):
            product = np.ones((1, len(y)))
            for pair in index:
                product = (product[:, None] * detail(*pair)).reshape(-1, len(y))
            weights[rows] += product
        return weights

    def combine(self, weights: Array, value: Callable[[Point], Array]) -> Array:
        """S_Λ f(y), where `weights` are the L_i(y). The values of f are fetched a few at a time, to save memory."""
        # The weights add up to 1, so differences from one value give the same sum, with less rounding.
        first = value(self.points[0])
        total = np.tile(first.ravel(), (weights.shape[1], 1))
        count = max(8, _FLOATS_AT_ONCE // first.size)
        for start in range(1, len(self.points), count):
            block = np.array([value(point).ravel() for point in self.points[start : start + count]])
            block -= first.ravel()
            dgemm(1.0, block.T, weights[start : start + count], 1.0, total.T, overwrite_c=True)
        return total.reshape(-1, *first.shape)
