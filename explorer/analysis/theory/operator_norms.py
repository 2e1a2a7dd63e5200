"""The norms of the one-dimensional operators I_k and Δ_k, and the bounds that the paper quotes for them."""

import math
from functools import cache

import numpy as np

from explorer.parameters.polynomials import piecewise
from explorer.sparse.rule import Rule


@cache
def operator_norms(rule: Rule, number: int) -> tuple[float, float]:
    """‖I_k‖ and ‖Δ_k‖ on continuous functions, as maxima sampled between the nodes."""
    if not number:
        return 1.0, 1.0
    level = rule.level(number)
    y = np.append(piecewise(level.nodes, np.linspace(-1, 1, 33)[:-1], np.ones(32))[0], 1.0)
    numbers, stencil = level.stencil
    # A node that both levels have is one value of the function, so its two columns add up.
    merged = stencil @ (np.array(numbers)[:, None] == np.unique(numbers))
    matrices = level.interpolation(y), level.basis(y) @ merged
    interpolation, detail = (float(np.abs(matrix).sum(axis=1).max()) for matrix in matrices)
    return interpolation, detail


def interpolation_bound(rule: Rule, number: int) -> float | None:
    """The paper's bound on ‖I_k‖, with the degree m(k) in the place of its k. None where it gives none."""
    degree = rule.degree(number)
    if rule.family == "leja" and degree >= 2:
        return 5 * degree**2 * math.log(degree)
    if rule.family == "r-leja" and degree >= 1:
        return 2.0 * degree
    if rule.family == "clenshaw-curtis" and degree >= 1:
        return 1 + 2 / math.pi * math.log(degree)
    return None


def detail_bound(rule: Rule, number: int) -> float | None:
    """The bound ‖I_k‖ + ‖I_(k-1)‖ on ‖Δ_k‖, or None. Interpolation in one or two end points counts with norm 1."""
    bound = interpolation_bound(rule, number)
    return None if bound is None else bound + (interpolation_bound(rule, number - 1) or 1.0)
