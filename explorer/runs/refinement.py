"""Refining a run's mesh: the choice between the mesh and Λ at each step, and the stage on the next mesh."""

from dataclasses import replace

import numpy as np

from explorer.adaptive.loop import ENLARGE, REFINE, Record, Start
from explorer.analysis.answers.goal import GoalWidth
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.mesh_marking import Decision, bulk
from explorer.base.errors import InputError, LimitError
from explorer.base.types import Array, Progress
from explorer.executors.cluster import ClusterError
from explorer.mesh.bisection import split
from explorer.runs.finished_stage import FinishedStage
from explorer.runs.pde_stage import PdeStage
from explorer.runs.stages import Stages


class UnfitMeshError(LimitError):
    """On the next mesh the problem cannot be solved, or has no total bound."""


def next_start(stage: PdeStage) -> Start:
    """Where the stage after this one begins."""
    return Start(tuple(stage.loop.ledger.members), stage.loop.start.solves + stage.records[-1].solves)


def cells_to_refine(stage: PdeStage, n: int, progress: Progress) -> Array:
    if stage.study.refine == "uniform":
        return np.arange(stage.model.cells)
    return bulk(cell_indicators(stage, n, progress))


def cell_indicators(stage: PdeStage, n: int, progress: Progress) -> Array:
    """Each cell's share of the squared mesh's part: of the goal's width, or else of the total bound."""
    return stage.goal.indicators(n, progress).sum(axis=0) if stage.goal else stage.total_bounds.indicators(n, progress)


def refined(stages: Stages, progress: Progress) -> Stages:
    """The stages with one more, on the refined mesh."""
    old = stages.current.pde
    marked = cells_to_refine(old, old.last, progress)
    try:
        mesh = split(old.mesh, marked)
        old.loop.limits.check("cells", len(mesh.cells), "The next mesh")
        old.release()
        new = PdeStage.begin(old.study, old.model.executor, progress, old.shared, mesh, next_start(old))
        new.saved_run_warnings = old.saved_run_warnings
        new.loop.solve_seconds += old.loop.solve_seconds
        stages = stages.followed_by(new, FinishedStage.of(old, marked))
        take_total_bound(stages, progress)
    except (LimitError, ClusterError):
        raise
    except InputError as error:
        raise UnfitMeshError(f"The mesh cannot be refined further. On the next one: {error}") from None
    return stages


def take_total_bound(stages: Stages, progress: Progress) -> None:
    """At the last step, with any goal's width. The choice between the mesh and Λ rests on them."""
    stage = stages.current.pde
    stage.context.held["earlier"] = sum(earlier.floats() for earlier in stages.finished)
    if stage.goal:
        stage.goal.at(stage.last, progress)
    stage.total_bounds.at(stage.last, progress)


class Refinement:
    """The steps of all stages, numbered and counted as those of one run, each with its total bound.

    Where a record's action is "refine", it marks no index. The stage's own record has what would have been marked.
    """

    def __init__(self, stages: Stages, progress: Progress) -> None:
        self.records: list[Record] = []
        self.totals: dict[int, TotalBound] = {}
        self.widths: dict[int, GoalWidth] = {}
        take_total_bound(stages, progress)
        self.catch_up(stages)

    def decision(self, n: int) -> Decision:
        parts = self.widths.get(n) or self.totals[n]
        return Decision(parts.space_part, parts.parameter_part)

    def catch_up(self, stages: Stages) -> None:
        """Enter the new steps. The step before them is entered again, as it may have been overruled."""
        first, count = max(len(self.records) - 1, 0), sum(len(stage.records) for stage in stages)
        self.records[first:] = [self._enter(stages, n, is_last=n == count - 1) for n in range(first, count)]

    def _enter(self, stages: Stages, n: int, is_last: bool) -> Record:
        (stage, step), earlier = stages.history(n), stages.finished[: stages.locate(n)[0]]
        own, self.totals[n] = stage.records[step], stage.totals[step]
        if step in stage.widths:
            self.widths[n] = stage.widths[step]
        solves = own.solves + sum(other.records[-1].solves for other in earlier)
        unknowns = own.unknowns + sum(other.records[-1].unknowns for other in earlier)
        record, proposed = replace(own, n=n, solves=solves, unknowns=unknowns), self.decision(n).action
        action = proposed if is_last else REFINE if own is stage.records[-1] else ENLARGE
        if action == REFINE:
            record = replace(record, selected=None, marked=(), action=REFINE)
        return record if action == proposed else replace(record, manual=True)
