"""Every override of an undocumented name of scikit-fem. Importing this module imports scikit-fem, which is slow."""

from typing import Any

import numpy as np
import skfem

from explorer.base.types import Array


class FastMeshTri(skfem.MeshTri1):
    """A triangle mesh that finds the same `facets`, `t2f` and `f2t` as its base class, several times faster.

    A run that refines its mesh needs them for every new mesh, and scikit-fem has no public way to pass them in.
    """

    @staticmethod
    def build_entities(t: Array, indices: Any, sort: bool = True) -> tuple[Array, Array]:
        """The edges, and the three edges of each triangle.

        scikit-fem sorts pairs of vertices, which is slow. This sorts one number for each pair.
        It can go when scikit-fem no longer calls `np.unique` with an axis here.
        """
        ends, base = np.hstack([t[pair] for pair in indices]), np.int64(t.max()) + 1
        keys, numbers = np.unique(ends.min(axis=0) * base + ends.max(axis=0), return_inverse=True)
        return np.array(np.divmod(keys, base), dtype=t.dtype), numbers.reshape(len(indices), -1)

    @staticmethod
    def build_inverse(t: Array, mapping: Array) -> Array:
        """The two triangles of each edge. On the boundary, the second is -1.

        scikit-fem sorts all edges twice for this. It can go when scikit-fem needs no sorting here.
        """
        edges, places = mapping.ravel(), np.arange(mapping.size)
        first, last = np.full(edges.max() + 1, mapping.size), np.zeros(edges.max() + 1, dtype=int)
        np.minimum.at(first, edges, places)
        np.maximum.at(last, edges, places)
        return np.array([first % t.shape[1], np.where(first == last, -1, last % t.shape[1])], dtype=np.int32)
