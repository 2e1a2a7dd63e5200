"""The members that `Run` and `FunctionRun` share."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self
from warnings import warn

from explorer.adaptive.loop import ENLARGE
from explorer.analysis.answers.answer import Answer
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
    """The record of one step: the cost and estimate of the index set Λ_n, and what is marked next.

    Attributes
    ----------
    n : int
        The number of the step, from 0.
    points : int
        The number of collocation points of Λ_n.
    solves : int
        The solves, or evaluations, so far. Those for indicators and on earlier meshes count too.
    estimate : float or None
        The sum Σ η of the candidates' estimators, or None if the run has no estimator. With a formula it is not the
        sum of the scores, but that of the residuals, or of surpluses where there are none.
    bound : float or None
        Σ η / a_min, which bounds the distance to the finite element solution. None where it is no bound.
    selected : tuple of int or None
        The best candidate k*. None for Smolyak, and before the mesh is refined.
    marked : tuple of tuple of int
        The indices that join Λ next.
    manual : bool
        Whether the marked indices, or the action, were chosen by hand.
    cells : int
        The number of cells in this step's mesh. It is 0 for a plain function.
    unknowns : int
        The unknowns of all solves so far, added up.
    action : {"enlarge", "refine"}
        Whether the next step enlarges Λ or refines the mesh.
    """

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
    """The members that `Run` and `FunctionRun` share."""

    _run: AdaptiveRun

    @classmethod
    def _of(cls, run: AdaptiveRun) -> Self:
        """Wrap an existing run of the engine."""
        wrapper = cls.__new__(cls)
        wrapper._run = run
        return wrapper

    def __repr__(self) -> str:
        record, study = self._run.records[-1], self._run.study
        facts = f"{study.algorithm}, M = {study.parameters}, {record.solves} solves"
        return f"<{type(self).__name__} at step {record.n}: {facts}>"

    def __str__(self) -> str:
        # Unlike the summary in a notebook, this does not ask the stopping rule, which may compute for long.
        rows = (f"  {name}: {text}" for name, text in self._summary().items())
        return "\n".join([repr(self), *rows])

    def _repr_html_(self) -> str:
        warnings, stop = self.warnings, self._run.stop()
        rows = self._summary() | {"state": stop.message if stop else "Not finished."}
        return summary_html(f"{type(self).__name__} at step {self._run.last}", rows, warnings)

    def _summary(self) -> dict[str, str]:
        study, record, bound = self._run.study, self._run.records[-1], self._run.bound(self._run.last)
        rows = {
            "method": f"{study.algorithm} on {study.nodes} nodes, M = {study.parameters}, p = {study.p:g}",
            "cost": f"{record.points:,} points, {record.solves:,} solves",
        }
        if bound is not None:
            kind = "with sampled norms" if self._run.current.sampled else "proven"
            rows["bound"] = f"{short(bound, 3)}, {kind}, on the distance to the finite element solution"
        elif record.estimate is not None:
            rows["indicator sum" if study.score else "Σ η"] = f"{short(record.estimate, 3)}, heuristic"
        if width := self._run.widths.get(record.n):
            rows[f"goal, {study.goal}"] = f"half-width {short(width.half_width, 2)}, sampled"
        if self._run.refinement:
            name, total = self._run.total_figure(record.n)
            rows["mesh"] = f"{record.cells:,} cells; {record.unknowns:,} unknowns solved for on all meshes"
            rows[f"{name} bound"] = f"{short(total, 3)}, with a sampled norm, on the distance to the PDE's own solution"
        return rows

    def _number(self, n: int) -> int:
        """The number of step n from 0, where a negative n counts from the end."""
        if not -self._run.last - 1 <= n <= self._run.last:
            raise InputError(f"There is no step {n}: the run has steps 0 to {self._run.last}.")
        return n % (self._run.last + 1)

    def _result(self, n: int) -> int:
        """Like `_number`, with a warning if the step's surrogate has only one point."""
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
        """The run's plots, as in `run.plot.indices(n)`.

        Returns
        -------
        Plots
            Its methods are `indices`, `estimators`, `grid`, `convergence`, `mean`, `std`, `sobol`, `distribution`
            and `mesh`.
        """
        from explorer.api.plotting import Plots  # late, since the plotting libraries are slow to import

        return Plots(self._run, self._number)

    @property
    def history(self) -> list[Step]:
        """The records of all steps so far.

        Returns
        -------
        list of Step
            From step 0, so a run that has taken N steps has N + 1 records.
        """
        return [self._step(n) for n in range(self._run.last + 1)]

    @property
    def stop_reason(self) -> str | None:
        """Why the run ends at its last step.

        Returns
        -------
        str or None
            "tolerance", "steps", "solves", "rounding", "mesh" or "limit". None if the run would go on.
        """
        stop = self._run.stop()
        return stop.reason if stop else None

    @property
    def warnings(self) -> list[str]:
        """Reasons why the result may not be what it seems.

        Returns
        -------
        list of str
            Each in plain words. Once the run has ended, they include those of its statistics.
        """
        run, stop = self._run, None
        with suppress(InputError):
            stop = run.stop()  # this finds the warnings that go with the reason for stopping
        return list(dict.fromkeys([*run.warnings, *(run.statistics_warnings(run.last) if stop else ())]))

    def step(self, mark: Iterable[Sequence[int]] = (), *, action: str | None = None) -> Step:
        """Take one step, whatever the stopping rule says. If it fails, the run stays as it was.

        Parameters
        ----------
        mark : iterable of sequence of int, optional
            Indices of the margin to mark in place of the run's own choice, each as M levels. Their envelopes are marked
            with them.
        action : {"enlarge", "refine"}, optional
            Overrules the choice between enlarging Λ and refining the mesh. "refine" needs a study with `refine` set.

        Returns
        -------
        Step
            The record of the new step.

        Raises
        ------
        InputError
            If an index is not in the margin, the action is not possible, or the step would pass a limit.
        RuleError
            If your own estimator or marking rule fails, or your function returns an unusable value.
        """
        self._run.step(choice=[self._index(levels) for levels in mark], action=action)
        return self._step(self._run.last)

    def finish(self) -> Self:
        """Take steps until the stopping rule, a limit or rounding error ends the run.

        Returns
        -------
        Run or FunctionRun
            This run. Its `stop_reason` says why it ended.

        Raises
        ------
        RuleError
            If your own estimator or marking rule fails, or your function returns an unusable value.
        """
        self._run.finish()
        return self

    def indices(self, n: int = -1) -> list[tuple[int, ...]]:
        """List the index set Λ_n.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        list of tuple of int
            Each index as its M levels, which count from 0.

        Raises
        ------
        InputError
            If the run has no step n.
        """
        snapshot = self._run.snapshot(self._number(n))
        return [to_levels(index, self._run.study.parameters) for index in snapshot.where(snapshot.member)]

    def candidates(self, n: int = -1) -> dict[tuple[int, ...], float]:
        """List the candidates of a step with their estimators.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        dict
            The estimator η of each candidate, by the tuple of its M levels.

        Raises
        ------
        InputError
            If the run has no step n.
        """
        return report.candidate_etas(self._run, self._number(n))

    def answers(self, n: int = -1) -> dict[str, Answer]:
        """Compute the statistics of the study's quantities, each with an interval.

        A plain function with a scalar value has one answer, named "value". One with an array value has none.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        dict of Answer
            By the quantities' names.

        Raises
        ------
        InputError
            If the run has no step n.
        """
        return self._run.answers(self._number(n))

    def surrogate(self, n: int = -1) -> Surrogate:
        """Build the sparse-grid interpolant of a step.

        It is that of Λ_n. With the study's `keep_margin`, it also uses the margin's indices that have been solved for.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        Surrogate
            A function of the parameters. Later steps do not change it.

        Raises
        ------
        InputError
            If the run has no step n.

        Warns
        -----
        UserWarning
            If the surrogate has only one point, and so is constant.
        """
        stage, step = self._run.stage(self._result(n))
        return Surrogate(self._run.study, stage.interpolant(step), stage.model.unpack, stage.mesh)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the run to a file, from which `load` continues it with no solve repeated.

        Parameters
        ----------
        path : str or path
            The zip file to write.
        """
        saving.save(self._run, Path(path))
