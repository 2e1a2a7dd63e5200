"""Choosing the two parameters on the axes of an index set or a grid."""

from typing import Any

import panel as pn
import param

from explorer.dashboard.components.widgets import box, widget
from explorer.dashboard.state.store import Store
from explorer.plots.step_view import StepView

_MOST_CHOICES = 200


def offer(parameter: param.Parameter, options: dict[str, int] | dict[str, str]) -> None:
    """Set a selector's options, unless they are the same. Setting them makes the browser build its list again."""
    if list(parameter.names.items()) != list(options.items()):
        parameter.objects = options


class PlanePicker(pn.viewable.Viewer):
    """The selectors for the two axes. With `cuts`, it also offers the ways to show the index set."""

    across = param.Selector(objects={"y₁": 0}, check_on_set=False, instantiate=True)
    up = param.Selector(objects={"y₂": 1}, check_on_set=False, instantiate=True)
    follow = param.Boolean(True, label="Follow k*")

    def __init__(self, store: Store, cuts: bool = False) -> None:
        super().__init__()
        self.store, self._cuts, self._showing = store, cuts, False
        self._widgets: dict[str, Any] = {}
        self.layout = box("inline", visible=False)

    def __panel__(self) -> pn.Column:
        return self.layout

    def show(self, step_view: StepView, wanted: bool = True) -> None:
        self.layout.visible, plane = wanted and step_view.parameters > 2, step_view.plane
        if not self.layout.visible:
            return
        watched = range(min(step_view.record.extent.directions, _MOST_CHOICES))
        self._showing = True
        for name in ("across", "up"):
            offer(self.param[name], {step_view.parameter(m): m for m in sorted({*watched, plane.across, plane.up})})
        self.param.update(across=plane.across, up=plane.up, follow=step_view.axes is None)
        self._showing = False
        shown = [self.param.across, self.param.up]
        if self._cuts:
            shown = (
                [*shown, self.param.follow, self.store.param.cut] if step_view.in_a_plane else [self.store.param.cut]
            )
        if len(shown) != len(self.layout):
            self.layout.objects = list(map(self._widget, shown))

    def _widget(self, parameter: param.Parameter) -> Any:
        if parameter.name not in self._widgets:
            kind = (pn.widgets.Checkbox, "") if parameter.name == "follow" else (pn.widgets.Select, "bare")
            self._widgets[parameter.name] = widget(kind[0], parameter, kind[1])
        return self._widgets[parameter.name]

    def turn(self, across: int, up: int, before: tuple[int, int]) -> None:
        """Set the two axes. If both would be the same parameter, swap those from `before`."""
        self.store.axes = (across, up) if across != up else before[::-1]

    @param.depends("follow", watch=True)
    def _follow(self) -> None:
        if not self._showing:
            self.store.axes = None if self.follow else (self.across, self.up)

    @param.depends("across", "up", watch=True)
    def _choose(self) -> None:
        if not self._showing:
            plane = (self.store.step_view if self._cuts else self.store.step_view.projected()).plane
            self.turn(self.across, self.up, (plane.across, plane.up))
