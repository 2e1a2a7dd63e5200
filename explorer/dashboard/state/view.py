"""Everything that the page shows, as parameters. Widgets are made from them, and links are written from them."""

from dataclasses import dataclass
from typing import Any

import param

from explorer.analysis.mean_race import MeanRace
from explorer.dashboard.drafts.cures import Cure
from explorer.plots.step_view import PHASES, StepView
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import ORIGIN
from explorer.sparse.nodes import FAMILIES

COLUMNS = ("index", "set", "eta", "envelope", "work", "profit", "surplus", "ratio", "gain")
# The parameters that a link holds under their own names.
CHOICES = ("tab", "phase", "cut", "cost", "solution", "theory", "family", "sort")
SWITCHES = ("dark", "present", "reverse")
# The parameters that make up `View.step_view`.
STEP_VIEW = ("run", "revision", "step", "phase", "selected", "axes", "cut")

# For some choices: the options that need a PDE, and the one to take in place of an option that a run lacks.
_NEEDING_A_PDE = {
    "tab": (("mesh", "compare", "lessons"), "explore"),
    "solution": (("point",), "statistics"),
    "theory": (("decay",), "convergence"),
    "cost": (("unknowns",), "solves"),
}
_MOST_SLICED = 4  # with more parameters, a slice holds too few of the indices
_OFF_THE_GRID = ((0, 0.55), (1, -0.4))


@dataclass(frozen=True)
class Pin:
    """A run that is kept for comparison. Its label ends in the `remark`, which says how it came to be pinned."""

    label: str
    run: AdaptiveRun
    remark: str = ""


@dataclass(frozen=True)
class Race:
    """Every algorithm, or every node family, on one problem until each has made `solves` solves.

    A race of the kind "mean" is on the mean of a `quantity`, against sampling. It has `means` in place of `rivals`.
    """

    kind: str
    solves: int
    rivals: tuple[Pin, ...] = ()
    quantity: str = ""
    means: MeanRace | None = None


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
    """A message to the visitor. A `refusal` says that something could not be done.

    One with a `cure` stands among the settings, beside the field that can cure it.
    """

    text: str
    refusal: bool = False
    cure: Cure | None = None


def _words(*words: str) -> dict[str, str]:
    return {word.capitalize(): word for word in words}


class View(param.Parameterized):
    """The state of one page. `Store` adds the rules for changing it, and jobs work on copies."""

    run = param.ClassSelector(class_=AdaptiveRun, instantiate=False)
    revision = param.Integer(0, doc="Rises whenever a run gains a step or a measurement.")
    step = param.Integer(0, bounds=(0, None), label="History")
    phase = param.Selector(objects=["off", *PHASES])
    selected = param.Parameter(doc="An index, or None.")
    tab = param.Selector(
        objects=_words("explore", "mesh", "inspect", "solution", "answers", "theory", "compare", "lessons")
    )
    enlarged = param.String(doc="The names of the plots that have the whole area, if any, with commas between.")
    hidden = param.Parameter(frozenset(), doc="The curves that are not drawn, each as its plot's name and its role.")

    axes = param.Parameter(doc="Two directions. None follows the selection, or k*.")
    cut = param.Selector(
        objects={"Best view": "auto", "Whole set": "whole", **_words("pairs", "slice", "projection")}, label="View"
    )
    cost = param.Selector(
        objects=_words("solves", "points", "unknowns", "steps"),
        doc="Solves include those for indicators and on earlier meshes.",
    )
    sort = param.Selector(objects=["score", *COLUMNS])
    reverse = param.Boolean()
    solution = param.Selector(
        objects={
            "At one point": "point",
            "Along one parameter": "profile",
            "Statistics": "statistics",
            "Dual": "dual",
        }
    )
    y = param.Parameter(
        doc="Pairs (direction, value in [-1, 1]); the other entries are 0. None is a point off the grid."
    )
    mode = param.Integer(0)
    answer = param.String(doc="The quantity on show under Answers. If empty, it is the goal, or else the first.")
    threshold = param.Number(None, doc="Where that quantity's threshold has been dragged to, if anywhere.")
    theory = param.Selector(objects=_words("convergence", "decay", "nodes", "grids"))
    family = param.Selector(objects=["run", *FAMILIES], doc="Look at another family without restarting.")

    earlier = param.Parameter(doc="The run that a manual choice left.")
    pins = param.Parameter(())
    race = param.Parameter()
    budget = param.Integer(None)
    guide = param.Parameter()
    welcome = param.Boolean(doc="Whether the page says what it shows, for a newcomer.")

    dark = param.Boolean(doc="Dark theme (D)")
    present = param.Boolean(doc="Large type, settings hidden (P)")
    speed = param.Selector(default=2, objects={f"{speed}/s": speed for speed in (0.5, 1, 2, 5, 20, 200)})

    draft = param.Dict({}, doc="The settings as typed. They differ from the run's after a refusal.")
    refused = param.Boolean()
    typing = param.Parameter(doc="A key and its text while it is being typed, for the live picture.")
    notice = param.Parameter()
    busy = param.Parameter(doc="What is being done, how much of it is done, and how much there is.")
    opening = param.Boolean()
    awaited = param.Parameter(doc="The arguments of a link that cannot open until the visitor brings its mesh.")
    playing = param.Boolean()

    _step_view: StepView | None = None

    @property
    def step_view(self) -> StepView:
        best = "whole" if self.run.study.parameters > _MOST_SLICED else "slice"
        cut = best if self.cut == "auto" else self.cut
        now = StepView(self.run, min(self.step, self.run.last), self.phase, self.selected, self.axes, cut)
        known = self._step_view
        # Reuse an equal step view, since it has cached its snapshot.
        self._step_view = now = known if known is not None and known == now else now
        return now

    @property
    def point(self) -> dict[int, float]:
        """The chosen y in [-1, 1]^M, by direction. A direction that is left out has the value 0."""
        return dict(_OFF_THE_GRID[: self.run.study.parameters] if self.y is None else self.y)

    def hidden_in(self, plot: str) -> set[str]:
        return {role for name, role in self.hidden if name == plot}

    def toggle_curve(self, curve: object) -> None:
        """Hide a curve, given as "plot:role", or show it again."""
        name, _, role = str(curve).partition(":")
        self.hidden ^= {(name, role)}

    def options(self, name: str) -> dict[str, str]:
        """The options of the selector `name` that this run offers, by their labels."""
        model = self.run.model
        lacking = [] if model.dual else ["dual"]
        if name in _NEEDING_A_PDE and not model.problem:
            lacking += _NEEDING_A_PDE[name][0]
            if model.hierarchy.surplus(ORIGIN).size > 1:
                lacking.append("answers")
        return {label: word for label, word in self.param[name].names.items() if word not in lacking}

    @param.depends("run", *_NEEDING_A_PDE, watch=True, on_init=True)
    def _keep_to_the_options(self) -> None:
        for name, (_, instead) in _NEEDING_A_PDE.items() if self.run else ():
            if getattr(self, name) not in self.options(name).values():
                setattr(self, name, instead)

    def values(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in View.param if name != "name"}

    def copy(self) -> "View":
        """A copy for a thread to work on while this view changes."""
        other = View(**self.values())
        other._step_view = self.step_view
        return other
