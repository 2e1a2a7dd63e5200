"""The memory that a run takes at its peak, from its first solve to its exports. The figures are measured ones."""

import math
from collections.abc import Sequence

from explorer.models.model import Model
from explorer.sparse.indices import ORIGIN, Index

_FLOATS_PER_INDEX = 90  # what the ledger keeps for each index of the margin
_FLOATS_PER_POINT = 150  # its key, its step, and the objects around its value and its surplus
# Beside the values and the surpluses, one of these is alive at a time.
_COPIES_OF_ALL = 1.25  # the orthonormal expansion, or the file that a saved run is opened from
_COPIES_OF_A_BLOCK = 12  # differences along edges, and their products


class Footprint:
    """Follows the indices that a loop has paid for."""

    def __init__(self, model: Model, paid: Sequence[Index]) -> None:
        self._model = model
        self._rows = self._largest = 0
        self.add(paid)

    def _with(self, indices: Sequence[Index]) -> tuple[int, int]:
        """The rows of all surpluses, and of the largest. On Gauss nodes they outnumber the points."""
        rule = self._model.rule
        if rule.nested:
            rows = [rule.work(index) for index in indices]
        else:
            rows = [math.prod(rule.degree(level) + 1 for _, level in index) for index in indices]
        return self._rows + sum(rows), max(self._largest, max(rows, default=0))

    def add(self, indices: Sequence[Index]) -> None:
        self._rows, self._largest = self._with(indices)

    def floats(self, indices: Sequence[Index], solves: int, margin: int) -> float:
        """Once these indices are paid for too."""
        model = self._model
        rows, largest = self._with(indices)
        vectors = solves + rows + max(_COPIES_OF_ALL * solves, _COPIES_OF_A_BLOCK * largest)
        # A report spells out every level of every marked index.
        objects = (_FLOATS_PER_POINT + 3 * model.parameters) * solves + _FLOATS_PER_INDEX * margin
        return model.own_floats() + vectors * (model.unknowns or len(model.hierarchy.values.get(ORIGIN, ()))) + objects
