"""Counting the surpluses of a loop, to estimate its memory before each step."""

import math
from collections.abc import Sequence

from explorer.base import memory
from explorer.models.model import Model
from explorer.sparse.indices import ORIGIN, Index


class Footprint:
    """The sizes of the surpluses that a loop has solved for."""

    def __init__(self, model: Model, solved: Sequence[Index]) -> None:
        self._model = model
        self._rows = self._largest = 0
        self.add(solved)

    def _rows_with(self, indices: Sequence[Index]) -> tuple[int, int]:
        """The rows of all surpluses and of the largest one, with `indices` added.

        On Gauss nodes, a surplus has more rows than new points.
        """
        rule = self._model.rule
        if rule.nested:
            rows = [rule.work(index) for index in indices]
        else:
            rows = [math.prod(rule.degree(level) + 1 for _, level in index) for index in indices]
        return self._rows + sum(rows), max(self._largest, max(rows, default=0))

    def add(self, indices: Sequence[Index]) -> None:
        self._rows, self._largest = self._rows_with(indices)

    def floats(self, indices: Sequence[Index], solves: int, margin: int) -> float:
        """The peak memory once these indices are solved for too."""
        model = self._model
        rows, largest = self._rows_with(indices)
        unknowns = model.unknowns or len(model.hierarchy.values.get(ORIGIN, ()))
        return model.own_floats() + memory.loop_peak(solves, rows, largest, unknowns, model.parameters, margin)
