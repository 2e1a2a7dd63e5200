"""The gaps p = σ_n + a∇u_n and d = τ_n + a∇z_n of a problem and its dual, in the inner product ∫ p·d / a.

On a cell, p = σ + f·ψ + a·g, where σ and g = ∇u_n are constant, f is the source's mean, and ψ is the flux of the
source 1. With ⟨·⟩ the mean over the cell, and the dual's τ, q and h in their places,

    ⟨p·d / a⟩  =  τ·⟨p/a⟩ + h·⟨p⟩ + q·⟨p·ψ/a⟩.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.base.types import Array, Progress
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.diffusion.load_case import LoadCase
from explorer.diffusion.quadrature.cut_cells import CellRule
from explorer.diffusion.quadrature.true_data import TrueData

_PAIRS_AT_ONCE = 2**13  # of a y and a cell, so that the work stays in the processor's cache
_FEWEST_CELLS = 128
# The squares are differences of terms as large as the energy. This share of it outweighs their rounding.
_ROUNDING = 16 * float(np.finfo(float).eps)


@dataclass(frozen=True)
class GridCase:
    """A load case, with its flux and its gradient at each grid point. Those have the axes (2, component, cell)."""

    case: LoadCase
    fields: Sequence[Array]


@dataclass(frozen=True)
class Interpolation:
    """The grid points, and the Lagrange weights that lead from them to the sample's points."""

    grid: Array
    weights: Array


class Gaps:
    """Integrals over the domain, for each y. Where there are two rows, they are the problem's and then the dual's."""

    def __init__(self, points: int, cells: int) -> None:
        self.squares, self.oscillations, self.energies = np.zeros((3, 2, points))
        # ∫ p·d / a, ∫ a∇u_n·∇z_n, and the sum over the cells of ‖p‖·‖d‖ with the oscillations.
        self.product, self.work, self.local_product = np.zeros((3, points))
        self.lowest = np.full(points, np.inf)
        # The squares of the mesh's part, and of the residual that the parameters leave.
        self.space_squares, self.parameter_squares = np.zeros((2, 2, points))
        # The same two on each cell, averaged over y. The first includes the oscillations.
        self.space_by_cell, self.parameter_by_cell = np.zeros((2, 2, cells))

    def parameter_share(self, is_bounded: bool) -> float:
        """How much of the interval's width the parameters cause, from 0 to 1."""
        space, whole = self.space_by_cell, self.space_by_cell + self.parameter_by_cell
        if not is_bounded:
            product = np.sqrt(whole.prod(axis=0)).sum()
            return float(1 - np.sqrt(space.prod(axis=0)).sum() / product) if product else 0.0
        totals = whole.sum(axis=1)
        return float(np.mean(self.parameter_by_cell.sum(axis=1) / totals)) if totals.all() else 0.0


class _CoefficientMeans:
    """The means over some cells of a, 1/a, ψ/a and |ψ|²/a, with the axes (y, [component,] cell)."""

    def __init__(self, rule: CellRule, factors: Array) -> None:
        weights = np.broadcast_to(rule.weights, rule.terms.shape[1:])
        a = rule.form.of_sum(factors @ rule.terms.reshape(len(rule.terms), -1)).reshape(len(factors), *weights.shape)
        if rule.form.is_affine:
            self.mean = (factors @ np.einsum("mqc,qc->mc", rule.terms, weights))[:, None]
        else:
            self.mean = np.einsum("yqc,qc->yc", a, weights)[:, None]
        inverse = np.divide(1.0, a, out=a)
        self.largest_inverse = inverse.max(axis=1)
        moments = np.einsum("yqc,kqc->ykc", inverse, np.array([weights, rule.source_flux_squares, *rule.source_flux]))
        self.inverse, self.source_square, self.drift = moments[:, :1], moments[:, 1], moments[:, 2:]


