"""Fixed point sets in [-1, 1]^M."""

from itertools import product

import numpy as np

from explorer.base.types import Array

_SEED = 2021


def quasi_random(count: int, parameters: int) -> Array:
    """Scrambled Sobol points, the same on every call. `count` is a power of two."""
    from scipy.stats import qmc  # slow to import, and most runs never need it

    return 2 * qmc.Sobol(parameters, rng=_SEED).random(count) - 1


def vertices(most: int, parameters: int) -> Array:
    """All vertices of the box, or `most` evenly spread ones where there are more."""
    if 2**parameters <= most:
        return np.array(list(product((-1.0, 1.0), repeat=parameters)))
    return np.where(quasi_random(most, parameters) < 0, -1.0, 1.0)
