"""Whether the problem on the mesh is the one that was typed: its modes, mean, source and quantity."""

from collections.abc import Iterator
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from explorer.base.errors import quoted
from explorer.base.findings import Finding
from explorer.base.types import Array, Progress
from explorer.diffusion.checks.subcell_features import Seen, SubcellFeatures
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression
from explorer.expressions.intervals import bounds
from explorer.parameters.ranges import Box

if TYPE_CHECKING:
    from explorer.diffusion.problem import Problem

# A change does not matter below these shares.
_NEGLIGIBLE = 1e-2  # of the coefficient's scale, or of a load's mean size
_NEGLIGIBLE_MODE = 1e-3  # of the largest mode
_DEEP, _SHALLOW = 26, 10  # halvings of a cell in a search, for the first modes and for the rest
_DEEPLY_SEARCHED = 30
_MOST_NAMED = 3
_MOST_SUSPECTS = 4000
_CURE = "The results may be those of another problem. Use a finer mesh."


def _unresolved(name: str, expression: Expression, cause: Finding) -> Finding:
    sentence = f"The mesh does not resolve {name}, {quoted(expression.text)}: {cause.sentence}. {_CURE}"
    return Finding(sentence, unseen=cause.unseen)


def unresolved_load(space: Space, expression: Expression, vector: Array, seen: Seen = None) -> Iterator[Finding]:
    """What the mesh loses of the source or the quantity's weight. `vector` is its discrete form."""
    floor = _NEGLIGIBLE * np.abs(vector).sum() / space.volumes.sum()
    if cause := SubcellFeatures(space, expression, floor, seen).lost(_DEEP):
        yield _unresolved(f"the '{expression.key}'", expression, cause)


def unresolved_coefficient(
    space: Space, coefficient: Coefficient, box: Box, progress: Progress, seen: Seen = None, lowest_seen: float = np.inf
) -> Iterator[Finding]:
    mean, modes = coefficient.expressions[0], coefficient.expressions[1:]
    detail = SubcellFeatures(space, mean, _NEGLIGIBLE * coefficient.scale, seen)
    if cause := detail.lost(_DEEP):
        yield _unresolved("the 'mean'", mean, cause)
    spread, named = np.sqrt(detail.variances), 0
    reach = np.abs(box.centre) + box.radius
    largest = max(coefficient.modes.max(), -coefficient.modes.min())
    floor = min(_NEGLIGIBLE * coefficient.scale, _NEGLIGIBLE_MODE * largest)
    places = np.flatnonzero(reach * _half_spans(space, modes) > floor).tolist()
    for done, place in enumerate(places):
        progress("Checking the modes", done, len(places))
        detail = SubcellFeatures(space, modes[place], floor / reach[place], seen, m=place + 1, M=len(modes))
        spread += reach[place] * np.sqrt(detail.variances)
        if found := detail.lost(_DEEP if done < _DEEPLY_SEARCHED else _SHALLOW):
            named += 1
            if named == _MOST_NAMED and place != places[-1]:
                yield _unresolved(f"mode {place + 1} (nor perhaps later ones)", modes[place], found)
                return
            yield _unresolved(f"mode {place + 1}", modes[place], found)
    if not cause and not named and coefficient.is_affine:
        yield from _hidden_dip(space, coefficient, box, places, spread, min(coefficient.a_min, lowest_seen))


def unseen_features(
    problem: "Problem", source: Expression, seen: Seen, lowest_seen: float, progress: Progress
) -> list[str]:
    """The warnings about features that neither the usual quadrature points nor those in `seen` meet."""
    space, box = problem.space, problem.definition.box
    found = [
        *unresolved_coefficient(space, problem.coefficient, box, progress, seen, lowest_seen),
        *unresolved_load(space, source, space.functional(source), seen),
    ]
    return [finding.sentence for finding in found if finding.unseen]


def _half_spans(space: Space, modes: list[Expression]) -> Array:
    """An upper bound on half the span of each mode. A family is bounded for all m at once."""
    places: dict[str, list[int]] = {}
    for place, mode in enumerate(modes):
        places.setdefault(mode.text, []).append(place)
    spans = np.empty(len(modes))
    for members in places.values():
        low, high = bounds(modes[members[0]].tree, *space.boxes(m=np.array(members) + 1.0, M=len(modes)))
        spans[members] = high / 2 - low / 2
    return spans


def _hidden_dip(
    space: Space, coefficient: Coefficient, box: Box, places: list[int], spread: Array, lowest_seen: float
) -> Iterator[Finding]:
    """Where the coefficient as typed falls to 0, although its cell means do not.

    `spread` adds up the standard deviations within each cell. A linear function strays from its mean by 2.83 of them.
    """
    mesh, (mean, *modes) = space.mesh, coefficient.expressions
    limit, margins = _NEGLIGIBLE * lowest_seen, coefficient.lowest - 4 * spread
    cells = np.flatnonzero(margins <= limit)
    if not len(cells):
        return
    cells = cells[np.argsort(margins[cells])[:_MOST_SUSPECTS]]
    # A lattice that keeps just off the sides, where neighbouring pieces of a coefficient may both hold.
    lattice = np.array([k for k in product(range(5), repeat=mesh.dimension + 1) if sum(k) == 4]) + 1e-3
    points = lattice / lattice.sum(axis=1, keepdims=True) @ mesh.vertices[mesh.cells[cells]]
    drop = np.zeros(points.shape[:2]) + coefficient.given_mean[cells, None] - mean.unchecked(space.scope(cells, points))
    worst = {"the 'mean'": (mean, drop.max(axis=1))}
    for place in places:
        typed = modes[place].unchecked(space.scope(cells, points, m=place + 1, M=len(modes)))
        centre, radius = box.centre[place], box.radius[place]
        averaged = coefficient.modes[place, cells, None] / radius
        own = centre * (averaged - typed) + radius * (np.abs(typed) - np.abs(averaged))
        drop += own
        worst[f"mode {place + 1}"] = (modes[place], own.max(axis=1))
    lowest = np.nan_to_num(coefficient.lowest[cells, None] - drop, nan=np.inf)
    cell, point = np.unravel_index(lowest.argmin(), lowest.shape)
    if lowest[cell, point] <= limit:
        name = max(worst, key=lambda name: worst[name][1][cell])
        near = mesh.near(points[cell, point], int(cells[cell]))
        cause = (
            f"as typed, the coefficient falls to {lowest[cell, point]:.3g} {near}, "
            f"and only its cell means stay above {coefficient.a_min:.3g}"
        )
        yield _unresolved(name, worst[name][0], Finding(cause, unseen=True))
