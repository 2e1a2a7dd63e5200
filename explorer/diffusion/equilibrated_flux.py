"""Equilibrated fluxes: σ ≈ -a∇u with continuous normal components, whose divergence is the cell mean f_T of f.

On a cell with centroid x_T, in d dimensions, σ = σ_T + f_T·(x - x_T)/d. Only σ_T depends on the coefficient. It is
given times √volume, with the shape (component, cell), like a gradient.
"""

import numpy as np
import qdldl
import scipy.sparse as sparse

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.diffusion.space import Space

_LARGEST_JUMP = 1e-10  # of the normal flux across an edge, beside the largest flux through one
_MOST_CORRECTIONS = 6


class AntiderivativeFlux:
    """The flux on the interval: an antiderivative of f.

    A given flux at one end fixes its constant. Otherwise -σ/a must add up to the rise of u between the ends.
    """

    def __init__(self, space: Space, source: Array, inflows: Array) -> None:
        self._lengths = space.volumes
        order, loads = np.argsort(space.mesh.vertices[space.mesh.cells, 0].sum(axis=1)), source * space.volumes
        self._integral = np.empty_like(loads)
        self._integral[order] = np.cumsum(loads[order]) - loads[order] / 2
        boundary = space.boundary
        left, right = np.argsort(space.mesh.vertices[boundary.ends[:, 0], 0])
        self._rise, self._constant = np.diff(boundary.values[boundary.ends[[left, right], 0]]).item(), 0.0
        if not boundary.prescribed.all():
            self._constant = inflows[right] + loads.sum() if boundary.prescribed[left] else -inflows[left]

    def __call__(self, coefficient: Array) -> Array:
        constant, resistances = self._constant, self._lengths / coefficient
        if not np.isnan(self._rise):
            constant = (self._integral @ resistances + self._rise) / resistances.sum()
        return ((self._integral - constant) * np.sqrt(self._lengths))[None, :]


class CrouzeixRaviartFlux:
    """The flux on triangles, by Marini's formula: σ_T = -a∇w, with the Crouzeix-Raviart solution w for the load f_T.

    The equation for an edge says that the normal flux does not jump there, or is the given one. An edge on which u is
    prescribed has no equation. Only one thread may use this at a time.
    """

    def __init__(self, space: Space, source: Array, inflows: Array) -> None:
        boundary, opposite = space.boundary, space.sides[[1, 2, 0]]
        free, given = np.ones(opposite.max() + 1, dtype=bool), np.zeros(opposite.max() + 1)
        fixed = boundary.facets[boundary.prescribed]
        free[fixed] = False
        given[fixed] = boundary.values[boundary.ends[boundary.prescribed]].mean(axis=1) - boundary.level
        size, cells = int(free.sum()), len(space.volumes)
        # The basis function of the edge opposite a corner is 1 - 2·(that corner's hat function).
        edges, slopes = np.where(free, np.cumsum(free) - 1, -1)[opposite], -2 * space.slopes
        rows, columns = np.broadcast_arrays(np.arange(2 * cells).reshape(2, cells), edges[:, None])
        kept = (columns >= 0) & (slopes != 0)
        self._gradient = sparse.csr_array((slopes[kept], (rows[kept], columns[kept])), shape=(2 * cells, size))
        self._load = np.bincount(edges[edges >= 0], np.tile(source * space.volumes / 3, (3, 1))[edges >= 0], size)
        self._load += np.bincount(boundary.facets, inflows, len(free))[free]
        self._lifting = np.einsum("idc,ic->dc", slopes, given[opposite])
        self._sizes = abs(self._gradient).T

        i, j = np.triu_indices(3)
        entries = np.einsum("kdc,kdc->kc", slopes[i], slopes[j])
        row, column = np.minimum(edges[i], edges[j]), np.maximum(edges[i], edges[j])
        kept = (row >= 0) & (entries != 0)
        keys, places = np.unique(column[kept] * size + row[kept], return_inverse=True)
        self._assembly = sparse.csr_array((entries[kept], (places, kept.nonzero()[1])), shape=(len(keys), cells))
        pattern = keys % size, np.searchsorted(keys, np.arange(size + 1) * size)
        self._upper = sparse.csc_array((self._assembly.sum(axis=1), *pattern), shape=(size, size))
        self._factors = qdldl.Solver(self._upper, upper=True)

    def __call__(self, coefficient: Array) -> Array:
        self._upper.data = self._assembly @ coefficient
        self._factors.update(self._upper, upper=True)
        flux = -coefficient * self._lifting
        jumps = self._gradient.T @ flux.ravel() + self._load
        # The bound rests on the equilibrium, so what rounding leaves of the jumps is checked, and solved for again.
        for _ in range(_MOST_CORRECTIONS):
            flux -= coefficient * (self._gradient @ self._factors.solve(jumps)).reshape(2, -1)
            jumps = self._gradient.T @ flux.ravel() + self._load
            if np.abs(jumps).max() <= _LARGEST_JUMP * (self._sizes @ np.abs(flux).ravel()).max():
                return flux
        raise InputError("There is no total bound: at this contrast, rounding leaves the flux out of equilibrium.")


def equilibration(space: Space, source: Array, inflows: Array) -> AntiderivativeFlux | CrouzeixRaviartFlux:
    """The map from a coefficient's cell means to σ_T, given the source's cell means and each side's inflow."""
    return (
        AntiderivativeFlux(space, source, inflows)
        if space.mesh.dimension == 1
        else CrouzeixRaviartFlux(space, source, inflows)
    )
