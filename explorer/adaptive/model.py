"""What the adaptive loop approximates, and how it measures that: the diffusion problem, or a plain function."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

import numpy as np

from explorer.adaptive.quick_residual import QuickResidual
from explorer.adaptive.values import UnusableError, as_array
from explorer.base.errors import RuleError, quoted
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.diffusion.cluster import watch_over
from explorer.diffusion.coefficient import Box
from explorer.diffusion.parallel import Solves
from explorer.diffusion.problem import Problem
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
            self._surplus_norms[index] = self._detail_norm(index, self.hierarchy.orthonormal_surplus(index))
        return self._surplus_norms[index]

    def _detail_norm(self, index: Index, block: Array) -> float:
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

    def _detail_norm(self, index: Index, block: Array) -> float:
        return detail_norm(self.rule.levels(index), self.problem.space.gradients(block), self.p)

    def own_floats(self) -> int:
        return self.problem.definition.floats() + (self.residual.cache_floats() if self.residual else 0)

    def flux_scale(self) -> float:
        """‖a_0∇u_0‖, the size against which residuals are small or not."""
        gradient = self.problem.space.gradients(self.hierarchy.surplus(ORIGIN))
        return float(np.linalg.norm(gradient * self.problem.coefficient.mean))


class FunctionModel(Model):
    def __init__(
        self,
        function: Callable[[Array], Any],
        norm: Callable[[Array], float] | None,
        rule: Rule,
        box: Box,
        p: float,
        executor: Executor | None = None,
    ) -> None:
        super().__init__(rule, box, p, self.values_at)
        self._function, self._norm, self._executor = function, norm, executor
        self._watch = watch_over(executor)
        self._known: dict[bytes, Array] = {}
        self.shape: tuple[int, ...] | None = None
        self.evaluations = 0
        # The largest norm and the largest entry among the values so far.
        self.scale = self.largest = 0.0

    def values_at(self, points: Array) -> Iterator[Array]:
        """One vector for each row, on the grid or off it. The function is never called twice at one point."""
        keys = [y.tobytes() for y in points + 0.0]  # -0.0 is 0.0
        unknown = {key: y for key, y in zip(keys, self.box.to_user(points)) if key not in self._known}
        results = self._results([y.copy() for y in unknown.values()])
        for key in keys:
            if key not in self._known:
                result = next(results)
                self.evaluations += 1
                self._known[key] = self._vector(result, unknown[key])
            yield self._known[key]

    def _results(self, arguments: list[Array]) -> Iterator[Any]:
        if self._executor is None:
            return (self._function(y) for y in arguments)
        return self._watch.map(self._executor, self._function, arguments)

    def _vector(self, result: Any, y: Array) -> Array:
        try:
            value = as_array(result)
        except UnusableError as error:
            raise RuleError(f"The function {error.args[0]} at y = {y.tolist()}. {error.args[1]}") from None
        self.shape = value.shape if self.shape is None else self.shape
        if value.shape != self.shape:
            raise RuleError(f"The function's shape changed from {self.shape} to {value.shape} at y = {y.tolist()}.")
        self.scale = max(self.scale, self.norms(value.reshape(1, -1)).item())
        self.largest = max(self.largest, float(np.abs(value).max()))
        return value.ravel()

    def norms(self, rows: Array) -> Array:
        if self._norm is None:
            return euclidean(rows)
        return np.array([_checked_size(self._norm(row.reshape(self.shape).copy())) for row in rows])

    def _detail_norm(self, index: Index, block: Array) -> float:
        size = detail_norm(self.rule.levels(index), block, self.p, self.norms if self._norm else euclidean)
        return _checked_size(size)


def _checked_size(size: Any) -> float:
    with suppress(TypeError, ValueError):
        if np.size(size) == 1 and 0 <= (number := np.asarray(size).item()) < np.inf:
            return float(number)
    raise RuleError(f"The norm returned {quoted(size)}. It must return one finite number that is not negative.")
