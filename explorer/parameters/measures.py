"""Probability measures on [-1, 1], with their orthonormal polynomials and quadratures."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal

from explorer.base.types import Array
from explorer.parameters import polynomials

_NORMAL_REACH = 37  # standard deviations; beyond them a normal density is below the smallest float
_TAIL_PROBABILITIES = np.concatenate([np.geomspace(1e-30, 1e-3, 19), np.linspace(0.02, 0.5, 7)])
_DISTANCES_FROM_ENDS = 0.25 ** np.arange(1, 21)


@dataclass(frozen=True)
class Measure:
    """A probability measure on [-1, 1].

    `shape` is (α, β) for "beta", (mode,) for "triangular", and (mean, std) for a "normal" that is cut to [-1, 1].
    """

    kind: str = "uniform"
    shape: tuple[float, ...] = ()

    @cached_property
    def distribution(self) -> Any:
        from scipy import stats  # slow to import, and uniform parameters never need it

        match self.kind, self.shape:
            case "beta", (alpha, beta):
                return stats.beta(alpha, beta, loc=-1, scale=2)
            case "triangular", (mode,):
                return stats.triang((mode + 1) / 2, loc=-1, scale=2)
            case "normal", (mean, std):
                return stats.truncnorm((-1 - mean) / std, (1 - mean) / std, loc=mean, scale=std)
        return stats.uniform(-1, 2)

    def from_uniform(self, t: Array) -> Array:
        """Turns points that are uniform on [-1, 1] into points with this measure."""
        return t if self == UNIFORM else np.clip(self.distribution.ppf((t + 1) / 2), -1, 1)

    def to_uniform(self, y: Array) -> Array:
        return y if self == UNIFORM else 2 * self.distribution.cdf(y) - 1

    def log_density(self, y: Array) -> Array:
        """The logarithm of the density relative to the uniform one. It is clipped, so it is finite even at the ends."""
        if self == UNIFORM:
            return np.zeros_like(y)
        with np.errstate(divide="ignore"):
            return np.clip(self.distribution.logpdf(np.clip(y, -1 + 1e-15, 1 - 1e-15)) + np.log(2), -1e4, 1e4)

    def recurrence(self, count: int) -> tuple[Array, Array]:
        """The three-term recurrence y·p_n = b_(n+1)·p_(n+1) + a_n·p_n + b_n·p_(n-1) of the orthonormal polynomials.

        Returns a_0, a_1, … and b_1, b_2, …, with `count` of each.
        """
        if self.kind in ("uniform", "beta"):
            alpha, beta = self.shape or (1.0, 1.0)
            return _jacobi(alpha, beta, count)
        if self.kind == "triangular":
            ends = np.unique([-1.0, *self.shape, 1.0])
        else:
            mean, std = self.shape
            ends = np.clip([mean - _NORMAL_REACH * std, mean + _NORMAL_REACH * std], -1, 1)
        y, weights = _composite(ends, 2 * count + 400)
        return _lanczos(y.ravel(), (weights * np.exp(self.log_density(y))).ravel(), count)

    def gauss(self, count: int) -> tuple[Array, Array]:
        """The points and weights of this measure's Gauss rule."""
        if self == UNIFORM:
            return polynomials.gauss(count)
        y, analysis = _analysis(self, count)
        return y, analysis[0]

    def analysis(self, degree: int) -> tuple[Array, Array]:
        """Points, and the matrix from a polynomial's values there to its coefficients in the orthonormal basis."""
        if self == UNIFORM:
            y, weights = polynomials.exact_quadrature(degree)
            return y, polynomials.legendre(degree, y).T * weights
        y, analysis = _analysis(self, 1 << degree.bit_length())
        return y, analysis[: degree + 1]

    def piecewise(self, nodes: Array, count: int) -> tuple[Array, Array]:
        """A Gauss rule of `count` points between each two nodes, where |polynomial|^p has its kinks."""
        if self == UNIFORM:
            return polynomials.piecewise(nodes, *polynomials.gauss(count))
        (y, weights), rules = self._graded_quadrature(nodes, 24), []
        pieces = np.searchsorted(np.sort(nodes), y)
        for inside in (pieces == piece for piece in np.unique(pieces)):
            own, mass = y[inside], weights[inside].sum()
            if len(own) <= 2 * count:
                rules.append((own, weights[inside]))
            else:
                points, analysis = _golub_welsch(*_lanczos(own, weights[inside], count))
                rules.append((np.clip(points, own[0], own[-1]), mass * analysis[0]))
        y, weights = map(np.concatenate, zip(*rules))
        return y, weights

    def _graded_quadrature(self, nodes: Array, count: int) -> tuple[Array, Array]:
        """A quadrature on many short pieces, each with its exact mass. They shrink in the tails and near the ends."""
        distribution = self.distribution
        cuts: list[Any] = [
            nodes,
            [-1, 1],
            distribution.ppf(_TAIL_PROBABILITIES),
            distribution.isf(_TAIL_PROBABILITIES),
            _DISTANCES_FROM_ENDS - 1,
            1 - _DISTANCES_FROM_ENDS,
        ]
        cuts.append(self.shape if self.kind == "triangular" else [])
        ends = np.unique(np.clip(np.nan_to_num(np.concatenate(cuts)), -1, 1))
        masses = np.where(
            ends[1:] <= distribution.median(), np.diff(distribution.cdf(ends)), -np.diff(distribution.sf(ends))
        )
        y, weights = _composite(ends, count, smooth=True)
        logarithms = self.log_density(y)
        weights *= np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        weights *= (masses / weights.sum(axis=1))[:, None]
        return y[weights > 0], weights[weights > 0]

    def node_polynomial_norm(self, nodes: Array, p: float) -> float:
        """‖ω‖ in L^p."""
        if self == UNIFORM or p == np.inf:
            return polynomials.node_polynomial_norm(nodes, p)
        y, weights = (
            self.gauss(len(nodes) + 1) if p == 2 else self._graded_quadrature(nodes, min(32 + 8 * int(p**0.5), 256))
        )
        return polynomials.weighted_norm(np.abs(polynomials.node_polynomial(nodes, y)), weights, p)


