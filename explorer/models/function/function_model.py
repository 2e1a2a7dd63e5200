"""A plain function as the adaptive loop sees it."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from explorer.base.errors import RuleError, quoted
from explorer.base.types import Array
from explorer.models.function.evaluations import Evaluations, keys_of
from explorer.models.model import Labels, Model
from explorer.sparse.indices import Index
from explorer.sparse.norms import detail_norm, euclidean
from explorer.sparse.rule import Rule


class FunctionModel(Model):
    def __init__(self, function: Evaluations, rule: Rule, p: float) -> None:
        super().__init__(rule, function.box, p, self.values_at)
        self.function, self._norm = function, function.norm
        # The evaluations that this run is charged for, in their order.
        self.used: dict[bytes, None] = {}
        # The largest norm and the largest entry among them.
        self.scale = self.largest = 0.0

    @property
    def labels(self) -> Labels:
        quantity = "f" if len(self.quantity) == 1 else "first entry of f"
        norm = "‖f − fₙ‖ in L{p}(Γ)"
        equation = r"y \mapsto f(y),\ \ \text{a plain function}"
        return Labels("evaluation", "evaluations", "error off the grid", norm, quantity, "Sobol indices", equation)

    @property
    def quantity(self) -> Array:
        return np.eye(1, math.prod(self.function.shape or ()))[0]

    def unpack(self, vectors: Array) -> Array:
        return vectors.reshape(len(vectors), *(self.function.shape or ()))

    @property
    def evaluations(self) -> int:
        return len(self.used)

    def values_at(self, points: Array) -> Iterator[Array]:
        """One vector for each row, on the grid or off it."""
        keys = keys_of(points)
        for key, value in zip(keys, self.function.at(keys, points)):
            self.charge(key)
            yield value

    def charge(self, key: bytes) -> None:
        if key not in self.used:
            value = self.function.known[key]
            self.scale = max(self.scale, self.norms(value[None, :]).item())
            self.largest, self.used[key] = max(self.largest, float(np.abs(value).max())), None

    def refund(self, evaluations: int) -> None:
        """Keep only the first so many charges. The function keeps all its values, for the next try."""
        gone = {self.used.popitem()[0] for _ in range(len(self.used) - evaluations)}
        points = list(self.hierarchy.values) if gone else []
        for point, key in zip(points, keys_of(self.rule.coordinates(points, self.parameters))):
            if key in gone:
                del self.hierarchy.values[point]

    def norms(self, rows: Array) -> Array:
        if self._norm is None:
            return euclidean(rows)
        return np.array([_checked_size(self._norm(row.reshape(self.function.shape or ()).copy())) for row in rows])

    def detail_norm(self, index: Index, block: Array) -> float:
        size = detail_norm(self.rule.levels(index), block, self.p, self.norms if self._norm else euclidean)
        return _checked_size(size)


def _checked_size(size: Any) -> float:
    with suppress(TypeError, ValueError):
        if np.size(size) == 1 and 0 <= (number := np.asarray(size).item()) < np.inf:
            return float(number)
    raise RuleError(f"The norm returned {quoted(size)}. It must return one finite number that is not negative.")
