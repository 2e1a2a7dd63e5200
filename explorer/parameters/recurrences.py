"""Three-term recurrences of orthonormal polynomials, and the Gauss rules that they give."""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from explorer.base.types import Array

_SMALL_ENTRY = 1e-4  # of an eigenvector


def jacobi(alpha: float, beta: float, count: int) -> tuple[Array, Array]:
    """The recurrence for the density (1 + y)^(α - 1)·(1 - y)^(β - 1). It starts with the mean and the deviation."""
    n, both = np.arange(1.0, count), alpha + beta
    s = 2 * n + both
    diagonal = (alpha - beta) * (both - 2) / ((s - 2) * s)
    squares = 4 * (n + 1) * (n + alpha) * (n + beta) * (n + both - 1) / (s**2 * (s + 1) * (s - 1))
    variance = 4 * alpha * beta / (both**2 * (both + 1))
    return np.append((alpha - beta) / both, diagonal), np.sqrt(np.append(variance, squares))


def lanczos(y: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """The recurrence of the discrete measure with these points and weights."""
    (diagonal, off_diagonal), before, now = np.zeros((2, count)), np.zeros_like(y), np.sqrt(weights / weights.sum())
    for n in range(count):
        diagonal[n] = now @ (y * now)
        after = (y - diagonal[n]) * now - off_diagonal[n - 1] * before
        off_diagonal[n] = np.linalg.norm(after)
        before, now = now, after / (off_diagonal[n] or 1)
    return diagonal, off_diagonal


def golub_welsch(diagonal: Array, off_diagonal: Array) -> tuple[Array, Array]:
    """The Gauss points of a recurrence, and p_n times the weight at each. Unlike p_n, that product cannot overflow."""
    y, vectors = eigh_tridiagonal(diagonal, off_diagonal[:-1])
    # Far in a tail an eigenvector begins with tiny entries, which the eigensolver loses. The recurrence restores them.
    first = (np.abs(vectors) > _SMALL_ENTRY).argmax(axis=0)
    ratios = np.zeros((first.max() + 1, len(y)))
    for n in range(first.max()):
        np.divide(off_diagonal[n], y - diagonal[n] - off_diagonal[n - 1] * ratios[n - 1], ratios[n], where=n < first)
    for n in reversed(range(first.max())):
        np.multiply(vectors[n + 1], ratios[n], vectors[n], where=n < first)
    return y, vectors * vectors[0]
