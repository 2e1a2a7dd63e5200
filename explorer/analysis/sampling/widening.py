"""Widened samples, for errors that gather in the tails of the distributions.

Each parameter is written as a function of a standard normal z. A polynomial of degree k has its weight where z² is
about 2k + 1, and the strong parameters have the high degrees. So z is drawn from a mixture of wider normal
distributions, one for each of several total degrees, and the points are weighed back.
"""

import numpy as np
from scipy.special import logsumexp, ndtri

from explorer.base.types import Array
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.parameters.measures import UNIFORM, Measure
from explorer.sparse.sampling import quasi_random

HIGHEST_COVERED_DEGREE = 20

_DEGREES = np.array([1, 3, 7, 16])
_WIDEST = 4.0
_TRUSTED_SPREAD = 1.001
_LARGEST_SPREAD = 4.5  # of the exponent. Farther out, the contrast would spoil the reference solves


def _spreads(coefficient: Coefficient, measures: tuple[Measure, ...]) -> Array:
    """How much each parameter changes log a, as a standard deviation, with the axes (parameter, cell)."""
    stds = np.array([measure.mean_and_std[1] for measure in measures or (UNIFORM,)])
    return np.abs(coefficient.modes) * stds[:, None] / coefficient.central_scale


def spread_of_the_logarithm(coefficient: Coefficient, measures: tuple[Measure, ...]) -> float:
    """The largest standard deviation of log a over the cells."""
    return float(np.linalg.norm(_spreads(coefficient, measures), axis=0).max())


def warning_about_the_tails(coefficient: Coefficient, measures: tuple[Measure, ...], p: float) -> list[str]:
    """A warning if an exponential coefficient is too strong for a sampled norm in L^p to be trusted."""
    if coefficient.is_affine or p == np.inf:
        return []
    if (spread := spread_of_the_logarithm(coefficient, measures)) * max(p / 2, 1) <= _TRUSTED_SPREAD:
        return []
    return [
        f"The sampled error and bounds may be off by more than 20%. The exponent has a standard deviation of up to "
        f"{spread:.3g}, so a norm with p = {p:g} comes from far tails, where the sample has few points."
    ]


def widths(coefficient: Coefficient, measures: tuple[Measure, ...], p: float) -> Array:
    """The standard deviations of z for a norm in L^p, with a row for each density of the mixture."""
    strengths, power = _spreads(coefficient, measures).max(axis=1), min(p, 8)
    shares = strengths**1.5 / ((strengths**1.5).sum() or 1)
    # Beside the polynomial, a power of a itself shifts the weight outwards.
    variances = 1 + power * _DEGREES[:, None] * shares + (power * strengths) ** 2 / 2
    return np.sqrt(np.minimum(variances, np.clip(_LARGEST_SPREAD / np.maximum(strengths, 1e-9), 1.5, _WIDEST) ** 2))


def widened(count: int, widths: Array, measures: tuple[Measure, ...], scramble: int) -> Array:
    """Points from the mixture. Each density has an equal share."""
    draws = (quasi_random(count, widths.shape[1] + 1, scramble) + 1) / 2
    z = widths[(draws[:, 0] * len(widths)).astype(int)] * ndtri(np.clip(draws[:, 1:], 1e-4, 1 - 1e-4))
    return np.column_stack([m.from_normal(column) for m, column in zip(measures or (UNIFORM,) * z.shape[1], z.T)])


def widened_density(y: Array, widths: Array, measures: tuple[Measure, ...]) -> Array:
    """The density of the mixture, divided by that of the parameters."""
    z = np.column_stack([m.to_normal(column) for m, column in zip(measures or (UNIFORM,) * y.shape[1], y.T)])
    logarithms = z**2 @ (1 - widths.T**-2) / 2 - np.log(widths).sum(axis=1)
    return np.exp(np.minimum(logsumexp(logarithms, axis=1), 600)) / len(widths)
