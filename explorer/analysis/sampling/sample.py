"""Fixed weighted samples of the parameter box, on which errors and bounds are measured."""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.sampling.importance_sampling import tilts, weak_cells
from explorer.base.types import Array, Progress, silent
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.parameters.measures import Measure, from_uniform
from explorer.parameters.polynomials import weighted_norm
from explorer.sparse.interpolant import BasisAt
from explorer.sparse.sampling import quasi_random, tilted, tilted_density, vertices

PARTS = 8
_PLAIN = 128
_MOST_VERTICES = 64


@dataclass(frozen=True)
class Estimate:
    """A norm over the parameters, taken on so many points. The true one is within value ± uncertainty, or nearly."""

    value: float
    uncertainty: float
    points: int

    @property
    def upper(self) -> float:
        return self.value + self.uncertainty


def weighted_points(model: DiffusionModel, crowded: int, scrambles: range) -> list[tuple[Array, Array]]:
    """For each scramble, plain points with `crowded` ones in the weak corners, and weights that undo the crowding."""
    rates, shares = tilts(model.problem.coefficient, model.p)
    measures, samples = model.rule.measures, []
    for scramble in scrambles:
        plain = from_uniform(measures, quasi_random(_PLAIN, model.parameters, 2 * scramble))
        leaning = tilted(crowded, rates, shares, 2 * scramble + 1)
        if measures:
            # Half lean in quantiles, where the mass is. The others reach a corner in which the density is low.
            leaning = leaning.reshape(PARTS, 2, -1, model.parameters)
            leaning[:, 0] = from_uniform(measures, np.concatenate(leaning[:, 0])).reshape(leaning[:, 0].shape)
        # Dealt out so that each of the parts is a small sample of the same kind.
        points = np.concatenate(np.hstack([kind.reshape(PARTS, -1, model.parameters) for kind in (plain, leaning)]))
        weights = 1 / (_PLAIN + crowded * _leaning_density(measures, points, rates, shares))
        samples.append((points, weights / weights.sum()))
    return samples


def _leaning_density(measures: tuple[Measure, ...], points: Array, rates: Array, shares: Array) -> Array:
    """Over that of the parameters."""
    density = tilted_density(points, rates, shares)
    if not measures:
        return density
    quantiles = np.column_stack([measure.to_uniform(y) for measure, y in zip(measures, points.T)])
    own = sum(measure.log_density(y) for measure, y in zip(measures, points.T))
    logarithms = np.log(np.maximum(density, 1e-300)) - own
    return (tilted_density(quantiles, rates, shares) + np.exp(np.minimum(logarithms, 600))) / 2


def chosen_vertices(model: DiffusionModel, most: int) -> Array:
    """Where there are too many to take all, include those at which the coefficient is smallest."""
    corners = vertices(most, model.parameters)
    if len(corners) == 2**model.parameters:
        return corners
    coefficient = model.problem.coefficient
    extremes = np.where(coefficient.modes[:, weak_cells(coefficient)].T >= 0, -1.0, 1.0)
    return np.unique(np.vstack([corners, extremes, -extremes]), axis=0)


class Sample:
    """The one on which a run is followed from step to step."""

    def __init__(self, model: DiffusionModel) -> None:
        self.model = model
        [(self.points, self.weights)] = weighted_points(model, _PLAIN if model.p <= 2 else 2 * _PLAIN, range(1))
        if model.p == np.inf:
            self.points = np.vstack([self.points, chosen_vertices(model, _MOST_VERTICES)])
            self.weights = np.pad(self.weights, (0, len(self.points) - len(self.weights)))
        self.basis = BasisAt(model.rule, self.points)
        self._solutions: list[Array] = []

    def norm(self, sizes: Array) -> float:
        """The L^p norm of a function with these sizes at the points."""
        return weighted_norm(sizes, self.weights, self.model.p)

    def norms_of_parts(self, sizes: Array) -> Array:
        """The same from each part of the sample alone, for p < ∞. Their spread is a heuristic for its error."""
        parts = zip(np.split(sizes, PARTS), np.split(self.weights, PARTS))
        return np.array([weighted_norm(part, weights / weights.sum(), self.model.p) for part, weights in parts])

    def floats(self) -> int:
        return len(self._solutions) * self.model.problem.space.size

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


def standard_error(values: Array) -> float:
    """Of the mean of independent values."""
    return float(np.std(values, ddof=1) / np.sqrt(len(values)))
