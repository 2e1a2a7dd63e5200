"""The decay of the Taylor and Legendre coefficients of u, and the envelopes that theory predicts."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.sparse.indices import ORIGIN, Index, backward_neighbours, envelope, total_level


@dataclass(frozen=True)
class Constants:
    """The constants of the decay estimates.

    δ = max Σ|a_m|/a_0 governs the decay. The paper's α = 1 - a_min/min a_0 equals δ if a_0 is constant.
    """

    a_min: float
    alpha: float
    delta: float
    # ‖t_0‖ in the energy norm of a_0, over √(min a_0).
    scale: float

    def taylor_envelope(self, order: int) -> float:
        """A proven bound on every ‖t_k‖ with |k| = order: each application of the recursion contracts by δ."""
        return self.scale * self.delta**order

    def legendre_envelope(self, order: int) -> float:
        """A proven bound on every ‖u_k‖ with |k| = order, under any measure: p_k is orthogonal to lower orders."""
        return self.taylor_envelope(order) / (1 - self.delta)


def constants(problem: Problem) -> Constants:
    coefficient = problem.coefficient
    lowest_mean = float(coefficient.mean.min())
    gradient = problem.space.gradients(problem.solve(np.zeros(problem.parameters))[None, :])
    energy = float((coefficient.mean * gradient**2).sum())
    delta = float((1 - coefficient.lowest / coefficient.mean).max())
    return Constants(coefficient.a_min, 1 - coefficient.a_min / lowest_mean, delta, math.sqrt(energy / lowest_mean))


def taylor_coefficients(problem: Problem, indices: Iterable[Index]) -> dict[Index, Array]:
    """The Taylor coefficients t_k of these indices and all below them.

    They solve A_0 t_k = -Σ A_m t_(k-e_m), with one factorisation.
    """
    space, modes = problem.space, problem.coefficient.modes
    found = {ORIGIN: problem.solve(np.zeros(problem.parameters))}
    with problem.solver.factorised(problem.coefficient.mean) as factors:
        for index in sorted(envelope(indices, {ORIGIN}), key=total_level):
            fluxes = [modes[m] * space.gradients(found[k][None, :]) for m, k in backward_neighbours(index)]
            load = -space.divergence(np.sum(fluxes, axis=0))[: space.free]
            found[index] = np.pad(factors.solve(load), (0, space.size - space.free))
    return found
