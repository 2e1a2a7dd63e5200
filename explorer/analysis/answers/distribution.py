"""A quantity's distribution, between those of the lower and the upper ends of its intervals."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import betaincinv

from explorer.analysis.answers.enclosure import Enclosure
from explorer.analysis.answers.figure import Figure
from explorer.base.types import Array
from explorer.parameters.measures import from_uniform
from explorer.sparse.expansion import Expansion
from explorer.sparse.sampling import quasi_random

_POINTS, _MOST_FLOATS, _MOST_TERMS = 2**15, 2**22, 600
_NEGLIGIBLE = 0.01  # of the margin, for the terms that are left out
_PEAK_OF_DROPPED = 3  # times their L² norm
# An interval is known at few points. Elsewhere it is taken as wide as the widest of so many with a similar centre.
_NEIGHBOURS = 24
_RISK = 0.0005  # of each end of an interval, if the points were random. Quasi-random ones do better.
_SCRAMBLE = 99


class Distribution:
    """`values` are the centre's at many equally likely points, in rising order."""

    def __init__(self, centre: Expansion, enclosure: Enclosure | None) -> None:
        centre, dropped = centre.pruned(
            _NEGLIGIBLE * (enclosure.margin if enclosure else 1e-3 * centre.std), _MOST_TERMS
        )
        centre = centre.in_its_own_parameters()
        rows = int(centre.degrees.max(axis=0).sum()) + len(centre.measures)
        count = min(_POINTS, max(1024, 1 << (_MOST_FLOATS // rows).bit_length()))
        y = from_uniform(centre.measures, quasi_random(count, len(centre.measures), _SCRAMBLE))
        self.values = np.sort(centre(y))
        self._ends: tuple[Array, Array] | None = None
        if enclosure:
            distances = _widest_nearby(enclosure, self.values) + _PEAK_OF_DROPPED * dropped
            self._ends = np.sort(self.values - distances), np.sort(self.values + distances)

    def quantile(self, level: float) -> Figure:
        value, count = float(np.quantile(self.values, level)), len(self.values)
        if self._ends is None:
            return Figure(value)
        ranks = np.arange(count + 1)[_around(level, count)]
        fewest, most = _chances(ranks, count)
        below, above = ranks[most < level], ranks[fewest > level]
        if not len(below) or not len(above):  # too far out in a tail for this sample
            return Figure(value)
        return Figure(value, float(self._ends[0][below[-1]]), float(self._ends[1][above[0] - 1]))

    def probability(self, above: float, below: float) -> Figure:
        """Of lying between these. Half a point is added on each side, so that it is never 0 or 1."""

        def between(lows: Array, highs: Array) -> int:
            return max(int(np.searchsorted(highs, below) - np.searchsorted(lows, above, side="right")), 0)

        count = len(self.values)
        value = (between(self.values, self.values) + 0.5) / (count + 1)
        if self._ends is None:
            return Figure(value)
        fewest, most = _chances(np.array([between(*self._ends), between(*self._ends[::-1])]), count)
        return Figure(value, float(fewest[0]), float(most[1]))


def _around(level: float, count: int) -> slice:
    """The ranks within reach of a quantile's."""
    reach = int(5 * np.sqrt(count * level * (1 - level))) + 20
    return slice(max(int(level * count) - reach, 0), int(level * count) + reach)


def _chances(hits: Array, count: int) -> tuple[Array, Array]:
    """Clopper and Pearson's interval for a probability, given so many hits among `count` points."""
    lows, highs = betaincinv(hits, count - hits + 1, _RISK), betaincinv(hits + 1, count - hits, 1 - _RISK)
    return np.where(hits > 0, lows, 0), np.where(hits < count, highs, 1)


def _widest_nearby(enclosure: Enclosure, values: Array) -> Array:
    """Sample points that together weigh less than one of the `values` are left out."""
    lightest_first = np.argsort(enclosure.weights)
    likely = lightest_first[np.cumsum(enclosure.weights[lightest_first]) > 1 / _POINTS]
    order = likely[np.argsort(enclosure.centres[likely])]
    window = min(_NEIGHBOURS, len(order))
    widest = sliding_window_view(enclosure.distances[order], window).max(axis=1)
    return widest[np.clip(np.searchsorted(enclosure.centres[order], values) - window // 2, 0, len(widest) - 1)]
