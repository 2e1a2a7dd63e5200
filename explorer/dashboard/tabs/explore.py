"""The Explore tab: index set, ranked estimators, grid points and convergence."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import param

from explorer.dashboard.components.widgets import box, button, segments
from explorer.dashboard.rendering.live_plot import LivePlot
from explorer.dashboard.rendering.overview import overview
from explorer.dashboard.state import transport
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs.plane import PlanePicker
from explorer.dashboard.tabs.tab import Tab
from explorer.plots.convergence import costs
from explorer.plots.levels import highest_levels, levels

_ROW_PIXELS = 17
_MOST_ROWS = 40
_PRESENTATION_SCALE = 1.25  # how much larger the type is in presentation mode


class Explore(Tab):
    inspect = param.Action(
        lambda self: self.store.param.update(tab="inspect"), doc="See where this index's estimator comes from."
    )
    mark = param.Action(lambda self: transport.mark(self.store), doc=transport.MARK_HELP)

    follows = (*Tab.follows, "cost", "earlier", "present", "guide")
    fitted = selecting = ("indices", "ranking", "grid")

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self._picker, self._actions = PlanePicker(store, cuts=True), box("inline", visible=False)
        self._grid_picker = PlanePicker(store)
        self._levels = LivePlot(css_classes=["plot"])
        self._levels.tap.add_subscriber(self._choose_vertical_axis)
        self._strip = box("strip", visible=False)
        self._strip_content: object = None

    def controls(self, name: str) -> Sequence[Any]:
        if name == "convergence":
            return [segments(self.store.param.cost, "small")]
        return {"indices": [self._picker], "ranking": [self._actions], "grid": [self._grid_picker]}.get(name, ())

    def footer(self, name: str) -> Any:
        return self._strip if name == "indices" else None

    def draw(self, view: View) -> Any:
        rows = int(
            np.clip(self.height("ranking") / _ROW_PIXELS / (_PRESENTATION_SCALE if view.present else 1), 4, _MOST_ROWS)
        )
        step_view, strip = view.step_view, None
        if step_view.parameters > 2 and step_view.in_a_plane:
            # The strip seldom changes, so its plot is reused.
            content = highest_levels(step_view), step_view.plane.across, step_view.plane.up, step_view.run.study.names
            strip = self._levels.object if content == self._strip_content else levels(step_view)
            self._strip_content = content
        brief = view.present or bool(view.guide)
        room = {"height": self.height("indices"), "rows": rows, "grid_height": self.height("grid")}
        return overview(step_view, view.cost, view.earlier, brief=brief, linked=True, **room), strip

    def show(self, view: View, drawn: Any) -> None:
        step_view, (plots, strip) = view.step_view, drawn
        self._picker.show(step_view)
        self._grid_picker.show(step_view, wanted=not step_view.in_a_plane)
        self._strip.visible, self._actions.visible = strip is not None, bool(step_view.selection)
        if strip is not None:
            self._levels.show(strip, view.dark)
            if not self._strip.objects:
                self._strip.append(self._levels)
        if step_view.selection:
            if not self._actions.objects:
                self._actions.objects = [button(self.param.inspect, "small"), button(self.param.mark, "small")]
            self._actions[1].param.update(
                label=f"Mark {step_view.label(step_view.focus)}", disabled=step_view.focus in step_view.snapshot
            )
        super().show(view, plots)

    def tapped(self, name: str, x: float, y: float) -> None:
        if name != "convergence":
            return super().tapped(name, x, y)
        along = np.asarray if self.store.cost == "steps" else np.log
        self.store.step = int(abs(along(costs(self.store.run, self.store.cost)) - along(x)).argmin())
        return None

    def _choose_vertical_axis(self, x: float, y: float) -> None:
        """Put the parameter that was clicked in the strip of levels on the vertical axis."""
        step_view = self.store.step_view
        if 1 <= round(x) <= step_view.parameters:
            self._picker.turn(step_view.plane.across, round(x) - 1, (step_view.plane.across, step_view.plane.up))
