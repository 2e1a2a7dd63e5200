"""The interfaces in a problem's data: the level sets at which it jumps, and the cells that each may cut."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations, product

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.quadrature.pieces import Pieces
from explorer.expressions.evaluation import Expression, Scope, resolved
from explorer.expressions.intervals import Interval, bounds
from explorer.expressions.level_sets import Levels, LevelSet, Switches, graded, structure
from explorer.expressions.parser import Node

# Gives what names stand for at some points in these cells. The points have the axes (cell, point, coordinate).
ScopeAt = Callable[[Array, Array], Scope]
# An expression, and the values of m and M if it is a mode.
Datum = tuple[Expression, Mapping[str, float]]

_ROUNDING = 1e-12  # of the coordinates: a corner this near to an interface lies on it
_INSET = 1e-9  # of a piece: a function that may jump along a side is taken this far inside
# A part of an expression is steep in a cell if it has this share of its whole span there.
_STEEP_SHARE = 0.5
_STEEP_ARGUMENT = 4  # and a sigmoid's argument must change by this much
# A chord may stand for a curve that strays from it by this share of the piece, or this share of a thin side.
_STRAIGHT, _STRAIGHT_BESIDE_A_SLIVER = 0.005, 1 / 32
_HIDDEN = 8  # bounds this much wider than the values seen may hide a feature
_NEAREST_POINT = 0.1  # how far a quadrature point is from a side, as a share of the height
# A root is bracketed in so many rounds of so many sections, and then taken from the secant.
_ROUNDS, _SECTIONS = 6, 6


@dataclass(frozen=True)
class Function:
    """A part of an expression, to evaluate on pieces of cells."""

    expression: Expression
    numbers: Mapping[str, float]
    scope_at: ScopeAt

    def part(self, node: Node) -> "Function":
        return replace(self, expression=self.expression.part(node))

    def scope(self, cells: Array, points: Array) -> Scope:
        scope = self.scope_at(cells, points)
        return replace(scope, variables={**scope.variables, **self.numbers})

    def __call__(self, cells: Array, points: Array) -> Array:
        return np.broadcast_to(self.expression.unchecked(self.scope(cells, points)), points.shape[:2])

    def bounds(self, cells: Array, box: Array) -> Interval:
        """Over boxes, each given by its lowest and its highest corner."""

        def span(values: Array | float) -> Interval:
            array = np.asarray(values, dtype=float)
            if array.shape[1:] == (2,):
                return array[:, 0], array[:, 1]
            return (array[:, 0] if array.ndim else array,) * 2

        scope = self.scope(cells, box)
        used = {resolved(name, scope.variables) for name in self.expression.tree.names} & scope.variables.keys()
        regions = {tag: span(inside) for tag, inside in scope.regions.items()}
        low, high = bounds(self.expression.tree, {name: span(scope.variables[name]) for name in used}, regions)
        return np.broadcast_to(low, len(cells)), np.broadcast_to(high, len(cells))


def _inset_corners(pieces: Pieces) -> Array:
    count = pieces.corners.shape[1]
    return pieces.points((1 - _INSET) * np.eye(count) + _INSET / count)


def _box(points: Array) -> Array:
    corners = points.swapaxes(0, 1)
    return np.stack([np.minimum.reduce(list(corners)), np.maximum.reduce(list(corners))], axis=1)


@dataclass(frozen=True)
class Interface:
    """The level sets of a smooth function. `cells` are those that it may cut, in rising order."""

    function: Function
    levels: Levels
    is_straight: bool
    cells: Array

    def _at_corners(self, pieces: Pieces) -> Array:
        return self.function(pieces.cells, pieces.corners if self.is_straight else _inset_corners(pieces))

    def _noise(self, pieces: Pieces) -> Array:
        """By how much the function can differ between two points that count as the same."""
        centres = pieces.corners.mean(axis=1, keepdims=True)
        reach = _ROUNDING * np.abs(pieces.corners).max(axis=(1, 2))
        if not self.is_straight:
            reach += 10 * _INSET * np.abs(pieces.corners - centres).max(axis=(1, 2))
        dimension = centres.shape[2]
        values = self.function(pieces.cells, centres + reach[:, None, None] * np.eye(dimension + 1, dimension))
        return np.nan_to_num(np.abs(values[:, :-1] - values[:, -1:]).sum(axis=1), posinf=0)

    def crossing(self, pieces: Pieces) -> tuple[Array, Pieces]:
        """Which pieces have corners on both sides of a level, and those pieces cut at one such place."""
        values, noise = self._at_corners(pieces), self._noise(pieces)
        low, high = values.min(axis=1) + noise, values.max(axis=1) - noise
        middle = self.levels((low + high) / 2)
        level = np.where(middle < high, middle, self.levels(low))
        crossed = (level < high) & np.isfinite(high - low)
        pieces, values, level = pieces[crossed], values[crossed], level[crossed]
        lowest, highest = values.argmin(axis=1), values.argmax(axis=1)
        if self.is_straight:
            along = (level - values.min(axis=1)) / np.ptp(values, axis=1)
        else:
            along = self._roots(pieces, lowest, highest, level)
        return crossed, pieces.split(lowest, highest, along)

    def _roots(self, pieces: Pieces, lowest: Array, highest: Array, level: Array) -> Array:
        if not len(pieces):
            return np.empty(0)
        inset = replace(pieces, corners=_inset_corners(pieces))
        start, step = inset.ends(lowest), inset.ends(highest) - inset.ends(lowest)
        rows, low, width = np.arange(len(pieces)), np.zeros(len(pieces)), 1.0
        for _ in range(_ROUNDS):
            width /= _SECTIONS
            along = low[:, None] + width * np.arange(_SECTIONS + 1)
            values = self.function(pieces.cells, start[:, None] + along[:, :, None] * step[:, None]) - level[:, None]
            above = values[:, 1:] > 0
            section = np.where(above.any(axis=1), above.argmax(axis=1), _SECTIONS - 1)
            low, before, after = along[rows, section], values[rows, section], values[rows, section + 1]
        return low + width * np.clip(np.nan_to_num(before / (before - after), nan=0.5), 0, 1)

    def may_cross(self, pieces: Pieces) -> Array:
        return _holds_a_level(self.levels, *self.function.bounds(pieces.cells, _box(_inset_corners(pieces))))

    def is_too_curved(self, pieces: Pieces, mind_slivers: bool) -> Array:
        """Whether it may pass through each piece, and a chord would not do for it there."""
        corners = _inset_corners(pieces)
        box, pairs = _box(corners), np.array(list(combinations(range(corners.shape[1]), 2)))
        lower, upper = self.function.bounds(pieces.cells, box)
        dimension = box.shape[2]
        box_corners = box[:, np.array(list(product((0, 1), repeat=dimension))), np.arange(dimension)]
        at_corners, at_middles, on_the_box = (
            self.function(pieces.cells, points) for points in (corners, corners[:, pairs].mean(axis=2), box_corners)
        )
        seen = np.hstack([at_corners, at_middles, on_the_box])
        width = np.fmax.reduce(seen, axis=1) - np.fmin.reduce(seen, axis=1)
        sag = np.abs(at_middles - at_corners[:, pairs].mean(axis=2)).max(axis=1)
        sag = np.where(sag <= self._noise(pieces), 0, sag)
        curved = ~((sag <= _STRAIGHT * width) & (upper - lower <= _HIDDEN * width))
        if mind_slivers:
            margin = sag / _STRAIGHT_BESIDE_A_SLIVER
            for value in (at_corners.min(axis=1), at_corners.max(axis=1)):
                curved |= self.levels(value - margin) < value + margin
        return curved & _holds_a_level(self.levels, lower, upper)

    def misplaces(self, pieces: Pieces) -> Array:
        """Whether quadrature points of each piece would lie on another side than its corners, as in a thin layer."""
        count, noise = pieces.corners.shape[1], self._noise(pieces)
        near_the_sides = np.where(np.eye(count), _NEAREST_POINT, (1 - _NEAREST_POINT) / (count - 1))
        inside = self.function(pieces.cells, pieces.points(near_the_sides))
        values = np.column_stack([inside, self._at_corners(pieces).mean(axis=1)])
        return self.levels(values.min(axis=1) + noise) < values.max(axis=1) - noise


def _holds_a_level(levels: Levels, lower: Array, upper: Array) -> Array:
    return levels(lower) < upper


def find_interfaces(whole: Pieces, scope_at: ScopeAt, data: Iterable[Datum]) -> list[Interface]:
    """Those that may cut a cell. `whole` has one piece for each cell that is to be searched."""
    box, variables = _box(_inset_corners(whole)), scope_at(whole.cells[:1], whole.corners[:1]).variables
    exact_box = _box(whole.corners)
    found: dict[Hashable, Interface] = {}
    searched: set[Hashable] = set()
    for expression, numbers in data:
        names = frozenset(name for name in expression.tree.names if resolved(name, variables) in ("x", "x1", "x2"))
        switches, function = Switches(names), Function(expression, numbers, scope_at)
        jumps = ((jump, True) for jump in switches.jumps(expression.tree))
        for level_set, wanted in (*jumps, *_steep_bends(function, switches, whole.cells, box)):
            if wanted is True:
                if (key := _key(level_set.function, level_set.levels, numbers)) in searched:
                    continue
                searched.add(key)
            part, levels = function.part(level_set.function), level_set.levels
            lower, upper = part.bounds(whole.cells, exact_box)
            cells = whole.cells[wanted & _holds_a_level(levels, lower, upper)]
            for branch in switches.branches(level_set.function) if len(cells) else ():
                if branch.names & names:
                    known = found.get(key := _key(branch, levels, numbers))
                    among = np.union1d(known.cells, cells) if known else cells
                    found[key] = Interface(function.part(branch), levels, switches.is_linear(branch), among)
    return list(found.values())


def _key(node: Node, levels: Levels, numbers: Mapping[str, float]) -> Hashable:
    return structure(node), levels, tuple(value for name, value in numbers.items() if name in node.names)


def _steep_bends(function: Function, switches: Switches, cells: Array, box: Array) -> Iterator[tuple[LevelSet, Array]]:
    """The kinks and sigmoids of the parts that are nearly jumps, each with the cells in which its part is steep."""
    for part, bends in switches.bends(function.expression.tree):
        lower, upper = function.part(part).bounds(cells, box)
        finite = np.isfinite(upper - lower)
        whole_span = upper.max(where=finite, initial=-np.inf) - lower.min(where=finite, initial=np.inf)
        steep = ~finite | (upper - lower > _STEEP_SHARE * whole_span)
        for bend in bends if steep.any() else ():
            if bend.levels is graded:
                lower, upper = function.part(bend.function).bounds(cells, box)
                yield bend, steep & (upper - lower > _STEEP_ARGUMENT)
            else:
                yield bend, steep
