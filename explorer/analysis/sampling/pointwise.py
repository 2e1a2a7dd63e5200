"""The surrogate of one step at any parameters, with its error and its sharp bound there."""

from collections.abc import Callable, Iterable

import numpy as np

from explorer.base import memory
from explorer.base.types import Array, Progress, silent
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.sparse.indices import Index
from explorer.sparse.lagrange import Lagrange
from explorer.sparse.rule import Point

_FLOATS_AT_ONCE = 2**20
_FLOATS_KEPT = 2**22  # of the fluxes at the grid points; the others are formed again for each piece
_FEWEST_AT_ONCE, _MOST_AT_ONCE = 32, 512


def _at_once(model: DiffusionModel) -> int:
    """How many y are worked on together."""
    return int(np.clip(_FLOATS_AT_ONCE // model.problem.space.slopes[0].size, _FEWEST_AT_ONCE, _MOST_AT_ONCE))


def working_floats(model: DiffusionModel, grid_points: int) -> int:
    """The peak memory of a `Pointwise`."""
    field = model.problem.space.slopes[0].size
    return memory.pointwise_peak(_at_once(model), field, grid_points, _FLOATS_AT_ONCE, _FLOATS_KEPT)


class Pointwise:
    """Evaluates a surrogate's fields, error and sharp bound at any y.

    Unlike `ErrorHistory`, which follows a run on a fixed sample, it keeps nothing for a y. Gradients and fluxes are
    scaled by the square root of each cell's volume.
    """

    def __init__(self, model: DiffusionModel, indices: Iterable[Index], progress: Progress = silent) -> None:
        self.lagrange = Lagrange(model.rule, indices)
        self._model, self._problem, self._progress = model, model.problem, progress
        self._fluxes: dict[Point, Array] = {}

    def in_pieces(self, what: str, measure: Callable[[Array, Array], Array], y: Array) -> Array:
        """Apply `measure` to y, a few rows at a time.

        It takes the rows and their Lagrange weights, and gives a result for each row.
        """
        count, results = _at_once(self._model), []
        for start in range(0, len(y), count):
            self._progress(what, start, len(y))
            piece = y[start : start + count]
            results.append(measure(piece, self.lagrange(piece)))
        return np.concatenate(results)

    def _solutions(self, weights: Array) -> Array:
        return self.lagrange.combine(weights, self._model.hierarchy.values.__getitem__)

    def _flux(self, point: Point) -> Array:
        flux = self._fluxes.get(point)
        if flux is None:
            [y] = self._model.rule.coordinates([point], self._model.parameters)
            [gradient] = self._problem.space.gradients(self._model.hierarchy.values[point][None, :])
            flux = gradient * self._problem.coefficient.at(y)
            if (len(self._fluxes) + 1) * flux.size <= _FLOATS_KEPT:
                self._fluxes[point] = flux
        return flux

    def fields(self, y: Array, weights: Array) -> tuple[Array, Array, Array]:
        """The cell values at each y of a, of ∇u_n, and of the residual r = a∇u_n - S_Λ[a∇u]."""
        means = self._problem.coefficient.on_cells(y)
        gradients = self._problem.space.gradients(self._solutions(weights))
        residuals = means[:, None, :] * gradients
        residuals -= self.lagrange.combine(weights, self._flux)
        return means, gradients, residuals

    def sharp_bounds(self, y: Array) -> Array:
        def measure(y: Array, weights: Array) -> Array:
            means, _, residuals = self.fields(y, weights)
            return self._problem.coefficient.sharp_bounds(residuals, means)

        return self.in_pieces("Checking the sharp bound", measure, y)

    def errors(self, y: Array) -> Array:
        def measure(y: Array, weights: Array) -> Array:
            differences = self._solutions(weights)
            for done, solution in enumerate(self._model.solves(y)):
                self._progress("Reference solves", done, len(y))
                differences[done] -= solution
            return self._problem.space.norms(differences)

        return self.in_pieces("Searching for the largest error", measure, y)
