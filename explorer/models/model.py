"""What the adaptive loop needs of the thing that it approximates."""

from abc import ABC, abstractmethod
from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from explorer.base import memory
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.parameters.ranges import Box
from explorer.sparse.hierarchy import Evaluator, Hierarchy
from explorer.sparse.indices import ORIGIN, Index
from explorer.sparse.rule import Rule

if TYPE_CHECKING:
    from explorer.diffusion.problem import Problem
    from explorer.models.pde.dual import Dual
    from explorer.models.pde.residuals.residual import Residual


@dataclass(frozen=True)
class Labels:
    """What plots and sentences call the things of one model."""

    solve: str
    solves_axis: str
    error_curve: str
    # With {p} in place of the exponent.
    error_norm: str
    quantity: str
    sobol_title: str
    # What is approximated, in LaTeX. It heads the page.
    equation: str


class Model(ABC):
    """A function from the parameter box to vectors, with a norm for those.

    Three parts are optional. What a run can measure, and which tabs and plots it has, follows from them.
    """

    # The discrete PDE, with its mesh. Errors and total bounds need it.
    problem: "Problem | None" = None
    # The paper's estimator. It needs a PDE and nested nodes.
    residual: "Residual | None" = None
    # The dual solutions of the quantity that the estimators follow, if there is such a goal.
    dual: "Dual | None" = None
    # How many points to evaluate at once. The loop fills a batch with points that it will probably need later.
    batch = 1
    # The size of the mesh and of one solve. Both are 0 without a mesh.
    cells = unknowns = 0
    # The relative error that rounding leaves in a value.
    rounding = 8 * float(np.finfo(float).eps)

    def __init__(self, rule: Rule, box: Box, p: float, evaluate: Evaluator) -> None:
        self.rule, self.box, self.p = rule, box, p
        self.parameters = len(box.ranges)
        self.hierarchy = Hierarchy(rule, self.parameters, evaluate)
        self._surplus_norms: dict[Index, float] = {}

    @property
    @abstractmethod
    def labels(self) -> Labels: ...

    @property
    @abstractmethod
    def quantity(self) -> Array:
        """The linear functional that gives the one number by which a plot shows a whole vector."""

    @abstractmethod
    def unpack(self, vectors: Array) -> Array:
        """Each row as the user sees it: on the mesh's vertices, or in the shape that the function returns."""

    @abstractmethod
    def detail_norm(self, index: Index, block: Array) -> float:
        """The L^p norm of a detail, given by its orthonormal coefficients."""

    def surplus_norm(self, index: Index) -> float:
        """‖Δ_k u‖."""
        if index not in self._surplus_norms:
            self._surplus_norms[index] = self.detail_norm(index, self.hierarchy.orthonormal_surplus(index))
        return self._surplus_norms[index]

    def residual_estimator(
        self, index: Index, parents: Sequence[tuple[int, Index]], members: Container[Index]
    ) -> float:
        """η(k) of the residual algorithms, given the backward neighbours of k in Λ, and Λ itself."""
        assert self.residual
        return self.residual(index, parents, members)

    def surplus_estimator(self, index: Index) -> float:
        """η(k) of Gerstner and Griebel."""
        return self.surplus_norm(index)

    def own_floats(self) -> int:
        """The memory that does not grow with the run."""
        return 0

    def table_floats(self) -> int:
        """The memory of what the estimator keeps about the margin."""
        return self.residual.table_floats() if self.residual else 0

    def fixed_floats(self) -> int:
        """All the memory that the model holds now."""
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
