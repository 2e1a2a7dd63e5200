"""The affine coefficient a = a_0 + Σ a_m y_m, which must stay above 0 on the whole box."""

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.diffusion.coefficients.coefficient import Coefficient


class AffineCoefficient(Coefficient):
    is_affine = True
    formula = r"a_0 + \sum_m a_m y_m"

    @staticmethod
    def of_sum(sums: Array) -> Array:
        return sums

    @staticmethod
    def sharp_bounds(residuals: Array, a: Array) -> Array:
        """‖r‖ / min a."""
        return np.sqrt(np.einsum("qdc,qdc->q", residuals, residuals)) / a.min(axis=1)

    def _set_extremes(self, spread: Array) -> None:
        self.central, self.lowest = self.mean, self.mean - spread
        self.central_scale = self.mean
        self.highest = 2 * self.mean - self.lowest
        self.a_min = self.scale = float(self.lowest.min())
        self.a_max = float(self.highest.max())

    def require_ellipticity(self) -> None:
        # A margin within rounding of zero is no margin.
        failing = self.lowest <= 1e-13 * np.abs(self.mean)
        if not failing.any():
            return
        worst = int(np.where(failing, self.lowest, np.inf).argmin())
        lowest, size = self.lowest[worst], abs(self.mean[worst])
        value = f"{lowest:.4g}" if abs(lowest) > 1e-13 * size else f"0, up to the rounding of terms of size {size:.3g}"
        cause = (
            f"The coefficient is not uniformly elliptic: {self._mesh.near_cell(worst)} "
            f"it falls to {value if size or lowest else 0}, and it must stay above 0."
        )
        if (bare := failing & (self.given_mean <= 0)).any():
            raise self._without_a_mean(cause, bare)
        change_ranges = f"{cause} Change the 'ranges' of the parameters that act there."
        if self.given_mean.min() <= 0:  # smaller modes would fail elsewhere
            raise InputError(change_ranges, key="ranges")
        scale = float((self.given_mean[failing] / (self.given_mean - self.lowest)[failing]).min())
        digits = 2 - int(np.floor(np.log10(scale)))
        passing = np.floor(scale * (1 - 1e-9) * 10.0**digits) / 10.0**digits
        cure = f"Scaling all 'modes' by {passing:.3g} or less would pass."
        if set(self._box.ranges) == {(-1, 1)}:
            raise InputError(f"{cause} {cure}", key="modes")
        raise InputError(f"{change_ranges} {cure}", key="ranges")

    def _without_a_mean(self, cause: str, bare: Array) -> InputError:
        """The refusal where 'mean' is not positive. Ranges cure it if a mode of one sign covers each such cell."""
        one_sign = (self.modes.min(axis=1) >= 0) | (self.modes.max(axis=1) <= 0)
        covering = (self.modes != 0) & one_sign[:, None]
        if (uncovered := bare & ~covering.any(axis=0)).any():
            where = self._mesh.near_cell(int(np.where(uncovered, self.given_mean, np.inf).argmin()))
            return InputError(
                f"{cause} No scaling of the modes helps: 'mean' itself is not positive {where}. "
                "Raise it, or cover that place with a mode whose range is positive.",
                key="mean",
            )
        cell = int(np.where(bare, self.lowest, np.inf).argmin())
        mode = int((np.abs(self.modes[:, cell]) * covering[:, cell]).argmax())
        side = "above" if self.modes[mode, cell] > 0 else "below"
        return InputError(
            f"{cause} Give parameter {mode + 1} a range far enough {side} 0, under 'ranges'. "
            "Where a mode marks one material and 'mean' is 0, its range is that material's lowest and highest value.",
            key="ranges",
        )

    def cancellation(self) -> list[str]:
        cell = int((self.mean / self.lowest).argmax())
        error = np.finfo(float).eps * self.mean[cell] / self.lowest[cell]
        if error < 1e-6:
            return []
        return [
            f"Rounding leaves a relative error of about {error:.0e} in the coefficient's lowest values: "
            f"{self._mesh.near_cell(cell)} it runs from {self.lowest[cell]:.3g} to {2 * self.mean[cell]:.3g}. "
            "Narrow the 'ranges' to lower this contrast."
        ]

    def extremes(self) -> list[Array]:
        """A few points y, among which the contrast is likely to be highest."""
        stiffest = int(self.highest.argmax())
        pushing = np.sign(self.modes[:, stiffest])
        apart = np.sign(self.modes[:, stiffest] / self.mean[stiffest] - (self.modes / self.mean).mean(axis=1))
        ones = np.ones(len(self.modes))
        return [0 * ones, ones, -ones, apart, np.where(pushing, pushing, -np.sign(self.modes.sum(axis=1)))]
