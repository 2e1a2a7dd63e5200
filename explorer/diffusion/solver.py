"""Solving -∇·(a∇u) = f for many coefficients, with one sparsity pattern and one symbolic factorisation."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import qdldl
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.diffusion.space import Space


def _assembly(space: Space) -> tuple[sparse.csc_array, sparse.csr_array]:
    """The upper triangle of the Laplacian, and the map from a coefficient's cell values to the entries there."""
    entries = np.einsum("idc,jdc->ijc", space.slopes, space.slopes)
    rows, columns, cells = np.broadcast_arrays(space.unknowns[:, None], space.unknowns, np.arange(len(space.volumes)))
    # The ends of a hypotenuse are not coupled. Leaving those zeros out of the pattern saves a third of the time.
    kept = (rows >= 0) & (rows <= columns) & (entries != 0)
    keys, places = np.unique(columns[kept].astype(np.int64) * space.size + rows[kept], return_inverse=True)
    assembly = sparse.csr_array((entries[kept], (places.astype(np.int32), cells[kept].astype(np.int32))),
                                shape=(len(keys), len(space.volumes)))  # fmt: skip
    starts = np.searchsorted(keys, np.arange(space.size + 1) * space.size)
    laplacian = (assembly.sum(axis=1), keys % space.size, starts)
    return sparse.csc_array(laplacian, shape=(space.size, space.size)), assembly


class Solver:
    """Safe to share between threads: each borrows a workspace, and the factorisation releases the GIL."""

    def __init__(self, space: Space) -> None:
        self._pattern, self._assembly = _assembly(space)
        self._idle: list[tuple[sparse.csc_array, Any]] = []

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_idle": []}

    @contextmanager
    def factorised(self, coefficient: Array) -> Iterator[Any]:
        """An object whose `solve` takes a load vector."""
        try:
            matrix, factors = self._idle.pop()
        except IndexError:
            matrix = self._pattern.copy()
            factors = qdldl.Solver(matrix, upper=True)
        matrix.data = self._assembly @ coefficient
        factors.update(matrix, upper=True)
        yield factors
        self._idle.append((matrix, factors))

    def solve(self, coefficient: Array, load: Array) -> Array:
        with self.factorised(coefficient) as factors:
            return factors.solve(load)
