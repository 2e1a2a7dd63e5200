"""A bound on the distance to the solution of the PDE itself, with no unknown constant (Prager and Synge).

    ‖√a ∇(u - u_n)‖  ≤  ‖(σ_n + a∇u_n) / √a‖  +  osc / √(min a)

holds at each y for any equilibrated σ_n. Interpolation reproduces constants, so the interpolant of the equilibrated
fluxes at the grid points is one. σ_n + a∇u_n is the residual r, which the parameters leave, plus the mesh's part s.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from explorer.analysis.pointwise import Pointwise
from explorer.base.types import Array
from explorer.diffusion.true_data import TrueData
from explorer.sparse.rule import Point

_FLOATS_AT_ONCE = 2**15  # a piece of the work that stays in the processor's cache


@dataclass(frozen=True)
class Total:
    """Norms over the parameters. The first three are in that of H. The bound is at most the sum of its parts."""

    total_bound: float
    space_part: float
    parameter_part: float
    energy_bound: float


class TotalBound:
    """For the surrogate of one step, given σ_T at its grid points."""

    def __init__(self, surrogate: Pointwise, data: TrueData, fluxes: Mapping[Point, Array]) -> None:
        self._surrogate, self._data, self._fluxes = surrogate, data, fluxes
        self._oscillation = float(np.sqrt(data.oscillations.sum()))

    def __call__(self, y: Array) -> Array:
        """One row for each y, with the columns of `Total`."""
        return self._surrogate.in_pieces("Measuring the total bound", self._measure, y)

    def alone(self, y: Array) -> Array:
        """The bound without its parts."""
        return self(y)[:, 0]

    def _measure(self, y: Array, weights: Array) -> Array:
        _, gradients, residuals = self._surrogate.fields(y, weights)
        fluxes = self._surrogate.lagrange.combine(weights, self._fluxes.__getitem__)
        count, rows = max(1, _FLOATS_AT_ONCE // self._data.source_flux.size), []
        for start in range(0, len(y), count):
            piece = slice(start, start + count)
            a = self._data.coefficient(y[piece])
            squares = self.cell_squares(a, fluxes[piece], gradients[piece], residuals[piece])
            whole, space, parameter = (np.sqrt(part.sum(axis=1)) for part in squares)
            root = np.sqrt(a.min(axis=(1, 2)))
            energy = whole + self._oscillation / root
            rows.append([energy / root, (space + self._oscillation / root) / root, parameter / root, energy])
        return np.hstack(rows).T

    def cell_squares(self, a: Array, fluxes: Array, gradients: Array, residuals: Array) -> tuple[Array, Array, Array]:
        """∫ |v|²/a for each y and cell, with v = s + r, s and r. Those of s say where the mesh is too coarse."""
        weights = self._data.weights / a
        v = a[:, None] * gradients[:, :, None]
        v += fluxes[:, :, None]
        v += self._data.source_flux
        whole = np.einsum("yqc,ydqc,ydqc->yc", weights, v, v)
        v -= residuals[:, :, None]
        space = np.einsum("yqc,ydqc,ydqc->yc", weights, v, v)
        return whole, space, weights.sum(axis=1) * (residuals**2).sum(axis=1)
