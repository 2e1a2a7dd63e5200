"""A bound on the distance to the solution of the PDE itself, with no unknown constant (Prager and Synge).

    ‖√a ∇(u - u_n)‖  ≤  ‖(σ_n + a∇u_n) / √a‖  +  osc / √(min a)

holds at each y for any equilibrated σ_n. Interpolation reproduces constants, so the interpolant of the equilibrated
fluxes at the grid points is one. σ_n + a∇u_n is the residual r, which the parameters leave, plus the mesh's part s.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from explorer.adaptive.model import DiffusionModel
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.true_data import TrueData
from explorer.sparse.lagrange import Lagrange
from explorer.sparse.rule import Point

# So many y on so many cells are a piece of the work that stays in the processor's cache.
_Y_AT_ONCE, _CELLS_AT_ONCE = 32, 256
_MOST_WEIGHTS = 2**20
# The squares are differences of terms as large as the energy. This share of it outweighs their rounding.
_ROUNDING = 4 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class Total:
    """Norms over the parameters. The first three are in that of H. The bound is at most the sum of its parts."""

    total_bound: float
    space_part: float
    parameter_part: float
    energy_bound: float


def working_floats(model: DiffusionModel, grid_points: int) -> int:
    """The peak of a `TotalBound`: the solutions side by side, the Lagrange weights, and the fields on some cells."""
    weights = min(2 * _MOST_WEIGHTS, 1024 * grid_points)
    return grid_points * model.problem.space.size + weights + _CELLS_AT_ONCE * (16 * grid_points + 40 * _Y_AT_ONCE)


class TotalBound:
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
        # The last row serves the vertices on the boundary, whose place is -1.
        self._solutions = np.zeros((model.problem.space.size + 1, len(lagrange.points)))
        for column, point in enumerate(lagrange.points):
            self._solutions[:-1, column] = model.hierarchy.values[point]

    def __call__(self, y: Array) -> Array:
        """One row for each y, with the columns of `Total`."""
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
        indicators = np.zeros(len(data.oscillations))
        for start in range(0, len(y), count):
            lagrange = np.ascontiguousarray(self._lagrange(y[start : start + count]).T)
            for first in range(0, len(indicators), _CELLS_AT_ONCE):
                self._progress("Measuring the total bound", first, len(indicators))
                cells = slice(first, first + _CELLS_AT_ONCE)
                patch = _Patch(data, cells, self._at_grid_points(cells), split=weights is not None)
                for row in range(0, len(lagrange), _Y_AT_ONCE):
                    some = lagrange[row : row + _Y_AT_ONCE]
                    rows = slice(start + row, start + row + len(some))
                    least, parts = patch.squares(y[rows], some)
                    lowest[rows] = np.minimum(lowest[rows], least)
                    squares[: len(parts), rows] += [part.sum(axis=1) for part in parts]
                    if weights is not None:
                        indicators[cells] += weights[rows] @ parts[1]
        if weights is not None:
            indicators += data.oscillations * (weights @ (1 / lowest))
        (whole, space, parameter), root = np.sqrt(np.maximum(squares, 0)), np.sqrt(lowest)
        oscillation = np.sqrt(data.oscillations.sum()) / root
        columns = (whole + oscillation) / root, (space + oscillation) / root, parameter / root, whole + oscillation
        return np.column_stack(columns), np.maximum(indicators, 0)

    def _at_grid_points(self, cells: slice) -> tuple[Array, Array, Array]:
        """σ_T, ∇u and a_T∇u, each with the axes (grid point, component, cell)."""
        space, coefficient = self._problem.space, self._problem.coefficient
        corners = self._solutions[space.unknowns[:, cells]]
        gradients = np.matmul(space.slopes[:, :, cells].T, corners.transpose(1, 0, 2)).T.copy()
        means = coefficient.mean[cells] + self._grid @ coefficient.modes[:, cells]
        return np.array([flux[:, cells] for flux in self._fluxes]), gradients, means[:, None] * gradients


class _Patch:
    """Some cells. On each, v = σ_T + φ(x) + a(x)∇u_n, where φ is the source's flux, whose mean is 0."""

    def __init__(self, data: TrueData, cells: slice, at_grid_points: tuple[Array, Array, Array], split: bool) -> None:
        self._split, self._shape = split, at_grid_points[0].shape[1:]
        self._fields = [field.reshape(len(field), -1) for field in at_grid_points]
        self._weights = data.weights.ravel()
        terms = np.concatenate([data.mean[None, :, cells], data.modes[:, :, cells]])
        self._terms, self._mean_terms = terms.reshape(len(terms), -1), self._weights @ terms
        source = data.source_flux[:, :, cells]
        self._moments = data.weights * np.concatenate([source, (source**2).sum(axis=0, keepdims=True)])

    def squares(self, y: Array, lagrange: Array) -> tuple[Array, list[Array]]:
        """The lowest a at each y, and ∫ |v|²/a for each y and cell: for v = s + r, and if split for s and for r."""

        def interpolated(number: int) -> Array:
            return (lagrange @ self._fields[number]).reshape(len(y), *self._shape)

        factors = np.concatenate([np.ones((len(y), 1)), y], axis=1)
        a = factors @ self._terms
        lowest = a.min(axis=1)
        inverse = np.reciprocal(a, out=a).reshape(len(y), len(self._weights), -1)
        # The means of 1/a, φ/a and |φ|²/a are all that the quadrature points are needed for.
        harmonic = (self._weights @ inverse)[:, None]
        moments = np.einsum("yqc,kqc->ykc", inverse, self._moments)
        drift, rest = moments[:, :-1], moments[:, -1]
        flux, gradient = interpolated(0), interpolated(1)
        own_flux = (factors @ self._mean_terms)[:, None] * gradient
        slope = harmonic * flux + drift + gradient  # the mean of v/a
        whole = _dot(flux, slope + drift) + _dot(gradient, flux + (1 + _ROUNDING) * own_flux) + rest
        if not self._split:
            return lowest, [whole]
        residual = own_flux - interpolated(2)
        parameter = harmonic[:, 0] * _dot(residual, residual)
        return lowest, [whole, whole - 2 * _dot(residual, slope) + parameter, parameter]


def _dot(left: Array, right: Array) -> Array:
    return np.einsum("ydc,ydc->yc", left, right)
