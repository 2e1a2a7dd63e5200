"""The integrals in the total bound, over some cells and at many y.

On a cell, v = σ + φ + a·g, with σ = σ_T and g = ∇u_n constant, and the source's flux φ of mean 0. With ⟨·⟩ the mean
over the cell,

    ⟨|v|²/a⟩ = σ·(⟨1/a⟩σ + 2⟨φ/a⟩) + ⟨|φ|²/a⟩  +  g·(2σ + ⟨a⟩g)

So the quadrature points are needed only for means of 1/a, and not for any field. For an affine coefficient the
last term is a polynomial in y.

The time goes into passing over arrays. So they end in the axes (cell, y), fit the cache, and are updated in place.
"""

from dataclasses import replace
from math import ceil

import numpy as np

from explorer.analysis.bounds.interpolated_fields import FLUX, GRADIENT, SOLVER_FLUX, FieldsAt, FieldsFromGrid
from explorer.base.types import Array
from explorer.diffusion.quadrature.cut_cells import CellRule

# A block has at most so many y and about so many floats. For each cell and y, it has a at the points and ten more.
_Y_AT_ONCE, BLOCK_FLOATS, _FLOATS_BESIDE_A = 512, 2**18, 10
_MANY_Y = 192  # from here on, a few products with vectors are faster than one with a matrix
# The squares are differences of terms as large as the energy. This share of it outweighs their rounding.
_ROUNDING = 16 * float(np.finfo(float).eps)
# Gram matrices round worse. They are not used if the allowance for that exceeds this share of the result.
_MOST_GRAM_ROUNDING = 1e-9


