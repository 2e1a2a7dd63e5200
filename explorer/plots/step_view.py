"""What a plot shows: one step of a run, and how it is being looked at."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import count, takewhile

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import ENLARGE, REFINE, Record
from explorer.adaptive.marking import ranked
from explorer.analysis.mesh_marking import Decision
from explorer.base.errors import InputError
from explorer.base.formatting import short
from explorer.mesh.mesh import Mesh
from explorer.models.model import Labels
from explorer.runs.pde_stage import PdeStage
from explorer.runs.run import AdaptiveRun
from explorer.runs.stage import NO_PDE
from explorer.sparse.indices import Index, envelope, label, level_of, subscript

PHASES = ("solve", "estimate", "mark", "enlarge")
ROLE_NAMES = {"member": "Λ", "reduced": "reduced margin", "margin": "rest of margin"}


@dataclass(frozen=True)
class Plane:
    """A plane of indices: those whose levels outside the directions `across` and `up` are `rest`.

    With one parameter, `up` is a direction that does not exist.
    """

    across: int
    up: int
    rest: Index = ()

    def index(self, i: int, j: int) -> Index:
        return tuple(sorted(pair for pair in (*self.rest, (self.across, i), (self.up, j)) if pair[1]))

    def cell(self, index: Index) -> tuple[int, int]:
        """The index's levels along the two axes."""
        return level_of(index, self.across), level_of(index, self.up)

    def off_axes(self, index: Index) -> Index:
        return tuple(pair for pair in index if pair[0] not in (self.across, self.up))

    def roles(self, snapshot: Snapshot) -> dict[Index, str]:
        """The role of each index of Λ and its margin in this plane.

        They are downward closed, so a row ends at its first gap.
        """
        found = {}
        for j in takewhile(lambda j: snapshot.role(self.index(0, j)), count()):
            for i in count():
                if (role := snapshot.role(index := self.index(i, j))) is None:
                    break
                found[index] = role
        return found

    def shadow(self, snapshot: Snapshot) -> list[Index]:
        """The projection of Λ onto the two axes."""
        return [index for index, role in Plane(self.across, self.up).roles(snapshot).items() if role == "member"]


