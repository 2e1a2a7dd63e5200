"""What the adaptive loop approximates, and how it measures that: the diffusion problem, or a plain function."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np

from explorer.base.errors import RuleError, quoted
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.executors.batches import Solves
from explorer.models.function.evaluations import Evaluations, keys_of
from explorer.models.pde.cached_residual import QuickResidual
from explorer.parameters.ranges import Box
from explorer.sparse.hierarchy import Evaluator, Hierarchy
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.norms import detail_norm, euclidean
from explorer.sparse.rule import Rule


class Model:
    """A function from the parameter box to vectors."""

    residual: QuickResidual | None = None
    # How many points to evaluate at once, if need be by taking some that will probably be wanted later.
    batch = 1
    # The size of the mesh and of one solve, if there are such.
    cells = unknowns = 0
    rounding = 8 * float(np.finfo(float).eps)

    def __init__(self, rule: Rule, box: Box, p: float, evaluate: Evaluator) -> None:
        self.rule, self.box, self.p = rule, box, p
        self.parameters = len(box.ranges)
        self.hierarchy = Hierarchy(rule, self.parameters, evaluate)
        self._surplus_norms: dict[Index, float] = {}

    def surplus_norm(self, index: Index) -> float:
        """‖Δ_k u‖."""
        if index not in self._surplus_norms:
            self._surplus_norms[index] = self.detail_norm(index, self.hierarchy.orthonormal_surplus(index))
        return self._surplus_norms[index]

    def detail_norm(self, index: Index, block: Array) -> float:
        raise NotImplementedError

    def own_floats(self) -> int:
        """The memory that does not grow with the run."""
        return 0

    def table_floats(self) -> int:
        """The memory of what the estimator has noted about the margin."""
        return self.residual.table_floats() if self.residual else 0

    def fixed_floats(self) -> int:
        """The memory that is taken already, and that a measurement comes on top of."""
        values = self.hierarchy.values
        return self.own_floats() + self.table_floats() + 2 * len(values) * len(values.get(ORIGIN, ()))

    def fit_caches(self, limits: Limits) -> None:
        if self.residual:
            self.residual.fit_caches(limits)

    def release(self) -> None:
        """Free what is quick to compute again."""
        if self.residual:
            self.residual.release()


class DiffusionModel(Model):
    def __init__(self, problem: Problem, rule: Rule, p: float, executor: Executor | None = None) -> None:
        self.problem = problem
        self.solves = Solves(problem, executor)
        super().__init__(rule, problem.definition.box, p, self.solves)
        self.residual = QuickResidual(self.hierarchy, problem, p) if rule.nested else None
        self.batch = self.solves.batch
        self.cells, self.unknowns = len(problem.space.volumes), problem.space.free
        self.rounding = problem.rounding()

    def detail_norm(self, index: Index, block: Array) -> float:
        return detail_norm(self.rule.levels(index), self.problem.space.gradients(block), self.p)

    def own_floats(self) -> int:
        return self.problem.definition.floats() + (self.residual.cache_floats() if self.residual else 0)

    def flux_scale(self) -> float:
        """‖a_0∇u_0‖, the size against which residuals are small or not."""
        gradient = self.problem.space.gradients(self.hierarchy.surplus(ORIGIN))
        return float(np.linalg.norm(gradient * self.problem.coefficient.mean))


class FunctionModel(Model):
    def __init__(self, function: Evaluations, rule: Rule, p: float) -> None:
        super().__init__(rule, function.box, p, self.values_at)
        self.function, self._norm = function, function.norm
        # The evaluations that this run is charged for, in their order.
        self.used: dict[bytes, None] = {}
        # The largest norm and the largest entry among them.
        self.scale = self.largest = 0.0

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
        """Take back all charges after these. The values stay with the function, for the next try."""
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
