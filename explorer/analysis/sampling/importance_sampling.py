"""The corners of the parameter box in which the coefficient is weak, and densities that lean into them.

On a cell, a(y) is lowest at y_m = -sign a_m, and errors gather there in a volume that plain points miss. The density
∝ exp(-λ·a(y)) is a product over the parameters, and leans only as far in each as it matters to that cell. A ladder of
λ covers every scale, down to the one on which a is twice its lowest value.
"""

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.coefficient import Coefficient

_MOST_CELLS = 16
_RUNGS = 4
_ALIKE = 0.9  # the cosine between the modes of two cells above which they share a corner
_LAMBDAS = np.geomspace(1e-2, 1e15, 600)


def _weakness(coefficient: Coefficient) -> Array:
    return (coefficient.mean - coefficient.lowest) / coefficient.lowest


def weak_cells(coefficient: Coefficient) -> list[int]:
    """The weakest cell, then the weakest with another corner, and so on while they are nearly as weak."""
    modes, weakness = coefficient.modes, _weakness(coefficient)
    lengths, least = np.sqrt(np.einsum("mc,mc->c", modes, modes)), weakness.max() / 8
    cells: list[int] = []
    while len(cells) < _MOST_CELLS and weakness.max() > least:
        cells.append(cell := int(weakness.argmax()))
        weakness[modes[:, cell] @ modes > _ALIKE * lengths[cell] * lengths] = 0
    return cells


def tilts(coefficient: Coefficient, p: float) -> tuple[Array, Array]:
    """The rates and shares of a mixture of such densities, for norms in L^p."""
    cells, weakness = weak_cells(coefficient), _weakness(coefficient)
    if not cells:
        return np.zeros((1, len(coefficient.modes))), np.ones(1)
    rates = []
    for cell in cells:
        modes = coefficient.modes[:, cell] / np.abs(coefficient.modes[:, cell]).sum()
        # The mean of a - lowest under each λ, as a share of its mean under none.
        sizes = np.maximum(np.abs(modes)[:, None] * _LAMBDAS, 1e-4)
        excess = np.abs(modes) @ (1 - 1 / np.tanh(sizes) + 1 / sizes)
        # A higher power has a narrower peak.
        ladder = np.geomspace(0.6, min(1 / weakness[cell], 0.25) * 2 / np.clip(p, 2, 16), _RUNGS)
        rates += [-modes * _LAMBDAS[np.abs(excess - rung).argmin()] for rung in ladder]
    return np.array(rates), np.repeat(weakness[cells], _RUNGS) / (_RUNGS * weakness[cells].sum())
