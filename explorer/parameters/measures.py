"""The measures of the parameters, with their orthonormal polynomials and quadratures."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from explorer.base.types import Array
from explorer.parameters import polynomials
from explorer.parameters.recurrences import golub_welsch, jacobi, lanczos

# For an unbounded normal parameter, [-1, 1] stands for so many standard deviations on each side of its mean.
LIKELY_DEVIATIONS = 3

_NORMAL_REACH = 37  # standard deviations; beyond them a normal density is below the smallest float
_TAIL_PROBABILITIES = np.concatenate([np.geomspace(1e-30, 1e-3, 19), np.linspace(0.02, 0.5, 7)])
_DISTANCES_FROM_ENDS = 0.25 ** np.arange(1, 21)


@dataclass(frozen=True)
class Measure:
    """A probability measure on [-1, 1], or a normal one that is not `bounded`.

    `shape` is (α, β) for "beta", (mode,) for "triangular", and (mean, std) for "normal". For "loguniform" it is (gap,)
    and for "lognormal" (gap, mean, std), where log(y + 1 + gap) is uniform or normal.
    """

    kind: str = "uniform"
    shape: tuple[float, ...] = ()
    bounded: bool = True

    @property
    def reach(self) -> float:
        """The largest |y| that has any probability."""
        return 1.0 if self.bounded else _NORMAL_REACH * self.shape[1]

    @cached_property
    def distribution(self) -> Any:
        from scipy import stats  # slow to import, and uniform parameters never need it

        match self.kind, self.shape:
            case "beta", (alpha, beta):
                return stats.beta(alpha, beta, loc=-1, scale=2)
            case "triangular", (mode,):
                return stats.triang((mode + 1) / 2, loc=-1, scale=2)
            case "normal", (mean, std) if not self.bounded:
                return stats.norm(mean, std)
            case "normal", (mean, std):
                return stats.truncnorm((-1 - mean) / std, (1 - mean) / std, loc=mean, scale=std)
            case "loguniform", (gap,):
                return _Exponential(stats.uniform(np.log(gap), np.log1p(2 / gap)), gap)
            case "lognormal", (gap, mean, std):
                ends = (np.array([np.log(gap) if gap else -np.inf, np.log(2 + gap)]) - mean) / std
                return _Exponential(stats.truncnorm(*ends, loc=mean, scale=std), gap)
        return stats.uniform(-1, 2)

    def from_uniform(self, t: Array) -> Array:
        """Turns points that are uniform on [-1, 1] into points with this measure."""
        return t if self == UNIFORM else np.clip(self.distribution.ppf((t + 1) / 2), -self.reach, self.reach)

    def to_uniform(self, y: Array) -> Array:
        return y if self == UNIFORM else 2 * self.distribution.cdf(y) - 1

    def from_normal(self, z: Array) -> Array:
        """Turns standard normal points into points with this measure. Both tails keep their digits."""
        if self == UNIFORM or not self.bounded:
            return 2 * ndtr(z) - 1 if self.bounded else self.shape[1] * z
        tail = ndtr(-np.abs(z))
        return np.clip(np.where(z < 0, self.distribution.ppf(tail), self.distribution.isf(tail)), -1, 1)

    def to_normal(self, y: Array) -> Array:
        below, above = self.distribution.cdf(y), self.distribution.sf(y)
        return np.clip(np.where(below < above, ndtri(below), -ndtri(above)), -_NORMAL_REACH, _NORMAL_REACH)

    @cached_property
    def mean_and_std(self) -> tuple[float, float]:
        (mean,), (std,) = self.recurrence(1)
        return 0.0 if self.is_symmetric else float(mean), float(std)

    @property
    def is_symmetric(self) -> bool:
        """About 0."""
        if self.kind == "beta":
            return self.shape[0] == self.shape[1]
        return self == UNIFORM or (self.kind in ("triangular", "normal") and abs(self.shape[0]) < 1e-14)

    def log_density(self, y: Array) -> Array:
        """The logarithm of the density relative to the uniform one. It is clipped, so it is finite even at the ends."""
        if self == UNIFORM:
            return np.zeros_like(y)
        with np.errstate(divide="ignore"):
            inside = np.clip(y, -self.reach + 1e-15, self.reach - 1e-15)
            return np.clip(self.distribution.logpdf(inside) + np.log(2), -1e4, 1e4)

    def log_density_slope(self, y: Array) -> Array:
        """The derivative of `log_density`, away from the ends."""
        match self.kind, self.shape:
            case "beta", (alpha, beta):
                return (alpha - 1) / (1 + y) - (beta - 1) / (1 - y)
            case "triangular", (mode,):
                return np.where(y < mode, 1 / (1 + y), 1 / (y - 1))
            case "normal", (mean, std):
                return (mean - y) / std**2
            case "loguniform", (gap,):
                return -1 / (y + 1 + gap)
            case "lognormal", (gap, mean, std):
                return ((mean - np.log(y + 1 + gap)) / std**2 - 1) / (y + 1 + gap)
        return np.zeros_like(y)

    def recurrence(self, count: int) -> tuple[Array, Array]:
        """The three-term recurrence y·p_n = b_(n+1)·p_(n+1) + a_n·p_n + b_n·p_(n-1) of the orthonormal polynomials.

        Returns a_0, a_1, … and b_1, b_2, …, with `count` of each.
        """
        if self.kind in ("uniform", "beta"):
            alpha, beta = self.shape or (1.0, 1.0)
            return jacobi(alpha, beta, count)
        if not self.bounded:
            return np.zeros(count), self.shape[1] * np.sqrt(np.arange(1, count + 1))
        if self.kind in ("loguniform", "lognormal"):
            y, weights = self._graded_quadrature(np.empty(0), count + 40)
            return lanczos(y, weights, count)
        if self.kind == "triangular":
            ends = np.unique([-1.0, *self.shape, 1.0])
        else:
            mean, std = self.shape
            ends = np.clip([mean - _NORMAL_REACH * std, mean + _NORMAL_REACH * std], -1, 1)
        y, weights = _composite(ends, 2 * count + 400)
        return lanczos(y.ravel(), (weights * np.exp(self.log_density(y))).ravel(), count)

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
                points, analysis = golub_welsch(*lanczos(own, weights[inside], count))
                rules.append((np.clip(points, own[0], own[-1]), mass * analysis[0]))
        y, weights = map(np.concatenate, zip(*rules))
        return y, weights

    def _graded_quadrature(self, nodes: Array, count: int) -> tuple[Array, Array]:
        """A quadrature on many short pieces, each with its exact mass. They shrink in the tails and near the ends."""
        distribution = self.distribution
        cuts: list[Any] = [
            nodes,
            [-self.reach, self.reach],
            distribution.ppf(_TAIL_PROBABILITIES),
            distribution.isf(_TAIL_PROBABILITIES),
            _DISTANCES_FROM_ENDS - 1,
            1 - _DISTANCES_FROM_ENDS,
        ]
        cuts.append(self.shape if self.kind == "triangular" else [])
        cuts.append([] if self.bounded else np.linspace(-self.reach, self.reach, _NORMAL_REACH))
        ends = np.unique(np.clip(np.nan_to_num(np.concatenate(cuts)), -self.reach, self.reach))
        masses = np.where(
            ends[1:] <= distribution.median(), np.diff(distribution.cdf(ends)), -np.diff(distribution.sf(ends))
        )
        y, weights = _composite(ends, count, smooth=True)
        logarithms = self.log_density(y)
        weights *= np.exp(logarithms - logarithms.max(axis=1, keepdims=True))
        weights *= (masses / weights.sum(axis=1))[:, None]
        return y[weights > 0], weights[weights > 0]

    def node_polynomial_norm(self, nodes: Array, p: float, stretch: float = 1.0) -> float:
        """‖ω‖ in L^p, for the nodes and y multiplied by `stretch`."""
        if self == UNIFORM or p == np.inf:
            return polynomials.node_polynomial_norm(nodes, p) * stretch ** len(nodes)
        y, weights = (
            self.gauss(len(nodes) + 1) if p == 2 else self._graded_quadrature(nodes, min(32 + 8 * int(p**0.5), 256))
        )
        return polynomials.weighted_norm(np.abs(polynomials.node_polynomial(stretch * nodes, stretch * y)), weights, p)


UNIFORM = Measure()
UNBOUNDED_NORMAL = Measure("normal", (0.0, 1 / LIKELY_DEVIATIONS), bounded=False)


@dataclass(frozen=True)
class _Exponential:
    """The distribution of y, given SciPy's for log(y + 1 + gap). It has those of SciPy's methods that are used here."""

    of_logarithm: Any
    gap: float

    def _logarithm(self, y: Array) -> Array:
        return np.log(np.maximum(np.add(y, 1) + self.gap, np.finfo(float).tiny))

    def logpdf(self, y: Array) -> Array:
        return self.of_logarithm.logpdf(self._logarithm(y)) - self._logarithm(y)

    def cdf(self, y: Array) -> Array:
        return self.of_logarithm.cdf(self._logarithm(y))

    def sf(self, y: Array) -> Array:
        return self.of_logarithm.sf(self._logarithm(y))

    def ppf(self, probability: Any) -> Array:
        return np.exp(self.of_logarithm.ppf(probability)) - self.gap - 1

    def isf(self, probability: Any) -> Array:
        return np.exp(self.of_logarithm.isf(probability)) - self.gap - 1

    def median(self) -> Array:
        return self.ppf(0.5)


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


@lru_cache(maxsize=256)
def _analysis(measure: Measure, count: int) -> tuple[Array, Array]:
    y, analysis = golub_welsch(*measure.recurrence(count))
    return np.clip(y, -measure.reach, measure.reach), analysis
