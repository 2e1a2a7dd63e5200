"""The measured rate of a convergence curve."""

from dataclasses import dataclass

import numpy as np

from explorer.base.types import Array

_FEWEST_STEPS = 5


@dataclass(frozen=True)
class Rate:
    """The slope of log error against log cost, or against the step. `x` and `y` are the ends of the fitted line."""

    slope: float
    x: Array
    y: Array


def rate(costs: Array, errors: Array, by_step: bool) -> Rate | None:
    """Fit a line by least squares to the later half of the axis, weighted evenly along it.

    None if the curve is too short.
    """
    known = np.flatnonzero(errors > 0)
    if len(known) < _FEWEST_STEPS:
        return None
    along = costs[known] if by_step else np.log(costs[known])
    x = np.linspace((along[0] + along[-1]) / 2, along[-1], 64)
    if x[0] == x[-1]:
        return None
    line = np.polynomial.Polynomial.fit(x, np.interp(x, along, np.log(errors[known])), 1)
    ends = x[[0, -1]]
    return Rate(float(line.deriv()(0)), ends if by_step else np.exp(ends), np.exp(line(ends)))
