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


def norm_on_second_sample(sample: Sample, bound: Function) -> Estimate:
    """Estimate the bound's norm from eight independent samples, or for a high p from a search for its maximum."""
    model = sample.model
    if model.p > HIGHEST_SAMPLED_P:
        peak = maximum(sample, bound)
        return Estimate(peak.height, _SEARCH_UNCERTAINTY * peak.height, peak.evaluations)
    return _estimate(weighted_points(model, _TILTED_POINTS, _SCRAMBLES), bound, model.p, _SKEW)


def norm_on_small_sample(sample: Sample, bound: Function) -> Estimate | None:
    """A quicker estimate, from one part of each of the samples.

    None if the bound may have peaks that so few points would miss.
    """
    model = sample.model
    if model.p > _SMALL_SAMPLE_HIGHEST_P:
        return None
    parts = [
        (np.split(y, PARTS)[0], np.split(w, PARTS)[0]) for y, w in weighted_points(model, _TILTED_POINTS, _SCRAMBLES)
    ]
    estimate = _estimate([(y, w / w.sum()) for y, w in parts], bound, model.p, _SMALL_SAMPLE_SKEW)
    return estimate if estimate.uncertainty <= _SMALL_SAMPLE_UNCERTAINTY * estimate.value else None


def _estimate(samples: list[tuple[Array, Array]], bound: Function, p: float, skew: float) -> Estimate:
    points = np.vstack([y for y, _ in samples])
    parts = np.split(bound(points), len(samples))
    norms = np.array([weighted_norm(sizes, weights, p) for sizes, (_, weights) in zip(parts, samples)])
    value = weighted_norm(norms, 1 / len(norms), p)
    return Estimate(value, _STANDARD_ERRORS * standard_error(norms) + skew * value, len(points))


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