class _Gap:
    """One load case on some cells."""

    def __init__(self, on_grid: GridCase, cells: slice | Array, weights: Array, means: _CoefficientMeans) -> None:
        self.at_grid = np.array([field[:, :, cells] for field in on_grid.fields]).swapaxes(0, 1)
        self.flux, self.gradient = (_interpolated(weights, field) for field in self.at_grid)
        self.source = on_grid.case.source_means[cells]
        self.own_flux = means.mean * self.gradient
        self.mean = self.flux + self.own_flux
        self.over_a = means.inverse * self.flux
        self.over_a += self.gradient
        if self.source.any():
            self.over_a += self.source * means.drift
        self.oscillation = on_grid.case.oscillations[cells] * means.largest_inverse
        self._means = means

    def times(self, other: "_Gap") -> Array:
        product = _dot(other.flux, self.over_a) + _dot(other.gradient, self.mean)
        if other.source.any():
            product += other.source * (_dot(self.flux, self._means.drift) + self.source * self._means.source_square)
        return product


def flux_gaps(
    data: TrueData,
    coefficient: Coefficient,
    cases: tuple[GridCase, GridCase],
    interpolation: Interpolation,
    y: Array,
    weights: Array | None,
    progress: Progress,
) -> Gaps:
    """`data` must have a unit source. Given the `weights` of the y, the gaps are split into their two parts."""
    gaps, done, count = Gaps(len(y), len(data.oscillations)), 0, len(data.oscillations)
    factors = np.column_stack([np.ones(len(y)), y])
    for rule in data.rules(max(_PAIRS_AT_ONCE // len(y), _FEWEST_CELLS)):
        progress("Measuring the intervals", done, count)
        done += rule.terms.shape[2]
        cells, means = rule.cells, _CoefficientMeans(rule, factors)
        primal, dual = pair = [_Gap(case, cells, interpolation.weights, means) for case in cases]
        gaps.lowest = np.minimum(gaps.lowest, 1 / means.largest_inverse.max(axis=1))
        gaps.product += primal.times(dual).sum(axis=1)
        gaps.work += _total(primal.own_flux, dual.gradient)
        squares = [np.maximum(gap.times(gap), 0) for gap in pair]
        gaps.local_product += np.sqrt((squares[0] + primal.oscillation) * (squares[1] + dual.oscillation)).sum(axis=1)
        for row, (gap, square) in enumerate(zip(pair, squares)):
            gaps.squares[row] += square.sum(axis=1)
            gaps.oscillations[row] += gap.oscillation.sum(axis=1)
            gaps.energies[row] += _total(gap.own_flux, gap.gradient)
        if weights is None:
            continue
        at_grid = coefficient.on_cells(interpolation.grid, cells)
        seen = None if rule.solver_terms is None else rule.form.of_sum(factors @ rule.solver_terms)[:, None]
        for row, (gap, square) in enumerate(zip(pair, squares)):
            # What the solver misses of a is the mesh's fault, and no part of the residual.
            own = gap.own_flux if seen is None else seen * gap.gradient
            residual = own - _interpolated(interpolation.weights, at_grid[:, None] * gap.at_grid[1])
            parameter = means.inverse[:, 0] * _dot(residual, residual)
            space = square + parameter - 2 * _dot(residual, gap.over_a)
            gaps.space_squares[row] += space.sum(axis=1)
            gaps.parameter_squares[row] += parameter.sum(axis=1)
            gaps.space_by_cell[row, cells] = np.maximum(weights @ space, 0) + weights @ gap.oscillation
            gaps.parameter_by_cell[row, cells] = weights @ parameter
    gaps.squares += _ROUNDING * gaps.energies
    return gaps


def _interpolated(weights: Array, field: Array) -> Array:
    return (weights @ field.reshape(len(field), -1)).reshape(len(weights), *field.shape[1:])


def _dot(left: Array, right: Array) -> Array:
    """For each y and cell."""
    return np.einsum("ydc,ydc->yc", left, right)


def _total(left: Array, right: Array) -> Array:
    """For each y."""
    return np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1))