@dataclass(frozen=True)
class StepView:
    """One step of a run, with the choices that decide how the plots show it."""

    run: AdaptiveRun
    step: int
    # The phase of slow motion: one of `PHASES`, or "off".
    phase: str = "off"
    selected: Index | None = None
    # The two directions of the plane. With None, they follow the selection, or else k*.
    axes: tuple[int, int] | None = None
    # How the index set is shown: in a plane, as a "slice" or a "projection", or else "whole" or by its "pairs".
    cut: str = "slice"

    @property
    def record(self) -> Record:
        return self.run.records[self.step]

    @cached_property
    def snapshot(self) -> Snapshot:
        return self.run.snapshot(self.step)

    @cached_property
    def parameters(self) -> int:
        return self.run.study.parameters

    @property
    def selection(self) -> Index | None:
        """The selected index, if it is in Λ or its margin at this step."""
        return self.selected if self.selected is not None and self.snapshot.role(self.selected) else None

    @property
    def focus(self) -> Index:
        """The index that the plots follow: the selection, or else k*, or else a marked or leading candidate."""
        if chosen := self.selection or self.record.selected or next(iter(self.record.marked), None):
            return chosen
        known = self.snapshot.ledger.indices
        return known[next(ranked(self.snapshot.score, known), int(self.snapshot.reduced.argmax()))]

    @property
    def before(self) -> Record | None:
        """The record of the step before, if that was on the same mesh."""
        record = self.run.records[self.step - 1] if self.step else None
        return record if record and record.action == ENLARGE else None

    @cached_property
    def earlier_solves(self) -> int:
        """The number of solves that were made on earlier meshes."""
        return max((record.solves for record in self.run.records[: self.step] if record.action == REFINE), default=0)

    @property
    def labels(self) -> Labels:
        return self.run.model.labels

    @property
    def decision(self) -> Decision | None:
        """The choice between the mesh and Λ at this step, if the run has that choice."""
        return self.run.decision(self.step)

    @property
    def mesh(self) -> Mesh:
        """The mesh of this step. Raises `InputError` for a plain function."""
        if (mesh := self.run.mesh(self.step)) is None:
            raise InputError(NO_PDE)
        return mesh

    @cached_property
    def on_its_mesh(self) -> tuple[PdeStage, int]:
        """This step's stage, and the step's number there. An earlier stage may take time to revive."""
        stage, step = self.run.stage(self.step)
        return stage.pde, step

    @cached_property
    def companions(self) -> list[Index]:
        """The rest of the selection's envelope."""
        return [k for k in envelope([self.selection], self.snapshot) if k != self.selection] if self.selection else []

    @cached_property
    def plane(self) -> Plane:
        """The plane that the plots show. A projection is the slice through 0, since Λ is downward closed."""
        if self.parameters <= 2:
            return Plane(*(self.axes or (0, 1)))
        plane = Plane(*(self.axes or (self._automatic_axes() if self.in_a_plane else (0, 1))))
        return Plane(plane.across, plane.up, plane.off_axes(self.focus)) if self.cut == "slice" else plane

    def _automatic_axes(self) -> tuple[int, int]:
        """The axes if none were chosen. They change only when k*, or the focus, has no level along either.

        They are worked out from step 0 each time, so that a link finds the same ones.
        """
        axes = 0, 1
        for index in (*(record.selected for record in self.run.records[: self.step + 1]), self.focus):
            if index and not any(direction in axes for direction, _ in index):
                axes = 0, max(index, key=lambda pair: pair[1])[0] or 1
        return axes

    @property
    def in_a_plane(self) -> bool:
        return self.parameters <= 2 or self.cut in ("slice", "projection")

    @cached_property
    def roles(self) -> dict[Index, str]:
        return self.plane.roles(self.snapshot)

    def in_plane(self, indices: Iterable[Index | None]) -> list[Index]:
        """Those of the indices that the plane shows."""
        known = [index for index in indices if index is not None]
        return [k for k in known if self.cut != "slice" or self.plane.off_axes(k) == self.plane.rest]

    def projected(self) -> "StepView":
        """A view of the same step, projected onto fixed axes and with nothing selected."""
        return StepView(self.run, self.step, axes=self.axes or (0, 1), cut="projection")

    def reached(self, phase: str) -> bool:
        """Whether slow motion has come to this phase. With slow motion off, a step is shown up to its marking."""
        return PHASES.index("mark" if self.phase == "off" else self.phase) >= PHASES.index(phase)

    def label(self, index: Index) -> str:
        return label(index, self.parameters)

    def describe(self, index: Index) -> str:
        """The tooltip of an index: its levels, its role and its estimator."""
        eta, words = self.snapshot.eta_of(index), f"{self.label(index)} · {ROLE_NAMES[self.snapshot.role(index) or '']}"
        return f"{words} · η = {short(eta, 3)}" if eta >= 0 else words

    def parameter(self, direction: int) -> str:
        """The name of a parameter, as y₂ where the user gave none."""
        name = self.run.study.names[direction]
        return f"y{subscript(direction + 1)}" if name == f"y{direction + 1}" else name

    def parameter_axis(self, direction: int) -> str:
        """The label for the values that the box gives `along` a direction."""
        return f"{'ln ' if direction in self.run.model.box.logarithmic else ''}{self.parameter(direction)}"

    def titled(self, title: str) -> str:
        """The title, with words on how the plane is sliced or projected if there are more than two parameters."""
        if self.parameters <= 2:
            return title
        if self.cut != "slice":
            return f"{title}, projected"
        fixed = "".join(f"k{subscript(m + 1)} = {level}, " for m, level in self.plane.rest)
        return f"{title}, sliced at {fixed}other levels 0"
