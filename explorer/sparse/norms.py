"""The L^p norm over the parameter box of one vector-valued detail Δ_k f."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache, reduce

import numpy as np

from explorer.base.types import Array
from explorer.parameters import polynomials
from explorer.sparse.interpolant import row_kron
from explorer.sparse.rule import Level, tensor_apply
from explorer.sparse.sampling import quasi_random, vertices

# Takes an array with one vector in each row, and gives their norms.
RowNorms = Callable[[Array], Array]

_MOST_POINTS = 20_000
_MOST_POINTS_BEFORE_ZOOM = 4_000
_SAMPLE_SIZE = 4096


def euclidean(rows: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", rows, rows))


def detail_norm(levels: Sequence[Level], block: Array, p: float, norms: RowNorms = euclidean) -> float:
    """The norm of the detail whose coordinates in the orthonormal bases of `levels` are the rows of `block`.

    It is exact for one row, and for p = 2 with a norm from an inner product. Otherwise it is sampled.
    """
    block = block.reshape(len(block), -1)
    if norms is euclidean and p == 2:
        return math.sqrt(np.vdot(block, block))
    if len(block) == 1:
        return float(norms(block)[0]) * math.prod(level.lift_norm_ratio(p) for level in levels)
    if norms is euclidean and block.shape[1] > len(block):
        block = gram_root(block @ block.T)
    axes = _tensor_quadrature(tuple(levels), p)
    if axes is None:
        return _importance_sampled_norm(levels, block, p, norms)
    sizes = norms(tensor_apply([basis for _, _, basis in axes], block))
    if p == np.inf:
        return _zoom(levels, [y for y, _, _ in axes], sizes, block, norms)
    return polynomials.weighted_norm(sizes, reduce(np.multiply.outer, [w for _, w, _ in axes]).ravel(), p)


def gram_root(gram: Array) -> Array:
    """A square matrix whose rows have the inner products in `gram`."""
    eigenvalues, vectors = np.linalg.eigh(gram)
    return vectors * np.sqrt(np.maximum(eigenvalues, 0))


@lru_cache(maxsize=512)
def _axis_quadrature(level: Level, p: float, density: int) -> tuple[Array, Array]:
    if p == 2:
        return level.measure.gauss(level.degree + density // 2)
    if p < np.inf:
        return level.measure.piecewise(level.previous.nodes, density)
    y, weights = polynomials.piecewise(level.previous.nodes, np.linspace(-1, 1, density + 1)[:-1], np.ones(density))
    return np.append(y, 1.0), weights


@lru_cache(maxsize=256)
def _tensor_quadrature(levels: tuple[Level, ...], p: float) -> list[tuple[Array, Array, Array]] | None:
    """The finest affordable tensor grid, as points, weights and basis values for each axis. None if there is none."""
    budget = _MOST_POINTS_BEFORE_ZOOM if p == np.inf else _MOST_POINTS
    for density in (32, 16, 12, 8, 6, 4, 3, 2):
        axes = [_axis_quadrature(level, p, density) for level in levels]
        # Fewer than four points between nodes resolve a polynomial poorly, so coarse grids get the larger budget.
        if math.prod(len(y) for y, _ in axes) <= (budget if density > 4 else _MOST_POINTS):
            return [(y, weights, level.orthonormal_basis(y)) for level, (y, weights) in zip(levels, axes)]
    return None


def _zoom(levels: Sequence[Level], axes: list[Array], sizes: Array, block: Array, norms: RowNorms) -> float:
    """Refine a sampled maximum on small grids around it. All directions move together, so symmetric ties survive."""
    for _ in range(3 if len(levels) <= 4 else 0):
        best = np.unravel_index(sizes.argmax(), [len(y) for y in axes])
        axes = [_around(y, int(place)) for y, place in zip(axes, best)]
        sizes = norms(tensor_apply([level.orthonormal_basis(y) for level, y in zip(levels, axes)], block))
    return float(sizes.max())


def _around(y: Array, place: int) -> Array:
    left, middle, right = y[max(place - 1, 0)], y[place], y[min(place + 1, len(y) - 1)]
    return np.array(sorted({left, (left + middle) / 2, middle, (middle + right) / 2, right}))


def _importance_sampled_norm(levels: Sequence[Level], block: Array, p: float, norms: RowNorms) -> float:
    """The norm by importance sampling. A detail in many directions is large on only a tiny part of the box."""
    axes, weights = [], np.full(_SAMPLE_SIZE, 1 / _SAMPLE_SIZE)
    for level, draws in zip(levels, (quasi_random(_SAMPLE_SIZE, len(levels)).T + 1) / 2):
        y, shares = _axis_quadrature(level, 1, 16)
        chances = shares * euclidean(level.orthonormal_basis(y)) ** min(p, 8)
        chances /= chances.sum()
        picks = np.searchsorted(np.cumsum(chances)[:-1], draws)
        axes.append(y[picks])
        weights *= shares[picks] / chances[picks]
    if p == np.inf:
        axes = [np.append(y, ends) for y, ends in zip(axes, vertices(_SAMPLE_SIZE, len(levels)).T)]
    basis = reduce(row_kron, [level.orthonormal_basis(y) for level, y in zip(levels, axes)])
    return polynomials.weighted_norm(norms(basis @ block), weights, p)
