"""The fixed sample of the parameter box on which errors and the sharp bound are measured."""

import numpy as np

from explorer.adaptive.model import DiffusionModel
from explorer.base.types import Array, Progress, silent
from explorer.sparse.interpolant import BasisAt
from explorer.sparse.polynomials import weighted_norm
from explorer.sparse.sampling import quasi_random, vertices

SIZE = 256
_MOST_VERTICES = 64
_WEAKEST_CELLS = 8


class Sample:
    def __init__(self, model: DiffusionModel) -> None:
        self.model = model
        self.points = quasi_random(SIZE, model.parameters)
        if model.p == np.inf:
            self.points = np.vstack([self.points, _vertices(model)])
        self.basis = BasisAt(model.rule, self.points)
        self._solutions: list[Array] = []

    def norm(self, sizes: Array) -> float:
        """The L^p norm of a function with these sizes at the points."""
        return weighted_norm(sizes, 1 / len(sizes), self.model.p)

    def solutions(self, progress: Progress = silent) -> Array:
        """Direct solves at the points. After an interruption they go on where they stopped."""
        solutions = list(self._solutions)
        try:
            for solution in self.model.solves(self.points[len(solutions) :]):
                solutions.append(solution)
                progress("Reference solves", len(solutions), len(self.points))
        finally:
            self._solutions = solutions
        return np.array(solutions)


def _vertices(model: DiffusionModel) -> Array:
    """Where there are too many to take all, include those at which the coefficient is smallest."""
    corners = vertices(_MOST_VERTICES, model.parameters)
    if len(corners) == 2**model.parameters:
        return corners
    coefficient = model.problem.coefficient
    weakest = np.argsort(coefficient.lowest, kind="stable")[:_WEAKEST_CELLS]
    extremes = np.where(coefficient.modes[:, weakest].T >= 0, -1.0, 1.0)
    return np.unique(np.vstack([corners, extremes, -extremes]), axis=0)
