"""The diffusion problem together with the dual problem of a goal."""

import math
from collections.abc import Container, Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from explorer.base import memory
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.solvers.solver import Solver
from explorer.executors.batches import Solves
from explorer.models.pde.diffusion_model import DiffusionModel, residual_of
from explorer.models.pde.dual import Dual
from explorer.models.pde.residuals.residual import Parent
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index, tensor_product
from explorer.sparse.norms import detail_norm
from explorer.sparse.rule import Point, Rule


def _solve_all(coefficient: Coefficient, cases: list[tuple[Solver, Array]], y: Array) -> Array:
    values = coefficient.at(y)
    return np.concatenate([solver.solve(values, load) for solver, load in cases])


class _PairedHierarchy(Hierarchy):
    """The solutions. Each factorisation also gives the dual solution."""

    def __init__(self, dual: Dual, executor: Executor | None) -> None:
        primal = dual.problem.primal
        both = partial(_solve_all, primal.coefficient, [(each.solver, each.load) for each in (primal, dual.problem)])
        super().__init__(dual.hierarchy.rule, primal.parameters, Solves(both, both, primal.space.size, executor))
        self._duals, self._size = dual.hierarchy.values, primal.space.size

    def evaluate(self, points: Sequence[Point], progress: Progress = silent) -> None:
        values = self._evaluate(self.rule.coordinates(points, self.parameters))
        for done, (point, both) in enumerate(zip(points, values), 1):
            self._duals[point], self.values[point] = both[self._size :], both[: self._size]
            progress("Solving", done, len(points))


class GoalModel(DiffusionModel):
    """Its estimators follow one quantity. Its values are still the solutions."""

    dual: Dual

    def __init__(self, problem: DualProblem, rule: Rule, p: float, executor: Executor | None = None) -> None:
        super().__init__(problem.primal, rule, p, executor)
        self.dual = Dual(problem, rule)
        self.hierarchy = _PairedHierarchy(self.dual, executor)
        self.residual = residual_of(self.hierarchy, problem.primal, p)
        self._dual_residual = residual_of(self.dual.hierarchy, problem, p)
        self._goals = Hierarchy(rule, self.parameters, lambda y: ())
        # The weight of the dual's estimator beside the problem's. It is set before the first step.
        self.balance = 1.0

    def detached(self) -> "GoalModel":
        other = GoalModel(self.dual.problem, self.rule, self.p)
        other.hierarchy.values.update(self.hierarchy.values)
        other.dual.hierarchy.values.update(self.dual.hierarchy.values)
        other.balance = self.balance
        return other

    def residual_parts(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> tuple[float, float]:
        """The problem's residual estimator, and the dual's times the balance."""
        assert self.residual and self._dual_residual
        return self.residual(index, parents, members), self.balance * self._dual_residual(index, parents, members)

    def residual_estimator(self, index: Index, parents: Sequence[Parent], members: Container[Index]) -> float:
        return math.hypot(*self.residual_parts(index, parents, members))

    def surplus_estimator(self, index: Index) -> float:
        """The norm of the goal's own surplus."""
        levels = self.rule.levels(index)
        stencil = tensor_product((m, level.stencil[0]) for (m, _), level in zip(index, levels))
        missing = [point for point in stencil if point not in self._goals.values]
        for point, y in zip(missing, self.rule.coordinates(missing, self.parameters)):
            self._goals.values[point] = np.array([self.dual.problem.of_solution(y, self.hierarchy.values[point])])
        return detail_norm(levels, self._goals.orthonormal_surplus(index), self.p)

    def own_floats(self) -> int:
        duals = memory.solutions_and_surpluses(len(self.dual.hierarchy.values), self.dual.problem.space.size)
        return super().own_floats() + duals + (self._dual_residual.cache_floats() if self._dual_residual else 0)

    def table_floats(self) -> int:
        return 2 * super().table_floats()

    def fit_caches(self, limits: Limits) -> None:
        for residual in filter(None, (self.residual, self._dual_residual)):
            residual.fit_caches(limits)

    def release(self) -> None:
        for residual in filter(None, (self.residual, self._dual_residual)):
            residual.release()
