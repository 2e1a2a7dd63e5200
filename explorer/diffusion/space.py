"""The P1 space. A vector holds the values at the free vertices, and then the prescribed ones that are not 0."""

import copy
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, reduce
from typing import Any

import numpy as np
import scipy.sparse as sparse

from explorer.base.errors import InputError
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.diffusion.boundary import ZERO, Boundary, Conditions
from explorer.expressions.evaluation import Expression, Scope
from explorer.expressions.functions import Waves
from explorer.expressions.intervals import Interval
from explorer.mesh.mesh import Mesh
from explorer.mesh.region_names import variables

# Positive weights and interior points. Scikit-fem's triangle rules of order 3 and 7 have a negative weight.
_QUADRATURE_ORDER = 4


class Space:
    def __init__(self, mesh: Mesh, conditions: Conditions = ZERO, limits: Limits = DEFAULT_LIMITS) -> None:
        import skfem  # slow to import, and a study that is refused never needs it

        self.mesh = mesh
        element = skfem.ElementLineP1() if mesh.dimension == 1 else skfem.ElementTriP1()
        basis = skfem.Basis(mesh.to_skfem(), element, intorder=_QUADRATURE_ORDER)
        self.boundary = Boundary(mesh, conditions, limits, basis.mesh)
        self.free = int(np.isnan(self.boundary.values).sum())
        if not self.free:
            raise InputError("The mesh has no interior vertex, so u is prescribed everywhere. Use a finer one.")
        # For each corner of each cell: its vertex, and √volume times its hat's gradient.
        self.corners = basis.element_dofs
        self.sides = basis.mesh.t2f  # of each cell, numbered over the mesh
        self.volumes = basis.dx.sum(axis=1)
        self.slopes = np.array([hat[0].grad[:, :, 0] for hat in basis.basis]) * np.sqrt(self.volumes)
        self.weights = basis.W / basis.W.sum()
        # For each quadrature point, the values of a cell's hat functions.
        self.barycentric = np.array([np.asarray(hat[0])[0] for hat in basis.basis]).T
        # With the axes (coordinate, cell, point), but with cells next to each other in memory, for long inner loops.
        self.points = np.ascontiguousarray(np.swapaxes(basis.global_coordinates(), 1, 2)).swapaxes(1, 2)
        self._number_vertices()
        self._regions = {tag: np.zeros((len(self.volumes), 1), dtype=bool) for tag in mesh.regions}
        for tag, cells in mesh.regions.items():
            self._regions[tag][cells] = True
        self._region_tags = variables(mesh.names)
        # If this is set, `cell_means` keeps an expression's values here for their next use.
        self.typed: dict[Expression, Array] | None = None
        self.quadrature_shape = self.points.shape[1:]

    def _number_vertices(self) -> None:
        given = self.boundary.values
        self.vertices = np.concatenate([np.flatnonzero(np.isnan(given)), np.flatnonzero(np.abs(given) > 0)])
        self.size = len(self.vertices)
        numbers = np.full(len(given), -1)
        numbers[self.vertices] = np.arange(self.size)
        # For each corner of each cell: its place in a vector, or -1.
        self.unknowns = numbers[self.corners]
        self.gradient = self._gradient_matrix()

    def with_data(self, flux: Expression, side_values: Array | None = None) -> "Space":
        """The space of another load case: with this flux, and one prescribed value for each side, by default 0."""
        other = copy.copy(self)
        other.boundary, other.typed = self.boundary.with_data(flux, side_values), None
        if self.size > self.free or side_values is not None:
            other._number_vertices()
        return other

    @cached_property
    def diameters(self) -> Array:
        corners = self.mesh.vertices[self.mesh.cells]
        return np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)

    def hats(self, cells: Array, points: Array) -> Array:
        """The hat functions of each cell at its points, with the axes (cell, point, corner)."""
        offsets = points - self.mesh.vertices[self.corners[0, cells], None]
        hats = np.einsum("cqd,idc->cqi", offsets, self.slopes[:, :, cells] / np.sqrt(self.volumes[cells]))
        hats[:, :, 0] += 1
        return hats

    def _gradient_matrix(self) -> sparse.csr_array:
        rows = np.broadcast_to(np.arange(self.slopes[0].size).reshape(self.slopes[0].shape), self.slopes.shape)
        columns = np.broadcast_to(self.unknowns[:, None, :], self.slopes.shape)
        kept = (columns >= 0) & (self.slopes != 0)
        places = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
        return sparse.csr_array((self.slopes[kept], places), shape=(self.slopes[0].size, self.size))

    def _named(self, coordinates: Sequence[Any], regions: dict[int, Any]) -> dict[str, Any]:
        by_name = {name: regions[tag] for name, tag in self._region_tags.items()}
        return {**by_name, **dict(zip(("x1", "x2"), coordinates)), "x": coordinates[0]}

    def scope(self, cells: Array | None = None, points: Array | None = None, /, **numbers: float) -> Scope:
        """The variables at the quadrature points, or at `points` with the axes (cell, point, coordinate)."""
        if cells is None or points is None:
            return Scope(self._named(list(self.points), self._regions) | numbers, self._regions)
        regions = {tag: inside[cells] for tag, inside in self._regions.items()}
        return Scope(self._named(list(np.moveaxis(points, 2, 0)), regions) | numbers, regions)

    def boxes(
        self, cells: Array | None = None, corners: Array | None = None, /, **numbers: Any
    ) -> tuple[dict[str, Interval], dict[int, Interval]]:
        """The spans of the variables and regions: over the mesh, or over each set of `corners` in these `cells`."""
        regions: dict[int, Interval]
        if cells is None or corners is None:
            regions = dict.fromkeys(self._regions, (np.float64(0), np.float64(1)))
            spans = [(column.min(), column.max()) for column in self.mesh.vertices.T]
        else:
            regions = {tag: (1.0 * inside[cells, 0],) * 2 for tag, inside in self._regions.items()}
            spans = [(reduce(np.minimum, columns), reduce(np.maximum, columns)) for columns in corners.T]
        return self._named(spans, regions) | {name: (np.float64(n),) * 2 for name, n in numbers.items()}, regions

    def at_quadrature_points(self, expression: Expression, waves: Waves | None = None, **numbers: float) -> Array:
        if self.typed and expression in self.typed:
            return self.typed.pop(expression)
        values = expression(replace(self.scope(**numbers), waves=waves))
        if np.abs(values).max() > 1e60:
            raise InputError(f"{expression.key} reaches {np.abs(values).max():.2g}. Rescale it to stay below 1e60.")
        return np.broadcast_to(values, self.points.shape[1:])

    def cell_means(self, expression: Expression, waves: Waves | None = None, **numbers: float) -> Array:
        values = self.at_quadrature_points(expression, waves, **numbers)
        if self.typed is not None:
            self.typed[expression] = values
        return self.means(values)

    def means(self, values: Array) -> Array:
        """The mean over each cell, of values at its quadrature points."""
        # Averaging the differences keeps a constant exact.
        return values[:, 0] + (values - values[:, :1]) @ self.weights

    def variances(self, values: Array) -> Array:
        """The variance over each cell, of values at its quadrature points."""
        differences = values - values[:, :1]
        return np.maximum(differences**2 @ self.weights - (differences @ self.weights) ** 2, 0)

    def functional(self, expression: Expression) -> Array:
        """The vector whose product with v is the integral of expression·v."""
        shares = (self.barycentric.T * self.weights) @ self.at_quadrature_points(expression).T * self.volumes
        inside = self.unknowns >= 0
        return np.bincount(self.unknowns[inside], shares[inside], self.size)

    def gradients(self, vectors: Array) -> Array:
        """√volume·∇v with the shape (vector, component, cell), so that its Euclidean norm is the norm of H."""
        rows = [self.gradient @ vector for vector in vectors]
        return (rows[0] if len(rows) == 1 else np.array(rows)).reshape(len(rows), *self.slopes.shape[1:])

    def lifting(self) -> Array:
        """√volume·∇ of the prescribed values less their level, with 0 at the free vertices."""
        values = np.nan_to_num(self.boundary.values - self.boundary.level)
        return np.einsum("idc,ic->dc", self.slopes, values[self.corners])

    def divergence(self, flux: Array) -> Array:
        """The adjoint of `gradients`, for one flux."""
        return self.gradient.T @ flux.ravel()

    def norms(self, vectors: Array) -> Array:
        """‖∇v‖ of each row."""
        return np.array([np.linalg.norm(self.gradient @ vector) for vector in vectors])

    def on_vertices(self, vectors: Array) -> Array:
        values = np.zeros((*vectors.shape[:-1], len(self.mesh.vertices)))
        values[..., self.vertices] = vectors
        return values
