"""The P1 space with zero boundary values. A vector holds the values at the interior vertices."""

import numpy as np
import scipy.sparse as sparse

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.diffusion.expressions import Expression, Scope
from explorer.diffusion.mesh import Mesh
from explorer.diffusion.regions import region_variables

# Positive weights and interior points. Scikit-fem's triangle rules of order 3 and 7 have a negative weight.
_QUADRATURE_ORDER = 4


class Space:
    def __init__(self, mesh: Mesh) -> None:
        import skfem  # slow to import, and a study that is refused never needs it

        self.mesh = mesh
        element = skfem.ElementLineP1() if mesh.dimension == 1 else skfem.ElementTriP1()
        basis = skfem.Basis(mesh.to_skfem(), element, intorder=_QUADRATURE_ORDER)
        self.interior = basis.mesh.interior_nodes()
        self.size = len(self.interior)
        if not self.size:
            raise InputError("The mesh has no interior vertex, so u = 0 everywhere. Use a finer one.")
        numbers = np.full(len(mesh.vertices), -1)
        numbers[self.interior] = np.arange(self.size)
        # For each corner of each cell: its place in a vector or -1, and √volume times the gradient of its hat function.
        self.unknowns = numbers[basis.element_dofs]
        self.volumes = basis.dx.sum(axis=1)
        self.slopes = np.array([hat[0].grad[:, :, 0] for hat in basis.basis]) * np.sqrt(self.volumes)
        self._weights = basis.W / basis.W.sum()
        self._hats = np.array([np.asarray(hat[0])[0] for hat in basis.basis])
        self._points = np.array(basis.global_coordinates())
        self._gradient = self._gradient_matrix()
        self._regions = {tag: np.zeros((len(self.volumes), 1), dtype=bool) for tag in mesh.regions}
        for tag, cells in mesh.regions.items():
            self._regions[tag][cells] = True
        self._variables = {name: self._regions[tag] for name, tag in region_variables(mesh).items()}
        self._variables.update(zip(("x1", "x2"), self._points), x=self._points[0])

    def _gradient_matrix(self) -> sparse.csr_array:
        rows = np.broadcast_to(np.arange(self.slopes[0].size).reshape(self.slopes[0].shape), self.slopes.shape)
        columns = np.broadcast_to(self.unknowns[:, None, :], self.slopes.shape)
        kept = (columns >= 0) & (self.slopes != 0)
        places = rows[kept].astype(np.int32), columns[kept].astype(np.int32)
        return sparse.csr_array((self.slopes[kept], places), shape=(self.slopes[0].size, self.size))

    def _at_quadrature_points(self, expression: Expression, **numbers: float) -> Array:
        values = expression(Scope({**self._variables, **numbers}, self._regions))
        if np.abs(values).max() > 1e60:
            raise InputError(f"{expression.key} reaches {np.abs(values).max():.2g}. Rescale it to stay below 1e60.")
        return np.broadcast_to(values, self._points.shape[1:])

    def cell_means(self, expression: Expression, **numbers: float) -> Array:
        values = self._at_quadrature_points(expression, **numbers)
        # Averaging the differences keeps a constant exact.
        return values[:, 0] + (values - values[:, :1]) @ self._weights

    def functional(self, expression: Expression) -> Array:
        """The vector whose product with v is the integral of expression·v."""
        shares = (self._hats * self._weights) @ self._at_quadrature_points(expression).T * self.volumes
        inside = self.unknowns >= 0
        return np.bincount(self.unknowns[inside], shares[inside], self.size)

    def gradients(self, vectors: Array) -> Array:
        """√volume·∇v with the shape (vector, component, cell), so that its Euclidean norm is the norm of H."""
        rows = [self._gradient @ vector for vector in vectors]
        return (rows[0] if len(rows) == 1 else np.array(rows)).reshape(len(rows), *self.slopes.shape[1:])

    def divergence(self, flux: Array) -> Array:
        """The adjoint of `gradients`, for one flux."""
        return self._gradient.T @ flux.ravel()

    def norms(self, vectors: Array) -> Array:
        """‖∇v‖ of each row."""
        return np.array([np.linalg.norm(self._gradient @ vector) for vector in vectors])

    def on_vertices(self, vectors: Array) -> Array:
        values = np.zeros((*vectors.shape[:-1], len(self.mesh.vertices)))
        values[..., self.interior] = vectors
        return values
