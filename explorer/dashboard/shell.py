"""What Panel lacks: keys, an address that adds no history entries, and word of the browser's paints and connection."""

from collections.abc import Callable
from typing import Any

import param
from panel.custom import JSComponent
from panel.io.notebook import push

from explorer.dashboard.look import static

_KEPT_BACK = "embedded"


class Shell(JSComponent):
    frame = param.Integer(0, doc="Rises with each redraw. The browser answers once it has painted that.")
    query = param.String(doc="The link to the present view.")
    whole_page = param.Boolean(doc="Whether the address and all keys are this dashboard's.")
    keys = param.List(doc="Those that have a meaning, in lower case.")
    served = param.Boolean(doc="Whether there is a server to watch. A notebook's kernel may be busy for hours.")

    _esm = static("shell.js")

    def __init__(self, handlers: dict[str, Callable[[Any], None]], **params: Any) -> None:
        super().__init__(css_classes=["shell"], margin=0, **params)
        self._waiting: list[tuple[Any, Any, Any]] = []
        self._handlers = handlers | {"ping": lambda _: self._send_msg("pong")}

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        if comm:
            # Until a notebook shows the output, Panel's messages to it can be lost or change places. With this tag,
            # Panel keeps them back.
            root.tags = [*root.tags, _KEPT_BACK]
            self._waiting.append((doc, root, comm))
        return super()._get_model(doc, root, parent, comm)

    def _handle_msg(self, message: Any) -> None:
        for doc, root, comm in [place for place in self._waiting if place[2]._comm]:
            self._waiting.remove((doc, root, comm))
            root.tags = [tag for tag in root.tags if tag != _KEPT_BACK]
            push(doc, comm)
        if isinstance(message, list) and len(message) == 2 and str(message[0]) in self._handlers:
            self._handlers[message[0]](message[1])
