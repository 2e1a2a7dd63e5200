"""The Answers tab: the statistics of the study's quantities, each with its interval."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import panel as pn
import param

from explorer.analysis.answers.answer import QUANTILES, Answer
from explorer.analysis.answers.figure import Figure
from explorer.dashboard.components.widgets import button, html, table, widget
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state import editing
from explorer.dashboard.state.answering import goal_name, shown_quantity
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs.plane import offer
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.text.terms import explained
from explorer.plots import answers as plots
from explorer.plots.style.layers import is_empty
from explorer.study.base_study import given

_PLACES = 1000  # of the slider
_HEADING = ("Quantity", "mean", "std", *(f"{level:.0%} quantile" for level in QUANTILES), "probability", "interval")
_BOUNDED = "A bounded interval holds for the PDE's own solution, up to quadrature and sampling."


@dataclass(frozen=True)
class _Drawn:
    """`span` is the range of the distribution's axis, along which the threshold moves."""

    summary: str
    table: str = ""
    plots: dict[str, CaptionedPlot] = field(default_factory=dict)
    names: Sequence[str] = ()
    threshold: float = 0.0
    span: tuple[float, float] = (0.0, 1.0)


class Answers(Tab):
    quantity = param.Selector(objects={}, check_on_set=False, instantiate=True)
    place = param.Integer(0, bounds=(0, _PLACES), label="Threshold")
    keep = param.Action(
        lambda self: editing.keep_threshold(self.store, shown_quantity(self.store), self._drawn.threshold),
        label="Keep threshold",
        doc="Write this threshold into the study.",
    )

    follows = ("run", "revision", "step", "dark", "enlarged", "answer", "threshold")

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self._summary, self._drawn, self._showing = html("summary"), _Drawn(""), False
        self._choice = widget(pn.widgets.Select, self.param.quantity, "beside")
        self._slider = widget(pn.widgets.IntSlider, self.param.place, "slider history threshold", tooltips=False)
        self._keep = button(self.param.keep, "small")
        self.toolbar.objects = [self._choice, self._summary]
        self.sheet = html("card sheet prose")

    def arrangement(self, view: View) -> str:
        return "answers"

    def controls(self, name: str) -> Sequence[Any]:
        return [self._keep] if name == "distribution" else ()

    def footer(self, name: str) -> Any:
        return self._slider if name == "distribution" else None

    def draw(self, view: View) -> _Drawn:
        """Until the step's answers are known, those of the nearest step stay on show."""
        run, step, known = view.run, view.step_view.step, self.store.known_answers.of(view.run)
        if not known:
            return _Drawn("The answers have not been computed yet.")
        n, name = min(known, key=lambda n: abs(n - step)), shown_quantity(view)
        answer, thresholds = known[n][name], given(run.study).get("thresholds", {})
        dragged = view.threshold if view.answer in ("", name) else None
        axis = plots.value_axis(name, answer, thresholds.get(name))
        if dragged is not None and not axis.range[0] <= dragged <= axis.range[1]:  # else it would move under the slider
            axis = plots.value_axis(name, answer, thresholds.get(name), dragged)
        usual = thresholds.get(name, _rounded(answer.quantile(QUANTILES[-1]).value, axis.range))
        threshold = usual if dragged is None else dragged
        drawn = {
            "distribution": CaptionedPlot(plots.distribution(name, answer, threshold, axis), "Drag the threshold."),
            **_details(view, answer, _means(view, name, known, n)),
        }
        summary = _BOUNDED if any(each.kind == "bounded" for each in known[n].values()) else ""
        if n != step:
            summary = f"These are the answers of step {n}. Those of step {step} have not been computed yet."
        warnings = [] if run.model.problem else run.statistics_warnings(n)
        return _Drawn(summary, _table(known[n], thresholds, warnings), drawn, list(known[n]), threshold, axis.range)

    def show(self, view: View, drawn: Any) -> None:
        self._drawn, self._showing, name = drawn, True, shown_quantity(view)
        self._summary.object, self.sheet.object = explained(drawn.summary), drawn.table
        offer(self.param.quantity, {each: each for each in drawn.names or [name]})
        self.quantity = name
        if view.threshold == self.store.threshold:  # otherwise the slider has been dragged further since
            low, high = drawn.span
            self.place = min(max(round(_PLACES * (drawn.threshold - low) / (high - low)), 0), _PLACES)
        self._showing, self._choice.visible = False, len(drawn.names) > 1
        self._keep.visible = bool(view.run.model.problem)
        self._keep.disabled = drawn.threshold == given(view.run.study).get("thresholds", {}).get(name)
        super().show(view, drawn.plots)
        self.board.visible = bool(drawn.plots)

    @param.depends("quantity", watch=True)
    def _choose(self) -> None:
        if not self._showing:
            self.store.param.update(answer=self.quantity, threshold=None)

    @param.depends("place", watch=True)
    def _slide(self) -> None:
        if not self._showing:
            low, high = self._drawn.span
            self._move_threshold(low + (high - low) * self.place / _PLACES)

    def _move_threshold(self, value: float) -> None:
        low, high = span = self._drawn.span
        unit = 10.0 ** -_decimals(span)
        inside = min(max(value, low + unit), high - unit)
        self.store.param.update(answer=shown_quantity(self.store), threshold=_rounded(inside, span))

    def tapped(self, name: str, x: float, y: float) -> None:
        if name == "distribution":
            self._move_threshold(x)
        elif name in ("interval", "width"):
            self.store.step = max(round(x), 0)


