"""The norm of a bound on a second sample: larger than the first, independent of it, and with its uncertainty."""

import numpy as np

from explorer.analysis.sampling.maximum_search import Function, Peak, apart, climb
from explorer.analysis.sampling.pointwise import Pointwise
from explorer.analysis.sampling.sample import PARTS, Estimate, Sample, chosen_vertices, standard_error, weighted_points
from explorer.base.types import Array
from explorer.parameters.polynomials import weighted_norm

# Beyond this p a norm comes from peaks that no sample is sure to meet. The maximum stands in, which is no smaller.
HIGHEST_SAMPLED_P = 8

_SCRAMBLES = range(1, 9)
_CROWDED = 256
_STANDARD_ERRORS = 4  # Student's t with 7 degrees of freedom passes this once in 400 times
_SKEW = 0.01  # a sample that misses a peak comes out both too low and too sure of itself
_HIGHEST_GLANCED_P, _SKEW_OF_A_GLANCE, _WIDEST_GLANCE = 2, 0.03, 0.15
_SEARCH_UNCERTAINTY = 0.02  # an allowance for a peak that was not climbed to its top
_MOST_VERTICES = 4096
_STARTS, _ROUNDS = 8, 16
# The same where each y costs a solve.
_SOLVED, _STARTS_OF_SOLVES, _ROUNDS_OF_SOLVES = 64, 3, 8


def norm_on_second_sample(sample: Sample, bound: Function) -> Estimate:
    model = sample.model
    if model.p > HIGHEST_SAMPLED_P:
        peak = maximum(sample, bound)
        return Estimate(peak.height, _SEARCH_UNCERTAINTY * peak.height, peak.evaluations)
    return _estimate(weighted_points(model, _CROWDED, _SCRAMBLES), bound, model.p, _SKEW)


def norm_on_small_sample(sample: Sample, bound: Function) -> Estimate | None:
    """The same from one part of each of the samples, or None where the bound may have peaks that so few would miss."""
    model = sample.model
    if model.p > _HIGHEST_GLANCED_P:
        return None
    parts = [(np.split(y, PARTS)[0], np.split(w, PARTS)[0]) for y, w in weighted_points(model, _CROWDED, _SCRAMBLES)]
    estimate = _estimate([(y, w / w.sum()) for y, w in parts], bound, model.p, _SKEW_OF_A_GLANCE)
    return estimate if estimate.uncertainty <= _WIDEST_GLANCE * estimate.value else None


def _estimate(samples: list[tuple[Array, Array]], bound: Function, p: float, skew: float) -> Estimate:
    points = np.vstack([y for y, _ in samples])
    parts = np.split(bound(points), len(samples))
    norms = np.array([weighted_norm(sizes, weights, p) for sizes, (_, weights) in zip(parts, samples)])
    value = weighted_norm(norms, 1 / len(norms), p)
    return Estimate(value, _STANDARD_ERRORS * standard_error(norms) + skew * value, len(points))


def _candidates(sample: Sample) -> Array:
    """Vertices, points inside, and points on faces and edges, where most peaks are."""
    inner = np.vstack([y for y, _ in weighted_points(sample.model, _CROWDED, _SCRAMBLES)])
    half, sizes = inner[::2], np.abs(inner[::2])
    inner[::2] = np.where(sizes > np.median(sizes, axis=1, keepdims=True), np.sign(half), half)
    return np.vstack([chosen_vertices(sample.model, _MOST_VERTICES), inner, sample.points])


def maximum(sample: Sample, bound: Function) -> Peak:
    points = _candidates(sample)
    sizes = bound(points)
    best = apart(points, sizes, _STARTS)
    peak = climb(bound, points[best], sizes[best], sample.model.problem.coefficient, _ROUNDS)
    return Peak(peak.y, peak.height, len(points) + peak.evaluations)


def largest_error(sample: Sample, errors: Array, surrogate: Pointwise) -> float:
    """Given the errors on the sample. The sharp bound says which other points are worth a solve."""
    others = _candidates(sample)
    others = others[apart(others, surrogate.sharp_bounds(others), _SOLVED)]
    points, sizes = np.vstack([sample.points, others]), np.append(errors, surrogate.errors(others))
    best, coefficient = apart(points, sizes, _STARTS_OF_SOLVES), sample.model.problem.coefficient
    return climb(surrogate.errors, points[best], sizes[best], coefficient, _ROUNDS_OF_SOLVES).height
