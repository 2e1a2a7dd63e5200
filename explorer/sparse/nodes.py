"""The nested node sequences on [-1, 1], computed on demand, and the growth functions."""

from collections.abc import Callable, Iterator
from functools import cache
from itertools import count, islice

import numpy as np

from explorer.base.types import Array
from explorer.parameters.measures import UNIFORM, Measure
from explorer.parameters.polynomials import node_polynomial, peaks
from explorer.sparse.weighted_leja import weighted_leja

GROWTH: dict[str, Callable[[int], int]] = {
    "linear": lambda level: level,
    "two-step": lambda level: 2 * level,
    "doubling": lambda level: 2**level if level else 0,
}


def _leja(start: list[float], mirrored: bool) -> Iterator[float]:
    """Leja points. Each maximises the product of its distances to the earlier ones. A tie goes to the smaller point."""
    # The product on a fine grid tells which few gaps can hold the maximum. Newton's method then finds it.
    grid = np.cos(np.pi * (np.arange(2**15) + 0.5) / 2**15)
    product = np.ones_like(grid)
    nodes: list[float] = []
    newest = start
    while True:
        for node in newest:
            nodes.append(node)
            product *= 2 * np.abs(grid - node)
            yield node
        ordered = np.sort(nodes)
        gaps = np.unique(np.searchsorted(ordered, grid[product > 0.7 * product.max()]))
        y = peaks(ordered, ordered[gaps - 1], ordered[gaps])
        heights = np.abs(node_polynomial(ordered, y))
        best = float(y[heights >= heights.max() * (1 - 1e-11)].min())
        newest = [best, -best] if mirrored else [best]


def _cos_pi(angle: float) -> float:
    """cos(π·angle) for 0 ≤ angle ≤ 2, exactly symmetric and exactly 0 in the middle."""
    return float(np.sin(np.pi * (abs(angle - 1) - 0.5)))


def _r_leja() -> Iterator[float]:
    angles = [0.0, 1.0, 0.5]
    for n in count():
        if n == len(angles):
            half = angles[(n + 1) // 2] / 2
            angles += [half, half + 1]
        yield _cos_pi(angles[n])


def _clenshaw_curtis() -> Iterator[float]:
    yield from (0.0, -1.0, 1.0)
    for level in count(2):
        yield from (-_cos_pi(i / 2**level) for i in range(1, 2**level, 2))


_SEQUENCES: dict[str, Callable[[], Iterator[float]]] = {
    "symmetric-leja": lambda: _leja([0.0, 1.0, -1.0], mirrored=True),
    "leja": lambda: _leja([-1.0, 1.0], mirrored=False),
    "r-leja": _r_leja,
    "clenshaw-curtis": _clenshaw_curtis,
}

WEIGHTED_LEJA = "weighted-leja"
NESTED_FAMILIES = (*_SEQUENCES, WEIGHTED_LEJA)
FAMILIES = (*NESTED_FAMILIES, "gauss-legendre")


def sequence(family: str, length: int, measure: Measure = UNIFORM) -> Array:
    """The first nodes of a nested family. Only the weighted Leja nodes depend on the measure."""
    if family == WEIGHTED_LEJA:
        return sequence("symmetric-leja", length) if measure == UNIFORM else weighted_leja(measure, length)
    return _prefix(family, (1 << max(5, (length - 2).bit_length())) + 1)[:length]


@cache
def _prefix(family: str, length: int) -> Array:
    nodes = np.array(list(islice(_SEQUENCES[family](), length)))
    nodes.flags.writeable = False
    return nodes
