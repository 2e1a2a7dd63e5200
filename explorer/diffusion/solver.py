"""Solving -∇·(a∇u) = f for many coefficients, with one sparsity pattern and one symbolic factorisation."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.diffusion.space import Space

_TOLERANCE = 2e-14  # relative, in the energy norm
_FEWEST_ITERATIONS = 10  # even a smooth coefficient takes about this many


def _assembly(space: Space) -> tuple[sparse.csc_array, sparse.csr_array]:
    """The upper triangle of the Laplacian, and the map from a coefficient's cell values to the entries there."""
    entries = np.einsum("idc,jdc->ijc", space.slopes, space.slopes)
    rows, columns, cells = np.broadcast_arrays(space.unknowns[:, None], space.unknowns, np.arange(len(space.volumes)))
    # The ends of a hypotenuse are not coupled. Leaving those zeros out of the pattern keeps the factors small.
    kept = (rows >= 0) & (rows <= columns) & (entries != 0)
    keys, places = np.unique(columns[kept].astype(np.int64) * space.size + rows[kept], return_inverse=True)
    assembly = sparse.csr_array((entries[kept], (places.astype(np.int32), cells[kept].astype(np.int32))),
                                shape=(len(keys), len(space.volumes)))  # fmt: skip
    starts = np.searchsorted(keys, np.arange(space.size + 1) * space.size)
    laplacian = (assembly.sum(axis=1), keys % space.size, starts)
    return sparse.csc_array(laplacian, shape=(space.size, space.size)), assembly


class Solver:
    """Safe to share between threads: each borrows its own factors, and the work on them releases the GIL.

    A solution depends on its coefficient alone, never on the solves before it.
    """

    def __init__(self, space: Space) -> None:
        self._pattern, self._assembly = _assembly(space)
        self._diagonal = self._pattern.indptr[1:] - 1
        self._reference: sparse.csc_array | None = None
        # What one factorisation costs in iterations, less a margin: measured on plane meshes.
        self._most_iterations = min(int(np.sqrt(space.size) / 15), 25) if space.mesh.dimension == 2 else 0
        self._workspaces: list[Any] = []
        self._preconditioners: list[Any] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_workspaces": [], "_preconditioners": []}

    @property
    def iterates(self) -> bool:
        return self._reference is not None

    def iterate_if_faster(self, typical: Array, extreme: Array, load: Array) -> None:
        """Use conjugate gradients around one coefficient, if they beat a factorisation even for an extreme one."""
        if self._most_iterations >= _FEWEST_ITERATIONS:
            self._reference = self._matrix(typical)
            if self._iterate(self._matrix(extreme), load) is None:
                self._reference = None
                self._workspaces.append(self._preconditioners.pop())

    def _matrix(self, coefficient: Array) -> sparse.csc_array:
        matrix = copy.copy(self._pattern)
        matrix.data = self._assembly @ coefficient
        return matrix

    @contextmanager
    def factorised(self, coefficient: Array) -> Iterator[Any]:
        """An object whose `solve` takes a load vector."""
        with _borrowed(self._workspaces, self._pattern) as factors:
            factors.update(self._matrix(coefficient), upper=True)
            yield factors

    def solve(self, coefficient: Array, load: Array) -> Array:
        if self.iterates and (solution := self._iterate(self._matrix(coefficient), load)) is not None:
            return solution
        with self.factorised(coefficient) as factors:
            return factors.solve(load)

    def _iterate(self, upper: sparse.csc_array, load: Array) -> Array | None:
        """Conjugate gradients down to rounding error, or None if that takes too long.

        The preconditioner is the reference matrix scaled to this one's diagonal, which is nearly exact for a smooth
        coefficient (Concus and Golub's scaling).
        """
        assert self._reference is not None
        diagonal, lower = upper.data[self._diagonal], upper.T
        scale = np.sqrt(self._reference.data[self._diagonal] / diagonal)
        solution, residual, direction = np.zeros_like(load), load.copy(), np.zeros_like(load)
        previous = target = 0.0
        with _borrowed(self._preconditioners, self._reference) as factors:
            for iteration in range(self._most_iterations):
                corrected = scale * factors.solve(scale * residual)
                energy = _dot(residual, corrected)
                target = target if iteration else _TOLERANCE**2 * energy
                if energy <= target:
                    return solution
                direction = corrected + (energy / previous) * direction if iteration else corrected
                image = upper @ direction + lower @ direction - diagonal * direction
                length, previous = energy / _dot(direction, image), energy
                solution += length * direction
                residual -= length * image
        return None


def _dot(left: Array, right: Array) -> float:
    """Not by BLAS, whose rounding depends on how many threads a worker gives it."""
    return float(np.einsum("i,i", left, right))


@contextmanager
def _borrowed(idle: list[Any], matrix: sparse.csc_array) -> Iterator[Any]:
    try:
        factors = idle.pop()
    except IndexError:
        factors = qdldl.Solver(matrix, upper=True)
    try:
        yield factors
    finally:
        idle.append(factors)
