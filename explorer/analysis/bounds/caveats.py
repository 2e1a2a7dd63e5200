"""What the user of a total bound should know: that it is far from sharp, or that the polygon limits the answer."""

import math

import numpy as np

from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.mesh.curves import chords

_LARGEST_LOSS = 10
# A chord that misses its arc by b changes ‖∇u‖² by about this times (b·|∇u|)². It is fitted to polygons in a disc.
_PER_CHORD = 0.55
_SHARE_OF_THE_BOUND = 0.5


def loss_to_contrast(problem: Problem, gradient: Array, total: TotalBound) -> list[str]:
    """A warning if the total bound is, relative to its own norm of u, far above the energy bound."""
    squares = (gradient**2).sum(axis=0)
    if not squares.any() or not total.energy_bound:
        return []
    loss = total.total_bound / total.energy_bound * math.sqrt(np.average(problem.coefficient.central, weights=squares))
    if loss <= _LARGEST_LOSS:
        return []
    return [
        f"The total bound divides by the lowest value of the coefficient, and at this contrast it may be {loss:.0f} "
        f"times too high. The energy bound, {total.energy_bound:.3g}, stays sharp. "
        'Stop on it with criterion = "energy".'
    ]


def limit_of_the_polygon(problem: Problem, gradient: Array, total: TotalBound) -> list[str]:
    """A warning if the mesh's outline looks like a sampled curve, and its straight edges matter beside the bound."""
    space, a = problem.space, problem.coefficient.central
    found = chords(space.mesh)
    cells, others = found.cells, found.neighbours
    # An interface is met from both sides, and matters as far as the coefficient jumps there.
    weights = np.where(others < 0, 1, ((a[cells] - a[others]) / (a[cells] + a[others])) ** 2 / 2)
    squares = weights * found.shares * found.bulges**2 * (gradient[:, cells] ** 2).sum(axis=0) / space.volumes[cells]
    change = math.sqrt(_PER_CHORD * squares.sum())
    by_energy = math.sqrt(_PER_CHORD * squares @ a[cells]) > _SHARE_OF_THE_BOUND * total.energy_bound
    if not change or not (by_energy or change > _SHARE_OF_THE_BOUND * total.total_bound):
        return []
    return [
        f"The mesh's edges {space.mesh.near_cell(cells[squares.argmax()])} look like chords of a curve. The bounds "
        f"are for this polygon, and refining keeps it. On the curved shape, u would differ by about {change:.2g} "
        f"(heuristic), beside a total bound of {total.total_bound:.2g}. "
        "If a curve is meant, mesh it with shorter edges."
    ]
