"""The coefficient a = exp(a_0 + Σ a_m y_m). On each cell it is the exponential of the exponent's mean."""

import math

import numpy as np

from explorer.base.errors import InputError, LimitError
from explorer.base.types import Array
from explorer.diffusion.coefficients.coefficient import Coefficient

_LARGEST_EXPONENT = 138  # for a between 1e-60 and 1e60, squares of quotients stay within the range of floats
OVERFLOW = (
    "The coefficient overflows at a far point: it leaves the range from 1e-60 to 1e60. "
    "Make the 'modes' or the distributions narrower."
)


class ExponentialCoefficient(Coefficient):
    is_affine = False
    formula = r"\exp(a_0 + \sum a_m y_m)"
    scale = central_scale = 1.0

    @staticmethod
    def of_sum(sums: Array) -> Array:
        if sums.size and max(sums.max(), -sums.min()) > _LARGEST_EXPONENT:
            raise LimitError(OVERFLOW)
        return np.exp(sums, out=sums)

    @staticmethod
    def sharp_bounds(residuals: Array, a: Array) -> Array:
        """‖r/√a‖ / √(min a), which is never above ‖r‖ / min a."""
        return np.sqrt(np.array([np.vdot(r / values, r) for r, values in zip(residuals, a)]) / a.min(axis=1))

    def _set_extremes(self, spread: Array) -> None:
        exponents = np.array([self.mean, self.mean - spread, self.mean + spread])
        self.central, self.lowest, self.highest = np.exp(np.clip(exponents, -_LARGEST_EXPONENT, _LARGEST_EXPONENT))
        self.a_min, self.a_max = float(self.lowest.min()), float(self.highest.max())
        if self.modes[self._box.unbounded, :].any() or np.abs(exponents).max() > _LARGEST_EXPONENT:
            self.a_min, self.a_max = 0.0, math.inf

    def require_ellipticity(self) -> None:
        cell = int(np.abs(self.mean).argmax())
        if abs(self.mean[cell]) > _LARGEST_EXPONENT:
            raise InputError(
                f"The coefficient overflows: {self._mesh.near_cell(cell)} it is exp({self.mean[cell]:.4g}) at the "
                "centre of the ranges. In the exponential form, 'mean' and 'modes' give the logarithm of a.",
                key="mean",
            )
