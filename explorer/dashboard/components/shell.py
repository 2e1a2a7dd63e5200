"""What Panel lacks: keys, an address that adds no history entries, and word of the browser's paints and connection."""

from collections.abc import Callable
from typing import Any

import param

from explorer.dashboard import patches
from explorer.dashboard.components.widgets import static


class Shell(patches.BackloggedComponent):
    frame = param.Integer(0, doc="Rises with each redraw. The browser answers once it has painted that.")
    query = param.String(doc="The link to the present view.")
    whole_page = param.Boolean(doc="Whether the address and all keys are this dashboard's.")
    keys = param.List(doc="Those that have a meaning, in lower case.")
    served = param.Boolean(doc="Whether there is a server to watch. A notebook's kernel may be busy for hours.")
    idle_answer = param.List(doc="The number of the browser's last question 'is_idle', and the answer to it.")
    pongs = param.Integer(0, doc="Rises with each ping from the browser, to show that the server is there.")

    _esm = static("patches.js") + static("shell.js")

    def __init__(
        self, handlers: dict[str, Callable[[Any], None]], on_output: Callable[[], None], **params: Any
    ) -> None:
        super().__init__(on_output, css_classes=["shell"], margin=0, **params)
        self._handlers = handlers | {"ping": lambda _: self.param.update(pongs=self.pongs + 1)}
        self.on_msg(lambda event: self.receive(event.data))

    def receive(self, message: Any) -> None:
        """Pass a message [name, value] from the browser to its handler, and ignore anything else."""
        if isinstance(message, list) and len(message) == 2 and str(message[0]) in self._handlers:
            self._handlers[message[0]](message[1])
