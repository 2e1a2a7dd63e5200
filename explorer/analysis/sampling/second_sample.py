"""The norm of a bound on a second sample: larger than the first, independent of it, and with its uncertainty."""

import numpy as np

from explorer.analysis.sampling.maximum_search import Function, Peak, apart, climb
from explorer.analysis.sampling.pointwise import Pointwise
from explorer.analysis.sampling.sample import PARTS, Estimate, Sample, chosen_vertices, standard_error, weighted_points
from explorer.base.types import Array
from explorer.parameters.polynomials import weighted_norm

# Above this p, a norm depends on peaks that a sample may miss. The maximum, which is no smaller, is used in its place.
HIGHEST_SAMPLED_P = 8

_SCRAMBLES = range(1, 9)
_TILTED_POINTS = 256
_STANDARD_ERRORS = 4  # Student's t with 7 degrees of freedom passes this once in 400 times
_SKEW = 0.01  # an added relative uncertainty, since a missed peak lowers both the value and its standard error
# For the small sample: the highest p, the added uncertainty, and the largest relative uncertainty that is of use.
_SMALL_SAMPLE_HIGHEST_P, _SMALL_SAMPLE_SKEW, _SMALL_SAMPLE_UNCERTAINTY = 2, 0.03, 0.15
_SEARCH_UNCERTAINTY = 0.02  # an allowance for a peak that was not climbed to its top
_MOST_VERTICES = 4096
_STARTS, _ROUNDS = 8, 16
# A search for the largest error costs a solve for each y, so it has fewer points, starts and rounds.
_SOLVED, _STARTS_OF_SOLVES, _ROUNDS_OF_SOLVES = 64, 3, 8


class SecondSample:
    """Eight independent samples for one bound. Their first parts make the small sample, and are evaluated once."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._p = sample, sample.model.p
        self._first_sizes: Array | None = None

    def _points_and_weights(self) -> tuple[Array, Array]:
        """Both start with the axes (sample, point)."""
        points, weights = zip(*weighted_points(self._sample.model, _TILTED_POINTS, _SCRAMBLES))
        return np.array(points), np.array(weights)

    def _on_first_parts(self, bound: Function, points: Array) -> Array:
        if self._first_sizes is None:
            self._first_sizes = _sizes(bound, points[:, : points.shape[1] // PARTS])
        return self._first_sizes

    def norm(self, bound: Function) -> Estimate:
        """Estimate the bound's norm from all points, or for a high p from a search for its maximum."""
        if self._p > HIGHEST_SAMPLED_P:
            peak = maximum(self._sample, bound)
            return Estimate(peak.height, _SEARCH_UNCERTAINTY * peak.height, peak.evaluations)
        points, weights = self._points_and_weights()
        first = self._on_first_parts(bound, points)
        return _estimate(np.hstack([first, _sizes(bound, points[:, first.shape[1] :])]), weights, self._p, _SKEW)

    def norm_on_small_sample(self, bound: Function) -> Estimate | None:
        """A quicker estimate. None if the bound may have peaks that so few points would miss."""
        if self._p > _SMALL_SAMPLE_HIGHEST_P:
            return None
        points, weights = self._points_and_weights()
        sizes = self._on_first_parts(bound, points)
        weights = weights[:, : sizes.shape[1]]
        estimate = _estimate(sizes, weights / weights.sum(axis=1, keepdims=True), self._p, _SMALL_SAMPLE_SKEW)
        return estimate if estimate.uncertainty <= _SMALL_SAMPLE_UNCERTAINTY * estimate.value else None


def _sizes(bound: Function, points: Array) -> Array:
    return bound(np.concatenate(points)).reshape(points.shape[:2])


def _estimate(sizes: Array, weights: Array, p: float, skew: float) -> Estimate:
    norms = np.array([weighted_norm(row, shares, p) for row, shares in zip(sizes, weights)])
    value = weighted_norm(norms, 1 / len(norms), p)
    return Estimate(value, _STANDARD_ERRORS * standard_error(norms) + skew * value, sizes.size)


def _search_points(sample: Sample) -> Array:
    """The first points of a search: vertices, inner points, and points on faces and edges, where most peaks are."""
    inner = np.vstack([y for y, _ in weighted_points(sample.model, _TILTED_POINTS, _SCRAMBLES)])
    half, sizes = inner[::2], np.abs(inner[::2])
    inner[::2] = np.where(sizes > np.median(sizes, axis=1, keepdims=True), np.sign(half), half)
    return np.vstack([chosen_vertices(sample.model, _MOST_VERTICES), inner, sample.points])


def maximum(sample: Sample, bound: Function) -> Peak:
    """Search the box for the bound's maximum."""
    points = _search_points(sample)
    sizes = bound(points)
    best = apart(points, sizes, _STARTS)
    peak = climb(bound, points[best], sizes[best], sample.model.problem.coefficient, _ROUNDS)
    return Peak(peak.y, peak.height, len(points) + peak.evaluations)


def largest_error(sample: Sample, errors: Array, surrogate: Pointwise) -> float:
    """Search the box for the largest error, given the `errors` on the sample.

    The sharp bound picks the other points to solve at.
    """
    others = _search_points(sample)
    others = others[apart(others, surrogate.sharp_bounds(others), _SOLVED)]
    points, sizes = np.vstack([sample.points, others]), np.append(errors, surrogate.errors(others))
    best, coefficient = apart(points, sizes, _STARTS_OF_SOLVES), sample.model.problem.coefficient
    return climb(surrogate.errors, points[best], sizes[best], coefficient, _ROUNDS_OF_SOLVES).height
