"""The Compare tab: pinned runs or a race, overlaid and side by side."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import panel as pn
import param

from explorer.base.formatting import short
from explorer.dashboard.components.widgets import box, button, html, segments, table, widget
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state import transport
from explorer.dashboard.state.comparing import cost_of, first_difference, step_within
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import Pin, View
from explorer.dashboard.tabs.plane import PlanePicker
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.text.narration import counted
from explorer.plots.convergence import compared_by, comparison, main_curve, measured_rate, rate_text
from explorer.plots.indices import extent, indices
from explorer.plots.step_view import StepView
from explorer.study import keys
from explorer.study.tables import TABLES

_MOST_INDEX_SETS = 5


def _entries(view: View) -> list[Pin]:
    """The runs on show, with labels that tell them apart."""
    entries = [Pin("This run", view.run)] if view.race is None else list(view.race.rivals)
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


def _table(entries: list[Pin], step_views: list[StepView], cost: str) -> str:
    rows: list[list[str]] = []
    figure = compared_by([pin.run for pin in entries])
    for pin, step_view in zip(entries, step_views):
        record, parting = step_view.record, first_difference(entries[0].run, pin.run)
        differs = "not yet" if parting is None else f"step {parting}"
        curve = main_curve(pin.run, figure)
        error = short(curve[record.n] if record.n < len(curve) and np.isfinite(curve[record.n]) else None)
        slope = rate_text(measured_rate(pin.run, cost, figure, pin.run.last), cost).removesuffix(" a step")
        rows.append([pin.label, f"{record.solves:,}", f"{record.points:,}", error, slope, differs if rows else "–"])
    note = "Runs share solves, but each is charged its own. A run differs once its index set is not that of the first."
    note = note if len(entries) > 1 else "Pin this run and change a setting, or start a race."
    return (
        table("Runs", rows, ("Run", "solves", "points", figure, "slope", "differs at")) + f'<p class="muted">{note}</p>'
    )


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
        lambda self: transport.race(self.store, "nodes"), doc="Run this algorithm with every node family."
    )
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
        starters = [button(self.param[name]) for name in ("pin", "race_algorithms", "race_node_families")]
        self.toolbar.objects = [*starters, self._clear, self._slider]
        self.sheet = box("card sheet", box("top", self._picker, html("heading", "<h2>At equal cost</h2>")), self._table)

    def arrangement(self, view: View) -> str:
        return f"compare sets-{min(len(_entries(view)), _MOST_INDEX_SETS)}"

    def controls(self, name: str) -> Sequence[Any]:
        return [segments(self.store.param.cost, "small")] if name == "comparison" else ()

    def draw(self, view: View) -> Any:
        entries = _entries(view)
        ends = [cost_of(pin.run, pin.run.last, view.cost) for pin in entries]
        common = min([*ends, view.race.solves] if view.race else ends)
        budget = common if view.budget is None else min(view.budget, max(ends))
        by_goal = compared_by([pin.run for pin in entries]) == "half-width"
        step_views, names = [], [pin.label.partition(":")[0] for pin in entries]
        for pin in entries:
            axes = view.axes if view.axes and max(view.axes) < pin.run.study.parameters else None
            step = step_within(pin.run, view.cost, budget)
            if by_goal:  # on a fixed mesh, not every step has a width
                step = max((n for n in list(pin.run.widths) if n <= step), default=step)
            step_views.append(StepView(pin.run, step, axes=axes).projected())
        plots = {"comparison": CaptionedPlot(comparison(list(zip(names, step_views)), view.cost))}
        # All on the same axes, so that they can be compared by eye.
        across, up = np.max([extent(step_view) for step_view in step_views[:_MOST_INDEX_SETS]], axis=0).tolist()
        for number, (name, step_view) in enumerate(zip(names, step_views[:_MOST_INDEX_SETS]), 1):
            note = f"Step {step_view.step}, {counted(int(step_view.snapshot.member.sum()), 'index')}"
            plot = indices(step_view, self.height(f"indices-{number}"), (across, up), bare=True)
            plots[f"indices-{number}"] = CaptionedPlot(
                plot, f"{note}, projected." if step_view.parameters > 2 else f"{note}.", name
            )
        return plots, _table(entries, step_views, view.cost), budget, max(ends)

    def show(self, view: View, drawn: Any) -> None:
        plots, self._table.object, budget, most = drawn
        self._showing = True
        self._slider.param.update(end=max(most, 1), label=f"Equal cost in {view.cost}")
        if view.budget == self.store.budget:  # otherwise the slider has been dragged further since
            self.budget = budget
        self._showing, self._clear.disabled = False, not (view.pins or view.race)
        self._picker.show(view.step_view.projected())
        super().show(view, plots)

    @param.depends("budget", watch=True)
    def _slide(self) -> None:
        if not self._showing:
            self.store.budget = self.budget
