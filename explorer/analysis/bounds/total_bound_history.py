"""The total bound of a run, at those steps at which it is asked for."""

import math
from collections.abc import Callable
from dataclasses import astuple
from threading import RLock

import numpy as np

from explorer.analysis.bounds.equilibrated_bound import EquilibratedBound, TotalBound, working_floats
from explorer.analysis.context import MeasurementContext
from explorer.analysis.sampling.second_sample import maximum
from explorer.base import memory
from explorer.base.cache import BoundedCache
from explorer.base.limits import MEGABYTE
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.equilibrated_flux import equilibration
from explorer.diffusion.quadrature.true_data import TrueData
from explorer.sparse.lagrange import Lagrange
from explorer.sparse.rule import Point

_KEPT_INDICATORS = 2 * MEGABYTE


class TotalBoundHistory:
    """Each grid point costs one more solve, once. An interrupted measurement keeps those that it has made."""

    def __init__(self, context: MeasurementContext) -> None:
        self.taken: dict[int, TotalBound] = {}
        self._context, self._loop, self._model = context, context.loop, context.model
        self._indicators: BoundedCache[Array] = BoundedCache(_KEPT_INDICATORS)
        self._lock = RLock()
        self.release()

    def release(self) -> None:
        with self._lock:
            self._fluxes: dict[Point, Array] = {}
            self._tools: tuple[TrueData, Callable[[Array], Array]] | None = None
            self._context.held["total"] = 0

    def _floats(self, points: int) -> int:
        dimension, cells = self._model.problem.space.slopes.shape[1:]
        return memory.equilibrated_fluxes(cells, self._model.parameters, dimension, points)

    def due(self, n: int, growth: float) -> bool:
        """Whether the grid passes a power of `growth` at step n."""
        before, now = (math.log(self._loop.records[step].points, growth) + 1e-9 for step in (max(n - 1, 0), n))
        return n == 0 or int(now) > int(before)

    def at(self, n: int, progress: Progress = silent) -> TotalBound:
        """Raises an InputError where there is no such bound, or no room for it."""
        with self._lock:
            if n not in self.taken:
                self._take(n, progress)
            return self.taken[n]

    def indicators(self, n: int, progress: Progress = silent) -> Array:
        """Each cell's share of the squared mesh's part, in the energy norm."""
        with self._lock:
            known = self._indicators.get(n)
            return self._take(n, progress) if known is None else known

    def _take(self, n: int, progress: Progress) -> Array:
        sample = self._context.sample
        columns, indicators = self.pointwise(n, progress).with_indicators(sample.points, sample.weights)
        self.taken.setdefault(n, TotalBound(*map(sample.norm, columns.T)))
        return self._indicators.put(n, indicators)

    def forget(self, n: int) -> None:
        """For a step that is taken back."""
        self.taken.pop(n, None)
        self._indicators.clear()

    def searched(self, n: int, progress: Progress = silent) -> TotalBound:
        """For p = ∞: on the sample, and at the highest point that a search of the box finds."""
        bound = self.pointwise(n, progress)
        [at_peak] = bound(maximum(self._context.sample, bound.alone).y[None, :])
        return TotalBound(*np.maximum(astuple(self.at(n, progress)), at_peak).tolist())

    def pointwise(self, n: int, progress: Progress = silent) -> EquilibratedBound:
        context, model, problem = self._context, self._model, self._model.problem
        with self._lock:
            points = self._loop.records[n].points
            more = max(self._floats(points) - context.held["total"], 0)
            context.check_memory(working_floats(model, points) + more, "The total bound")
            lagrange = Lagrange(model.rule, context.members(n))
            if self._tools is None:
                data = TrueData(problem, self._loop.limits, progress)
                self._tools = data, equilibration(problem.space, data.source_means, data.inflows)
            data, equilibrate = self._tools
            context.held["total"] += more
            missing = [point for point in lagrange.points if point not in self._fluxes]
            for done, (point, y) in enumerate(zip(missing, model.rule.coordinates(missing, model.parameters))):
                progress("Equilibrating the fluxes", done, len(missing))
                self._fluxes[point] = equilibrate(problem.coefficient.at(y))
            return EquilibratedBound(model, lagrange, data, self._fluxes, progress)
