"""Answers whose half-widths grow fast in the tails: for an exponential coefficient, or on weighted nodes.

An interpolant that converges in L² of a normal distribution need not converge in L⁴. A half-width is a product of two
errors, so its L² norm can grow as points are added, and so can that of J's error. Two things make up for that. The
points that cause most of the width get solves of their own. And the centre can be the interpolant of the middles at
the grid points, whose error is of first order, but falls.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from explorer.analysis.answers.centre import corrected, fitted, interpolated
from explorer.analysis.answers.enclosure import Enclosure, enclose
from explorer.analysis.answers.intervals import IntervalMaker, Intervals
from explorer.base.errors import InputError
from explorer.base.types import Array, Progress
from explorer.models.pde.dual import Dual
from explorer.sparse.expansion import Expansion
from explorer.sparse.indices import Index

# A point is solved at if it causes this share of the squared width, and is this much wider than the median.
_LARGE_SHARE, _FAR_WIDER = 0.05, 10
_WORTH_A_FIT = 1.3  # how much narrower J must make the interval
_SHARE_FOR_THE_FIT = 0.2  # of the margin that J itself would give


@dataclass(frozen=True)
class WithTails:
    """The intervals on a sample, mended in the tails, and the interpolant of the middles at the grid points."""

    found: Intervals
    y: Array
    weights: Array
    middles: Array
    halves: Array
    interpolant: Expansion

    def about(self, values: Array, mean: float, errors: float) -> Enclosure:
        """For a centre with these values on the sample."""
        return enclose(values, mean, self.middles, self.halves, self.weights, errors)

    def enclosures(self, errors: float) -> tuple[Enclosure, Enclosure]:
        """About the interpolant, and about J as if that were a known polynomial."""
        values = self.found.corrected
        return (
            self.about(self.interpolant(self.y), self.interpolant.mean, errors),
            self.about(values, float(self.weights @ values), errors),
        )

    def parameter_share(self) -> float:
        """How much of the L² width the parameters cause. The gaps must have their parts."""
        gaps, solved = self.found.gaps, self.halves != self.found.halves
        whole = np.maximum(gaps.space_squares, 0) + gaps.oscillations + gaps.parameter_squares
        of_corrected = self.found.halves * (gaps.parameter_squares / np.maximum(whole, np.finfo(float).tiny)).mean(0)
        own = np.where(solved, 0, of_corrected)
        sizes = np.array([self.halves - own, of_corrected, own + np.abs(self.middles - self.interpolant(self.y))])
        space, *parameter = np.sqrt(sizes**2 @ self.weights)
        return float(min(parameter) / ((space + min(parameter)) or 1))


def with_tails(
    maker: IntervalMaker, dual: Dual, indices: Sequence[Index], found: Intervals, y: Array, weights: Array
) -> WithTails:
    middles, halves = found.middles.copy(), found.halves.copy()
    untried = halves > _FAR_WIDER * np.quantile(halves, 0.5, weights=weights, method="inverted_cdf")
    while ((shares := weights * halves**2) * untried).max() > _LARGE_SHARE * shares.sum():
        untried[worst := (shares * untried).argmax()] = False
        with suppress(InputError):  # the contrast there is too high to solve
            middle, half = maker.by_solving(dual, y[worst])
            if half < halves[worst]:
                middles[worst], halves[worst] = middle, half
    interpolant = interpolated(maker.model, indices, lambda point, _: maker.at_grid_point(dual, point)[0])
    return WithTails(found, y, weights, middles, halves, interpolant)


def best_centre(
    maker: IntervalMaker, dual: Dual, indices: Sequence[Index], tails: WithTails, errors: float, progress: Progress
) -> tuple[Expansion, Enclosure]:
    plain, ideal = tails.enclosures(errors)
    if plain.margin > _WORTH_A_FIT * ideal.margin:
        if dual.problem.coefficient.is_affine:
            centre = corrected(maker, dual, indices)
        else:
            centre = fitted(maker, dual, indices, _SHARE_FOR_THE_FIT * ideal.margin, progress)
        if (enclosure := tails.about(centre(tails.y), centre.mean, errors)).margin < plain.margin:
            return centre, enclosure
    return tails.interpolant, plain