UNIFORM = Measure()


def from_uniform(measures: tuple[Measure, ...], points: Array) -> Array:
    """Turn uniform points into points with these measures, one for each column. With no measures they stay uniform."""
    return np.column_stack([m.from_uniform(t) for m, t in zip(measures, points.T)]) if measures else points


def _composite(ends: Array, count: int, smooth: bool = False) -> tuple[Array, Array]:
    """A Gauss-Legendre rule on each piece between `ends`, one in each row.

    With `smooth`, a sine is substituted for the variable, which rounds off a kink at the ends of a piece.
    """
    points, weights = polynomials.gauss(count)
    if smooth:
        points, weights = np.sin(np.pi / 2 * points), weights * np.pi / 2 * np.cos(np.pi / 2 * points)
    half = np.diff(ends)[:, None] / 2
    return ends[:-1, None] + half * (points + 1), half * weights


def _jacobi(alpha: float, beta: float, count: int) -> tuple[Array, Array]:
    """The recurrence for the density (1 + y)^(α - 1)·(1 - y)^(β - 1). It starts with the mean and the deviation."""
    n, both = np.arange(1.0, count), alpha + beta
    s = 2 * n + both
    diagonal = (alpha - beta) * (both - 2) / ((s - 2) * s)
    squares = 4 * (n + 1) * (n + alpha) * (n + beta) * (n + both - 1) / (s**2 * (s + 1) * (s - 1))
    variance = 4 * alpha * beta / (both**2 * (both + 1))
    return np.append((alpha - beta) / both, diagonal), np.sqrt(np.append(variance, squares))


def _lanczos(y: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The recurrence of the discrete measure with these points and weights."""
    (diagonal, off_diagonal), before, now = np.zeros((2, count)), np.zeros_like(y), np.sqrt(weights / weights.sum())
    for n in range(count):
        diagonal[n] = now @ (y * now)
        after = (y - diagonal[n]) * now - off_diagonal[n - 1] * before
        off_diagonal[n] = np.linalg.norm(after)
        before, now = now, after / (off_diagonal[n] or 1)
    return diagonal, off_diagonal


def _golub_welsch(diagonal: Array, off_diagonal: Array) -> tuple[Array, Array]:
    """The Gauss points of a recurrence, and p_n times the weight at each. Unlike p_n, that product cannot overflow."""
    y, vectors = eigh_tridiagonal(diagonal, off_diagonal[:-1])
    return np.clip(y, -1, 1), vectors * vectors[0]


@lru_cache(maxsize=256)
def _analysis(measure: Measure, count: int) -> tuple[Array, Array]:
    return _golub_welsch(*measure.recurrence(count))
