"""What Panel lacks: keys, an address that adds no history entries, and word of the browser's paints and connection."""

from collections.abc import Callable
from typing import Any

import param
from bokeh.document.events import DocumentPatchedEvent, RootAddedEvent, RootRemovedEvent
from panel.custom import JSComponent
from panel.io.model import diff
from panel.io.notebook import push

from explorer.dashboard.components.widgets import static


class _Backlog:
    """Until a notebook shows an output, messages to it can be lost or change places. So they wait here."""

    _TAG = "embedded"  # Panel sends nothing to a root with this tag

    def __init__(self, document: Any, root: Any, comm: Any) -> None:
        self._document, self._root, self._comm = document, root, comm
        self._changes: list[DocumentPatchedEvent] = []
        document.on_change(self._keep)

    def _keep(self, event: Any) -> None:
        if isinstance(event, RootAddedEvent | RootRemovedEvent):
            # The root is complete only now. Before, Panel would overwrite its tags.
            if self._TAG not in self._root.tags:
                self._root.tags = [*self._root.tags, self._TAG]
        elif isinstance(event, DocumentPatchedEvent) and event.setter is None:
            # Panel empties the document's own queue whenever the browser writes, and these are what it held.
            self._changes.append(event)

    def send(self) -> None:
        document = self._document
        self._root.tags = [tag for tag in self._root.tags if tag != self._TAG]
        document.unhold()
        document.hold()
        document.remove_on_change(self._keep)
        push(document, self._comm, msg=diff(document, binary=False, events=self._changes))


class Shell(JSComponent):
    frame = param.Integer(0, doc="Rises with each redraw. The browser answers once it has painted that.")
    query = param.String(doc="The link to the present view.")
    whole_page = param.Boolean(doc="Whether the address and all keys are this dashboard's.")
    keys = param.List(doc="Those that have a meaning, in lower case.")
    served = param.Boolean(doc="Whether there is a server to watch. A notebook's kernel may be busy for hours.")

    _esm = static("shell.js")

    def __init__(
        self, handlers: dict[str, Callable[[Any], None]], on_output: Callable[[], None], **params: Any
    ) -> None:
        """`on_output` is called when the page becomes the output of a notebook's cell."""
        super().__init__(css_classes=["shell"], margin=0, **params)
        self._on_output = on_output
        self._backlogs: dict[Any, _Backlog] = {}
        self._handlers = handlers | {"ping": lambda _: self._send_msg("pong")}

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        if comm:
            self._backlogs[comm] = _Backlog(doc, root, comm)
            self._on_output()
        return super()._get_model(doc, root, parent, comm)

    def _handle_msg(self, message: Any) -> None:
        for comm in [comm for comm in self._backlogs if comm._comm]:
            self._backlogs.pop(comm).send()
        if isinstance(message, list) and len(message) == 2 and str(message[0]) in self._handlers:
            self._handlers[message[0]](message[1])
