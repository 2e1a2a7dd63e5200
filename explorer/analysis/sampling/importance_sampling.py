"""Densities for importance sampling, which favour the corners of the parameter box where the coefficient is small.

On a cell, a(y) is lowest at y_m = -sign a_m. Errors gather near that corner, in a volume too small for plain points to
hit. The density ∝ exp(-λ·a(y)) is a product over the parameters, and is tilted in each as far as that parameter matters
to the cell. Several values of λ cover all scales, down to the one on which a is twice its lowest value.
"""

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.coefficients.coefficient import Coefficient

_MOST_CELLS = 16
_SCALES = 4
_SAME_CORNER = 0.9  # the cosine between the modes of two cells above which they share a corner
_LAMBDAS = np.geomspace(1e-2, 1e15, 600)


def _weakness(coefficient: Coefficient) -> Array:
    """How far a can fall below its mean on each cell, relative to its lowest value there."""
    return (coefficient.central - coefficient.lowest) / coefficient.lowest


def weak_cells(coefficient: Coefficient) -> list[int]:
    """The cells on which a can fall furthest, one for each corner of the box.

    The weakest comes first, and the others are at least an eighth as weak.
    """
    modes, weakness = coefficient.modes, _weakness(coefficient)
    lengths, least = np.sqrt(np.einsum("mc,mc->c", modes, modes)), weakness.max() / 8
    cells: list[int] = []
    while len(cells) < _MOST_CELLS and weakness.max() > least:
        cells.append(cell := int(weakness.argmax()))
        weakness[modes[:, cell] @ modes > _SAME_CORNER * lengths[cell] * lengths] = 0
    return cells


def tilts(coefficient: Coefficient, p: float) -> tuple[Array, Array]:
    """The mixture of tilted densities for a norm in L^p: a row of rates for each density, and the share of each."""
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
        targets = np.geomspace(0.6, min(1 / weakness[cell], 0.25) * 2 / np.clip(p, 2, 16), _SCALES)
        rates += [-modes * _LAMBDAS[np.abs(excess - target).argmin()] for target in targets]
    return np.array(rates), np.repeat(weakness[cells], _SCALES) / (_SCALES * weakness[cells].sum())
