"""Weighted Leja nodes: each maximises √ρ(y)·Π|y - y_j| for the density ρ, so they lie where the probability is."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import islice
from threading import Lock

import numpy as np

from explorer.base.errors import LimitError
from explorer.base.types import Array
from explorer.parameters.measures import Measure

_GRID = 2**13
_NEAR_THE_BEST, _TIE = 0.3, 1e-11  # in the logarithm of the product
# Where the density is below e^-460 of its peak, the squared norm of a basis function would soon underflow.
_DEEPEST_TAIL = 460


class _Sequence:
    """The nodes of one measure, computed as far as they have been asked for."""

    def __init__(self, measure: Measure) -> None:
        self._known: list[float] = []
        self._more, self._lock = _nodes(measure), Lock()

    def first(self, length: int) -> Array:
        with self._lock:
            self._known += islice(self._more, max(length - len(self._known), 0))
        if len(self._known) < length:
            raise LimitError(
                f"The next step needs {length} nodes along one parameter. Its distribution has only "
                f"{len(self._known)} weighted Leja nodes before its density is too small to compute with."
            )
        return np.array(self._known[:length])


_sequence = lru_cache(maxsize=1024)(_Sequence)


def weighted_leja(measure: Measure, length: int) -> Array:
    """The first nodes. They start at the mean, and for a symmetric density each is followed by its mirror image."""
    return _sequence(measure).first(length)


def _weight(measure: Measure) -> Measure:
    """An infinite density would draw a node to its end. With one more power of the distance it vanishes there."""
    if measure.kind != "beta":
        return measure
    return replace(measure, shape=tuple(number + (number < 1) for number in measure.shape))


def _search_grid(measure: Measure) -> Array:
    """Points that are dense at the ends, around the mean, and wherever the probability is."""
    (mean, std), reach = measure.mean_and_std, measure.reach
    steps = np.linspace(-1, 1, _GRID)
    around_the_mean = mean + std * np.sinh(np.arcsinh(2 * reach / std) * steps)
    kinds = reach * np.sin(np.pi / 2 * steps), around_the_mean, measure.from_uniform(steps[1:-1:8])
    return np.unique(np.clip(np.concatenate(kinds), -reach, reach))


def _nodes(measure: Measure) -> Iterator[float]:
    yield (mean := measure.mean_and_std[0])
    weight, grid, nodes, newest = _weight(measure), _search_grid(measure), [mean], [mean]
    heights = weight.log_density(grid) / 2
    lowest = 2 * heights.max() - _DEEPEST_TAIL
    while True:
        for node in newest:
            heights += np.log(np.maximum(np.abs(grid - node), 1e-300))
        best = _highest_peak(weight, np.array(nodes), grid, heights)
        if weight.log_density(np.array(best)) < lowest:
            return
        newest = [-abs(best), abs(best)] if measure.is_symmetric else [best]
        nodes += newest
        yield from newest


def _highest_peak(weight: Measure, nodes: Array, grid: Array, heights: Array) -> float:
    """The grid shows which peaks can be the highest, and bisection on the slope finds them. A tie goes to the left."""
    padded = np.pad(heights, 1, constant_values=-np.inf)
    places = np.flatnonzero(
        (heights >= np.maximum(padded[:-2], padded[2:])) & (heights > heights.max() - _NEAR_THE_BEST)
    )
    left, right = grid[np.maximum(places - 1, 0)], grid[np.minimum(places + 1, len(grid) - 1)]
    with np.errstate(divide="ignore", invalid="ignore"):  # a bracket may close on an end
        for _ in range(56):
            middle = (left + right) / 2
            rising = weight.log_density_slope(middle) / 2 + (1 / (middle[:, None] - nodes)).sum(axis=1) > 0
            left, right = np.where(rising, middle, left), np.where(rising, right, middle)
        y = np.where(right == grid[-1], right, left)
        tops = weight.log_density(y) / 2 + np.log(np.abs(y[:, None] - nodes)).sum(axis=1)
    return float(y[tops >= tops.max() - _TIE].min())
