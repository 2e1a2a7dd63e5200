"""The fields that the total bound interpolates over the grid: σ_T, ∇u and a_T∇u, each times √volume."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.linalg.blas import dgemm

from explorer.analysis.sampling.sample import Sample
from explorer.base.types import Array
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.sparse.indices import Index, tensor_product
from explorer.sparse.lagrange import Lagrange
from explorer.sparse.rule import Point, tensor_apply

FLUX, GRADIENT, SOLVER_FLUX = range(3)
MOST_WEIGHTS = 2**20
_ALL = slice(None)


class FieldsAt(Protocol):
    """The fields on some cells."""

    def __call__(self, field: int, rows: slice, part: slice = _ALL, /) -> Array:
        """One of the three fields, at some rows of y, on a part of the cells.

        It is a new array with the axes (y, component, cell), in which the y are next to each other in memory.
        """
        ...


# Takes some cells, and gives the fields on them.
FieldsOn = Callable[[slice | Array], FieldsAt]


class InterpolatedFields(Protocol):
    def in_batches(self, y: Array) -> Iterator[tuple[slice, FieldsOn]]:
        """Some rows of y at a time, each with the fields there. Their rows count from the batch's start."""
        ...


class GridFields:
    """The fields at some grid points, formed a few cells at a time."""

    def __init__(self, model: DiffusionModel, points: Sequence[Point], fluxes: Mapping[Point, Array]) -> None:
        self._problem, self._fluxes = model.problem, [fluxes[point] for point in points]
        self._y = model.rule.coordinates(points, model.parameters)
        # The last column serves the vertices at which 0 is prescribed, whose place is -1.
        self._solutions = np.zeros((len(points), model.problem.space.size + 1))
        for row, point in enumerate(points):
            self._solutions[row, :-1] = model.hierarchy.values[point]

    def __call__(self, cells: slice | Array) -> tuple[Array, Array, Array]:
        """Each has the axes (grid point, component, cell)."""
        space, coefficient = self._problem.space, self._problem.coefficient
        corners = self._solutions.take(space.unknowns[:, cells], axis=1)
        gradients = np.einsum("kdc,nkc->ndc", space.slopes[:, :, cells], corners, order="C")
        means = coefficient.on_cells(self._y, cells)
        return np.array([flux[:, cells] for flux in self._fluxes]), gradients, means[:, None] * gradients


@dataclass(frozen=True)
class FieldsFromGrid:
    """The fields on some cells, from their values at the grid points and weights with the axes (grid point, y)."""

    values: tuple[Array, Array, Array]
    weights: Array

    def __call__(self, field: int, rows: slice, part: slice = _ALL, /) -> Array:
        values = self.values[field][:, :, part]
        product = values.reshape(len(values), -1).T @ self.weights[:, rows]
        return product.reshape(*values.shape[1:], -1).transpose(2, 0, 1)


class LagrangeFields:
    """At any y, from all grid points. This keeps nothing, and costs more the larger the grid is."""

    def __init__(self, model: DiffusionModel, lagrange: Lagrange, fluxes: Mapping[Point, Array]) -> None:
        self._lagrange, self._grid = lagrange, GridFields(model, lagrange.points, fluxes)

    def in_batches(self, y: Array) -> Iterator[tuple[slice, FieldsOn]]:
        count = max(32, MOST_WEIGHTS // len(self._lagrange.points))
        for start in range(0, len(y), count):
            batch = slice(start, min(start + count, len(y)))
            yield batch, self._with_weights(self._lagrange(y[batch]))

    def _with_weights(self, weights: Array) -> FieldsOn:
        return lambda cells: FieldsFromGrid(self._grid(cells), weights)


class SampleFields:
    """At the points of the sample, kept from step to step. An index that joins Λ costs the same on any grid."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._model = sample, sample.model
        self._fields = np.zeros((3, *sample.model.problem.space.slopes.shape[1:], len(sample.points)))

    def add(self, index: Index, fluxes: Mapping[Point, Array]) -> None:
        """Add the detail Δ_k of each field."""
        stencils = [level.stencil for level in self._model.rule.levels(index)]
        points = tensor_product((direction, numbers) for (direction, _), (numbers, _) in zip(index, stencils))
        values = np.stack(GridFields(self._model, points, fluxes)(slice(None)), axis=1).reshape(len(points), -1)
        surplus, total = tensor_apply([matrix for _, matrix in stencils], values), self._fields
        by_y = total.reshape(-1, total.shape[-1]).T
        dgemm(1.0, self._sample.basis(index), surplus.T, 1.0, by_y, trans_b=True, overwrite_c=True)

    def in_batches(self, y: Array) -> Iterator[tuple[slice, FieldsOn]]:
        assert y is self._sample.points
        yield slice(0, len(y)), self._on

    def _on(self, cells: slice | Array) -> FieldsAt:
        numbers = np.arange(*cells.indices(self._fields.shape[2])) if isinstance(cells, slice) else cells

        def at(field: int, rows: slice, part: slice = _ALL, /) -> Array:
            return self._fields[field].take(numbers[part], axis=1)[:, :, rows].transpose(2, 0, 1)

        return at
