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

from explorer.analysis.bounds.interpolated_fields import (
    FLUX,
    GRADIENT,
    MOST_WEIGHTS,
    SOLVER_FLUX,
    FieldsAt,
    InterpolatedFields,
)
from explorer.base import memory
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.quadrature.cut_cells import CellRule
from explorer.diffusion.quadrature.true_data import TrueData
from explorer.models.pde.diffusion_model import DiffusionModel

# The work on so many y and so many cells stays in the processor's cache.
_Y_AT_ONCE, _CELLS_AT_ONCE = 32, 512
_FEW_VALUES = 512  # with fewer quadrature points than this, more y are taken at once
# The squares are differences of terms as large as the energy. This share of it outweighs their rounding.
_ROUNDING = 16 * float(np.finfo(float).eps)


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
    return memory.total_bound_peak(grid_points, unknowns, model.parameters, MOST_WEIGHTS, cells, _Y_AT_ONCE)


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
            done = 0
            for rule in data.rules(_CELLS_AT_ONCE):
                self._progress("Measuring the total bound", done, len(indicators))
                patch = _Patch(rule, fields_on(rule.cells))
                count = _Y_AT_ONCE * max(1, _FEW_VALUES // rule.terms[0].size)
                for start in range(batch.start, batch.stop, count):
                    rows = slice(start, min(start + count, batch.stop))
                    some = slice(rows.start - batch.start, rows.stop - batch.start)
                    least, parts = patch.squares(y[rows], some, None if weights is None else weights[rows])
                    lowest[rows] = np.minimum(lowest[rows], least)
                    squares[: len(parts), rows] += parts
                    if rule.solver_terms is not None:
                        in_cut_cells[:, rows] += parts[0], patch.gradient_squares(y[rows], some)
                indicators[rule.cells] += patch.indicators
                done += len(patch.indicators)
        if weights is not None:
            indicators += data.oscillations * (weights @ (1 / lowest)) + data.misfits * weights.sum()
        (whole, space, parameter), root = np.sqrt(np.maximum(squares, 0)), np.sqrt(lowest)
        oscillation = np.sqrt(data.oscillations.sum()) / root
        misfit = np.sqrt(data.misfits.sum())
        energy, space = np.hypot([whole + oscillation, space + oscillation], misfit)
        columns = np.array([energy, space, parameter]) / root
        if len(data.cut.cells):
            # ‖v/a‖ in the cut cells, and its bound by the lowest a in the others.
            over_a = np.sqrt(np.maximum(squares[0] - in_cut_cells[0], 0) / lowest + np.maximum(in_cut_cells[1], 0))
            by_hypercircle = over_a / 2 + (whole / 2 + np.hypot(oscillation, misfit)) / root
            columns *= np.divide(by_hypercircle, columns[0], out=np.ones(len(y)), where=by_hypercircle < columns[0])
        return np.column_stack([*columns, energy]), np.maximum(indicators, 0)


class _Patch:
    """Some cells. On each, v = σ + φ + a·g, with σ = σ_T and g = ∇u_n constant, and the source's flux φ of mean 0.

    With ⟨·⟩ the mean over a cell, ⟨|v|²/a⟩ = σ·(⟨v/a⟩ + ⟨φ/a⟩) + g·(σ + ⟨a⟩g) + ⟨|φ|²/a⟩. So the quadrature points are
    needed only for means of 1/a, and not for any field.
    """

    def __init__(self, rule: CellRule, fields: FieldsAt) -> None:
        self._fields, self._shape = fields, rule.source_flux.shape[::2]
        self._weights, self._source, self._source_squares = rule.weights, rule.source_flux, rule.source_flux_squares
        self._terms, self._mean_terms = rule.terms.reshape(len(rule.terms), -1), self._means(rule.terms)
        self._solver_terms = rule.solver_terms
        self.indicators = np.zeros(self._shape[1])

    def _means(self, values: Array) -> Array:
        """Over each cell, of values with the axes (any, point, cell)."""
        if self._weights.shape[1] == 1:
            return self._weights.ravel() @ values
        return np.einsum("yqc,qc->yc", values, self._weights)

    def squares(self, y: Array, rows: slice, weights: Array | None) -> tuple[Array, list[Array]]:
        """At each y: the lowest a, and ∫ |v|²/a.

        With weights it also gives ∫ |s|²/a and ∫ |r|²/a, and adds the cells' shares of the first to `indicators`.

        Arrays are updated in place, since the time goes into passing over them.
        """
        factors = np.concatenate([np.ones((len(y), 1)), y], axis=1)
        a = factors @ self._terms
        lowest = a.min(axis=1)
        inverse = np.divide(1.0, a, out=a)
        on_cells = inverse.reshape(len(y), len(self._weights), -1)
        harmonic, drift = self._means(on_cells)[:, None], np.einsum("yqc,dqc->ydc", on_cells, self._source)
        flux, gradient = self._fields(FLUX, rows), self._fields(GRADIENT, rows)
        own_flux = (factors @ self._mean_terms)[:, None] * gradient
        slope = harmonic * flux  # becomes ⟨v/a⟩
        slope += drift
        slope += gradient
        drift += slope
        whole = _dot(flux, drift) + inverse @ self._source_squares.ravel() + _ROUNDING * _dot(gradient, own_flux)
        if weights is None:
            flux += own_flux
            return lowest, [whole + _dot(gradient, flux)]
        shares = np.multiply(drift, flux, out=drift)
        flux += own_flux
        whole += _dot(gradient, flux)
        shares += np.multiply(flux, gradient, out=flux)
        # ⟨|v - r|²/a⟩ is that plus r·(⟨1/a⟩r - 2⟨v/a⟩).
        if self._solver_terms is not None:  # what the solver misses of a is the mesh's fault, and no part of r
            own_flux = (factors @ self._solver_terms)[:, None] * gradient
        residual = np.subtract(own_flux, self._fields(SOLVER_FLUX, rows), out=own_flux)
        change = np.multiply(harmonic, residual, out=gradient)
        parameter = _dot(residual, change)
        change -= slope
        change -= slope
        space = whole + _dot(residual, change)
        shares += np.multiply(change, residual, out=change)
        self.indicators += (weights @ shares.reshape(len(y), -1)).reshape(self._shape).sum(axis=0)
        self.indicators += ((weights @ inverse).reshape(on_cells.shape[1:]) * self._source_squares).sum(axis=0)
        return lowest, [whole, space, parameter]

    def gradient_squares(self, y: Array, rows: slice) -> Array:
        """At each y: ∫ |v/a|²."""
        flux, gradient = (self._fields(field, rows)[:, :, None] for field in (FLUX, GRADIENT))
        inverse = 1 / (self._terms[0] + y @ self._terms[1:]).reshape(len(y), 1, *self._weights.shape)
        rest = flux * inverse + gradient
        own = _dot(inverse, inverse * self._source_squares)
        return _dot(rest, self._weights * rest + 2 * inverse * self._source) + own


def _dot(left: Array, right: Array) -> Array:
    """For each y."""
    return np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1))
