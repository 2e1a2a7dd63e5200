"""Conjugate gradients for fine meshes, and their two preconditioners.

A preconditioner inverts one fixed matrix, scaled to the diagonal of the matrix in hand (Concus and Golub's scaling).
For a smooth coefficient that is nearly exact, and ten iterations reach rounding error. For one with jumps it is not.
Iterations start from zero. Starting from the surrogate would make a solution depend on the run.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sparse

from explorer.base.types import Array

_TOLERANCE = 2e-14  # relative, in the energy norm


class Factors:
    """A pool of factorisations, from which each thread borrows its own.

    Each starts as that of `upper`, and none is pickled. CHOLMOD would be faster than qdldl, but is under the GPL.
    """

    def __init__(self, upper: sparse.csc_array) -> None:
        self.upper = upper
        self._idle: list[Any] = []
        self._entries: dict[int, Array] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {"upper": self.upper, "_idle": [], "_entries": {}}

    def update(self, factors: Any, upper: sparse.csc_array) -> None:
        """Make borrowed factors those of this matrix. Load cases that follow each other find them ready."""
        if not np.array_equal(self._entries.pop(id(factors), ()), upper.data):
            factors.update(upper, upper=True)
        self._entries[id(factors)] = upper.data

    @contextmanager
    def borrowed(self) -> Iterator[Any]:
        try:
            factors = self._idle.pop()
        except IndexError:
            factors = qdldl.Solver(self.upper, upper=True)
            self._entries[id(factors)] = self.upper.data
        try:
            yield factors
        finally:
            self._idle.append(factors)


class ByFactors:
    """A preconditioner that solves with the factors of one matrix. It suits any plane mesh.

    `most_iterations` iterations take a little less time than a new factorisation, as measured.
    """

    def __init__(self, upper: sparse.csc_array) -> None:
        self.diagonal = upper.diagonal()
        self.most_iterations = min(math.isqrt(len(self.diagonal)) // 15, 25)
        self._factors = Factors(upper)

    def __call__(self, residual: Array) -> Array:
        with self._factors.borrowed() as factors:
            return factors.solve(residual)


class BySines:
    """A preconditioner that inverts the Laplacian by sine transforms.

    It suits the built-in square, whose Laplacian is the five-point stencil.
    """

    diagonal = 4.0

    def __init__(self, side: int) -> None:
        self.most_iterations = min(side // 8, 40)
        eigenvalues = 4 * np.sin(np.pi / 2 * np.arange(1, side + 1) / (side + 1)) ** 2
        self._inverse = 1 / (eigenvalues[:, None] + eigenvalues)

    @classmethod
    def matching(cls, laplacian: sparse.csc_array) -> "BySines | None":
        """The preconditioner for this Laplacian, if it is a five-point stencil that is quick to transform."""
        side = math.isqrt(laplacian.shape[0])
        # With a large prime factor in the resolution, the transform is slower than a factorisation.
        if side**2 != laplacian.shape[0] or 30**20 % (side + 1):
            return None
        line = sparse.diags_array([2.0, -1.0], offsets=[0, 1], shape=(side, side))
        return cls(side) if abs(sparse.kronsum(line, line) - laplacian).max() < 1e-9 else None

    def __call__(self, residual: Array) -> Array:
        from scipy.fft import dstn  # slow to import, and coarse meshes never need it

        spectrum = dstn(residual.reshape(self._inverse.shape), type=1, norm="ortho") * self._inverse
        return dstn(spectrum, type=1, norm="ortho", overwrite_x=True).ravel()


@dataclass(frozen=True)
class Unscaled:
    """A preconditioner that solves with borrowed factors. Given the matrix's own diagonal, it is not scaled."""

    factors: Any
    diagonal: Array
    most_iterations: int = 0

    def __call__(self, residual: Array) -> Array:
        return self.factors.solve(residual)


Preconditioner = ByFactors | BySines | Unscaled


def conjugate_gradients(upper: sparse.csc_array, load: Array, preconditioner: Preconditioner) -> Array | None:
    """Solve down to rounding error, given the matrix's upper triangle.

    Returns None if that takes more than `most_iterations`.
    """
    solution, converged = iterate(upper, load, preconditioner, preconditioner.most_iterations)
    return solution if converged else None


def iterate(upper: sparse.csc_array, load: Array, preconditioner: Preconditioner, most: int) -> tuple[Array, bool]:
    """The solution after at most so many iterations, and whether it is down to rounding error."""
    diagonal, lower = upper.data[upper.indptr[1:] - 1], upper.T
    scale = np.sqrt(preconditioner.diagonal / diagonal)
    solution, residual, direction = np.zeros_like(load), load.copy(), np.zeros_like(load)
    previous = target = 0.0
    for iteration in range(most):
        corrected = scale * preconditioner(scale * residual)
        energy = _dot(residual, corrected)
        target = target if iteration else _TOLERANCE**2 * energy
        if energy <= target:
            return solution, True
        direction = corrected + (energy / previous) * direction if iteration else corrected
        image = upper @ direction + lower @ direction - diagonal * direction
        length, previous = energy / _dot(direction, image), energy
        solution += length * direction
        residual -= length * image
    return solution, False


def _dot(left: Array, right: Array) -> float:
    """The dot product without BLAS, whose rounding depends on how many threads a worker gives it."""
    return float(np.einsum("i,i", left, right))
