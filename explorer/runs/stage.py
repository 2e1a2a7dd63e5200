"""What is kept of a run on a mesh that has since been refined."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from explorer.adaptive.ledger import Ledger
from explorer.adaptive.loop import ENLARGE, REFINE, Record, Start
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.analysis.mesh_marking import Decision
from explorer.base import memory
from explorer.base.types import Array, Progress
from explorer.mesh.mesh import Mesh
from explorer.runs.experiment import Experiment
from explorer.sparse.rule import Point
from explorer.study.study import Study


@dataclass(frozen=True, eq=False)
class Finished:
    """The solutions, on the vertices, and the history. The matrices, which are far larger, can be made again."""

    mesh: Mesh
    start: Start
    records: list[Record]
    ledger: Ledger
    solutions: dict[Point, Array]
    bounds: list[float | None]
    totals: dict[int, TotalBound]
    marked_cells: Array

    @classmethod
    def of(cls, stage: Experiment, marked_cells: Array) -> "Finished":
        loop, space, values = stage.loop, stage.problem.space, stage.model.hierarchy.values
        solutions = {point: space.on_vertices(values[point]) for point in stage.solved_points(stage.last)}
        bounds = [stage.bound(n) for n in range(stage.last + 1)]
        return cls(space.mesh, loop.start, loop.records, loop.ledger, solutions, bounds, stage.totals, marked_cells)

    def floats(self) -> int:
        mesh = self.mesh
        return memory.finished_stage(len(self.solutions), len(mesh.vertices), mesh.nbytes, len(self.ledger.indices))

    def revived(self, study: Study, executor: Executor | None, progress: Progress, shared: bool) -> Experiment:
        """With no solve."""
        stage = Experiment(study, executor, progress, shared, self.solutions, self.mesh, self.start)
        stage.repeat(self.records, self.totals, progress)
        return stage


def next_start(stage: Experiment) -> Start:
    """Where the stage after this one begins."""
    return Start(tuple(stage.loop.ledger.members), stage.loop.start.solves + stage.records[-1].solves)


def whole_records(stages: Sequence[Finished | Experiment]) -> tuple[list[Record], dict[int, TotalBound]]:
    """The records and total bounds of these stages, numbered and counted as those of one run."""
    records: list[Record] = []
    totals: dict[int, TotalBound] = {}
    solves = unknowns = 0
    for stage in stages:
        for own in stage.records:
            n = len(records)
            total = totals[n] = stage.totals[own.n]
            proposed = Decision(total.space_part, total.parameter_part).action
            action = ENLARGE if own is not stage.records[-1] else proposed if stage is stages[-1] else REFINE
            record = replace(own, n=n, solves=solves + own.solves, unknowns=unknowns + own.unknowns)
            if action == REFINE:
                record = replace(record, selected=None, marked=(), action=REFINE)
            records.append(record if action == proposed else replace(record, manual=True))
        solves, unknowns = records[-1].solves, records[-1].unknowns
    return records, totals
