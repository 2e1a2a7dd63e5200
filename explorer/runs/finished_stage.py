"""What a run keeps of a stage once its mesh has been refined."""

from collections.abc import Iterable
from dataclasses import dataclass

from explorer.adaptive.ledger import Ledger, Snapshot
from explorer.adaptive.loop import Record, Start
from explorer.analysis.answers.goal import GoalWidth
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.base import memory
from explorer.base.types import Array, Progress
from explorer.mesh.mesh import Mesh
from explorer.runs.pde_stage import PdeStage
from explorer.runs.stage import choices_of
from explorer.sparse.rule import Point


@dataclass(frozen=True, eq=False)
class FinishedStage:
    """The history, and the solutions on the vertices. The matrices are far larger, and can be made again."""

    mesh: Mesh
    start: Start
    records: list[Record]
    ledger: Ledger
    solutions: dict[Point, Array]
    duals: dict[Point, Array]
    widths: dict[int, GoalWidth]
    bounds: list[float | None]
    totals: dict[int, TotalBound]
    errors: list[float]
    sharp_bounds: list[float]
    marked_cells: Array

    @classmethod
    def of(cls, stage: PdeStage, marked_cells: Array) -> "FinishedStage":
        snapshot = stage.snapshot(stage.last)
        points = [point for index in snapshot.where(snapshot.solved) for point in stage.model.rule.new_points(index)]
        return cls(
            mesh=stage.mesh,
            start=stage.loop.start,
            records=stage.records,
            ledger=stage.loop.ledger,
            solutions={point: stage.solution(point) for point in points},
            duals=stage.dual_solutions(points),
            widths=stage.widths,
            bounds=[stage.bound(n) for n in range(stage.last + 1)],
            totals=stage.totals,
            errors=list(stage.errors),
            sharp_bounds=list(stage.sharp_bounds),
            marked_cells=marked_cells,
        )

    def snapshot(self, n: int) -> Snapshot:
        return Snapshot(self.ledger, self.records[n].extent)

    def bound(self, n: int) -> float | None:
        return self.bounds[n]

    def solution(self, point: Point) -> Array:
        return self.solutions[point]

    def dual_solutions(self, points: Iterable[Point]) -> dict[Point, Array]:
        return {point: self.duals[point] for point in points} if self.duals else {}

    def floats(self) -> int:
        mesh, vectors = self.mesh, len(self.solutions) + len(self.duals)
        return memory.finished_stage(vectors, len(mesh.vertices), mesh.nbytes, len(self.ledger.indices))

    def revived(self, like: PdeStage, progress: Progress) -> PdeStage:
        """The whole stage again, which needs no solve. It takes its study and its executor from `like`."""
        stage = PdeStage.begin(
            like.study, like.model.executor, progress, like.shared, self.mesh, self.start, self.solutions, self.duals
        )
        stage.replay(choices_of(self.records), progress)
        stage.totals.update(self.totals)
        stage.widths.update(self.widths)
        return stage
