"""Finding the features of one expression that the mesh loses.

A feature that the quadrature points meet shows as variation inside cells. One between them has to be searched for.
Interval arithmetic tells which cells may hold values beyond those seen, and these are halved until a point has one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explorer.base.findings import Finding
from explorer.base.types import Array
from explorer.diffusion.quadrature.pieces import halved
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression, Scope, resolved
from explorer.expressions.functions import CONSTANTS
from explorer.expressions.intervals import bounds
from explorer.expressions.parser import Node

# The share of the variance that may lie inside cells. A wave loses this much with three cells to its length,
# and so does a disc or a strip that is one cell wide.
_LOST_SHARE = 0.25
_BEYOND = 0.25  # how far a value must lie outside those seen, as a share of their span
_MOST_FOLLOWED = 256
_INSIDE = np.array([0.2899, 0.3371, 0.3730])  # a point of a cell that lies on no simple line
_STAND_IN = "·"

# Cells, and points in them with the axes (cell, point, coordinate).
Seen = tuple[Array, Array] | None


class SubcellFeatures:
    """The features of an expression that are smaller than a cell. Changes below `floor` do not matter.

    The expression must have been evaluated before. `seen` are further points at which quadrature meets it.
    """

    def __init__(self, space: Space, expression: Expression, floor: float, seen: Seen = None, **numbers: float) -> None:
        self._seen = seen
        self._space, self._expression, self._floor, self._numbers = space, expression, floor, numbers
        self._scope = space.scope(**numbers)
        variables = self._scope.variables
        self._coordinates = {name for name in expression.tree.names if resolved(name, variables) in ("x", "x1", "x2")}
        self._values = self._at_quadrature_points(expression)
        self.variances = space.variances(self._values)

    def lost(self, depth: int) -> Finding | None:
        """What the mesh loses and where, if anything. The search halves the cells `depth` times."""
        for node in filter(self._has_detail, [self._expression.tree, *self._terms(self._expression.tree)]):
            whole = node is self._expression.tree
            values = self._values if whole else self._at_quadrature_points(self._expression.part(node))
            if np.isfinite(values).all():
                variances = self.variances if whole else self._space.variances(values)
                if cause := self._averaged_away(node, values, variances):
                    return Finding(cause)
                if missed := self._missed(node, values, depth):
                    return missed
        return None

    def _terms(self, node: Node) -> Iterator[Node]:
        """The parts whose detail could hide within the span of the rest."""
        if node.operators[:1] in (("+",), ("-",)) or node.kind == "or" or (node.kind == "call" and node.operands[1:]):
            yield from node.operands
        for operand in node.operands:
            if operand.names & self._coordinates:
                yield from self._terms(operand)

    def _has_detail(self, node: Node) -> bool:
        linear = (part.kind in ("name", "number", "negative") or _is_linear(part) for part in node.walk())
        return bool(node.names & self._coordinates) and not all(linear)

    def _at_quadrature_points(self, expression: Expression) -> Array:
        if self._space.typed and expression in self._space.typed:
            return self._space.typed[expression]
        return np.broadcast_to(expression.unchecked(self._scope), self._space.quadrature_shape)

    def _with_part_set(self, node: Node, values: Array, scope: Scope) -> Array:
        """The expression, with these values in place of one of its parts."""
        changed = self._expression.part(_substituted(self._expression.tree, node))
        return changed.unchecked(Scope({**scope.variables, _STAND_IN: values}, scope.regions))

    def _averaged_away(self, node: Node, values: Array, variances: Array) -> str:
        volumes, means = self._space.volumes, self._space.means(values)
        allowed = _LOST_SHARE * volumes @ (variances + (means - np.average(means, weights=volumes)) ** 2)
        if volumes @ variances <= allowed:
            return ""
        felt = np.abs(self._values - self._with_part_set(node, means[:, None], self._scope)).max(axis=1) > self._floor
        felt &= self.variances > self._floor**2 / 10  # or the parts cancel
        if volumes @ (variances * felt) <= allowed:
            return ""
        return (
            f"it varies within single cells, most of all {self._space.mesh.near_cell(int((variances * felt).argmax()))}"
        )

    def _missed(self, node: Node, values: Array, depth: int) -> Finding | None:
        mesh, low, high = self._space.mesh, values.min(), values.max()
        slack = max(_BEYOND * (high - low), 1e-3 * abs(high))
        lowest, highest = bounds(node, *self._space.boxes(**self._numbers))
        if low - slack <= lowest and highest <= high + slack:
            return None
        floors, ceilings = np.full((2, len(mesh.cells)), [[low - slack], [high + slack]])
        if self._seen:
            more = self._expression.part(node).unchecked(self._space.scope(*self._seen, **self._numbers))
            low, high = np.fmin(low, more.min()), np.fmax(high, more.max())
            slack = max(slack, _BEYOND * (high - low))
            floors[self._seen[0]], ceilings[self._seen[0]] = low - slack, high + slack

        def excess(lows: Array, highs: Array, cells: Array) -> Array:
            return np.maximum(floors[cells] - lows, highs - ceilings[cells])

        cells, corners = np.arange(len(mesh.cells)), mesh.vertices[mesh.cells]
        weights = _INSIDE[: mesh.dimension + 1] / _INSIDE[: mesh.dimension + 1].sum()
        for _ in range(depth):
            promise = excess(*bounds(node, *self._space.boxes(cells, corners, **self._numbers)), cells)
            followed = _most_promising(promise)
            if not len(followed):
                return None
            cells, corners = cells[followed], corners[followed]
            points = np.einsum("k,ckd->cd", weights, corners)
            scope = self._space.scope(cells, points[:, None], **self._numbers)
            there = np.broadcast_to(self._expression.part(node).unchecked(scope), (len(cells), 1))
            if (beyond := excess(there, there, cells[:, None]) > 0).any():
                actual = np.broadcast_to(self._expression.unchecked(scope), there.shape)
                felt = np.abs(actual - self._with_part_set(node, values[cells, :1], scope)) > self._floor
                for found in np.flatnonzero(beyond & felt)[:1]:
                    place = mesh.near(points[found], cells[found])
                    cause = f"it reaches {actual[found, 0]:.3g} {place}, between the points at which it is evaluated"
                    return Finding(cause, unseen=True)
            cells, corners = np.repeat(cells, 2**mesh.dimension), halved(corners)
        if not self._values.any() and not self._seen:
            place = mesh.near_cell(cells[0])
            return Finding(f"it is 0 at every point at which it is evaluated, but may not be {place}")
        return None


def _is_linear(node: Node) -> bool:
    if node.kind != "chain" or not set(node.operators) <= set("+-*"):
        return False
    return "*" not in node.operators or sum(not part.names.issubset(CONSTANTS) for part in node.operands) < 2


def _substituted(tree: Node, part: Node) -> Node:
    if tree is part:
        return Node("name", tree.position, name=_STAND_IN)
    return replace(tree, operands=tuple(_substituted(operand, part) for operand in tree.operands))


def _most_promising(promise: Array) -> Array:
    """The cells to search further. Ties are taken in a scattered order, so that they spread along a long edge."""
    places = np.flatnonzero(promise > 0)
    return places[np.lexsort((places * 0.6180339887 % 1, -promise[places]))[:_MOST_FOLLOWED]]
