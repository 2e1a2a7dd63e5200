"""The link to the browser for what Panel lacks: keys, the address, paints, idleness and a lost connection."""

from collections.abc import Callable
from typing import Any

import param

from explorer.dashboard import patches
from explorer.dashboard.components.widgets import static


class Shell(patches.BackloggedComponent):
    """An invisible component that runs `static/shell.js`.

    `handlers` has a function for each kind of message from the browser.
    `on_output` is called when the page becomes the output of a notebook's cell.
    """

    frame = param.Integer(0, doc="Rises with each redraw. The browser answers once it has painted it.")
    query = param.String(doc="The link to the present view.")
    place = param.String(doc="Changes when the view deserves an entry of its own in the browser's history.")
    tab = param.String(doc="The label of the tab on show. It is empty while a link is being opened.")
    whole_page = param.Boolean(doc="Whether the dashboard owns the address and listens to the whole window.")
    keys = param.List(doc="The keys that are shortcuts, in lower case.")
    served = param.Boolean(doc="Whether a server runs the page. A notebook's busy kernel must not count as lost.")
    idle_answer = param.List(doc="The number of the browser's last question 'is_idle', and the answer to it.")
    pongs = param.Integer(0, doc="Rises with each ping from the browser, to show that the server is there.")

    _esm = static("patches.js") + static("roles.js") + static("shell.js")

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
