"""The affine coefficient a = a_0 + Σ a_m y_m, by its mean over each cell."""

from functools import cached_property

import numpy as np

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression
from explorer.expressions.functions import Waves
from explorer.parameters.ranges import Box


class Coefficient:
    """`mean` and `modes` belong to parameters in [-1, 1]: the user's ranges are folded into them."""

    def __init__(
        self, space: Space, mean: str, modes: tuple[str, ...], box: Box, limits: Limits, progress: Progress = silent
    ) -> None:
        self._mesh, self._box = space.mesh, box
        # The mean, and then the modes. Those of a family share one tree.
        self.expressions = [Expression("mean", mean, limits)]
        self.given_mean = space.cell_means(self.expressions[0])
        self.modes = np.empty((len(modes), len(space.volumes)))
        spread, waves = np.zeros_like(self.given_mean), Waves()
        for place, text in enumerate(modes):
            progress("Evaluating the modes", place, len(modes))
            key, before = f"modes, mode {place + 1}", self.expressions[-1]
            mode = before.part(before.tree) if text == before.text else Expression(key, text, limits)
            mode.key = key
            self.expressions.append(mode)
            self.modes[place] = space.cell_means(mode, waves, m=place + 1, M=len(modes))
        self.mean = self.given_mean + box.centre @ self.modes
        self.modes *= box.radius[:, None]
        for row in self.modes:
            spread += np.abs(row)
        self.lowest = self.mean - spread
        self.a_min = float(self.lowest.min())

    @cached_property
    def _sum_of_modes(self) -> Array:
        return self.modes.sum(axis=0)

    def at(self, y: Array) -> Array:
        """a(y) on each cell, at a cost that follows the parameters that are not at their first node."""
        entries = y.tolist()
        rest = max((0.0, -1.0, 1.0), key=entries.count)
        values = self.mean + rest * self._sum_of_modes if rest else self.mean.copy()
        for place in (y != rest).nonzero()[0].tolist():
            values += (entries[place] - rest) * self.modes[place]
        return values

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
        """A warning if the coefficient's lowest values are differences of far larger numbers."""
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
        stiffest = int((2 * self.mean - self.lowest).argmax())
        pushing = np.sign(self.modes[:, stiffest])
        apart = np.sign(self.modes[:, stiffest] / self.mean[stiffest] - (self.modes / self.mean).mean(axis=1))
        ones = np.ones(len(self.modes))
        return [0 * ones, ones, -ones, apart, np.where(pushing, pushing, -np.sign(self.modes.sum(axis=1)))]
