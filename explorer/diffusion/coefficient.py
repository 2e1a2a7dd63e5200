"""The affine coefficient a = a_0 + Σ a_m y_m, by its mean over each cell."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.expressions import Expression
from explorer.diffusion.space import Space


@dataclass(frozen=True)
class Box:
    """The user's parameter ranges. The engine itself works on [-1, 1]^M."""

    ranges: tuple[tuple[float, float], ...]

    @cached_property
    def centre(self) -> Array:
        return np.array([(low + high) / 2 for low, high in self.ranges])

    @cached_property
    def radius(self) -> Array:
        return np.array([(high - low) / 2 for low, high in self.ranges])

    def to_user(self, y: Array) -> Array:
        low, high = np.transpose(self.ranges)
        return np.where(y == -1, low, np.where(y == 1, high, self.centre + self.radius * y))

    def along(self, direction: int, y: Array) -> Array:
        """Values of one parameter in its range."""
        return self.centre[direction] + self.radius[direction] * y

    def from_user(self, y: Array) -> Array:
        return (y - self.centre) / self.radius


class Coefficient:
    """`mean` and `modes` belong to parameters in [-1, 1]: the user's ranges are folded into them."""

    def __init__(
        self, space: Space, mean: str, modes: tuple[str, ...], box: Box, limits: Limits, progress: Progress = silent
    ) -> None:
        self._mesh = space.mesh
        self._given_mean = space.cell_means(Expression("mean", mean, limits))
        self.modes = np.empty((len(modes), len(space.volumes)))
        spread = np.zeros_like(self._given_mean)
        for place, text in enumerate(modes):
            progress("Evaluating the modes", place, len(modes))
            mode = Expression(f"modes, mode {place + 1}", text, limits)
            self.modes[place] = space.cell_means(mode, m=place + 1, M=len(modes))
        self.mean = self._given_mean + box.centre @ self.modes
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
        cause = (
            f"The coefficient is not uniformly elliptic: near x = {self._place(worst)} "
            f"it falls to {np.round(self.lowest[worst], 13) + 0:.4g}, and it must stay above 0."
        )
        if self._given_mean.min() <= 0:
            where = self._place(int(self._given_mean.argmin()))
            raise InputError(f"{cause} No scaling of the modes helps: 'mean' itself is not positive near x = {where}.")
        scale = float((self._given_mean[failing] / (self._given_mean - self.lowest)[failing]).min())
        digits = 2 - int(np.floor(np.log10(scale)))
        passing = np.floor(scale * (1 - 1e-9) * 10.0**digits) / 10.0**digits
        raise InputError(f"{cause} Scaling all 'modes' by {passing:.3g} or less would pass.")

    def _place(self, cell: int) -> str:
        centre = self._mesh.vertices[self._mesh.cells[cell]].mean(axis=0)
        return "(" + ", ".join(f"{x:.3g}" for x in centre) + ")"
