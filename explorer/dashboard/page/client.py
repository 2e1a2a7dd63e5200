"""The Panel component that is the page's browser side."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import param
from panel.custom import JSComponent

_STATIC = Path(__file__).with_name("static")


def static(*names: str) -> str:
    return "\n".join((_STATIC / name).read_text(encoding="utf-8") for name in names)


def style() -> str:
    return static("page.css", "controls.css", "parts.css")


class Client(JSComponent):
    """Draws frames into the page's template, and sends back (action, value) pairs.

    A frame is one JSON string, so the page changes in one piece and the server keeps no Bokeh model of any plot.
    """

    frame = param.String(default="{}", doc="The specs that changed, by their place in the page.")
    figure = param.String(doc="The empty Bokeh figure of which every plot is a copy.")

    _esm = static("controls.js", "chart.js", "card.js", "header.js", "window.js", "client.js")

    def __init__(self, on_action: Callable[[str, Any], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_action = on_action

    def _handle_msg(self, message: Any) -> None:
        if isinstance(message, dict) and isinstance(message.get("name"), str):
            self._on_action(message["name"], message.get("value"))

    def send_file(self, name: str, piece: str, last: bool) -> None:
        self._send_msg({"name": name, "piece": piece, "last": last})
