"""A bound on the distance to the solution of the PDE itself, with no unknown constant (Prager and Synge).

    ‖√a ∇(u - u_n)‖  ≤  ‖(σ_n + a∇u_n) / √a‖  +  osc / √(min a)

holds at each y for any equilibrated σ_n. Interpolation reproduces constants, so the interpolant of the equilibrated
fluxes at the grid points is one. σ_n + a∇u_n is the residual r, which the parameters leave, plus the mesh's part s.
Where u_n has not quite the prescribed values, the error has a second, orthogonal part: at most ‖√a ∇w‖ for any w that
makes up for them.

Dividing by √(min a) bounds ‖∇(u - u_n)‖, but loses much in a cut cell whose stiff side holds the error. With
v = σ_n + a∇u_n, the hypercircle ‖(a∇(u - u_n) + v/2) / √a‖ = ‖v / √a‖ / 2 puts ‖v/a‖ in place of half of that bound.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from explorer.base import memory
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.quadrature.cut_cells import CellRule
from explorer.diffusion.quadrature.true_data import TrueData
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.sparse.lagrange import Lagrange
from explorer.sparse.rule import Point

# So many y on so many cells are a piece of the work that stays in the processor's cache.
_Y_AT_ONCE, _CELLS_AT_ONCE = 32, 512
_MOST_WEIGHTS = 2**20
# The squares are differences of terms as large as the energy. This share of it outweighs their rounding.
_ROUNDING = 16 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class TotalBound:
    """Norms over the parameters. The first three are in that of H. The bound is at most the sum of its parts."""

    total_bound: float
    space_part: float
    parameter_part: float
    energy_bound: float


def working_floats(model: DiffusionModel, grid_points: int) -> int:
    """The peak memory of an `EquilibratedBound`."""
    unknowns, cells = model.problem.space.size, min(_CELLS_AT_ONCE, model.cells)
    return memory.total_bound_peak(grid_points, unknowns, model.parameters, _MOST_WEIGHTS, cells, _Y_AT_ONCE)


class EquilibratedBound:
    """For the surrogate of one step, given σ_T at its grid points. Fields are times √volume."""

    def __init__(
        self,
        model: DiffusionModel,
        lagrange: Lagrange,
        data: TrueData,
        fluxes: Mapping[Point, Array],
        progress: Progress = silent,
    ) -> None:
        self._problem, self._lagrange, self._data, self._progress = model.problem, lagrange, data, progress
        self._fluxes = [fluxes[point] for point in lagrange.points]
        self._grid = model.rule.coordinates(lagrange.points, model.parameters)
        # The last row serves the vertices at which 0 is prescribed, whose place is -1.
        self._solutions = np.zeros((model.problem.space.size + 1, len(lagrange.points)))
        for column, point in enumerate(lagrange.points):
            self._solutions[:-1, column] = model.hierarchy.values[point]

    def __call__(self, y: Array) -> Array:
        """One row for each y, with the columns of `TotalBound`."""
        return self.with_indicators(y, np.zeros(len(y)))[0]

    def alone(self, y: Array) -> Array:
        """The bound without its parts."""
        return self._in_pieces(y, None)[0][:, 0]

    def with_indicators(self, y: Array, weights: Array) -> tuple[Array, Array]:
        """Also each cell's share of the squared mesh's part, in the energy norm, averaged over y with these weights."""
        return self._in_pieces(y, weights)

    def _in_pieces(self, y: Array, weights: Array | None) -> tuple[Array, Array]:
        count, data = max(_Y_AT_ONCE, _MOST_WEIGHTS // len(self._grid)), self._data
        squares, lowest = np.zeros((3, len(y))), np.full(len(y), np.inf)
        indicators, in_cut_cells = np.zeros(len(data.oscillations)), np.zeros((2, len(y)))
        for start in range(0, len(y), count):
            lagrange = np.ascontiguousarray(self._lagrange(y[start : start + count]).T)
            done = 0
            for rule in data.rules(_CELLS_AT_ONCE):
                self._progress("Measuring the total bound", done, len(indicators))
                patch = _Patch(rule, self._at_grid_points(rule.cells))
                for row in range(0, len(lagrange), _Y_AT_ONCE):
                    some = lagrange[row : row + _Y_AT_ONCE]
                    rows = slice(start + row, start + row + len(some))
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

    def _at_grid_points(self, cells: slice | Array) -> tuple[Array, Array, Array]:
        """σ_T, ∇u and a_T∇u, each with the axes (grid point, component, cell)."""
        space, coefficient = self._problem.space, self._problem.coefficient
        corners = self._solutions[space.unknowns[:, cells]]
        gradients = np.matmul(space.slopes[:, :, cells].T, corners.transpose(1, 0, 2)).T.copy()
        means = coefficient.mean[cells] + self._grid @ coefficient.modes[:, cells]
        return np.array([flux[:, cells] for flux in self._fluxes]), gradients, means[:, None] * gradients


class _Patch:
    """Some cells. On each, v = σ + φ + a·g, with σ = σ_T and g = ∇u_n constant, and the source's flux φ of mean 0.

    With ⟨·⟩ the mean over a cell, ⟨|v|²/a⟩ = σ·(⟨v/a⟩ + ⟨φ/a⟩) + g·(σ + ⟨a⟩g) + ⟨|φ|²/a⟩. So the quadrature points are
    needed only for means of 1/a, and not for any field.
    """

    def __init__(self, rule: CellRule, at_grid_points: tuple[Array, Array, Array]) -> None:
        self._shape = at_grid_points[0].shape[1:]
        self._fields = [field.reshape(len(field), -1) for field in at_grid_points]
        self._weights, self._source, self._source_squares = rule.weights, rule.source_flux, rule.source_flux_squares
        self._terms, self._mean_terms = rule.terms.reshape(len(rule.terms), -1), self._means(rule.terms)
        self._solver_terms = rule.solver_terms
        self.indicators = np.zeros(self._shape[1])

    def _means(self, values: Array) -> Array:
        """Over each cell, of values with the axes (any, point, cell)."""
        if self._weights.shape[1] == 1:
            return self._weights.ravel() @ values
        return np.einsum("yqc,qc->yc", values, self._weights)

    def squares(self, y: Array, lagrange: Array, weights: Array | None) -> tuple[Array, list[Array]]:
        """At each y: the lowest a, and ∫ |v|²/a. With weights also that of s and of r, and s adds to the indicators.

        Arrays are updated in place, since the time goes into passing over them.
        """

        def interpolated(number: int) -> Array:
            return (lagrange @ self._fields[number]).reshape(len(y), *self._shape)

        factors = np.concatenate([np.ones((len(y), 1)), y], axis=1)
        a = factors @ self._terms
        lowest = a.min(axis=1)
        inverse = np.divide(1.0, a, out=a)
        on_cells = inverse.reshape(len(y), len(self._weights), -1)
        harmonic, drift = self._means(on_cells)[:, None], np.einsum("yqc,dqc->ydc", on_cells, self._source)
        flux, gradient = interpolated(0), interpolated(1)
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
        residual = np.subtract(own_flux, interpolated(2), out=own_flux)
        change = np.multiply(harmonic, residual, out=gradient)
        parameter = _dot(residual, change)
        change -= slope
        change -= slope
        space = whole + _dot(residual, change)
        shares += np.multiply(change, residual, out=change)
        self.indicators += (weights @ shares.reshape(len(y), -1)).reshape(self._shape).sum(axis=0)
        self.indicators += ((weights @ inverse).reshape(on_cells.shape[1:]) * self._source_squares).sum(axis=0)
        return lowest, [whole, space, parameter]

    def gradient_squares(self, y: Array, lagrange: Array) -> Array:
        """At each y: ∫ |v/a|²."""
        flux, gradient = ((lagrange @ field).reshape(len(y), self._shape[0], 1, -1) for field in self._fields[:2])
        inverse = 1 / (self._terms[0] + y @ self._terms[1:]).reshape(len(y), 1, *self._weights.shape)
        rest = flux * inverse + gradient
        own = _dot(inverse, inverse * self._source_squares)
        return _dot(rest, self._weights * rest + 2 * inverse * self._source) + own


def _dot(left: Array, right: Array) -> Array:
    """For each y."""
    return np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1))
