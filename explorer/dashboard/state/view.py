"""Everything that the page shows, as one value that never changes. An action replaces it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import Record
from explorer.base.errors import InputError
from explorer.runs.experiment import Experiment
from explorer.sparse.indices import Index, label, subscript
from explorer.sparse.nodes import FAMILIES
from explorer.study import values

TABS = ("explore", "inspect", "solution", "theory", "compare", "lessons")
PHASES = ("solve", "estimate", "mark", "enlarge")
SPEEDS = ("0.5", "1", "2", "5", "20", "200")
COLUMNS = ("index", "set", "eta", "envelope", "work", "profit", "gain")

# The fields of a view that take one of a few words.
CHOICES = {
    "tab": TABS,
    "phase": ("off", *PHASES),
    "cut": ("slice", "projection"),
    "cost": ("solves", "points", "steps"),
    "solution": ("point", "statistics"),
    "theory": ("convergence", "decay", "nodes"),
    "family": ("run", *FAMILIES),
    "sort": ("score", *COLUMNS),
}
SWITCHES = ("dark", "present", "reverse")

_OFF_THE_GRID = ((0, 0.55), (1, -0.4))


@dataclass(frozen=True)
class Pin:
    label: str
    run: Experiment


@dataclass(frozen=True)
class Race:
    """Every algorithm, or every node family, on one problem until each has made `solves` solves."""

    kind: str
    solves: int
    rivals: tuple[Pin, ...] = ()


@dataclass(frozen=True)
class Guide:
    """One stop of a lesson, with the numbers of its run filled in."""

    lesson: str
    stop: int
    text: str
    question: str
    answer: str


@dataclass(frozen=True)
class Notice:
    text: str
    refusal: bool = False


@dataclass(frozen=True)
class View:
    run: Experiment
    step: int = 0
    # Rises whenever a run gains a step or a measurement.
    revision: int = 0
    tab: str = "explore"
    phase: str = "off"
    selected: Index | None = None
    # None follows the selection, or k*.
    axes: tuple[int, int] | None = None
    cut: str = "slice"
    cost: str = "solves"
    solution: str = "point"
    # The point of the Solution tab in [-1, 1]^M, as pairs (direction, value); the other entries are 0.
    # None is a point off the grid.
    y: tuple[tuple[int, float], ...] | None = None
    mode: int = 0
    theory: str = "convergence"
    family: str = "run"
    sort: str = "score"
    reverse: bool = False
    table_page: int = 0
    # The path that a manual choice left.
    earlier: Experiment | None = None
    pins: tuple[Pin, ...] = ()
    race: Race | None = None
    budget: int | None = None
    dark: bool = False
    present: bool = False
    # The width and height of the plots' area, in pixels.
    room: tuple[int, int] = (1140, 760)

    # No plot depends on the fields from here on, so a change of them redraws none.
    guide: Guide | None = field(default=None, compare=False)
    # The settings as typed. They differ from the run's after a refusal.
    draft: Mapping[str, Any] = field(default_factory=dict, compare=False)
    refused: bool = field(default=False, compare=False)
    # A key and its text while it is being typed, for the live picture.
    typing: tuple[str, str] | None = field(default=None, compare=False)
    notice: Notice | None = field(default=None, compare=False)
    busy: tuple[str, int, int] | None = field(default=None, compare=False)
    opening: bool = field(default=False, compare=False)
    playing: bool = field(default=False, compare=False)
    speed: str = field(default="2", compare=False)

    @property
    def record(self) -> Record:
        return self.run.records[self.step]

    @cached_property
    def snapshot(self) -> Snapshot:
        return self.run.loop.snapshot(self.step)

    @property
    def selection(self) -> Index | None:
        """The selected index, if the run knows it by this step."""
        return self.selected if self.selected is not None and self.snapshot.role(self.selected) else None

    @property
    def focus(self) -> Index:
        """The index that the plots follow."""
        return self.selection or self.record.selected or self.record.marked[0]

    @property
    def point(self) -> dict[int, float]:
        return dict(_OFF_THE_GRID[: self.run.study.parameters] if self.y is None else self.y)

    def reached(self, phase: str) -> bool:
        """Whether slow motion has come to this phase of the step. Without it a step shows up to the marking."""
        return PHASES.index("mark" if self.phase == "off" else self.phase) >= PHASES.index(phase)

    def label(self, index: Index) -> str:
        return label(index, self.run.study.parameters)

    def parameter(self, direction: int) -> str:
        """The name of a parameter, as y₂ where the user gave none."""
        name = self.run.study.names[direction]
        return f"y{subscript(direction + 1)}" if name == f"y{direction + 1}" else name


def read_option(name: str, value: Any) -> Any:
    """The value of a choice or a switch, from the page or a link."""
    if name in CHOICES:
        return values.choice(name, value, CHOICES[name])
    if name in SWITCHES:
        return values.truth(name, value)
    raise InputError(f"There is no option '{name}'.")
