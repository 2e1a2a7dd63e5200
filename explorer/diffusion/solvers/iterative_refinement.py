"""Iterative refinement, which keeps a solve accurate when the coefficient has a high contrast.

Where a is huge, the rounding error in the matrix's diagonal acts like a leak to the boundary. That leak can outweigh
all the flux through the soft parts. A residual that is computed from gradients has no such error, so iterative
refinement can remove a small leak.
"""

from typing import Any

import numpy as np
import scipy.sparse as sparse

from explorer.base.types import Array
from explorer.diffusion.space import Space

_HARMLESS_CONTRAST = 1e5  # a ratio of the stiffest cell to the softest
_LARGEST_LEAK = 0.25  # as a share of the solution; refinement shrinks the error by this factor each time
_MOST_ROUNDS = 40
_ENOUGH, _ACCEPTABLE = 1e-14, 1e-9  # the last correction, over the solution


def stiffness(space: Space) -> Array:
    """The trace of each cell's matrix, for a = 1."""
    return np.einsum("idc,idc->c", space.slopes, space.slopes)


def needs_refinement(stiffness: Array, lowest: Array, highest: Array) -> bool:
    """Whether a coefficient between these cell values may have a contrast that costs a plain solve digits."""
    return bool((stiffness * highest).max() > _HARMLESS_CONTRAST * (stiffness * lowest).min())


def refined(factors: Any, diagonal: Array, gradient: sparse.csr_array, coefficient: Array, load: Array) -> Array | None:
    """Solve with iterative refinement.

    Returns None if rounding has spoiled the factors, which qdldl does not report.
    """
    if not np.abs(factors.solve(np.finfo(float).eps * diagonal)).max() < _LARGEST_LEAK:
        return None
    solution, previous = factors.solve(load), np.inf
    for _ in range(_MOST_ROUNDS):
        flux = (gradient @ solution).reshape(-1, len(coefficient)) * coefficient
        correction = factors.solve(load - gradient.T @ flux.ravel())
        solution += correction
        size, scale = np.abs(correction).max(), np.abs(solution).max()
        if not _ENOUGH * scale < size < previous:
            break
        previous = size
    return solution if size <= _ACCEPTABLE * scale else None


def spoiled(coefficient: Array) -> str:
    """The message for a solve that refinement cannot repair."""
    return (
        f"Rounding spoils the solve: the coefficient runs from {coefficient.min():.3g} to {coefficient.max():.3g}, "
        f"a contrast of {coefficient.max() / coefficient.min():.2g}, which is too much on this mesh. "
        "Lower the contrast: at 1e8 a stiff part is already rigid to about eight digits."
    )
