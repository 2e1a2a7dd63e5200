"""A run as one HTML file with a step slider. It needs no server and no network."""

import base64
import gzip
from dataclasses import replace

import numpy as np
from bokeh.resources import Resources

from explorer.base.types import Progress
from explorer.dashboard.boards import explore, narration, tabs
from explorer.dashboard.page import figure, frames
from explorer.dashboard.page.client import static, style
from explorer.dashboard.state.comparing import describe
from explorer.dashboard.state.view import View

_MOST_FRAMES = 400
_ROOM = (1400, 780)


def standalone_html(view: View, progress: Progress) -> str:
    """A run of more than 400 steps shows 400 of them, evenly spread."""
    steps = sorted({view.step, *np.linspace(0, view.run.last, _MOST_FRAMES).round().astype(int).tolist()})
    start = replace(view, tab="explore", phase="off", selected=None, present=False, room=_ROOM)
    recorded = []
    for done, step in enumerate(steps):
        progress("Writing the web page", done, len(steps))
        shown = replace(start, step=step)
        drawings = tabs.drawings(shown, explore.board(shown))
        cards = [frames.card(drawing) for drawing in drawings]
        recorded.append({"status": narration.status(shown), "caption": narration.caption(shown), "cards": cards})
    content = {
        "title": describe(view.run.study),
        "start": steps.index(view.step),
        "frames": recorded,
        "figure": figure.serialised(),
    }
    # As base64, no text of a user's can close the element that holds it.
    packed = base64.b64encode(gzip.compress(frames.as_json(content).encode())).decode()
    pieces = {
        "THEME": "dark" * view.dark,
        "STYLE": style(),
        "SCRIPT": static("controls.js", "chart.js", "standalone.js"),
        "CONTENT": packed,
        "BOKEH": "\n".join(Resources(mode="inline", components=["bokeh"]).js_raw),
    }
    page = static("standalone.html")
    for name, piece in pieces.items():
        page = page.replace(f"%{name}%", piece)
    return page
