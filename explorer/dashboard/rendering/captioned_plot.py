"""A plot with the words that stand beside it on a page."""

from collections.abc import Collection
from dataclasses import dataclass
from html import escape

import holoviews as hv

from explorer.dashboard.rendering.legend import legend
from explorer.dashboard.text.terms import explained


@dataclass(frozen=True)
class CaptionedPlot:
    """A plot with a title and a note.

    The note says how to read the plot, or why there is none. The title defaults to the plot's own.
    """

    plot: hv.Overlay | None
    note: str = ""
    title: str = ""

    def heading(self, dark: bool, name: str = "", hidden: Collection[str] = ()) -> str:
        title = self.title or (self.plot.label if self.plot is not None else "")
        key = legend(self.plot, dark, name, hidden) if self.plot is not None else ""
        return f"<h2>{escape(title)}</h2><p>{explained(self.note)}</p>{key}"
