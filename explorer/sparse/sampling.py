"""Fixed point sets in [-1, 1]^M."""

from itertools import product

import numpy as np

from explorer.base.cache import BoundedCache
from explorer.base.limits import MEGABYTE
from explorer.base.types import Array

_SEED = 2021
_SMALLEST_RATE = 1e-9  # replaces a rate of 0, to avoid dividing by it
_RECENT: BoundedCache[Array] = BoundedCache(MEGABYTE)  # each mesh of a run asks for the same points


def quasi_random(count: int, parameters: int, scramble: int = 0) -> Array:
    """Sobol points, the same on every call, and independent for each `scramble`. `count` is a power of two."""
    from scipy.stats import qmc  # slow to import, and most runs never need it

    key = count, parameters, scramble
    if (points := _RECENT.get(key)) is None:
        points = _RECENT.put(key, qmc.Sobol(parameters, rng=_SEED + scramble).random(count))
    return 2 * points - 1


def tilted(count: int, rates: Array, shares: Array, scramble: int) -> Array:
    """Points from a mixture of the densities ∝ exp(κ·y), with one κ in each row of `rates`."""
    draws = (quasi_random(count, rates.shape[1] + 1, scramble) + 1) / 2
    chosen = rates[np.searchsorted(np.cumsum(shares)[:-1], draws[:, 0])]
    size = np.maximum(np.abs(chosen), _SMALLEST_RATE)
    return np.copysign(1, chosen) * np.maximum(1 + np.log1p(draws[:, 1:] * np.expm1(-2 * size)) / size, -1)


def tilted_density(y: Array, rates: Array, shares: Array) -> Array:
    """The density of the mixture that `tilted` draws from, relative to the uniform density."""
    size = np.maximum(np.abs(rates), _SMALLEST_RATE)
    logarithms = y @ rates.T + (np.log(-2 * size / np.expm1(-2 * size)) - size).sum(axis=1)
    return np.exp(np.minimum(logarithms, 600)) @ shares


def vertices(most: int, parameters: int) -> Array:
    """All vertices of the box, or `most` evenly spread ones where there are more."""
    if 2**parameters <= most:
        return np.array(list(product((-1.0, 1.0), repeat=parameters)))
    return np.where(quasi_random(most, parameters) < 0, -1.0, 1.0)


def latin_hypercube(count: int, parameters: int, random: np.random.Generator) -> Array:
    """Random points, of which each parameter has one in each of `count` equal parts of [-1, 1]."""
    strata = random.permuted(np.tile(np.arange(count), (parameters, 1)), axis=1).T
    return 2 * (strata + random.random(strata.shape)) / count - 1
