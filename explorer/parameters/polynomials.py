"""Polynomials given by their roots, stable for thousands of nodes."""

from functools import cache

import numpy as np
from scipy.special import roots_legendre

from explorer.base.types import Array

_CHUNK = 512  # a product of this many mantissas cannot underflow


def _row_products(factors: Array) -> Array:
    """The product of each row. Exponents are summed apart, because a partial product could overflow or underflow."""
    if factors.shape[1] <= 64:
        return factors.prod(axis=1)
    mantissas, exponents = np.frexp(factors)
    product, exponent = np.ones(len(factors)), exponents.sum(axis=1)
    for start in range(0, factors.shape[1], _CHUNK):
        product, carry = np.frexp(product * mantissas[:, start : start + _CHUNK].prod(axis=1))
        exponent += carry
    return np.ldexp(product, exponent)


def node_polynomial(nodes: Array, y: Array) -> Array:
    """ω(y) = Π 2(y - node). The factor 2 keeps it near 1 on [-1, 1]."""
    pieces = np.array_split(y, 1 + len(y) * len(nodes) // 2**20)
    return np.concatenate([_row_products(2 * (piece[:, None] - nodes)) for piece in pieces])


def barycentric_weights(nodes: Array, first: int) -> Array:
    """1 / ω'(node) for nodes[first:]."""
    factors = 2 * (nodes[first:, None] - nodes)
    factors[factors == 0] = 2
    return 1 / _row_products(factors)


def lagrange(nodes: Array, weights: Array, y: Array) -> Array:
    """The Lagrange polynomials of the last len(weights) nodes, one row for each y."""
    gaps = y[:, None] - nodes[len(nodes) - len(weights) :]
    at_node = np.abs(gaps) < 1e-200
    gaps[at_node] = 1
    values = node_polynomial(nodes, y)[:, None] * weights / gaps
    values[at_node] = 1
    return values


def peaks(nodes: Array, left: Array, right: Array) -> Array:
    """Where |ω| is largest between each pair of neighbouring nodes. It uses a safeguarded Newton's method on ω'/ω."""
    y = (left + right) / 2
    for _ in range(60):
        inverse = 1 / (y[:, None] - nodes)
        slope = inverse.sum(axis=1)
        left, right = np.where(slope > 0, y, left), np.where(slope < 0, y, right)
        step = slope / (inverse * inverse).sum(axis=1)
        y = np.where((left <= y + step) & (y + step <= right), y + step, (left + right) / 2)
        if np.all(np.abs(step) < 1e-14):
            break
    return y


@cache
def gauss(count: int) -> tuple[Array, Array]:
    """Gauss-Legendre points and weights for the uniform probability on [-1, 1]."""
    points, weights = roots_legendre(count)
    return (points - points[::-1]) / 2, weights / 2


def exact_quadrature(degree: int) -> tuple[Array, Array]:
    """A Gauss rule that is exact for twice this degree. Its size is a power of two, so that few rules are cached."""
    return gauss(1 << degree.bit_length())


def intervals(nodes: Array) -> tuple[Array, Array]:
    """The left and right ends of the pieces into which the nodes cut [-1, 1]."""
    ends = np.unique(np.concatenate([[-1.0, 1.0], nodes]))
    return ends[:-1], ends[1:]


def piecewise(nodes: Array, points: Array, weights: Array) -> tuple[Array, Array]:
    """A quadrature repeated between the nodes, where |polynomial|^p has its kinks."""
    left, right = intervals(nodes)
    half = (right - left)[:, None] / 2
    return (left[:, None] + half * (points + 1)).ravel(), (half * weights).ravel()


def weighted_norm(sizes: Array, weights: Array | float, p: float) -> float:
    """(Σ weight·size^p)^(1/p), without overflow for large p."""
    largest = float(sizes.max())
    if p == np.inf or largest == 0:
        return largest
    return largest * float(np.sum(weights * (sizes / largest) ** p)) ** (1 / p)


def node_polynomial_norm(nodes: Array, p: float) -> float:
    """‖ω‖ in L^p of the uniform probability."""
    if p == 2:
        y, weights = exact_quadrature(len(nodes))
    elif p > 1e7:  # as good as the maximum to six digits, and too peaked for a quadrature
        ordered = np.sort(nodes)
        y = np.concatenate([[-1.0, 1.0], peaks(nodes, ordered[:-1], ordered[1:])])
        return float(np.abs(node_polynomial(nodes, y)).max())
    else:
        points, weights = gauss(min(32 + 8 * int(np.sqrt(p)), 1024))
        # The substitution smooths |y - node|^p at the ends of each piece.
        y, weights = piecewise(nodes, np.sin(np.pi / 2 * points), weights * np.pi / 2 * np.cos(np.pi / 2 * points))
    return weighted_norm(np.abs(node_polynomial(nodes, y)), weights, p)


def legendre(degree: int, y: Array) -> Array:
    """The orthonormal Legendre polynomials up to this degree, one row for each y."""
    return np.polynomial.legendre.legvander(y, degree) * np.sqrt(2 * np.arange(degree + 1) + 1)
