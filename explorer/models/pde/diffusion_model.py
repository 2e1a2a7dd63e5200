"""The diffusion problem as the adaptive loop sees it."""

from concurrent.futures import Executor
from functools import partial

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.problem import Problem
from explorer.diffusion.solvers.solver import Solver
from explorer.executors.batches import Solves
from explorer.models.model import Labels, Model
from explorer.models.pde.residuals.cached_affine import CachedAffineResidual
from explorer.models.pde.residuals.exponential import ExponentialResidual
from explorer.models.pde.residuals.on_tensor_grid import TensorGridResidual
from explorer.models.pde.residuals.residual import Residual
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.norms import detail_norm
from explorer.sparse.rule import Rule


def _solve(coefficient: Coefficient, solver: Solver, load: Array, y: Array) -> Array:
    return solver.solve(coefficient.at(y), load)


def residual_of(hierarchy: Hierarchy, problem: Problem | DualProblem, p: float) -> Residual | None:
    """The fastest estimator for this coefficient and these nodes. There is none unless they are nested."""
    if not hierarchy.rule.nested:
        return None
    if problem.coefficient.is_affine:
        return CachedAffineResidual(hierarchy, problem, p)
    return (ExponentialResidual if hierarchy.rule.one_point_levels else TensorGridResidual)(hierarchy, problem, p)


class DiffusionModel(Model):
    """A model whose value at y is the finite element solution. On nested nodes it has a residual."""

    problem: Problem

    def __init__(self, problem: Problem, rule: Rule, p: float, executor: Executor | None = None) -> None:
        self.problem, self.executor = problem, executor
        on_workers = partial(_solve, problem.coefficient, problem.solver, problem.load)
        self.solves = Solves(lambda y: problem.solve(y), on_workers, problem.space.size, executor)
        super().__init__(rule, problem.definition.box, p, self.solves)
        self.residual = residual_of(self.hierarchy, problem, p)
        self.batch = self.solves.batch
        self.cells, self.unknowns = len(problem.space.volumes), problem.space.free
        self.rounding = problem.rounding()

    def detached(self) -> "DiffusionModel":
        """A copy with the solutions so far and no executor. Later solutions are not shared with it."""
        other = DiffusionModel(self.problem, self.rule, self.p)
        other.hierarchy.values.update(self.hierarchy.values)
        return other

    @property
    def labels(self) -> Labels:
        asked = self.problem.definition
        norm = "‖u − uₙ‖ in L{p}(Γ; H¹₀)" if asked.conditions.dirichlet == "1" else "‖∇(u − uₙ)‖ in L{p}(Γ; L²)"
        quantity = "∫ u dx" if asked.quantity == "1" else "quantity"
        equation = rf"-\nabla\cdot(a\nabla u) = f,\ \ a = {self.problem.coefficient.formula}"
        return Labels("solve", "PDE solves", "error", norm, quantity, "Sobol indices of the quantity", equation)

    @property
    def quantity(self) -> Array:
        return self.problem.quantity

    def unpack(self, vectors: Array) -> Array:
        return self.problem.space.on_vertices(vectors)

    def detail_norm(self, index: Index, block: Array) -> float:
        return detail_norm(self.rule.levels(index), self.problem.space.gradients(block), self.p)

    def own_floats(self) -> int:
        return self.problem.definition.floats() + (self.residual.cache_floats() if self.residual else 0)

    def flux_scale(self) -> float:
        """‖a_0∇u_0‖, the natural size of a residual."""
        gradient = self.problem.space.gradients(self.hierarchy.surplus(ORIGIN))
        return float(np.linalg.norm(gradient * self.problem.coefficient.central))
