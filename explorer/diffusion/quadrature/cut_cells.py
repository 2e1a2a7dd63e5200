"""Quadrature in the cells that an interface of the coefficient or the source cuts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from explorer.base import memory
from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.diffusion.problem import Problem
from explorer.diffusion.quadrature.cutting import cut_pieces
from explorer.diffusion.quadrature.interfaces import Datum
from explorer.diffusion.quadrature.pieces import Pieces
from explorer.expressions.evaluation import Expression


@dataclass(frozen=True)
class CellRule:
    """A quadrature rule on some cells, with the data at its points. Arrays end in the axes (point, cell)."""

    cells: slice | Array
    # They add up to 1 on each cell. A single column serves all cells.
    weights: Array
    # The coefficient's mean and then its modes, for parameters in [-1, 1].
    terms: Array
    # The weights times the source's part φ of the equilibrated flux, by component, and times |φ|².
    source_flux: Array
    source_flux_squares: Array
    form: type[Coefficient]
    # The solver's cell means of the terms, where its coefficient is not the mean of a by this rule.
    solver_terms: Array | None = None
    is_cut: bool = False


def _terms_of(problem: Problem) -> list[Datum]:
    mean, *modes = problem.coefficient.expressions
    return [(mean, {}), *((mode, {"m": m, "M": len(modes)}) for m, mode in enumerate(modes, 1))]


def pieces_of_cut_cells(problem: Problem, source: Expression, progress: Progress = silent) -> Pieces:
    space = problem.space
    return cut_pieces(
        Pieces.whole(space.mesh.vertices[space.mesh.cells]), space.scope, [*_terms_of(problem), (source, {})], progress
    )


class CutCells:
    """Each piece of a cut cell gets the usual rule. Arrays have one entry for each of `cells`.

    Points of one cell at which the coefficient is the same are joined, so a piecewise constant one needs few.
    """

    def __init__(
        self,
        problem: Problem,
        source: Expression,
        limits: Limits,
        progress: Progress = silent,
        unit_source: bool = False,
    ) -> None:
        space, box = problem.space, problem.definition.box
        pieces = pieces_of_cut_cells(problem, source, progress)
        points = pieces.points(space.barycentric)
        self._space, self._coefficient, self.seen = space, problem.coefficient, (pieces.cells, points)
        self.cells, owners = np.unique(np.repeat(pieces.cells, len(space.weights)), return_inverse=True)
        nothing: Array = np.empty(0)
        self.lowest = self.highest = self.source_means = self.source_variances = nothing
        self._counts: Array = np.empty(0, int)
        if not len(pieces):
            return
        weights = np.outer(pieces.shares, space.weights).ravel()

        values = self._values((source, {}), pieces.cells, points)
        first = values[np.searchsorted(owners, np.arange(len(self.cells)))]  # differences keep a constant exact
        self.source_means = first + np.bincount(owners, weights * (values - first[owners]))
        self.source_variances = np.bincount(owners, weights * (values - self.source_means[owners]) ** 2)
        centroids = space.mesh.vertices[space.mesh.cells[self.cells]].mean(axis=1)
        scales = np.sqrt(space.volumes[self.cells]) * (1.0 if unit_source else self.source_means) / space.mesh.dimension
        flux = (points.reshape(len(owners), -1) - centroids[owners]).T * scales[owners]

        leaders: Array = np.searchsorted(owners, owners)
        data = _terms_of(problem)
        for done, datum in enumerate(data):
            progress("Evaluating the modes in the cut cells", done, len(data))
            _tell_apart(leaders, self._values(datum, pieces.cells, points))
        leaders, groups = np.unique(leaders, return_inverse=True)
        limits.check_memory(memory.cut_cells(len(owners), len(leaders), len(data)), "The quadrature of the cut cells")
        cells, places = self.cells[owners[leaders]], points.reshape(len(owners), 1, -1)[leaders]
        self._terms = np.array([self._values(datum, cells, places) for datum in data])
        self._terms[0] += box.centre @ self._terms[1:]
        self._terms[1:] *= box.radius[:, None]
        # For each group: its weight, and that times |φ|² and times each component of φ.
        self._sums = np.array([np.bincount(groups, weights * f) for f in (1, (flux**2).sum(axis=0), *flux)])
        self._counts = np.bincount(owners[leaders])
        self._starts = np.cumsum(self._counts) - self._counts
        spread = np.abs(self._terms[1:]).sum(axis=0)
        # The extremes of a_0 + Σ a_m y_m.
        self.lowest = np.minimum.reduceat(self._terms[0] - spread, self._starts)
        self.highest = np.maximum.reduceat(self._terms[0] + spread, self._starts)

    def _values(self, datum: Datum, cells: Array, points: Array) -> Array:
        expression, numbers = datum
        try:
            values = expression(self._space.scope(cells, points, **numbers))
        except InputError as error:
            raise InputError(f"There is no total bound, as the data fails beside an interface. In {error}") from None
        return np.broadcast_to(values, points.shape[:2]).ravel()

    def rules(self, points_at_once: int) -> Iterator[CellRule]:
        """Cells with about as many points come together, and the shorter ones are padded with the weight 0."""
        order = np.argsort(-self._counts, kind="stable")
        while len(order):
            most = self._counts[order[0]]
            some, order = np.split(order, [max(1, points_at_once // most)])
            numbers = np.arange(most)[:, None]
            places = self._starts[some] + np.minimum(numbers, self._counts[some] - 1)
            sums = self._sums[:, places] * (numbers < self._counts[some])
            cells, coefficient = self.cells[some], self._coefficient
            solver_terms = np.vstack([coefficient.mean[cells], coefficient.modes[:, cells]])
            yield CellRule(
                cells, sums[0], self._terms[:, places], sums[2:], sums[1], type(coefficient), solver_terms, True
            )


def _tell_apart(leaders: Array, values: Array) -> None:
    """Each point has the first point of its group as its leader. Split the groups in which the values differ."""
    differing = np.flatnonzero(values != values[leaders])
    _, first, groups = np.unique(leaders[differing] + 1j * values[differing], return_index=True, return_inverse=True)
    leaders[differing] = differing[first][groups]
