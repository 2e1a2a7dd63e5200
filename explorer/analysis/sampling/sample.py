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
_PLAIN_POINTS = 128
_MOST_VERTICES = 64


@dataclass(frozen=True)
class Estimate:
    """A sampled norm over the parameters, with the number of points.

    The true norm is very likely within value ± uncertainty.
    """

    value: float
    uncertainty: float
    points: int

    @property
    def upper(self) -> float:
        return self.value + self.uncertainty


def weighted_points(model: DiffusionModel, crowded: int, scrambles: range) -> list[tuple[Array, Array]]:
    """One weighted sample for each scramble of the quasi-random sequence.

    Each has plain points, and `crowded` more near the corners where a is small. The weights correct for those.
    """
    rates, shares = tilts(model.problem.coefficient, model.p)
    return [tilted_sample(model.rule.measures, rates, shares, _PLAIN_POINTS, crowded, each) for each in scrambles]


def tilted_sample(
    measures: tuple[Measure, ...], rates: Array, shares: Array, plain_count: int, crowded: int, scramble: int
) -> tuple[Array, Array]:
    """Points and weights: so many plain ones, and so many from the tilted densities with these rates and shares."""
    parameters = rates.shape[1]
    plain = from_uniform(measures, quasi_random(plain_count, parameters, 2 * scramble))
    tilted_points = tilted(crowded, rates, shares, 2 * scramble + 1)
    if measures:
        # Half are tilted in quantiles, and so stay where the mass is. The others can reach a corner of low density.
        tilted_points = tilted_points.reshape(PARTS, 2, -1, parameters)
        tilted_points[:, 0] = from_uniform(measures, np.concatenate(tilted_points[:, 0])).reshape(
            tilted_points[:, 0].shape
        )
    # Dealt out so that each of the parts is a small sample of the same kind.
    points = np.concatenate(np.hstack([kind.reshape(PARTS, -1, parameters) for kind in (plain, tilted_points)]))
    weights = 1 / (plain_count + crowded * _relative_tilted_density(measures, points, rates, shares))
    return points, weights / weights.sum()


def _relative_tilted_density(measures: tuple[Measure, ...], points: Array, rates: Array, shares: Array) -> Array:
    """The density of the tilted points, divided by that of the parameters."""
    density = tilted_density(points, rates, shares)
    if not measures:
        return density
    quantiles = np.column_stack([measure.to_uniform(y) for measure, y in zip(measures, points.T)])
    own = sum(measure.log_density(y) for measure, y in zip(measures, points.T))
    logarithms = np.log(np.maximum(density, 1e-300)) - own
    return (tilted_density(quantiles, rates, shares) + np.exp(np.minimum(logarithms, 600))) / 2


def chosen_vertices(model: DiffusionModel, most: int) -> Array:
    """All vertices of the box if there are at most `most`.

    Otherwise some of them, with those at which a is smallest.
    """
    corners = vertices(most, model.parameters)
    if len(corners) == 2**model.parameters:
        return corners
    coefficient = model.problem.coefficient
    extremes = np.where(coefficient.modes[:, weak_cells(coefficient)].T >= 0, -1.0, 1.0)
    return np.unique(np.vstack([corners, extremes, -extremes]), axis=0)


class Sample:
    """The fixed, weighted points on which a run is measured at every step, with the reference solutions there."""

    def __init__(self, model: DiffusionModel) -> None:
        self.model = model
        [(self.points, self.weights)] = weighted_points(
            model, _PLAIN_POINTS if model.p <= 2 else 2 * _PLAIN_POINTS, range(1)
        )
        if model.p == np.inf:
            self.points = np.vstack([self.points, chosen_vertices(model, _MOST_VERTICES)])
            self.weights = np.pad(self.weights, (0, len(self.points) - len(self.weights)))
        self.basis = BasisAt(model.rule, self.points)
        self._solutions: list[Array] = []

    def norm(self, sizes: Array) -> float:
        """The L^p norm of a function with these sizes at the points."""
        return weighted_norm(sizes, self.weights, self.model.p)

    def norms_of_parts(self, sizes: Array) -> Array:
        """The norm from each part of the sample alone, for p < ∞.

        Their spread is a heuristic for the sampling error.
        """
        parts = zip(np.split(sizes, PARTS), np.split(self.weights, PARTS))
        return np.array([weighted_norm(part, weights / weights.sum(), self.model.p) for part, weights in parts])

    def floats(self) -> int:
        return len(self._solutions) * self.model.problem.space.size

    def solutions(self, progress: Progress = silent) -> Array:
        """The reference solutions at the points. After an interruption, the solves resume where they stopped."""
        solutions = list(self._solutions)
        try:
            for solution in self.model.solves(self.points[len(solutions) :]):
                solutions.append(solution)
                progress("Reference solves", len(solutions), len(self.points))
        finally:
            self._solutions = solutions
        return np.array(solutions)


def standard_error(values: Array) -> float:
    """The standard error of the mean of independent values."""
    return float(np.std(values, ddof=1) / np.sqrt(len(values)))
