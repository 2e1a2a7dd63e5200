"""A plain function's values at random points off the grid, which show what its surpluses miss."""

import math
from collections.abc import Sequence

import numpy as np

from explorer.base.types import Array
from explorer.models.function.function_model import FunctionModel
from explorer.models.function.growing_surrogate import GrowingSurrogate
from explorer.parameters.measures import from_uniform
from explorer.parameters.polynomials import weighted_norm
from explorer.sparse.indices import Index, from_levels
from explorer.sparse.interpolant import BasisAt
from explorer.sparse.sampling import latin_hypercube

BATCH = 16

_SEED = 2021
_STANDARD_ERRORS = 2
# A move towards the grid is taken if it keeps this share of the first error, or that share of the present one.
_OF_FIRST, _OF_PRESENT = 0.1, 0.5
_LEVELS_AHEAD = 3
_NODES_OF_A_LEVEL = 2


class Probes:
    """Random points, the same in every run, and the error of a growing surrogate there."""

    def __init__(self, model: FunctionModel) -> None:
        self._model = model
        self.points = np.empty((0, model.parameters))
        self.values = self._errors = np.empty(0)
        self._subtracted: list[Index] = []

    def __len__(self) -> int:
        return len(self.points)

    def add_batch(self) -> None:
        """Evaluate at more points. They are a Latin hypercube, so each parameter's whole distribution is met."""
        model, random = self._model, np.random.default_rng([_SEED, len(self)])
        batch = from_uniform(model.rule.measures, latin_hypercube(BATCH, model.parameters, random))
        if model.p == np.inf and model.rule.nested:  # the largest error tends to lie on the boundary
            batch[::2] = np.where(random.random(batch[::2].shape) < 0.8, np.sign(batch[::2]), batch[::2])
        points = np.vstack([self.points, batch])
        self.values = self._errors = np.array(list(model.values_at(points)))
        self.points, self._subtracted = points, []

    def _sizes(self, indices: Sequence[Index]) -> Array:
        """The norm of the error at each point.

        Surpluses are taken off one by one, so the digits do not depend on what was asked before.
        """
        if self._subtracted != indices[: len(self._subtracted)]:
            self._errors, self._subtracted = self.values, []
        basis = BasisAt(self._model.rule, self.points)
        for index in indices[len(self._subtracted) :]:
            self._errors = self._errors - basis(index) @ self._model.hierarchy.surplus(index)
            self._subtracted.append(index)
        return self._model.norms(self._errors)

    def curve(self, joining: Sequence[Sequence[Index]]) -> list[float]:
        """The sampled error after each of these groups of indices has joined."""
        points, errors, model, curve = self.points, self.values, self._model, []
        basis = BasisAt(model.rule, points)
        for indices in joining if len(points) == len(errors) > 0 else ():
            errors = errors - sum(basis(index) @ model.hierarchy.surplus(index) for index in indices)
            curve.append(weighted_norm(model.norms(errors), 1 / len(points), model.p))
        return curve

    def error(self, indices: Sequence[Index]) -> float:
        """The L^p norm of the error of the surrogate on these indices, with a margin for the sample's uncertainty."""
        sizes, p = self._sizes(indices), self._model.p
        if p == np.inf or not sizes.any():
            return float(sizes.max())
        powers = (sizes / sizes.max()) ** p
        margin = 1 + _STANDARD_ERRORS * float(powers.std(ddof=1) / powers.mean()) / math.sqrt(len(sizes))
        return weighted_norm(sizes, margin / len(sizes), p)

    def worst(self, indices: Sequence[Index]) -> Array:
        return self.points[self._sizes(indices).argmax()]


def missed_index(model: FunctionModel, surrogate: GrowingSurrogate, start: Array, most_nodes: int) -> Index:
    """A low index at one of whose points the surrogate is about as wrong as at `start`.

    One coordinate after the other moves to the earliest node that keeps the error. Those that have no part in it
    return to the first node for one evaluation each, so this finds a product of any factors among many parameters.
    """
    rule, y, levels = model.rule, start.copy(), list(surrogate.levels)

    def error_at(point: Array) -> float:
        return model.norms((next(model.values_at(point[None, :])) - surrogate(point))[None, :]).item()

    def move(direction: int, highest: int) -> tuple[float, int, float]:
        """The first node that keeps the error, or else the one that keeps most of it, with that error and its level."""

        def nearest(level: int) -> list[float]:
            return sorted(rule.level(level, direction).new_nodes, key=lambda t: abs(t - y[direction]))

        places = [
            (level, node)
            for level in range(highest + 1)
            if rule.degree(level) < most_nodes
            for node in nearest(level)[:_NODES_OF_A_LEVEL]
        ]
        points = np.tile(y, (len(places), 1))
        points[:, direction] = [node for _, node in places]
        tried = []
        for error, place in zip(map(error_at, points), places):
            tried.append((error, *place))
            if error >= min(_OF_FIRST * first, _OF_PRESENT * present):
                break
        return max(tried)

    first = present = error_at(y)
    for direction, reached in enumerate(levels):
        present, levels[direction], y[direction] = move(direction, reached + _LEVELS_AHEAD)
    # A coordinate may have been needed only to offset others, which have moved since.
    before: list[int] = []
    while levels != before:
        before = list(levels)
        for direction in np.flatnonzero(levels).tolist():
            present, levels[direction], y[direction] = move(direction, levels[direction])
    return from_levels(levels)
