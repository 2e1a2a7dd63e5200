"""The diffusion problem as the adaptive loop sees it."""

from concurrent.futures import Executor

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.executors.batches import Solves
from explorer.models.model import Model
from explorer.models.pde.cached_residual import CachedResidual
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.norms import detail_norm
from explorer.sparse.rule import Rule


class DiffusionModel(Model):
    def __init__(self, problem: Problem, rule: Rule, p: float, executor: Executor | None = None) -> None:
        self.problem = problem
        self.solves = Solves(problem, executor)
        super().__init__(rule, problem.definition.box, p, self.solves)
        self.residual = CachedResidual(self.hierarchy, problem, p) if rule.nested else None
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
