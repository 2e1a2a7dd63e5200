"""Scales for the fields at one y, which stay as they are while the sliders move."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.problem import Problem

# Places off every grid, where the surrogate's error shows. Each is turned into every quadrant of the first two sliders.
_INSIDE = np.array([[0.87, 0.55, -0.87], [0.31, 0.93, 0.55]])
_UNKNOWNS_TO_SOLVE = 300_000
# The error is sampled at few places, so its scale leaves room for more.
_HEADROOM = 1.5


def reach(y: Array, directions: Sequence[int]) -> Array:
    """Points that span what the sliders for up to three directions can reach from y: the corners, then some inside."""
    count = len(directions)
    corners = sorted(product((-1.0, 1.0), repeat=count), key=lambda corner: len(set(corner)))
    inside = [row * (*signs, signs[0]) for row in _INSIDE for signs in product((-1, 1), repeat=2)]
    places = list(dict.fromkeys([*corners, *(tuple(row[:count]) for row in inside)]))
    points = np.tile(y, (len(places), 1))
    points[:, list(directions)] = places
    return points


def span(*values: Array) -> tuple[float, float]:
    return min(float(each.min()) for each in values), max(float(each.max()) for each in values)


def error_span(direct: Array, surrogate: Array) -> tuple[float, float]:
    largest = _HEADROOM * float(np.abs(direct - surrogate).max(initial=0))
    return -largest, largest


class DirectSolves:
    """Direct solves at the points of a reach. They are kept while the problem and the reach stay the same."""

    def __init__(self) -> None:
        self._known: tuple[Problem | None, Array, Array] = None, np.empty(0), np.empty(0)

    def at(self, problem: Problem, points: Array) -> Array:
        """The solutions at the first points: at all on a small mesh, and at two or more on a large one."""
        known_problem, known_points, solutions = self._known
        if problem is not known_problem or not np.array_equal(points, known_points):
            count = max(_UNKNOWNS_TO_SOLVE // max(problem.space.size, 1), 2)
            solutions = np.array([problem.solve(y) for y in points[:count]])
            self._known = problem, points, solutions
        return solutions
