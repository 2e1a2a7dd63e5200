"""Whether to refine the mesh or to enlarge Λ, and which cells to refine."""

from dataclasses import dataclass

import numpy as np

from explorer.adaptive.loop import ENLARGE, REFINE
from explorer.base.types import Array

FACTOR = 1.5
SHARE = 0.5
_TIE = 1e-6  # wide enough for the rounding of an indicator, which must not choose between mirror images


@dataclass(frozen=True)
class Decision:
    """The choice between refining the mesh and enlarging Λ, from the sampled parts of a total bound or a goal's width.

    The factor is a heuristic: the bound holds whatever it is.
    """

    space_part: float
    parameter_part: float
    factor: float = FACTOR

    @property
    def action(self) -> str:
        return REFINE if self.space_part > self.factor * self.parameter_part else ENLARGE


def bulk(indicators: Array) -> Array:
    """Dörfler marking: the fewest cells that hold the share `SHARE` of the indicators, with all ties."""
    falling = np.sort(indicators)[::-1]
    sums = np.cumsum(falling)
    last = falling[np.searchsorted(sums, SHARE * sums[-1] * (1 - _TIE))]
    return np.flatnonzero(indicators >= last * (1 - _TIE))
