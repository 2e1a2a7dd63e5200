"""From intervals at sample points to intervals for a mean and a standard deviation."""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.sampling.sample import PARTS, standard_error
from explorer.base.types import Array


@dataclass(frozen=True, eq=False)
class Enclosure:
    """How far a quantity can be from the centre mean + shift + factor·(c - mean), for a known function c.

    The margins include the error of sampling.
    """

    shift: float
    factor: float
    # For the mean, and in L² over the parameters.
    mean_margin: float
    margin: float
    # At each sample point: the centre, the distance, and the point's weight.
    centres: Array
    distances: Array
    weights: Array


def enclose(known: Array, mean: float, middles: Array, halves: Array, weights: Array, errors: float) -> Enclosure:
    """The quantity lies within `halves` of `middles` at points where c is `known`.

    The centre is fitted to the middles. The margins have so many standard `errors` of the sample's parts.
    """
    varying, misses = known - weights @ known, middles - known
    variance = weights @ varying**2
    slope = float(np.clip(weights @ (varying * misses) / variance, -1, 1)) if variance else 0.0
    misses = misses - slope * (known - mean)
    shift = float(weights @ misses)
    misses -= shift
    distances = np.abs(misses) + halves
    shares = weights.reshape(PARTS, -1) / weights.reshape(PARTS, -1).sum(axis=1, keepdims=True)

    def by_part(values: Array) -> Array:
        return np.vecdot(shares, values.reshape(PARTS, -1))

    margin = np.sqrt(weights @ distances**2) + errors * standard_error(np.sqrt(by_part(distances**2)))
    of_the_mean = weights @ halves + errors * max(standard_error(by_part(misses + s * halves)) for s in (-1, 1))
    return Enclosure(
        shift, 1 + slope, float(min(of_the_mean, margin)), float(margin), middles - misses, distances, weights
    )
