"""Weighted energies of P1 functions by differences along edges: ∫ w ∇u·∇v = Σ weight(w)·δu·δv.

Differences are several times cheaper to form than gradients, and on the built-in meshes half as many.
"""

from itertools import combinations

import numpy as np
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.diffusion.space import Space


class EdgeEnergies:
    """The edges of a space, with the two factors of the sum: the differences δv and the weights."""

    def __init__(self, space: Space) -> None:
        i, j = np.transpose(list(combinations(range(len(space.unknowns)), 2)))
        couplings = -np.einsum("edc,edc->ec", space.slopes[i], space.slopes[j])
        # All vertices at which 0 is prescribed count as one, in the place after the others.
        ends = np.sort(np.stack([space.unknowns[i], space.unknowns[j]]).astype(np.int64) % (space.size + 1), axis=0)
        kept = (couplings != 0) & (ends[0] < space.size)
        keys, edges = np.unique(ends[0][kept] * (space.size + 1) + ends[1][kept], return_inverse=True)
        self._starts, self._ends = np.divmod(keys, space.size + 1)
        cells = np.broadcast_to(np.arange(len(space.volumes)), kept.shape)[kept]
        self._weights = sparse.csr_array((couplings[kept], (edges, cells)), shape=(len(keys), len(space.volumes)))

    def differences(self, vectors: Array) -> Array:
        """The differences δv along the edges, for each row v of `vectors`."""
        padded = np.empty((len(vectors), vectors.shape[1] + 1))
        padded[:, :-1], padded[:, -1] = vectors, 0
        differences = padded.take(self._ends, axis=1, mode="clip")
        differences -= padded.take(self._starts, axis=1, mode="clip")
        return differences

    def weights(self, values: Array) -> Array:
        """The weight of each edge, for a function w given by its value on each cell."""
        return self._weights @ values
