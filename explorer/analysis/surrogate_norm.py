"""The norm of a run's surrogate, against which a relative tolerance is measured."""

import math
from dataclasses import dataclass

import numpy as np

from explorer.adaptive.loop import Loop
from explorer.analysis.sampling.sample import Sample
from explorer.base.types import Array
from explorer.models.model import Model
from explorer.parameters.measures import from_uniform
from explorer.parameters.polynomials import weighted_norm
from explorer.sparse.indices import ORIGIN
from explorer.sparse.interpolant import Interpolant
from explorer.sparse.sampling import quasi_random, vertices

_POINTS = 256
_POINTS_AT_ONCE = 32


@dataclass(frozen=True)
class SurrogateNorm:
    """‖u_n‖ in L^p, exact for p = 2 and otherwise sampled, and the spread ‖u_n - E[u_n]‖ in L²."""

    norm: float
    spread: float


def surrogate_norm(model: Model, interpolant: Interpolant) -> SurrogateNorm:
    def norms(rows: Array) -> list[float]:
        return [model.detail_norm(ORIGIN, row[None, :]) for row in rows]

    mean, *others = norms(interpolant.expansion()[1])
    spread = math.hypot(*others)
    if model.p == 2 or not others:
        return SurrogateNorm(math.hypot(mean, spread), spread)
    points = from_uniform(model.rule.measures, quasi_random(_POINTS, model.parameters))
    if model.p == np.inf:
        points = np.vstack([points, vertices(_POINTS, model.parameters)])
    pieces = np.array_split(points, len(points) // _POINTS_AT_ONCE)
    sizes = np.concatenate([norms(interpolant(piece)) for piece in pieces])
    return SurrogateNorm(weighted_norm(sizes, 1 / len(sizes), model.p), spread)


def energy_norm(sample: Sample, interpolant: Interpolant) -> SurrogateNorm:
    """The same in the energy norm ‖√a ∇v‖, on the sample."""
    problem, mean, sizes = sample.model.problem, interpolant.expansion()[1][0], []
    for points in np.array_split(sample.points, len(sample.points) // _POINTS_AT_ONCE):
        for y, vector in zip(points, interpolant(points)):
            gradients = problem.space.gradients(np.array([vector, vector - mean]))
            sizes.append(np.sqrt(np.einsum("kdc,kdc,c->k", gradients, gradients, problem.coefficient.at(y))))
    whole, variation = np.transpose(sizes)
    return SurrogateNorm(sample.norm(whole), weighted_norm(variation, sample.weights, 2))


class SurrogateNorms:
    """The norm at any step of one loop. That takes a pass over all surpluses, which `bracket` can often spare."""

    def __init__(self, loop: Loop) -> None:
        self._loop = loop
        self._known: tuple[int, SurrogateNorm] | None = None
        # A step, and a lower and an upper limit of its norm.
        self._bracket = 0, 0.0, 2 * sum(map(loop.model.surplus_norm, loop.start.indices))

    def at(self, n: int) -> SurrogateNorm:
        known = self._known
        if known is None or known[0] != n:
            model, snapshot = self._loop.model, self._loop.snapshot(n)
            known = self._known = n, surrogate_norm(model, model.hierarchy.interpolant(snapshot.where(snapshot.member)))
            self._bracket = n, known[1].norm, known[1].norm
        return known[1]

    def bracket(self, n: int) -> tuple[SurrogateNorm, SurrogateNorm]:
        """A lower and an upper limit: the last norm that was taken, give or take the surpluses since."""
        step, low, high = self._bracket
        if n < step:
            return self.at(n), self.at(n)
        joined = (index for record in self._loop.records[step:n] for index in record.marked)
        change = 2 * sum(map(self._loop.model.surplus_norm, joined))  # twice, as their norms may be sampled
        self._bracket = n, low - change, high + change
        return SurrogateNorm(max(low - change, 0), 0), SurrogateNorm(high + change, math.inf)
