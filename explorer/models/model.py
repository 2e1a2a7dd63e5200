"""What the adaptive loop approximates, and how it measures that: the diffusion problem, or a plain function."""

import numpy as np

from explorer.base import memory
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.models.pde.cached_residual import CachedResidual
from explorer.parameters.ranges import Box
from explorer.sparse.hierarchy import Evaluator, Hierarchy
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.rule import Rule


class Model:
    """A function from the parameter box to vectors."""

    residual: CachedResidual | None = None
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
        vectors = memory.solutions_and_surpluses(len(values), len(values.get(ORIGIN, ())))
        return self.own_floats() + self.table_floats() + vectors

    def fit_caches(self, limits: Limits) -> None:
        if self.residual:
            self.residual.fit_caches(limits)

    def release(self) -> None:
        """Free what is quick to compute again."""
        if self.residual:
            self.residual.release()
