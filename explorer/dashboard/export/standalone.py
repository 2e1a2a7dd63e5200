"""A run as one HTML file with a step slider. It needs no server and no network."""

import base64
import gzip
import json
from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.resources import Resources

from explorer.base.types import Progress
from explorer.dashboard.boards import explore, narration, tabs
from explorer.dashboard.page import frames
from explorer.dashboard.page.components import static
from explorer.dashboard.page.figure import Figure, properties
from explorer.dashboard.state.comparing import describe
from explorer.dashboard.state.view import View

_MOST_FRAMES = 400
_ROOM = (1400, 780)


def _plain(array: Any) -> list[float | None]:
    return [round(value, 4) if np.isfinite(value) else None for value in array.tolist()]


def standalone_html(view: View, progress: Progress) -> str:
    """A run of more than 400 steps shows 400 of them, evenly spread."""
    steps = sorted({view.step, *np.linspace(0, view.run.last, _MOST_FRAMES).round().astype(int).tolist()})
    start = replace(view, tab="explore", phase="off", selected=None, present=False, room=_ROOM)
    recorded = []
    for done, step in enumerate(steps):
        progress("Writing the web page", done, len(steps))
        shown = replace(start, step=step)
        drawings = tabs.drawings(shown, explore.board(shown))
        plots = [{"card": frames.card(drawing), "parts": properties(drawing)} for drawing in drawings]
        for plot in plots:
            for name in ("x_axis", "y_axis"):
                axis = plot["parts"][name]
                axis["major_label_overrides"] = list(axis["major_label_overrides"].items())
        recorded.append({"status": narration.status(shown), "caption": narration.caption(shown), "plots": plots})
    figures = [Figure() for _ in recorded[0]["plots"]]
    content = {
        "title": describe(view.run.study),
        "start": steps.index(view.step),
        "frames": recorded,
        "figures": [{"item": json_item(f.plot), "ids": {name: part.id for name, part in f.parts.items()}} for f in figures],
    }
    # As base64, no text of a user's can close the element that holds it.
    packed = base64.b64encode(gzip.compress(json.dumps(content, default=_plain).encode())).decode()
    pieces = {
        "THEME": "dark" * view.dark,
        "STYLE": static("page.css", "controls.css", "components.css"),
        "SCRIPT": static("controls.js", "legend.js", "standalone.js"),
        "CONTENT": packed,
        "BOKEH": "\n".join(Resources(mode="inline", components=["bokeh"]).js_raw),
    }
    page = static("standalone.html")
    for name, piece in pieces.items():
        page = page.replace(f"%{name}%", piece)
    return page
