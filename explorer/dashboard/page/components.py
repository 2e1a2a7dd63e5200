"""The page's three Panel components. Each draws a `spec` of plain data, and sends back (action, value) pairs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import Child, JSComponent

STATIC = Path(__file__).with_name("static")


def static(*names: str) -> str:
    return "\n".join((STATIC / name).read_text(encoding="utf-8") for name in names)


class _Component(JSComponent):
    spec = param.Dict(default={})

    _stylesheets: ClassVar[list[str]] = [static("controls.css", "components.css")]

    def __init__(self, on_action: Callable[[str, Any], None], **params: Any) -> None:
        super().__init__(margin=0, **params)
        self._on_action = on_action

    def _handle_msg(self, message: Any) -> None:
        if isinstance(message, dict) and isinstance(message.get("name"), str):
            self._on_action(message["name"], message.get("value"))


class Header(_Component):
    """The transport, the tabs and notices. It also looks after the keys, the address bar and downloads."""

    _esm = static("controls.js", "shell.js", "header.js")

    def send_file(self, name: str, piece: str, last: bool) -> None:
        self._send_msg({"name": name, "piece": piece, "last": last})


class Form(_Component):
    """A list of controls and text."""

    _esm = static("controls.js", "form.js")


class Card(_Component):
    """The title, legend and controls around a figure."""

    figure = Child()

    _esm = static("controls.js", "legend.js", "card.js")
