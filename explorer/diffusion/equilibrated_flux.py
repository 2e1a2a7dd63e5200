"""Equilibrated fluxes: σ ≈ -a∇u with continuous normal components, whose divergence is the cell mean f_T of f.

On a cell with centroid x_T, in d dimensions, σ = σ_T + f_T·(x - x_T)/d. Only σ_T depends on the coefficient. It is
given times √volume, with the shape (component, cell), like a gradient.
"""

from typing import Any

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


class EdgeSystem:
    """The Crouzeix-Raviart matrix of a mesh, with one equation for each edge on which u is not prescribed.

    It serves all load cases. Only one thread may use it at a time.
    """

    def __init__(self, space: Space) -> None:
        boundary, self.opposite = space.boundary, space.sides[[1, 2, 0]]
        self.free = np.ones(self.opposite.max() + 1, dtype=bool)
        self.free[boundary.facets[boundary.prescribed]] = False
        size, cells = int(self.free.sum()), len(space.volumes)
        # The basis function of the edge opposite a corner is 1 - 2·(that corner's hat function).
        edges, slopes = np.where(self.free, np.cumsum(self.free) - 1, -1)[self.opposite], -2 * space.slopes
        rows, columns = np.broadcast_arrays(np.arange(2 * cells).reshape(2, cells), edges[:, None])
        kept = (columns >= 0) & (slopes != 0)
        self.gradient = sparse.csr_array((slopes[kept], (rows[kept], columns[kept])), shape=(2 * cells, size))
        self.divergence, self.sizes = self.gradient.T, abs(self.gradient).T

        i, j = np.triu_indices(3)
        entries = np.einsum("kdc,kdc->kc", slopes[i], slopes[j])
        row, column = np.minimum(edges[i], edges[j]), np.maximum(edges[i], edges[j])
        kept = (row >= 0) & (entries != 0)
        keys, places = np.unique(column[kept] * size + row[kept], return_inverse=True)
        self._assembly = sparse.csr_array((entries[kept], (places, kept.nonzero()[1])), shape=(len(keys), cells))
        pattern = keys % size, np.searchsorted(keys, np.arange(size + 1) * size)
        self._upper = sparse.csc_array((self._assembly.sum(axis=1), *pattern), shape=(size, size))
        self._factors: Any = None
        self._factorised: Array | None = None

    def factors(self, coefficient: Array) -> Any:
        if self._factorised is None or not np.array_equal(self._factorised, coefficient):
            self._upper.data, self._factorised = self._assembly @ coefficient, None
            if self._factors is None:
                self._factors = qdldl.Solver(self._upper, upper=True)
            else:
                self._factors.update(self._upper, upper=True)
            self._factorised = coefficient.copy()
        return self._factors


class CrouzeixRaviartFlux:
    """The flux on triangles, by Marini's formula: σ_T = -a∇w, with the Crouzeix-Raviart solution w for the load f_T.

    The equation for an edge says that the normal flux does not jump there, or is the given one.
    """

    def __init__(self, space: Space, source: Array, inflows: Array, system: EdgeSystem) -> None:
        boundary, self.system, count = space.boundary, system, len(system.free)
        given, fixed = np.zeros(count), boundary.prescribed
        given[boundary.facets[fixed]] = boundary.values[boundary.ends[fixed]].mean(axis=1) - boundary.level
        load = np.bincount(system.opposite.ravel(), np.tile(source * space.volumes / 3, 3), count)
        self._load = (load + np.bincount(boundary.facets, inflows, count))[system.free]
        self._lifting = np.einsum("idc,ic->dc", -2 * space.slopes, given[system.opposite])

    def __call__(self, coefficient: Array) -> Array:
        return self.nearest(-coefficient * self._lifting, coefficient)

    def nearest(self, flux: Array, coefficient: Array) -> Array:
        """Change a flux, in place, to the equilibrated one that is nearest in ∫ |·|²/coefficient."""
        system, factors = self.system, self.system.factors(coefficient)
        jumps = system.divergence @ flux.ravel() + self._load
        # The bound rests on the equilibrium, so what rounding leaves of the jumps is checked, and solved for again.
        for _ in range(_MOST_CORRECTIONS):
            flux -= coefficient * (system.gradient @ factors.solve(jumps)).reshape(2, -1)
            jumps = system.divergence @ flux.ravel() + self._load
            if np.abs(jumps).max() <= _LARGEST_JUMP * (system.sizes @ np.abs(flux).ravel()).max():
                return flux
        raise InputError("There is no total bound: at this contrast, rounding leaves the flux out of equilibrium.")


Equilibration = AntiderivativeFlux | CrouzeixRaviartFlux


def equilibration(space: Space, source: Array, inflows: Array, like: Equilibration | None = None) -> Equilibration:
    """The map from a coefficient's cell means to σ_T, given the source's cell means and each side's inflow.

    It shares its factors with `like`, which belongs to another load case on the same mesh.
    """
    if space.mesh.dimension == 1:
        return AntiderivativeFlux(space, source, inflows)
    system = like.system if isinstance(like, CrouzeixRaviartFlux) else EdgeSystem(space)
    return CrouzeixRaviartFlux(space, source, inflows, system)
