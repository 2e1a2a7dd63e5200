"""What every kind of run offers its user."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self
from warnings import warn

from explorer.adaptive.loop import ENLARGE
from explorer.analysis.statistics import ONE_POINT
from explorer.api.surrogate import Surrogate
from explorer.base.errors import InputError, quoted
from explorer.base.formatting import short
from explorer.base.summary import summary_html
from explorer.reporting import report
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import Index, from_levels, to_levels
from explorer.storage import saving

if TYPE_CHECKING:
    from explorer.api.plotting import Plots


@dataclass(frozen=True)
class Step:
    """Λ_n and what is marked next, as in the report."""

    n: int
    points: int
    solves: int
    estimate: float | None
    bound: float | None
    selected: tuple[int, ...] | None
    marked: tuple[tuple[int, ...], ...]
    manual: bool
    cells: int = 0
    unknowns: int = 0
    action: str = ENLARGE


class BaseRun:
    """What runs on the diffusion problem and on plain functions have in common. `n` counts as in a list."""

    _run: AdaptiveRun

    @classmethod
    def _of(cls, run: AdaptiveRun) -> Self:
        wrapper = cls.__new__(cls)
        wrapper._run = run
        return wrapper

    def __repr__(self) -> str:
        record, study = self._run.records[-1], self._run.study
        facts = f"{study.algorithm}, M = {study.parameters}, {record.solves} solves"
        return f"<{type(self).__name__} at step {record.n}: {facts}>"

    def _repr_html_(self) -> str:
        warnings, stop = self.warnings, self._run.stop()
        study, record, bound = self._run.study, self._run.records[-1], self._run.bound(self._run.last)
        rows = {
            "method": f"{study.algorithm} on {study.nodes} nodes, M = {study.parameters}, p = {study.p:g}",
            "cost": f"{record.points:,} points, {record.solves:,} solves",
        }
        if bound is not None:
            kind = "with sampled norms" if self._run.current.sampled else "proven"
            rows["bound"] = f"{short(bound, 3)}, {kind}, on the distance to the finite element solution"
        elif record.estimate is not None:
            rows["Σ η"] = f"{short(record.estimate, 3)}, heuristic"
        if self._run.refinement:
            total = short(self._run.totals[record.n].total_bound, 3)
            rows["mesh"] = f"{record.cells:,} cells; {record.unknowns:,} unknowns solved for on all meshes"
            rows["total bound"] = f"{total}, with a sampled norm, on the distance to the PDE's own solution"
        rows["state"] = stop.message if stop else "Not finished."
        return summary_html(f"{type(self).__name__} at step {record.n}", rows, warnings)

    def _number(self, n: int) -> int:
        if not -self._run.last - 1 <= n <= self._run.last:
            raise InputError(f"There is no step {n}: the run has steps 0 to {self._run.last}.")
        return n % (self._run.last + 1)

    def _result(self, n: int) -> int:
        """The number of a step whose surrogate or statistics go to the user, who is warned if it has one point."""
        number = self._number(n)
        if self._run.has_one_point(number):
            warn(ONE_POINT, stacklevel=3)
        return number

    def _step(self, n: int) -> Step:
        entry = report.step_entry(self._run, n)
        entry["selected"] = entry["selected"] and tuple(entry["selected"])
        entry["marked"] = tuple(map(tuple, entry["marked"]))
        return Step(**entry)

    def _index(self, levels: Sequence[int]) -> Index:
        count = self._run.study.parameters
        if not isinstance(levels, Iterable) or len(levels) != count or any(k < 0 or k != int(k) for k in levels):
            raise InputError(f"'mark' takes a list of indices, each of {count} whole numbers, not {quoted(levels)}.")
        return from_levels(levels)

    @property
    def plot(self) -> "Plots":
        """Its plots, as in `run.plot.indices(n)`."""
        from explorer.api.plotting import Plots  # the engine must not wait for the plotting libraries

        return Plots(self._run, self._number, self._result)

    @property
    def history(self) -> list[Step]:
        return [self._step(n) for n in range(self._run.last + 1)]

    @property
    def stop_reason(self) -> str | None:
        """Why the study's stopping rule ends the run at its last step, or None if it does not."""
        stop = self._run.stop()
        return stop.reason if stop else None

    @property
    def warnings(self) -> list[str]:
        """Sentences on why the result may not be what it seems."""
        with suppress(InputError):
            self._run.stop()  # some concern the way in which the run ends
        return self._run.warnings

    def step(self, mark: Iterable[Sequence[int]] = (), *, action: str | None = None) -> Step:
        """Take one step, whatever the stopping rule says. `mark` gives indices of the margin to take by hand.

        Where the study refines its mesh, `action` may be "refine" or "enlarge", to overrule which comes next.
        """
        self._run.step(choice=[self._index(levels) for levels in mark], action=action)
        return self._step(self._run.last)

    def finish(self) -> Self:
        """Step until the stopping rule, a limit or rounding error ends the run."""
        self._run.finish()
        return self

    def indices(self, n: int = -1) -> list[tuple[int, ...]]:
        """Λ_n."""
        snapshot = self._run.snapshot(self._number(n))
        return [to_levels(index, self._run.study.parameters) for index in snapshot.where(snapshot.member)]

    def candidates(self, n: int = -1) -> dict[tuple[int, ...], float]:
        """η for each candidate."""
        return report.candidate_etas(self._run, self._number(n))

    def surrogate(self, n: int = -1) -> Surrogate:
        stage, step = self._run.stage(self._result(n))
        return Surrogate(self._run.study, stage.interpolant(step), stage.model.unpack, stage.mesh)

    def save(self, path: str | PathLike[str]) -> None:
        saving.save(self._run, Path(path))