class FluxIntegrals:
    """The integrals over the cells of one rule. Each is an array with an entry for each y.

    `factors` has a column (1, y) for each y. `lowest` is lowered in place to the smallest a that is met at each y.
    """

    def __init__(self, rule: CellRule, fields: FieldsAt, factors: Array, lowest: Array) -> None:
        self._rule = rule = _with_one_point_if_constant(rule)
        self._fields, self._factors, self._lowest = fields, factors, lowest
        self._weights = weights = np.broadcast_to(rule.weights, rule.terms.shape[1:])
        self._mean_terms = np.einsum("mqc,qc->cm", rule.terms, weights)
        self._has_source = bool(rule.source_flux_squares.any())
        # For each cell, the rows that take 1/a to ⟨1/a⟩, ⟨φ/a⟩ and ⟨|φ|²/a⟩.
        # Where the terms cancel, ⟨1/a⟩|σ|² is the energy, so the first row carries the allowance for rounding.
        of_source = [*rule.source_flux, rule.source_flux_squares] if self._has_source else []
        self._moments = np.stack([(1 + _ROUNDING) * weights, *of_source]).transpose(2, 0, 1).copy()
        self._blocks = _blocks(len(self._moments), len(weights), len(lowest))

    def _inverse_and_mean(self, cells: slice, rows: slice) -> tuple[Array, Array]:
        """1/a, and ⟨a⟩ with the axes (cell, y)."""
        inverse = self._inverse(cells, rows)
        if self._rule.form.is_affine:
            return inverse, self._mean_terms[cells] @ self._factors[:, rows]
        return inverse, (self._weights.T[cells, :, None] / inverse).sum(axis=1)

    def _inverse(self, cells: slice, rows: slice) -> Array:
        """1/a, with the axes (cell, point, y)."""
        terms, lowest = self._rule.terms[:, :, cells], self._lowest[rows]
        a = self._rule.form.of_sum(terms.reshape(len(terms), -1).T @ self._factors[:, rows])
        a = a.reshape(*terms.shape[1:], -1)
        np.minimum(lowest, a.min(axis=0).min(axis=0), out=lowest)  # in two steps, for long inner loops
        return np.divide(1.0, a, out=a).swapaxes(0, 1)

    def _field(self, field: int, cells: slice, rows: slice) -> Array:
        """With the axes (component, cell, y)."""
        return self._fields(field, rows, cells).transpose(1, 2, 0)

    def _shares(self, flux: Array, gradient: Array, own_flux: Array, means: Array) -> tuple[Array, Array]:
        """⟨|v|²/a⟩ before the sum over the components, and ⟨v/a⟩. This overwrites g and `own_flux`, which is ⟨a⟩g."""
        own_flux *= gradient
        shares, slope = gradient, means[0] * flux
        if self._has_source:
            shares += means[1:-1]
            own_flux[0] += means[-1]
        slope += shares
        shares += slope
        shares *= flux
        shares += own_flux
        return shares, slope

    def whole(self) -> Array:
        """∫ |v|²/a."""
        whole = np.zeros(len(self._lowest))
        for cells, rows in self._blocks:
            whole[rows] += self._whole(cells, rows)
        return whole

    def _whole(self, cells: slice, rows: slice) -> Array:
        inverse, mean = self._inverse_and_mean(cells, rows)
        means = _means(self._moments[cells], inverse)
        flux, gradient = self._field(FLUX, cells, rows), self._field(GRADIENT, cells, rows)
        return _sum(self._shares(flux, gradient, mean * gradient, means)[0])

    def whole_by_gram_matrices(self) -> Array | None:
        """∫ |v|²/a, with the polynomial term from the fields at the grid points, so that g is needed at no y.

        None if there is no such term, or if that would be slower or less accurate.
        """
        if not isinstance(self._fields, FieldsFromGrid) or not self._rule.form.is_affine:
            return None
        (points, dimension, count), (terms, size) = self._fields.values[FLUX].shape, self._factors.shape
        with_them, without = terms * points**2 * (dimension * count + size), dimension * count * size * (points + terms)
        if 2 * with_them > without:  # in multiplications
            return None
        whole, allowance = _polynomial_term(self._fields, self._mean_terms, self._factors)
        moments = self._moments.copy()
        moments[:, 1:-1] *= 2
        for cells, rows in self._blocks:
            whole[rows] += self._rational_term(moments, cells, rows)
        return whole + allowance if np.all(allowance <= _MOST_GRAM_ROUNDING * whole) else None

    def _rational_term(self, moments: Array, cells: slice, rows: slice) -> Array:
        """The sum over the cells of σ·(⟨1/a⟩σ + 2⟨φ/a⟩) + ⟨|φ|²/a⟩, where `moments` have the factor 2."""
        means, flux = _means(moments[cells], self._inverse(cells, rows)), self._field(FLUX, cells, rows)
        if not self._has_source:
            flux *= flux
            flux *= means[0]
            return _sum(flux)
        shares = means[1:-1]
        shares += means[0] * flux
        shares *= flux
        return _sum(means[1:])

    def with_parts(self, weights: Array) -> tuple[Array, Array]:
        """∫ |v|²/a, ∫ |s|²/a and ∫ |r|²/a, and each cell's share of the second, summed over y with these weights."""
        squares, indicators = np.zeros((3, len(self._lowest))), np.zeros(len(self._moments))
        for cells, rows in self._blocks:
            parts, shares = self._parts(cells, rows, weights[rows])
            squares[:, rows] += parts
            indicators[cells] += shares
        return squares, indicators

    def _parts(self, cells: slice, rows: slice, weights: Array) -> tuple[list[Array], Array]:
        inverse, mean = self._inverse_and_mean(cells, rows)
        means, factors = _means(self._moments[cells], inverse), self._factors[:, rows]
        gradient, residual = self._field(GRADIENT, cells, rows), self._field(SOLVER_FLUX, cells, rows)
        own_flux = seen_flux = mean * gradient
        if self._rule.solver_terms is not None:  # what the solver misses of a is the mesh's fault, and no part of r
            seen_flux = self._rule.form.of_sum(self._rule.solver_terms[:, cells].T @ factors) * gradient
        np.subtract(seen_flux, residual, out=residual)
        flux = self._field(FLUX, cells, rows)
        flux -= residual  # s is v with σ - r in place of σ
        shares, slope = self._shares(flux, gradient, own_flux, means)
        space, indicators = _sum(shares), (shares @ weights).sum(axis=0)
        slope *= residual
        residual *= residual
        residual *= means[0]
        parameter = _sum(residual)
        return [space + 2 * _sum(slope) + parameter, space, parameter], indicators

    def gradient_squares(self) -> Array:
        """∫ |v/a|²."""
        squares = np.zeros(len(self._lowest))
        # Besides 1/a, the components of v/a are held at each point.
        for cells, rows in _blocks(len(self._moments), 3 * self._moments.shape[2], len(squares)):
            inverse, moments = self._inverse(cells, rows), self._moments[cells].swapaxes(0, 1)
            rest = self._field(FLUX, cells, rows)[:, :, None] * inverse
            rest += self._field(GRADIENT, cells, rows)[:, :, None]
            squares[rows] += np.einsum("dcqy,dcqy,cq->y", rest, rest, moments[0])
            if self._has_source:
                squares[rows] += 2 * np.einsum("dcqy,cqy,dcq->y", rest, inverse, moments[1:-1])
                squares[rows] += np.einsum("cqy,cqy,cq->y", inverse, inverse, moments[-1])
        return squares


