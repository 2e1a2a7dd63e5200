"""A quantity's mean by collocation, by Monte Carlo and by quasi-Monte Carlo, all on one mesh."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from explorer.adaptive.loop import Loop
from explorer.base.types import Array, Progress
from explorer.diffusion.dual_problem import DualProblem
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.parameters.measures import from_uniform
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index
from explorer.sparse.rule import tensor_apply
from explorer.sparse.sampling import quasi_random

SCRAMBLES = 8
# The reference is the first run, taken on to this many times the race's solves.
REFERENCE_FACTOR = 4

_SEED = 1949
_FIRST_SCRAMBLE = 100  # the lower ones serve the sampled norms


@dataclass(frozen=True)
class MeanCurve:
    """One method's estimate of the mean after so many solves, and the error of that."""

    solves: Array
    means: Array
    errors: Array

    def within(self, budget: int) -> int:
        """The place of the last estimate that costs no more than `budget`, or else of the first."""
        return max(int(np.searchsorted(self.solves, budget, side="right")) - 1, 0)


@dataclass(frozen=True)
class Reference:
    """The best known value of the mean. Its `uncertainty` is a heuristic, or a standard error if it is `sampled`."""

    value: float
    uncertainty: float
    solves: int
    sampled: bool


@dataclass(frozen=True)
class MeanRace:
    """The error of collocation is its distance to the reference. That of a sampling method is a root mean square."""

    curves: dict[str, MeanCurve]
    reference: Reference


def _mean_of_surplus(scalars: Hierarchy, index: Index) -> float:
    to_means = [level.to_expansion[:1] for level in scalars.rule.levels(index)]
    return tensor_apply(to_means, scalars.surplus(index)).item()


def collocation_means(loop: Loop, quantity: DualProblem) -> tuple[Array, Array]:
    """The solves and the mean of the quantity's interpolant, at each step."""
    rule, count = loop.model.rule, loop.model.parameters
    scalars, gains = Hierarchy(rule, count, lambda y: ()), []
    for joining in (loop.start.indices, *(record.marked for record in loop.records[:-1])):
        points = scalars.unknown_points(joining)
        for point, y in zip(points, rule.coordinates(points, count)):
            scalars.values[point] = np.array([quantity.of_solution(y, loop.model.hierarchy.values[point])])
        gains.append(sum(_mean_of_surplus(scalars, index) for index in joining))
    return np.array([record.solves for record in loop.records]), np.cumsum(gains)


def _at(model: DiffusionModel, quantity: DualProblem, uniform: Array, what: str, progress: Progress) -> Array:
    """The quantity at points that are given as uniform in [-1, 1]^M."""
    points, values = from_uniform(model.rule.distributions, uniform), []
    for y, solution in zip(points, model.solves(points)):
        values.append(quantity.of_solution(y, solution))
        progress(what, len(values), len(points))
    return np.array(values)


def mean_race(loops: Sequence[tuple[str, Loop]], quantity: DualProblem, solves: int, progress: Progress) -> MeanRace:
    """Race named loops on one problem against sampling. The first has gone on to serve as the reference."""
    model, counts = loops[0][1].model, np.arange(1, solves + 1)
    assert isinstance(model, DiffusionModel)
    powers = 2 ** np.arange(solves.bit_length())  # a Sobol sequence is evenly spread only at these lengths
    quasi = np.empty((SCRAMBLES, powers[-1]))
    for number in range(SCRAMBLES):
        uniform = quasi_random(int(powers[-1]), model.parameters, _FIRST_SCRAMBLE + number)
        quasi[number] = _at(model, quantity, uniform, f"Quasi-Monte Carlo, {number + 1} of {SCRAMBLES}", progress)
    uniform = np.random.default_rng(_SEED).uniform(-1, 1, (solves, model.parameters))
    random = _at(model, quantity, uniform, "Monte Carlo", progress)

    # Each scramble's mean has no bias, so their spread is the root mean square error.
    quasi_means = np.cumsum(quasi, axis=1)[:, powers - 1] / powers
    spreads = quasi_means.std(axis=0, ddof=1)
    found = {name: collocation_means(loop, quantity) for name, loop in loops}
    costs, means = found[loops[0][0]]
    # Two steps at least, since a single one cannot show how far the mean still moves.
    recent = means[min(int(np.searchsorted(costs, costs[-1] / 2)), max(len(means) - 3, 0)) :]
    by_collocation = Reference(float(means[-1]), float(abs(recent - means[-1]).max()), int(costs[-1]), sampled=False)
    by_sampling = Reference(float(quasi.mean()), float(spreads[-1] / np.sqrt(SCRAMBLES)), quasi.size, sampled=True)
    # A run with a blind spot stands still at a wrong value.
    refuted = abs(by_collocation.value - by_sampling.value) > 5 * by_sampling.uncertainty + by_collocation.uncertainty
    reference = by_sampling if refuted or by_sampling.uncertainty < by_collocation.uncertainty else by_collocation

    curves = {}
    for name, (costs, means) in found.items():
        kept = slice(max(np.count_nonzero(costs <= solves), 1))
        curves[name] = MeanCurve(costs[kept], means[kept], abs(means[kept] - reference.value))
    curves["Monte Carlo"] = MeanCurve(counts, np.cumsum(random) / counts, quasi.std(ddof=1) / np.sqrt(counts))
    curves["Quasi-Monte Carlo"] = MeanCurve(powers, quasi_means[0], spreads)
    return MeanRace(curves, reference)
