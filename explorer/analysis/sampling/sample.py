"""Fixed weighted samples of the parameter box, on which errors and bounds are measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.analysis.sampling.importance_sampling import tilts, weak_cells
from explorer.analysis.sampling.widening import HIGHEST_COVERED_DEGREE, widened, widened_density, widths
from explorer.base.types import Array, Progress, silent
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.parameters.measures import Measure, from_uniform
from explorer.parameters.polynomials import weighted_norm
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import BasisAt
from explorer.sparse.sampling import quasi_random, tilted, tilted_density, vertices

PARTS = 8
_PLAIN_POINTS = 128
_MOST_VERTICES = 64
_OTHER_SCRAMBLES = 1000
_FEWEST_EFFECTIVE_POINTS = 15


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


def errs_in_the_tails(model: DiffusionModel, measures: tuple[Measure, ...]) -> bool:
    """Nodes that fit the distributions leave their errors there, and so does an exponential coefficient."""
    return not model.problem.coefficient.is_affine or (model.rule.fitted and bool(measures))


class Crowding:
    """Makes weighted samples whose points crowd where errors in L^p gather.

    That is near the corners where an affine coefficient is small, or in the tails of the distributions, or both.
    """

    def __init__(self, model: DiffusionModel, measures: tuple[Measure, ...], p: float) -> None:
        coefficient, self._measures, self._parameters = model.problem.coefficient, measures, model.parameters
        self._tilts = tilts(coefficient, p) if coefficient.is_affine else None
        self._widths = widths(coefficient, measures, p) if errs_in_the_tails(model, measures) else None

    def sample(self, plain_count: int, crowded: int, scramble: int) -> tuple[Array, Array]:
        """Points and weights: so many plain points, and so many crowded ones."""
        plain = from_uniform(self._measures, quasi_random(plain_count, self._parameters, 2 * scramble))
        kinds = plain, self._crowded(crowded, 2 * scramble + 1)
        # Dealt out so that each of the parts is a small sample of the same kind.
        points = np.concatenate(np.hstack([kind.reshape(PARTS, -1, self._parameters) for kind in kinds]))
        weights = 1 / (plain_count + crowded * self._relative_density(points))
        return points, weights / weights.sum()

    def _crowded(self, count: int, scramble: int) -> Array:
        if self._tilts is None:
            assert self._widths is not None
            return widened(count, self._widths, self._measures, scramble)
        points = tilted(count, *self._tilts, scramble)
        if self._measures:
            # Half stay near the mass: widened, or tilted in quantiles. The others can reach a corner of low density.
            points = points.reshape(PARTS, 2, -1, self._parameters)
            if self._widths is None:
                half = from_uniform(self._measures, np.concatenate(points[:, 0]))
            else:
                half = widened(count // 2, self._widths, self._measures, scramble + _OTHER_SCRAMBLES)
            points[:, 0] = half.reshape(points[:, 0].shape)
        return points

    def _relative_density(self, points: Array) -> Array:
        """The density of the crowded points, divided by that of the parameters."""
        measures = self._measures
        near_the_mass = None if self._widths is None else widened_density(points, self._widths, measures)
        if self._tilts is None:
            return np.asarray(near_the_mass)
        density = tilted_density(points, *self._tilts)
        if not measures:
            return density
        if near_the_mass is None:
            quantiles = np.column_stack([measure.to_uniform(y) for measure, y in zip(measures, points.T)])
            near_the_mass = tilted_density(quantiles, *self._tilts)
        own = sum(measure.log_density(y) for measure, y in zip(measures, points.T))
        return (near_the_mass + np.exp(np.minimum(np.log(np.maximum(density, 1e-300)) - own, 600))) / 2


def weighted_points(model: DiffusionModel, crowded: int, scrambles: range) -> list[tuple[Array, Array]]:
    """One weighted sample for each scramble of the quasi-random sequence."""
    crowding = Crowding(model, model.rule.measures, model.p)
    return [crowding.sample(_PLAIN_POINTS, crowded, each) for each in scrambles]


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
        peaked = model.p > 2 or errs_in_the_tails(model, model.rule.measures)
        [(self.points, self.weights)] = weighted_points(model, 2 * _PLAIN_POINTS if peaked else _PLAIN_POINTS, range(1))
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

    def covers_poorly(self, errors: Array, indices: Sequence[Index]) -> bool:
        """Whether the errors of the surrogate on these indices lie in tails where the sample has too few points."""
        model = self.model
        if model.p == np.inf or not errs_in_the_tails(model, model.rule.measures) or not errors.any():
            return False
        shares = self.weights * (errors / errors.max()) ** model.p
        degree = max(sum(model.rule.degree(level) for _, level in index) for index in indices)
        too_far_out = model.rule.fitted and degree > HIGHEST_COVERED_DEGREE
        return bool(too_far_out or shares.sum() ** 2 < _FEWEST_EFFECTIVE_POINTS * (shares @ shares))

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
