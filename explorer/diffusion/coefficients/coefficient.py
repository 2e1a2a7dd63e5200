"""The coefficient as a function of the sum a_0 + Σ a_m y_m, whose terms are taken by their means over each cell."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np

from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression
from explorer.expressions.functions import Waves
from explorer.parameters.ranges import Box

_ALL = slice(None)


class Coefficient(ABC):
    """`mean` and `modes` are the terms of the sum, for the engine's y: the user's ranges are folded into them."""

    is_affine: ClassVar[bool]
    formula: ClassVar[str]  # in LaTeX
    # On each cell: a at the centre of the box, and its extremes there. An unbounded parameter can take it beyond them.
    central: Array
    lowest: Array
    highest: Array
    # The extremes over all cells and all y.
    a_min: float
    a_max: float
    # A change of the sum that is small beside this is a small relative change of a.
    scale: float
    # The same on each cell, at the centre of the box.
    central_scale: Array | float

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
        self._set_extremes(spread)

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
        return self.of_sum(values)

    def on_cells(self, y: Array, cells: slice | Array = _ALL) -> Array:
        """a with the axes (row of y, cell)."""
        return self.of_sum(self.mean[cells] + y @ self.modes[:, cells])

    @staticmethod
    @abstractmethod
    def of_sum(sums: Array) -> Array:
        """Turn values of a_0 + Σ a_m y_m into those of a, in place."""

    @staticmethod
    @abstractmethod
    def sharp_bounds(residuals: Array, a: Array) -> Array:
        """For each y, a bound on the error from the residual r. The arrays have the axes (y, [component,] cell)."""

    @abstractmethod
    def _set_extremes(self, spread: Array) -> None:
        """Set the attributes on the size of a, given Σ |a_m| on each cell."""

    @abstractmethod
    def require_ellipticity(self) -> None:
        """Refuse a coefficient that is not positive, or cannot be computed with."""

    def cancellation(self) -> list[str]:
        """A warning if the coefficient's lowest values are differences of far larger numbers."""
        return []
