"""A bound on the distance to the solution of the PDE itself, with no unknown constant (Prager and Synge).

    ‖√a ∇(u - u_n)‖  ≤  ‖(σ_n + a∇u_n) / √a‖  +  osc / √(min a)

holds at each y for any equilibrated σ_n. Interpolation reproduces constants, so the interpolant of the equilibrated
fluxes at the grid points is one. σ_n + a∇u_n is the residual r, which the parameters leave, plus the mesh's part s.
Where u_n has not quite the prescribed values, the error has a second, orthogonal part: at most ‖√a ∇w‖ for any w that
makes up for them.

Dividing by √(min a) bounds ‖∇(u - u_n)‖, but loses much in a cut cell whose stiff side holds the error. With
v = σ_n + a∇u_n, the hypercircle ‖(a∇(u - u_n) + v/2) / √a‖ = ‖v / √a‖ / 2 puts ‖v/a‖ in place of half of that bound.
"""

from dataclasses import dataclass

import numpy as np

from explorer.analysis.bounds.flux_integrals import BLOCK_FLOATS, FluxIntegrals
from explorer.analysis.bounds.interpolated_fields import MOST_WEIGHTS, InterpolatedFields
from explorer.base import memory
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.quadrature.true_data import TrueData
from explorer.models.pde.diffusion_model import DiffusionModel

_CELLS_AT_ONCE = 512


@dataclass(frozen=True)
class TotalBound:
    """The bound, its two parts and the energy bound, as norms over y. The bound is at most the sum of its parts."""

    total_bound: float
    space_part: float
    parameter_part: float
    energy_bound: float


def working_floats(model: DiffusionModel, grid_points: int) -> int:
    """The peak memory of an `EquilibratedBound`."""
    unknowns, cells = model.problem.space.size, min(_CELLS_AT_ONCE, model.cells)
    return memory.total_bound_peak(grid_points, unknowns, model.parameters, MOST_WEIGHTS, cells, BLOCK_FLOATS)


class EquilibratedBound:
    """The bound of one step's surrogate, as a function of y."""

    def __init__(self, data: TrueData, fields: InterpolatedFields, progress: Progress = silent) -> None:
        self._data, self._fields, self._progress = data, fields, progress

    def __call__(self, y: Array) -> Array:
        """One row for each y, with the columns of `TotalBound`."""
        return self.with_indicators(y, np.zeros(len(y)))[0]

    def alone(self, y: Array) -> Array:
        """The bound without its parts."""
        return self._evaluate(y, None)[0][:, 0]

    def energy(self, y: Array) -> Array:
        """The bound in the energy norm."""
        return self._evaluate(y, None)[0][:, 3]

    def with_indicators(self, y: Array, weights: Array) -> tuple[Array, Array]:
        """The columns, and each cell's share of the squared mesh's part in the energy norm, averaged over y."""
        return self._evaluate(y, weights)

    def _evaluate(self, y: Array, weights: Array | None) -> tuple[Array, Array]:
        data = self._data
        squares, lowest = np.zeros((3, len(y))), np.full(len(y), np.inf)
        indicators, in_cut_cells = np.zeros(len(data.oscillations)), np.zeros((2, len(y)))
        for batch, fields_on in self._fields.in_batches(y):
            factors = np.vstack([np.ones(batch.stop - batch.start), y[batch].T])
            done, by_gram_matrices = 0, True
            for rule in data.rules(_CELLS_AT_ONCE):
                self._progress("Measuring the total bound", done, len(indicators))
                integrals = FluxIntegrals(rule, fields_on(rule.cells), factors, lowest[batch])
                if weights is None:
                    quick = integrals.whole_by_gram_matrices() if by_gram_matrices else None
                    by_gram_matrices = quick is not None  # a failed try can cost as much as the integral
                    parts = (integrals.whole() if quick is None else quick)[None]
                else:
                    parts, shares = integrals.with_parts(weights[batch])
                    indicators[rule.cells] += shares
                squares[: len(parts), batch] += parts
                if rule.is_cut:
                    in_cut_cells[:, batch] += parts[0], integrals.gradient_squares()
                done += rule.terms.shape[2]
        on_the_boundary, misfits = data.misfits(y)
        if weights is not None:
            indicators += data.oscillations * (weights @ (1 / lowest))
            indicators[on_the_boundary] += weights @ misfits
        (whole, space, parameter), root = np.sqrt(np.maximum(squares, 0)), np.sqrt(lowest)
        oscillation = np.sqrt(data.oscillations.sum()) / root
        misfit = np.sqrt(misfits.sum(axis=1))
        energy, space = np.hypot([whole + oscillation, space + oscillation], misfit)
        columns = np.array([energy, space, parameter]) / root
        if len(data.cut.cells):
            # ‖v/a‖ in the cut cells, and its bound by the lowest a in the others.
            over_a = np.sqrt(np.maximum(squares[0] - in_cut_cells[0], 0) / lowest + np.maximum(in_cut_cells[1], 0))
            by_hypercircle = over_a / 2 + (whole / 2 + np.hypot(oscillation, misfit)) / root
            columns *= np.divide(by_hypercircle, columns[0], out=np.ones(len(y)), where=by_hypercircle < columns[0])
        return np.column_stack([*columns, energy]), np.maximum(indicators, 0)
