"""A polynomial close to a scalar function that is cheap to evaluate at many points at once."""

from collections.abc import Callable

import numpy as np

from explorer.base.errors import LimitError
from explorer.base.types import Array
from explorer.parameters.measures import Measure
from explorer.sparse.expansion import Expansion, degree_table, measures_of
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import ORIGIN, Index, backward_neighbours, raised
from explorer.sparse.nodes import WEIGHTED_LEJA
from explorer.sparse.rule import rule

_SHARE = 0.8  # of the squared surpluses on the front, for the indices that a round goes beyond
_HIGHEST_DEGREE = 24
_LEAST_FALL = 0.003  # of a squared surplus from those below it. By symmetry one can be 0 although later ones are not


def fit(
    function: Callable[[Array], Array], distributions: tuple[Measure, ...], parameters: int, allowed: float, most: int
) -> Expansion:
    """Interpolate on a sparse grid that grows until its last surpluses are within `allowed`, up to `most` points."""
    nodes = rule(WEIGHTED_LEJA, "linear", distributions)
    hierarchy = Hierarchy(nodes, parameters, lambda y: function(y)[:, None])
    front: dict[Index, float] = {}
    passed: dict[Index, None] = {}

    def square(index: Index) -> float:
        return float(hierarchy.orthonormal_surplus(index).item() ** 2)

    # An even function has a small first surplus, so each direction starts with two.
    new = [ORIGIN, *(((m, level),) for level in (1, 2) for m in range(parameters))]
    while new:
        try:
            hierarchy.evaluate(hierarchy.unknown_points(new))
        except LimitError:  # the function overflows at a far node
            if not passed:
                raise
            break
        for index in new:
            below = [square(lower) for _, lower in backward_neighbours(index) if lower]
            front[index] = max(square(index), _LEAST_FALL * min(below, default=0))
        new = []
        while not new and sum(front.values()) > allowed**2 and len(front) + len(passed) < most:
            new = _beyond_the_largest(front, passed, parameters)[: most - len(front) - len(passed)]
    degrees, coefficients = hierarchy.interpolant([*passed, *front]).expansion()
    return Expansion(measures_of(nodes, parameters), degree_table(degrees, parameters), coefficients[:, 0])


def _beyond_the_largest(front: dict[Index, float], passed: dict[Index, None], parameters: int) -> list[Index]:
    """Move the largest surpluses from the front to `passed`, and list the new indices that may then follow."""
    falling = sorted(front, key=lambda index: -front[index] if index else -np.inf)
    squares = np.cumsum([front[index] for index in falling])
    largest = falling[: int(np.searchsorted(squares, _SHARE * squares[-1])) + 1]
    for index in largest:
        passed[index] = None
        del front[index]
    return [
        above
        for above in dict.fromkeys(raised(index, m) for index in largest for m in range(parameters))
        if above not in front
        and above not in passed
        and max(level for _, level in above) <= _HIGHEST_DEGREE
        and all(below in passed for _, below in backward_neighbours(above))
    ]