def _blocks(cells: int, values: int, size: int) -> list[tuple[slice, slice]]:
    """The cells and the rows of y of each block, for `size` y and so many values at each cell's points."""
    rows = ceil(size / ceil(size / _Y_AT_ONCE))  # all blocks are about as long
    count = max(1, BLOCK_FLOATS // (rows * (values + _FLOATS_BESIDE_A)))
    return [
        (slice(first, first + count), slice(start, start + rows))
        for start in range(0, size, rows)
        for first in range(0, cells, count)
    ]


def _with_one_point_if_constant(rule: CellRule) -> CellRule:
    """The same rule with the points of each cell joined, if they all have the same coefficient."""
    if np.any(rule.terms != rule.terms[:, :1]):
        return rule
    return replace(
        rule,
        weights=rule.weights.sum(axis=0, keepdims=True),
        terms=rule.terms[:, :1],
        source_flux=rule.source_flux.sum(axis=1, keepdims=True),
        source_flux_squares=rule.source_flux_squares.sum(axis=0, keepdims=True),
    )


def _means(moments: Array, inverse: Array) -> Array:
    """Each cell's rows times its 1/a, with the axes (row, cell, y)."""
    means = np.empty((moments.shape[1], len(inverse), inverse.shape[2]))
    if inverse.shape[1] == 1:
        np.multiply(moments, inverse, out=means.swapaxes(0, 1))
    elif inverse.shape[2] < _MANY_Y:
        np.matmul(moments, inverse, out=means.swapaxes(0, 1))
    else:
        np.matmul(moments[:, :, None], inverse[:, None], out=means.swapaxes(0, 1)[:, :, None])
    return means


def _polynomial_term(fields: FieldsFromGrid, mean_terms: Array, factors: Array) -> tuple[Array, Array]:
    """The sum over the cells of g·(2σ + ⟨a⟩g), as quadratic forms in the weights, and an allowance for its rounding."""
    # Differences from the mean field give the same sums with less cancellation, as the weights add up to 1.
    weights, average = np.vstack([np.ones(factors.shape[1]), fields.weights]), fields.weights.mean(axis=1)
    about_the_mean = np.vstack([average, np.eye(len(average)) - average])
    flux, gradient = (np.tensordot(about_the_mean, fields.values[field], 1) for field in (FLUX, GRADIENT))

    def form(left: Array) -> Array:
        gram = left.reshape(len(left), -1) @ gradient.reshape(len(left), -1).T
        return np.einsum("iy,iy->y", weights, gram @ weights)

    total = 2 * form(flux) + sum(factor * form(term * gradient) for factor, term in zip(factors, mean_terms.T.copy()))
    # The energy, as it would be if nothing cancelled in a or in the interpolation.
    highest = np.abs(mean_terms) @ np.abs(factors).max(axis=1)
    return total, _ROUNDING * (np.sqrt((gradient**2).sum(axis=1) @ highest) @ np.abs(weights)) ** 2


def _sum(values: Array) -> Array:
    """For each y. A matrix product is faster than `sum`."""
    values = values.reshape(-1, values.shape[-1])
    return np.ones(len(values)) @ values
