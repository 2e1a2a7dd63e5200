"""Finding the detail of one expression that the mesh loses.

Detail that the quadrature points meet shows as variation inside cells. Detail between them is hunted: interval
arithmetic tells which triangles may hold values beyond those seen, and these are quartered until a point has one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from explorer.base.findings import Finding
from explorer.base.types import Array
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression, Scope, resolved
from explorer.expressions.functions import CONSTANTS
from explorer.expressions.intervals import bounds
from explorer.expressions.parser import Node

# Of the variance. A wave loses this much with three cells to its length, and a disc or strip when one cell wide.
_LOST_SHARE = 0.25
_BEYOND = 0.25  # how far a value must lie outside those seen, as a share of their span
_MOST_FOLLOWED = 256
_INSIDE = np.array([0.2899, 0.3371, 0.3730])  # a point of a cell that lies on no simple line
_STAND_IN = "·"


class SubcellFeatures:
    """Of an expression that has been evaluated before. A change of its values below `floor` does not matter."""

    def __init__(self, space: Space, expression: Expression, floor: float, **numbers: float) -> None:
        self._space, self._expression, self._floor, self._numbers = space, expression, floor, numbers
        self._scope = space.scope(**numbers)
        variables = self._scope.variables
        self._coordinates = {name for name in expression.tree.names if resolved(name, variables) in ("x", "x1", "x2")}
        self._values = self._at_quadrature_points(expression)
        self.variances = space.variances(self._values)

    def lost(self, depth: int) -> Finding | None:
        """What is lost and where, or nothing. A hunt halves the triangles `depth` times."""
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

        def excess(lows: Array, highs: Array) -> Array:
            return np.maximum(low - slack - lows, highs - high - slack)

        if excess(*bounds(node, *self._space.boxes(**self._numbers))) <= 0:
            return None
        cells, corners = np.arange(len(mesh.cells)), mesh.vertices[mesh.cells]
        weights = _INSIDE[: mesh.dimension + 1] / _INSIDE[: mesh.dimension + 1].sum()
        for _ in range(depth):
            promise = np.broadcast_to(
                excess(*bounds(node, *self._space.boxes(cells, corners, **self._numbers))), len(cells)
            )
            followed = _most_promising(promise)
            if not len(followed):
                return None
            cells, corners = cells[followed], corners[followed]
            points = np.einsum("k,ckd->cd", weights, corners)
            scope = self._space.scope(cells, points[:, None], **self._numbers)
            there = np.broadcast_to(self._expression.part(node).unchecked(scope), (len(cells), 1))
            if (beyond := excess(there, there) > 0).any():
                actual = np.broadcast_to(self._expression.unchecked(scope), there.shape)
                felt = np.abs(actual - self._with_part_set(node, values[cells, :1], scope)) > self._floor
                for found in np.flatnonzero(beyond & felt)[:1]:
                    place = mesh.near(points[found], cells[found])
                    cause = f"it reaches {actual[found, 0]:.3g} {place}, between the points at which it is evaluated"
                    return Finding(cause, unseen=True)
            cells, corners = np.repeat(cells, 2**mesh.dimension), _halved(corners)
        if not self._values.any():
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
    """Equals are taken in a scattered order, so that no stretch of a long edge uses up all places."""
    places = np.flatnonzero(promise > 0)
    return places[np.lexsort((places * 0.6180339887 % 1, -promise[places]))[:_MOST_FOLLOWED]]


def _halved(corners: Array) -> Array:
    """Each interval as two, or each triangle as four."""
    ends = [[(0, 0), (0, 1)], [(0, 1), (1, 1)]]
    if corners.shape[1] == 3:
        ends = [*([(i, j) for j in range(3)] for i in range(3)), [(0, 1), (1, 2), (2, 0)]]
    return corners[:, np.array(ends)].mean(axis=3).reshape(-1, *corners.shape[1:])
