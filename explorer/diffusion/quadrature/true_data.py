"""The coefficient and the source as they were typed, at quadrature points. The solver has only their cell means."""

from collections.abc import Iterator

import numpy as np

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.boundary_terms import flux_terms, value_terms
from explorer.diffusion.checks.unresolved_data import unseen_features
from explorer.diffusion.problem import Problem
from explorer.diffusion.quadrature.cut_cells import CellRule, CutCells, pieces_of_cut_cells
from explorer.expressions.evaluation import Expression


class TrueData:
    """Arrays end in the axes (quadrature point, cell). Cells that an interface cuts have their own points, in `cut`.

    With `unit_source`, the rules have the flux of the source 1, which serves every load case.
    """

    def __init__(
        self, problem: Problem, limits: Limits, progress: Progress = silent, unit_source: bool = False
    ) -> None:
        space, box = problem.space, problem.definition.box
        source = Expression("source", problem.definition.source, limits)
        self.cut = CutCells(problem, source, limits, progress, unit_source)
        unseen = problem.unseen_data
        if unseen and len(self.cut.cells):  # the points of the cut cells may meet what the others miss
            unseen = unseen_features(problem, source, self.cut.seen, self.cut.lowest.min(), progress)
        for sentence in (*unseen, *problem.unseen_on_the_boundary)[:1]:
            raise InputError(f"There is no total bound, as the quadrature misses something. {sentence}")

        mean, *modes = problem.coefficient.expressions
        self.weights, self._coefficient = space.weights[:, None], problem.coefficient
        self.mean = np.array(space.at_quadrature_points(mean).T, dtype=float, order="C")
        self._modes, self._radii = list[Array](), box.radius
        spread = np.zeros_like(self.mean)
        for m, expression in enumerate(modes):
            progress("Evaluating the modes", m, len(modes))
            mode = space.at_quadrature_points(expression, m=m + 1, M=len(modes)).T
            self._modes.append(mode)  # not copied: these are the largest arrays of a run
            if box.centre[m]:
                self.mean += box.centre[m] * mode
            spread += box.radius[m] * np.abs(mode)
        lowest, highest = (self.mean - spread).min(axis=0), (self.mean + spread).max(axis=0)
        lowest[self.cut.cells], highest[self.cut.cells] = self.cut.lowest, self.cut.highest
        if problem.coefficient.is_affine and lowest.min() <= 0:
            raise InputError(
                f"There is no total bound: the coefficient falls to {lowest.min():.3g} "
                f"{space.mesh.near_cell(int(lowest.argmin()))}, and only its cell means stay above 0."
            )

        values = space.at_quadrature_points(source)
        self.source_means, variances = space.means(values), space.variances(values)
        self.source_means[self.cut.cells], variances[self.cut.cells] = self.cut.source_means, self.cut.source_variances
        # The part of an equilibrated flux that no parameter changes: √volume·f_T·(x - x_T)/d.
        corners, points = space.mesh.vertices[space.mesh.cells], space.points.transpose(0, 2, 1)
        offsets = points - corners.mean(axis=1).T[:, None, :]
        strengths = 1.0 if unit_source else self.source_means
        self.source_flux = np.ascontiguousarray(np.sqrt(space.volumes) * strengths * offsets / len(points))
        # (h_T/π)²·‖f - f_T‖² on each cell. h/π is the Poincaré constant of a convex set (Payne and Weinberger).
        diameters = space.diameters
        oscillations = diameters / np.pi * np.sqrt(space.volumes * variances)
        self.inflows, flux_variations = space.boundary.typed_flux
        self.oscillations = (oscillations + flux_terms(space, diameters, flux_variations)) ** 2
        self._uncut = np.delete(np.arange(len(corners)), self.cut.cells) if len(self.cut.cells) else None
        self._value_terms, self._highest = value_terms(space), highest

    def misfits(self, y: Array) -> tuple[Array, Array]:
        """A bound on ‖√a ∇w‖², for a w that makes up for the prescribed values between the vertices.

        Returns the cells on which w is not 0, and the bounds with the axes (y, cell).
        """
        cells = np.flatnonzero(self._value_terms)
        if self._coefficient.is_affine or not len(cells):
            return cells, np.broadcast_to(self._highest[cells] * self._value_terms[cells], (len(y), len(cells)))
        factors, highest = np.column_stack([np.ones(len(y)), y]), np.empty((len(y), len(cells)))
        cut = [(np.asarray(rule.cells), rule.terms) for rule in self.cut.rules(2**14)]
        for some, terms in [(cells, self.terms(cells)), *cut]:
            wanted = np.isin(some, cells)
            sums = np.tensordot(factors, terms[:, :, wanted], 1).max(axis=1)
            highest[:, np.searchsorted(cells, some[wanted])] = sums
        return cells, self._coefficient.of_sum(highest) * self._value_terms[cells]

    def terms(self, cells: slice | Array) -> Array:
        """The mean and then the modes, for parameters in [-1, 1]."""
        terms = np.array([term[:, cells] for term in (self.mean, *self._modes)])
        terms[1:] *= self._radii[:, None, None]
        return terms

    def rules(self, cells_at_once: int) -> Iterator[CellRule]:
        """The quadrature of all cells, some at a time."""
        for first in range(0, len(self.source_means) - len(self.cut.cells), cells_at_once):
            some = slice(first, first + cells_at_once)
            cells = some if self._uncut is None else self._uncut[some]
            flux = self.source_flux[:, :, cells]
            squares = self.weights * (flux**2).sum(axis=0)
            coefficient, terms = self._coefficient, self.terms(cells)
            own = None if coefficient.is_affine else np.vstack([coefficient.mean[cells], coefficient.modes[:, cells]])
            yield CellRule(cells, self.weights, terms, self.weights * flux, squares, type(coefficient), own)
        yield from self.cut.rules(cells_at_once * len(self.weights))


def is_cut(problem: Problem, limits: Limits, progress: Progress = silent) -> bool:
    """Whether an interface of the data cuts a cell, or a side of the boundary."""
    boundary, source = problem.space.boundary, Expression("source", problem.definition.source, limits)
    stretches = boundary.flux_stretches, boundary.stretches(boundary.value, boundary.prescribed)
    return any(len(each.of_cut_sides().sides) for each in stretches) or bool(
        pieces_of_cut_cells(problem, source, progress)
    )
