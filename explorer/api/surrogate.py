"""`Surrogate`: the public interface of an interpolant."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from explorer.analysis.statistics import moments
from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.mesh import Mesh
from explorer.sparse.interpolant import Interpolant
from explorer.study.base_study import BaseStudy, box_of

_FARTHEST = 1e300  # an unbounded parameter may have any finite value


def reference_points(study: BaseStudy, y: ArrayLike | Mapping[str, Any]) -> tuple[Array, tuple[int, ...]]:
    """Map y from the study's ranges to rows of the engine's y. Also returns y's shape without its last axis."""
    if isinstance(y, Mapping):
        if set(y) != set(study.names):
            raise InputError(f"y must have exactly these names: {quoted(list(study.names), 200)}.")
        y = np.stack(np.broadcast_arrays(*(y[name] for name in study.names)), axis=-1)
    points = np.atleast_1d(np.asarray(y, dtype=float))
    if points.shape[-1] != study.parameters:
        raise InputError(f"y must have {study.parameters} entries along its last axis, not {points.shape[-1]}.")
    rows = points.reshape(-1, study.parameters)
    box, reach = box_of(study), np.ones(study.parameters)
    reference, reach[list(box.unbounded)] = box.from_user(rows), _FARTHEST
    for row, place in np.argwhere(~(np.abs(reference) <= reach + 1e-9))[:1]:
        name, (low, high) = study.names[place], study.ranges[place]
        raise InputError(f"{quoted(name)} is {rows[row, place]:g}, outside its range [{low:g}, {high:g}].")
    return np.clip(reference, -reach, reach), points.shape[:-1]


class Surrogate:
    """The sparse-grid interpolant S_Λ u of one step, as a function of the parameters.

    `run.surrogate(n)` makes one. Later steps of the run do not change it.
    """

    def __init__(
        self, study: BaseStudy, interpolant: Interpolant, unpack: Callable[[Array], Array], mesh: Mesh | None = None
    ) -> None:
        self._study, self._interpolant, self._unpack, self._mesh = study, interpolant, unpack, mesh

    def __repr__(self) -> str:
        kind = "a function" if self._mesh is None else f"a solution at {len(self._mesh.vertices):,} vertices"
        return f"<Surrogate of {kind}: M = {self._study.parameters}, {self._study.nodes} nodes>"

    @property
    def vertices(self) -> Array | None:
        """The coordinates of the vertices of the surrogate's mesh, which its run may have refined since.

        Returns
        -------
        ndarray or None
            One vertex a row. None for a plain function.
        """
        return None if self._mesh is None else self._mesh.vertices.copy()

    @property
    def cells(self) -> Array | None:
        """The cells of the surrogate's mesh.

        Returns
        -------
        ndarray of int or None
            One cell a row, as row numbers of `vertices`. None for a plain function.
        """
        return None if self._mesh is None else self._mesh.cells.copy()

    def __call__(self, y: ArrayLike | Mapping[str, Any]) -> Array:
        """Evaluate the surrogate.

        Parameters
        ----------
        y : array_like or mapping
            M numbers in the study's ranges, an array of such rows, or a mapping from the parameters' names.

        Returns
        -------
        ndarray
            For each y, the values at `vertices`, or a value in the shape of the plain function.

        Raises
        ------
        InputError
            If y has the wrong length or names, or lies outside the ranges.
        """
        points, shape = reference_points(self._study, y)
        values = self._unpack(self._interpolant(points))
        return values.reshape(shape + values.shape[1:])

    @cached_property
    def _moments(self) -> Array:
        return self._unpack(np.array(moments(self._interpolant.expansion()[1])))

    @property
    def mean(self) -> Array:
        """The surrogate's exact mean over the parameters.

        Returns
        -------
        ndarray
            In the shape of one value of the surrogate.
        """
        return self._moments[0]

    @property
    def std(self) -> Array:
        """The surrogate's exact standard deviation over the parameters.

        Returns
        -------
        ndarray
            In the shape of one value of the surrogate.
        """
        return self._moments[1]
