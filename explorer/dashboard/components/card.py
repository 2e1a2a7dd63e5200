"""One plot on the page, with its title, its note and its controls."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import panel as pn
import param

from explorer.dashboard.components.widgets import box, button, html, look
from explorer.dashboard.rendering import downloads
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.rendering.live_plot import LivePlot
from explorer.dashboard.state.store import Store
from explorer.plots.style.hiding import without
from explorer.plots.style.layers import is_empty


class Card(pn.viewable.Viewer):
    """A plot with its heading and tools. `name` identifies the plot in links and file names."""

    enlarge = param.Event(doc="Give this plot the whole area, or take that back (Esc)")

    def __init__(
        self, store: Store, name: str, on_tap: Callable[..., None], controls: Sequence[Any] = (), footer: Any = None
    ) -> None:
        super().__init__(name=name)
        self.store, self.live, self._heading = store, LivePlot(css_classes=["plot"]), html("heading")
        self.live.tap.add_subscriber(on_tap)
        formats = [(kind.upper(), kind) for kind in downloads.PICTURES]
        self._save = pn.widgets.MenuButton(label="Save this plot", items=formats, **look("tool save", "button"))
        self._save.on_click(lambda event: downloads.picture_file(store, name, self.live.object, event.new))
        self._enlarge = button(self.param.enlarge, "tool enlarge")
        self._top = box("top", box("inline tools", *controls, self._save, self._enlarge), self._heading)
        self._footer = [] if footer is None else [footer]
        self.layout = box(f"card plot-{name}", self._top)

    def __panel__(self) -> pn.Column:
        return self.layout

    @param.depends("enlarge", watch=True)
    def _toggle_enlarged(self) -> None:
        self.store.enlarged = "" if self.name in self.store.enlarged.split(",") else self.name

    def show(self, drawn: CaptionedPlot, dark: bool, enlarged: bool, hidden: Collection[str] = ()) -> None:
        empty = drawn.plot is None or is_empty(drawn.plot)
        self._heading.object = drawn.heading(dark, self.name, hidden)
        self.live.visible = self._save.visible = not empty
        self._enlarge.label = "Back to all plots" if enlarged else "Enlarge"
        self.layout.attributes = {"role": "figure", "aria-label": drawn.title or getattr(drawn.plot, "label", "")}
        self.layout.css_classes = ["card", f"plot-{self.name}", "empty" if empty else "full"]
        if not empty:
            self.live.show(without(drawn.plot, hidden), dark)
            if len(self.layout) == 1:
                self.layout.extend([self.live, *self._footer])
