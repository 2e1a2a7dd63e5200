"""The largest value of a function on the parameter box, by climbing from the best points known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.coefficients.coefficient import Coefficient

# Takes one y a row, and gives a size for each.
Function = Callable[[Array], Array]

_MOST_DIRECTIONS = 64
_FIRST_STRIDE, _LAST_STRIDE = np.pi / 8, np.pi / 600
_CLOSE = np.pi / 64
_GAIN = 1e-3  # after a smaller relative gain, the stride is shortened


@dataclass(frozen=True)
class Peak:
    """The highest point that a search found, and the number of evaluations that it took."""

    y: Array
    height: float
    evaluations: int


def highest(sizes: Array, count: int) -> Array:
    """The positions of the `count` largest sizes, largest first."""
    return np.argsort(-sizes, kind="stable")[:count]


def apart(points: Array, sizes: Array, count: int) -> list[int]:
    """The positions of the `count` highest points, leaving out any that is close to a higher one."""
    angles, chosen = np.arccos(points), list[int]()
    for number in highest(sizes, len(sizes)).tolist():
        if np.all(np.abs(angles[chosen] - angles[number]).max(axis=1) > _CLOSE):
            chosen.append(number)
        if len(chosen) == count:
            break
    return chosen


def climb(function: Function, starts: Array, heights: Array, coefficient: Coefficient, rounds: int) -> Peak:
    """Search for the maximum by a pattern search from each of `starts`, where the function has these `heights`.

    In each round, each point tries every single move, and then several of the best together. A move shifts one
    parameter, or flips its sign to go from vertex to vertex. Shifts are needed since errors vanish at the nodes: if a
    vertex is a node, the peak is beside it. If there are many parameters, only those that change a the most are moved.
    """
    effects = np.array([np.abs(mode / coefficient.central_scale).max() for mode in coefficient.modes])
    directions = highest(effects, _MOST_DIRECTIONS)
    points, heights, strides = starts.copy(), heights.copy(), np.full(len(starts), _FIRST_STRIDE)
    count = 0

    def values(groups: list[Array]) -> list[Array]:
        nonlocal count
        count += sum(map(len, groups))
        return np.split(function(np.vstack(groups)), np.cumsum([len(group) for group in groups])[:-1])

    for _ in range(rounds):
        active = np.flatnonzero(strides >= _LAST_STRIDE)
        if not len(active):
            break
        singles = [_single_moves(points[i], directions, strides[i]) for i in active]
        found = values(singles)
        joint = [_joint_moves(points[i], moves, sizes - heights[i]) for i, moves, sizes in zip(active, singles, found)]
        for i, moves, sizes in zip(active, joint, values(joint)):
            if sizes.max() <= heights[i] * (1 + _GAIN):
                strides[i] /= 4
            if sizes.max() > heights[i]:
                points[i], heights[i] = moves[sizes.argmax()], sizes.max()
    return Peak(points[heights.argmax()], float(heights.max()), count)


def _single_moves(y: Array, directions: Array, stride: float) -> Array:
    """The points that one move from y reaches.

    Shifts are in the angle θ of y = cos θ, since nodes and peaks crowd towards the ends.
    """
    moves = []
    for m in directions:
        shifted = np.cos(np.clip(np.arccos(y[m]) + np.array([-stride, stride]), 0, np.pi))
        for value in sorted({-y[m], *shifted} - {y[m]}):
            moves.append(y.copy())
            moves[-1][m] = value
    return np.array(moves)


def _joint_moves(y: Array, singles: Array, gains: Array) -> Array:
    """The points reached by the best move, and by the best 2, 4, … and all gaining moves together.

    Each parameter moves at most once.
    """
    order = highest(gains, max(1, int(np.count_nonzero(gains > 0))))
    path = [y]
    for move in singles[order]:
        fresh = (move != y) & (path[-1] == y)
        if fresh.any():
            path.append(np.where(fresh, move, path[-1]))
    last = len(path) - 1
    return np.array([path[count] for count in sorted({last, *(2**k for k in range(last.bit_length()))})])
