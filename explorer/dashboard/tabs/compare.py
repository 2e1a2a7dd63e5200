"""The Compare tab: pinned runs or a race, overlaid and side by side."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import panel as pn
import param

from explorer.dashboard.components.widgets import box, button, html, segments, widget
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state import transport
from explorer.dashboard.state.answering import shown_quantity
from explorer.dashboard.state.comparing import cost_of, describe, step_within
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import Pin, View
from explorer.dashboard.tabs.compare_tables import mean_table, parting_sentence, run_table
from explorer.dashboard.tabs.plane import PlanePicker, offer
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.text.narration import counted
from explorer.plots.convergence import compared_by, comparison, mean_errors
from explorer.plots.difference import Difference, as_columns, in_the_plane
from explorer.plots.indices import extent, indices
from explorer.plots.step_view import StepView
from explorer.plots.style.theme import series
from explorer.study import keys
from explorer.study.tables import TABLES

_MOST_INDEX_SETS = 5


def _entries(view: View) -> list[Pin]:
    """The runs on show, with labels that tell them apart."""
    this_run = f"This run: {describe(view.run.study)}" if view.pins and view.enlarged else "This run"
    entries = [Pin(this_run, view.run)] if view.race is None else list(view.race.rivals)
    for number, pin in enumerate(view.pins, 1):
        study, other = pin.run.study, view.run.study
        differing = [key for key in keys.KEYS if getattr(study, key) != getattr(other, key)]
        remarks = [
            f"{key} {keys.as_text(key, getattr(study, key))}" for key in differing if key in ("p", "marking", "buffer")
        ]
        if set(differing) & set(keys.SECTIONS["problem"]) - set(TABLES):
            remarks.append("other problem")
        entries.append(Pin(", ".join([f"Pin {number}: {pin.label}", *remarks]), pin.run))
    return entries


@dataclass(frozen=True)
class _Drawn:
    """The slider stands at `budget` and ends at `most`, both counted in `cost`."""

    plots: dict[str, CaptionedPlot]
    table: str
    budget: int
    most: int
    cost: str
    projected: bool = False


class Compare(Tab):
    pin = param.Action(
        lambda self: transport.pin(self.store),
        label="Pin this run",
        doc="Keep this run for comparison while you change the settings.",
    )
    race_algorithms = param.Action(
        lambda self: transport.race(self.store, "algorithms"), doc="Run every algorithm on this problem."
    )
    race_node_families = param.Action(
        lambda self: transport.race(self.store, "nodes"),
        label="Race nodes",
        doc="Run this algorithm with every node family.",
    )
    race_monte_carlo = param.Action(
        lambda self: transport.race(self.store, "mean", shown_quantity(self.store)),
        label="Race Monte Carlo",
        doc="Find a quantity's mean by this method, by Monte Carlo and by quasi-Monte Carlo.",
    )
    quantity = param.Selector(objects={}, check_on_set=False, instantiate=True)
    clear = param.Action(
        lambda self: self.store.interrupt(pins=(), race=None, budget=None, earlier=None),
        doc="Remove the race and all pins.",
    )
    budget = param.Integer(0, bounds=(0, None))

    follows = ("run", "revision", "step", "axes", "dark", "enlarged", "cost", "pins", "race", "budget")
    fitted = ("indices",)

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self._picker, self._table, self._showing = PlanePicker(store), html("prose"), False
        self._slider = widget(pn.widgets.IntSlider, self.param.budget, "slider wide")
        self._clear = button(self.param.clear)
        starters = [
            button(self.param[name]) for name in ("pin", "race_algorithms", "race_node_families", "race_monte_carlo")
        ]
        self._choice = widget(pn.widgets.Select, self.param.quantity, "bare", visible=False)
        self.toolbar.objects = [*starters, self._clear, self._slider]
        self.sheet = box("card sheet", box("top", self._picker, html("heading", "<h2>At equal cost</h2>")), self._table)

    def arrangement(self, view: View) -> str:
        return "two" if view.race and view.race.means else f"compare sets-{min(len(_entries(view)), _MOST_INDEX_SETS)}"

    def controls(self, name: str) -> Sequence[Any]:
        if name == "means":
            return [self._choice]
        return [segments(self.store.param.cost, "small")] if name == "comparison" else ()

    def draw(self, view: View) -> _Drawn:
        if view.race and view.race.means:
            budget = min(view.race.solves if view.budget is None else view.budget, view.race.solves)
            plot = CaptionedPlot(mean_errors(view.race.means, view.race.quantity, budget))
            return _Drawn({"means": plot}, mean_table(view, budget), budget, view.race.solves, "solves")
        entries = _entries(view)
        ends = [cost_of(pin.run, pin.run.last, view.cost) for pin in entries]
        common = min([*ends, view.race.solves] if view.race else ends)
        budget = common if view.budget is None else min(view.budget, max(ends))
        by_goal = compared_by([pin.run for pin in entries]) == "half-width"
        step_views = []
        for pin in entries:
            axes = view.axes if view.axes and max(view.axes) < pin.run.study.parameters else None
            step = step_within(pin.run, view.cost, budget)
            if by_goal:  # on a fixed mesh, not every step has a width
                step = max((n for n in list(pin.run.widths) if n <= step), default=step)
            step_views.append(StepView(pin.run, step, axes=axes).projected())
        names = [pin.label.partition(":")[0] for pin in entries]
        # Without the table, the legend has to say what each pin is.
        legend = [pin.label for pin in entries] if view.enlarged else names
        plots = {"comparison": CaptionedPlot(comparison(list(zip(legend, step_views)), view.cost))}
        sets, projected = self._index_sets(names[:_MOST_INDEX_SETS], step_views[:_MOST_INDEX_SETS])
        return _Drawn(plots | sets, run_table(view, entries, step_views), budget, max(ends), view.cost, projected)

    def _index_sets(self, names: list[str], step_views: list[StepView]) -> tuple[dict[str, CaptionedPlot], bool]:
        """Each run's Λ against the first run's, and the first's against the second's. Also whether any is projected."""
        # All on the same axes, so that they can be compared by eye.
        across, up = np.max([extent(step_view) for step_view in step_views], axis=0).tolist()
        plots, projected = {}, False
        for place, (name, step_view) in enumerate(zip(names, step_views)):
            card, partner = f"indices-{place + 1}", 0 if place else min(1, len(names) - 1)
            note = f"Step {step_view.step}, {counted(int(step_view.snapshot.member.sum()), 'index')}"
            if partner == place or step_views[partner].parameters != step_view.parameters:
                projected |= step_view.parameters > 2
                plot = indices(step_view, self.height(card), (across, up), bare=True)
                note += ", projected." if step_view.parameters > 2 else "."
            else:
                difference = Difference.between(step_view, step_views[partner])
                against = f" from {names[partner]}" if place == 0 and len(names) > 2 else ""
                note += f". {parting_sentence(difference, against)}"
                if step_view.parameters > 2:
                    plot = as_columns(difference, series(place), names[partner])
                else:
                    plot = in_the_plane(difference, series(place), names[partner], (across, up), self.height(card))
            plots[card] = CaptionedPlot(plot, note, name)
        return plots, projected

    def show(self, view: View, drawn: Any) -> None:
        self._table.object, self._showing = drawn.table, True
        self._slider.param.update(end=max(drawn.most, 1), label=f"Equal {drawn.cost}")
        if view.budget == self.store.budget:  # otherwise the slider has been dragged further since
            self.budget = drawn.budget
        names = list(view.run.study.quantities) if view.race and view.race.means else []
        if names:
            offer(self.param.quantity, {name: name for name in dict.fromkeys([*names, view.race.quantity])})
            self.quantity = view.race.quantity
        self._choice.visible = len(names) > 1
        self._showing, self._clear.disabled = False, not (view.pins or view.race)
        self._picker.show(view.step_view.projected(), wanted=drawn.projected)
        super().show(view, drawn.plots)

    @param.depends("quantity", watch=True)
    def _choose(self) -> None:
        if not self._showing:
            transport.race(self.store, "mean", self.quantity)

    @param.depends("budget", watch=True)
    def _slide(self) -> None:
        if not self._showing:
            self.store.budget = self.budget
