"""A run on a fixed mesh: the criteria that stop it, its branches and its copies. `course` describes its interface."""

import copy
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from explorer.adaptive.loop import Record
from explorer.analysis.bounds.confirmation import beyond_the_mesh
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.sampling.sample import Estimate
from explorer.analysis.surrogate_norm import SurrogateNorms
from explorer.base.limits import Limits
from explorer.base.types import Progress, silent
from explorer.mesh.mesh import Mesh
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.runs.measured import Measured
from explorer.runs.stopping import Stop
from explorer.sparse.rule import Point


class Experiment(Measured):
    """A whole run, or one stage of a run that refines its mesh."""

    @contextmanager
    def _timed(self) -> Iterator[None]:
        started = time.perf_counter()
        yield
        self.loop.seconds += time.perf_counter() - started

    def criterion(self, n: int, progress: Progress = silent) -> tuple[str, float | None]:
        with self._timed():
            if self.study.criterion == "sharp":
                return "sharp bound", self.curves.sharp_bound(n, progress)
            if self.study.criterion == "total":
                due = self.total_is_due(n) or self._out_of_budget() or self.obstacle()
                return "total bound", self.curves.totals.at(n, progress).total_bound if due else None
        return super().criterion(n)

    def _parametric_figure(self) -> tuple[str, float | None]:
        if self.study.criterion == "total":
            return "parameters' part", self.curves.totals.at(self.last).parameter_part
        return super()._parametric_figure()

    def _met(self, name: str, tolerance: float, words: str, progress: Progress) -> Stop | None:
        if self.study.criterion == "bound":
            return super()._met(name, tolerance, words, progress)
        with self._timed():
            evidence = self._confirmations.evidence(self.study.criterion, self.last, tolerance, progress)
        return Stop("tolerance", f"The {name} is within {words}: {evidence}.") if evidence else None

    def within_tolerance(self, progress: Progress) -> Stop | None:
        stop, study, n = super().within_tolerance(progress), self.study, self.last
        if stop or study.criterion != "total" or study.refine != "none":
            return stop
        if not (study.tolerance or study.relative_tolerance):
            return None
        if self.criterion(n, progress)[1] is None:
            return None
        relative = study.relative_tolerance * self.sizes.at(n).norm if study.relative_tolerance else 0.0
        return beyond_the_mesh(self.curves.totals.at(n), max(study.tolerance or 0.0, relative))

    @property
    def confirmation(self) -> Estimate | None:
        """A sampled criterion at the last step on its second sample, if a stop has called for that."""
        confirmations, n = self._confirmations, self.last
        return confirmations.known.get((self.study.criterion, n)) or confirmations.glances.get(n)

    def mesh(self, n: int) -> Mesh:
        return self.problem.space.mesh

    def solved_points(self, n: int) -> list[Point]:
        snapshot = self.snapshot(n)
        return [point for index in snapshot.where(snapshot.solved) for point in self.model.rule.new_points(index)]

    def repeat(self, records: Sequence[Record], totals: Mapping[int, TotalBound], progress: Progress = silent) -> None:
        """Take the steps of another run with this start, and its word for the total bounds."""
        for record in records[:-1]:
            self.step(progress, record.choice, record.manual)
        self.totals.update(totals)

    def shared_copy(self, limits: Limits) -> "Experiment":
        space, values = self.problem.space, self.model.hierarchy.values
        solutions = {point: space.on_vertices(vector) for point, vector in values.items()}
        other = Experiment(
            self.study.replace(limits=limits), None, silent, True, solutions, space.mesh, self.loop.start
        )
        other.repeat(self.records, self.totals)
        return other

    def branch(self, n: int, apart: bool = False) -> "Experiment":
        """A run with the first n steps of this one, which stays as it is.

        The two keep their later solves together, unless they are to be `apart`: then those go when the branch does.
        """
        other = copy.copy(self)
        other.loop = self.loop.branch(n)
        if apart:
            other.model = other.loop.model = DiffusionModel(self.problem, self.model.rule, self.model.p)
            other.executor = None
            other.model.hierarchy.values.update(self.model.hierarchy.values)
        other._start_measuring(self.curves.branch(other.loop, other.model))
        other.sizes, other._ending, other.limit_reached = SurrogateNorms(other.loop), (-1, []), None
        other._points_at_mesh_level = min(self._points_at_mesh_level, other.records[-1].points)
        return other
