"""Solving -∇·(a∇u) = f for many coefficients, with one sparsity pattern and one symbolic factorisation."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
import scipy.sparse as sparse

from explorer.base.errors import LimitError
from explorer.base.types import Array
from explorer.diffusion.solvers import iterative_refinement
from explorer.diffusion.solvers.conjugate_gradients import (
    ByFactors,
    BySines,
    Factors,
    Preconditioner,
    Unscaled,
    conjugate_gradients,
    iterate,
)
from explorer.diffusion.space import Space

_USUAL_ITERATIONS = 10
_FEWEST_UNKNOWNS = 8000  # with fewer, a factorisation is faster than the usual iterations


def _assembly(space: Space) -> tuple[sparse.csc_array, sparse.csr_array]:
    """The upper triangle of the Laplacian, and the map from a coefficient's cell values to the entries there."""
    entries = np.einsum("idc,jdc->ijc", space.slopes, space.slopes)
    rows, columns, cells = np.broadcast_arrays(space.unknowns[:, None], space.unknowns, np.arange(len(space.volumes)))
    # The ends of a hypotenuse are not coupled. Leaving those zeros out of the pattern keeps the factors small.
    kept, size = (rows >= 0) & (rows <= columns) & (columns < space.free) & (entries != 0), space.free
    keys, places = np.unique(columns[kept].astype(np.int64) * size + rows[kept], return_inverse=True)
    assembly = sparse.csr_array((entries[kept], (places.astype(np.int32), cells[kept].astype(np.int32))),
                                shape=(len(keys), len(space.volumes)))  # fmt: skip
    starts = np.searchsorted(keys, np.arange(size + 1) * size)
    laplacian = (assembly.sum(axis=1), keys % size, starts)
    return sparse.csc_array(laplacian, shape=(size, size)), assembly


def _dirichlet_load_map(space: Space) -> sparse.csr_array:
    """The map from a coefficient's cell values to the load that the prescribed values put on the free vertices."""
    entries = -np.einsum("idc,dc->ic", space.slopes, space.lifting())
    kept = (space.unknowns >= 0) & (space.unknowns < space.free) & (entries != 0)
    return sparse.csr_array((entries[kept], (space.unknowns[kept], kept.nonzero()[1])), (space.free, kept.shape[1]))


class Solver:
    """Solves the finite element system of one space for any coefficient and load.

    Threads can share it: each borrows its own factors, and the work on them releases the GIL. A solution never depends
    on the solves before it.
    """

    def __init__(self, space: Space) -> None:
        self._laplacian, self._assembly = _assembly(space)
        self._plane = space.mesh.dimension == 2
        self._factors = Factors(self._laplacian)
        self.preconditioner: Preconditioner | None = None
        self._gradient: sparse.csr_array | None = None
        self._refusing = True
        self._stiffness: Array | None = None
        self._take_values_of(space)

    def for_space(self, space: Space) -> "Solver":
        """The solver for other prescribed values on the same mesh. The two share their factors."""
        other = copy.copy(self)
        other._take_values_of(space)
        return other

    def _take_values_of(self, space: Space) -> None:
        self._free, self._level = space.free, space.boundary.level
        self._prescribed = space.boundary.values[space.vertices[space.free :]]
        self._dirichlet_load = _dirichlet_load_map(space) if len(self._prescribed) else None

    @property
    def refines(self) -> bool:
        return self._gradient is not None

    def refine(self, space: Space, refusing: bool, always: bool = True) -> None:
        """Use iterative refinement from now on: `always`, or where a coefficient's contrast needs it.

        A solve that it cannot repair is refused if `refusing`, and otherwise returned unrefined.
        """
        self._gradient, self._refusing = space.gradient[:, : space.free], refusing
        self._stiffness = None if always else iterative_refinement.stiffness(space)

    def _is_to_refine(self, coefficient: Array) -> bool:
        if self._stiffness is None:
            return self.refines
        return iterative_refinement.needs_refinement(self._stiffness, coefficient, coefficient)

    def refined(self, coefficient: Array, load: Array) -> Array | None:
        """Solve with iterative refinement. Returns None if that cannot repair the solve."""
        with self.factorised(coefficient) as factors:
            diagonal = self._matrix(coefficient).diagonal()
            found = iterative_refinement.refined(
                factors, diagonal, self._gradient, coefficient, self._load(coefficient, load)
            )
        return None if found is None else self._with_prescribed(found)

    def _load(self, coefficient: Array, load: Array) -> Array:
        return load if self._dirichlet_load is None else load[: self._free] + self._dirichlet_load @ coefficient

    def _with_prescribed(self, solution: Array) -> Array:
        return solution if self._dirichlet_load is None else np.concatenate([solution + self._level, self._prescribed])

    def iterate_if_faster(self, typical: Array, extreme: Array, load: Array) -> None:
        """Use conjugate gradients, if they beat a factorisation even for an extreme coefficient."""
        if not self._plane or self._free < _FEWEST_UNKNOWNS:
            return
        load = self._load(extreme, load)
        for candidate in (BySines.matching(self._laplacian), ByFactors(self._matrix(typical))):
            if candidate is None or candidate.most_iterations < _USUAL_ITERATIONS:
                continue
            if conjugate_gradients(self._matrix(extreme), load, candidate) is not None:
                self.preconditioner = candidate
                return

    def _matrix(self, coefficient: Array) -> sparse.csc_array:
        matrix = copy.copy(self._laplacian)
        matrix.data = self._assembly @ coefficient
        return matrix

    @contextmanager
    def factorised(self, coefficient: Array) -> Iterator[Any]:
        """Lend the factors for this coefficient.

        Their `solve` takes a load on the free vertices, with u = 0 at the others.
        """
        with self._factors.borrowed() as factors:
            self._factors.update(factors, self._matrix(coefficient))
            yield factors

    @contextmanager
    def correcting(self, typical: Array, iterations: int) -> Iterator[Callable[[Array, Array], Array]]:
        """Lend a function that estimates an error from a coefficient and a residual, with one factorisation for all."""
        with nullcontext() if self.preconditioner else self.factorised(typical) as factors:

            def correction(coefficient: Array, residual: Array) -> Array:
                matrix = self._matrix(coefficient)
                preconditioner = self.preconditioner or Unscaled(factors, matrix.diagonal())
                return np.pad(iterate(matrix, residual, preconditioner, iterations)[0], (0, len(self._prescribed)))

            yield correction

    def solve(self, coefficient: Array, load: Array) -> Array:
        if self._is_to_refine(coefficient):
            solution = self.refined(coefficient, load)
            if solution is not None:
                return solution
            if self._refusing:
                raise LimitError(iterative_refinement.spoiled(coefficient))
        elif self.preconditioner:
            matrix = self._matrix(coefficient)
            solution = conjugate_gradients(matrix, self._load(coefficient, load), self.preconditioner)
            if solution is not None:
                return self._with_prescribed(solution)
        with self.factorised(coefficient) as factors:
            return self._with_prescribed(factors.solve(self._load(coefficient, load)))