def _decimals(span: tuple[float, float]) -> int:
    """Enough for a hundred to a thousand places along an axis."""
    return 2 - math.floor(math.log10(span[1] - span[0]))


def _rounded(value: float, span: tuple[float, float]) -> float:
    return round(float(value), _decimals(span)) + 0.0


def _table(answers: dict[str, Answer], thresholds: dict[str, float], warnings: list[str]) -> str:
    rows = []
    for name, answer in answers.items():
        figures = answer.mean, answer.std, *map(answer.quantile, QUANTILES)
        limit = thresholds.get(name)
        chance = "–" if limit is None else f"{answer.probability(above=limit)} above {limit:.12g}"
        rows.append([name, *map(str, figures), chance, "none" if answer.mean.low is None else answer.kind])
    notes = [*(f"{name}: {answer.note}" for name, answer in answers.items() if answer.note), *warnings]
    remarks = "".join(f'<p class="muted source">{escape(note)}</p>' for note in notes)
    return table("Answers", rows, _HEADING, as_lists=True) + remarks


def _means(view: View, name: str, known: dict[int, dict[str, Answer]], last: int) -> dict[int, Figure]:
    """The quantity's mean at the steps up to `last` where it is known. For a goal, those are the run's own widths."""
    if name != goal_name(view.run):
        return {n: answers[name].mean for n, answers in known.items() if n <= last}
    widths = {n: width for n, width in dict(view.run.widths).items() if n <= last}
    return {n: Figure(w.mean, w.mean - w.half_width, w.mean + w.half_width) for n, w in widths.items()}


def _details(view: View, answer: Answer, means: dict[int, Figure]) -> dict[str, CaptionedPlot]:
    names = [view.step_view.parameter(m) for m in range(view.run.study.parameters)]
    shares, pairs, widths = plots.sobol(answer, names), plots.sobol_pairs(answer, names), plots.width_history(means)
    some = f"The largest {plots.MOST_PARAMETERS} of {len(names):,}." if len(names) > plots.MOST_PARAMETERS else ""
    sampled = "From the run's own, smaller sample." if shown_quantity(view) == goal_name(view.run) else ""
    return {
        "shares": CaptionedPlot(shares, "There is no variance to share at this step." if is_empty(shares) else some),
        "interval": CaptionedPlot(plots.mean_history(means), sampled),
        "width": CaptionedPlot(widths, "There is no interval to show." if is_empty(widths) else ""),
        "pairs": CaptionedPlot(
            pairs, "The surrogate has no term in two parameters." if is_empty(pairs) else "Beyond what each does alone."
        ),
    }
