"""The total bound of a run, at those steps at which it is asked for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import astuple
from threading import RLock

import numpy as np

from explorer.analysis.bounds.equilibrated_bound import EquilibratedBound, TotalBound, working_floats
from explorer.analysis.bounds.interpolated_fields import LagrangeFields, SampleFields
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
# From this many grid points, the fields on the sample are kept from step to step. That needs them to be few floats,
# or few beside the fluxes at the grid points.
_LARGE_GRID, _SMALL_FIELDS, _SHARE_OF_FLUXES = 48, 2**22, 4


class TotalBoundHistory:
    """A stage's total bounds. The flux at a grid point costs one more solve, and is kept even if interrupted."""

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
            # A step, and its fields on the sample.
            self._followed: tuple[int, SampleFields] | None = None
            self._context.held.update(total=0, fields=0)

    def _floats(self, points: int) -> int:
        dimension, cells = self._model.problem.space.slopes.shape[1:]
        return memory.equilibrated_fluxes(cells, self._model.parameters, dimension, points)

    def due(self, n: int, growth: float) -> bool:
        """Whether the grid passes a power of `growth` at step n."""
        before, now = (math.log(self._loop.records[step].points, growth) + 1e-9 for step in (max(n - 1, 0), n))
        return n == 0 or int(now) > int(before)

    def at(self, n: int, progress: Progress = silent) -> TotalBound:
        """The bound of step n. Raises an InputError if there is no such bound, or no room for it."""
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
        columns, indicators = self._on_the_sample(n, progress).with_indicators(sample.points, sample.weights)
        self.taken.setdefault(n, TotalBound(*map(sample.norm, columns.T)))
        return self._indicators.put(n, indicators)

    def forget(self, n: int) -> None:
        """Drop what belongs to step n, which is being taken back."""
        self.taken.pop(n, None)
        self._indicators.clear()
        if self._followed and self._followed[0] >= n:
            self._followed = None

    def searched(self, n: int, with_energy: bool, progress: Progress = silent) -> TotalBound:
        """For p = ∞: the largest values on the sample and at the total bound's peak, which a search finds.

        The energy bound may peak elsewhere, and `with_energy` searches for that too.
        """
        bound = self.pointwise(n, progress)
        searches = (bound.alone, bound.energy) if with_energy else (bound.alone,)
        at_peaks = bound(np.array([maximum(self._context.sample, search).y for search in searches]))
        return TotalBound(*np.maximum(astuple(self.at(n, progress)), at_peaks.max(axis=0)).tolist())

    def pointwise(self, n: int, progress: Progress = silent) -> EquilibratedBound:
        """The bound of step n at any y."""
        with self._lock:
            points = self._loop.records[n].points
            data = self._prepare(points, working_floats(self._model, points), progress)
            lagrange = Lagrange(self._model.rule, self._context.members(n))
            self._equilibrate(lagrange.points, progress)
            return EquilibratedBound(data, LagrangeFields(self._model, lagrange, self._fluxes), progress)

    def _on_the_sample(self, n: int, progress: Progress) -> EquilibratedBound:
        """The bound of step n at the sample's points. On a large grid it goes on from the step before."""
        points, field = self._loop.records[n].points, self._model.problem.space.slopes[0].size
        floats = memory.sample_fields(len(self._context.sample.points), field)
        if points < _LARGE_GRID or floats > max(_SMALL_FIELDS, _SHARE_OF_FLUXES * points * field):
            return self.pointwise(n, progress)
        if self._followed is None or self._followed[0] > n:
            self._context.held["fields"] = 0
            self._context.check_memory(floats, "The total bound")
            self._followed, self._context.held["fields"] = (-1, SampleFields(self._context.sample)), floats
        data, (step, fields) = self._prepare(points, 0, progress), self._followed
        while step < n:
            joining = self._context.joining(step + 1)
            self._equilibrate([point for index in joining for point in self._model.rule.new_points(index)], progress)
            self._followed = None  # an interrupted update must not be used again
            for index in joining:
                fields.add(index, self._fluxes)
            self._followed = (step := step + 1), fields
        return EquilibratedBound(data, fields, progress)

    def _prepare(self, points: int, working: int, progress: Progress) -> TrueData:
        """Check that there is room for the fluxes of so many grid points, and set up their solver."""
        context, problem = self._context, self._model.problem
        more = max(self._floats(points) - context.held["total"], 0)
        context.check_memory(working + more, "The total bound")
        if self._tools is None:
            data = TrueData(problem, self._loop.limits, progress)
            self._tools = data, equilibration(problem.space, data.source_means, data.inflows)
        context.held["total"] += more
        return self._tools[0]

    def _equilibrate(self, points: Sequence[Point], progress: Progress) -> None:
        assert self._tools
        model, missing = self._model, [point for point in points if point not in self._fluxes]
        for done, (point, y) in enumerate(zip(missing, model.rule.coordinates(missing, model.parameters))):
            progress("Equilibrating the fluxes", done, len(missing))
            self._fluxes[point] = self._tools[1](model.problem.coefficient.at(y))
