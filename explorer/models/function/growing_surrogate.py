"""A surrogate that gains a few indices at a time, and is evaluated at single points after each step."""

from collections.abc import Sequence

import numpy as np

from explorer.base.types import Array
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index, tensor_product

_MOST_KEPT_BASES = 4096


class GrowingSurrogate:
    """Its surpluses stand in one array, so that a value needs no loop over the indices.

    The one-dimensional basis functions of all levels are numbered in one row, with the constant first.
    """

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, self._rule = hierarchy, hierarchy.rule
        self._first_of_level = [0, 1]
        self._bases: dict[tuple[int, float], Array] = {}
        self._start()

    def _start(self) -> None:
        self._indices: list[Index] = []
        self.levels = [0] * self._hierarchy.parameters  # the highest in each direction
        self._surpluses = np.empty((0, 0))
        # For each row of the surpluses: the direction and the basis function of each factor, padded with constants.
        self._factors = np.zeros((0, 0, 2), dtype=int)

    def follow(self, indices: Sequence[Index]) -> None:
        """Become the surrogate on these indices. That is quick if they begin with the present ones."""
        if self._indices != indices[: len(self._indices)]:
            self._start()
        if not (new := indices[len(self._indices) :]):
            return
        rows = [row for index in new for row in self._rows_of(index)]
        factors = np.zeros((len(self._factors) + len(rows), max(self._factors.shape[1], *map(len, rows)), 2), dtype=int)
        factors[: len(self._factors), : self._factors.shape[1]] = self._factors
        for place, row in enumerate(rows, len(self._factors)):
            factors[place, : len(row)] = np.reshape(row, (-1, 2))
        blocks = [self._hierarchy.surplus(index) for index in new]
        self._surpluses = np.vstack([self._surpluses, *blocks] if self._indices else blocks)
        self._factors, self._indices = factors, list(indices)

    def _rows_of(self, index: Index) -> list[Index]:
        first = self._first_of_level
        for direction, level in index:
            self.levels[direction] = max(self.levels[direction], level)
            while len(first) <= level + 1:
                first.append(first[-1] + len(self._rule.level(len(first) - 1, direction).carriers))
        return tensor_product((direction, range(first[level], first[level + 1])) for direction, level in index)

    def _basis(self, direction: int, t: float, highest: int) -> Array:
        """The basis functions up to this level at t. Most t are nodes, and come again."""
        key = direction if self._rule.fitted else 0, t
        known = self._bases.get(key, np.ones(1))
        if len(known) < self._first_of_level[highest + 1]:
            if len(self._bases) > _MOST_KEPT_BASES:
                self._bases.clear()
            levels = range(self._first_of_level.index(len(known)), highest + 1)
            more = (self._rule.level(level, direction).basis(np.array([t]))[0] for level in levels)
            known = self._bases[key] = np.concatenate([known, *more])
        return known

    def __call__(self, y: Array) -> Array:
        bases = [self._basis(m, t, level) for m, (t, level) in enumerate(zip(y.tolist(), self.levels))]
        starts = np.cumsum([0, *map(len, bases)])
        factors = np.concatenate(bases)[starts[self._factors[..., 0]] + self._factors[..., 1]]
        return factors.prod(axis=1) @ self._surpluses
