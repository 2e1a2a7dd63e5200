"""Every use of a private name of Panel, HoloViews or Bokeh, and every workaround for one of their faults.

Each patch says why it exists and when it can go. `tests/dashboard/test_patches.py` fails when a library drops a name
that is used here. The patches for the browser are in `static/patches.js`.

Importing this module changes Panel in one way only: it mends the message queue of the versions that lose messages.
"""

import logging
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import holoviews as hv
import panel as pn
import param
from bokeh.document.events import DocumentPatchedEvent, RootAddedEvent, RootRemovedEvent
from bokeh.models import UIElement
from panel.custom import JSComponent
from panel.io import document as panel_document
from panel.io.model import diff
from panel.io.notebook import patch_inline_stylesheets, push
from panel.io.resources import LOCAL_DIST
from tornado.websocket import WebSocketClosedError

# The server


def _mend_message_queue() -> None:
    """Make Panel send a message that is queued while it writes the one before.

    Panel leaves that message in the queue, and the page would wait for ever for the browser's answer to it.
    Remove when Panel 1.11 is the oldest supported version. That has another queue.
    """
    dispatch = panel_document._dispatch_msgs

    async def dispatch_all(document: Any) -> None:
        if document in panel_document._WRITE_MSGS:
            panel_document._WRITE_BLOCK[document] = True
        await dispatch(document)

    panel_document._dispatch_msgs = dispatch_all


if hasattr(panel_document, "_WRITE_MSGS"):
    _mend_message_queue()


def _is_worth_logging(record: logging.LogRecord) -> bool:
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


def silence_closed_tabs() -> None:
    """Log no traceback when a tab closes while a message is on its way there.

    This changes the logging of the whole process, so only our own server calls it.
    Remove when Panel handles the failure of every write to a closed socket.
    """
    logging.getLogger("asyncio").addFilter(_is_worth_logging)


def use_local_stylesheets(document: Any) -> None:
    """Have the document take Panel's style sheets from this server.

    Panel links to a CDN if a tab's socket reaches another process than its page did.
    Remove when Panel also sets `dist_url` for a session that a socket has created.
    """
    document.template_variables.setdefault("dist_url", LOCAL_DIST)


def on_next_tick(document: Any, callback: Callable[[], None]) -> None:
    """Schedule a callback on the document, from any thread.

    A callback that a thread adds while Panel holds the document can be lost, so the event loop adds it.
    Remove when `add_next_tick_callback` is safe during a hold.
    """

    def add() -> None:
        if document.session_context:  # the tab may have closed meanwhile
            document.add_next_tick_callback(callback)

    context = document.session_context
    if context and context.server_context:
        context.server_context.application_context.io_loop.add_callback(add)
    else:
        add()


# Notebooks


def holoviews_extension_is_loaded() -> bool:
    """Whether `hv.extension` has run in this notebook. A second call would replace the user's choice of back end.

    Remove when HoloViews has a public way to ask.
    """
    return bool(hv.extension._loaded)


def inline_stylesheets_of_plots() -> None:
    """Put the style sheets of a HoloViews plot into its cell's output, where they would be links to a CDN.

    Remove when `pn.extension(inline=True)` covers these plots as it covers Panel's own components.
    """

    def inline(viewable: Any, root: Any) -> None:
        if root.document is None and pn.config.inline:
            for model in root.select({"type": UIElement}):
                patch_inline_stylesheets(model)

    pn.viewable.Viewable._preprocessing_hooks.append(inline)


class _Backlog:
    """The changes to one output of a notebook, kept until `send` is called."""

    _TAG = "embedded"  # Panel sends nothing to a root with this tag

    def __init__(self, document: Any, root: Any, comm: Any) -> None:
        self._document, self._root, self._comm = document, root, comm
        self._changes: list[DocumentPatchedEvent] = []
        document.on_change(self._keep)

    def _keep(self, event: Any) -> None:
        if isinstance(event, RootAddedEvent | RootRemovedEvent):
            # Panel overwrites the root's tags while it builds the root, so the tag is set only now.
            if self._TAG not in self._root.tags:
                self._root.tags = [*self._root.tags, self._TAG]
        elif isinstance(event, DocumentPatchedEvent) and event.setter is None:
            # The document's own queue cannot keep them: Panel empties it at each message from the browser.
            self._changes.append(event)

    def send(self) -> None:
        document = self._document
        self._root.tags = [tag for tag in self._root.tags if tag != self._TAG]
        document.unhold()
        document.hold()
        document.remove_on_change(self._keep)
        push(document, self._comm, msg=diff(document, binary=False, events=self._changes))


class BackloggedComponent(JSComponent):
    """A component that holds back all changes to its output in a notebook until the browser first writes.

    Messages that are sent before the output is shown can be lost or arrive out of order.
    `on_output` is called when the component becomes part of a cell's output.
    Remove when Panel queues these messages in order.
    """

    def __init__(self, on_output: Callable[[], None], **params: Any) -> None:
        super().__init__(**params)
        self._on_output = on_output
        self._backlogs: dict[Any, _Backlog] = {}
        self.on_msg(self._send_backlogs)

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        if comm:
            self._backlogs[comm] = _Backlog(doc, root, comm)
            self._on_output()
        return super()._get_model(doc, root, parent, comm)

    def _send_backlogs(self, event: Any) -> None:
        for comm in [comm for comm in self._backlogs if comm._comm]:
            self._backlogs.pop(comm).send()


# Widgets and layouts


class NativeTooltip:
    """A mixin for buttons that shows their description as the browser's own tooltip.

    Bokeh's tooltip covers the next button and catches its clicks.
    Remove when Panel's widgets take `html_attributes`.
    """

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        others = {name: value for name, value in params.items() if name != "description"}
        title = {"html_attributes": {"title": params["description"]}} if params.get("description") else {}
        return super()._process_param_change(others) | title  # type: ignore[misc]


class Select(pn.widgets.Select):
    """A drop-down list whose options can be disabled even if their labels differ from their values.

    Panel names the disabled options by value, but the list in the browser knows them by label.
    Remove when the two agree.
    """

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        properties = super()._process_param_change(params)
        if "disabled_options" in properties:
            labels = [label for label, value in zip(self.labels, self.values) if value in self.disabled_options]
            properties["disabled_options"] = [*properties["disabled_options"], *labels]
        return properties

    def _process_property_change(self, props: dict[str, Any]) -> dict[str, Any]:
        # In a notebook Panel reads its own change back, and would refuse the labels.
        own = {name: value for name, value in props.items() if name != "disabled_options"}
        return super()._process_property_change(own)


class Box(pn.Column):
    """A column whose size is left to the style sheets, and which can have a role and a name for screen readers.

    A plain column takes over the sizing mode of its plots, and passes it on to a user's layout.
    Remove when one layout can opt out of that. `pn.config.respect_explicit_sizing` acts on the whole application.
    Remove `attributes` when Panel's layouts take `html_attributes`.
    """

    attributes = param.Dict({}, doc="Attributes of its HTML element.")

    _rename: ClassVar[Mapping[str, str | None]] = {**pn.Column._rename, "attributes": "html_attributes"}

    def _compute_sizing_mode(self, children: Any, props: Any) -> dict[str, Any]:
        return {}


class Text(pn.pane.HTML):
    """An HTML pane that sends only its text when that changes.

    Panel sets every property again, and in a notebook that links the pane's style sheets to a CDN.
    Remove when Panel updates only the text.
    """

    def _update(self, ref: str, model: Any) -> None:
        model.text = self._transform_object(self.object)["object"]


class PresortedTable(pn.widgets.Tabulator):
    """A table that shows its rows in the order in which they are given. Panel would sort the indices as text.

    Remove when a column of a table with remote pagination can have a sort key.
    """

    def _sort_df(self, df: Any) -> Any:
        return df


class LimitedFileDropper(pn.widgets.FileDropper):
    """A file dropper that asks `accepts` after each chunk, and discards a file as soon as it is refused.

    Panel checks `max_file_size` in the browser only. Remove when it checks on the server too.
    """

    def accepts(self, name: str, size: int) -> bool:
        """Whether to go on with a file of which `size` bytes have arrived."""
        raise NotImplementedError

    def _process_event(self, event: Any) -> None:
        name, number = str(event.data["name"]), event.data.get("chunk", 1)
        if number > 1 and name not in self._file_buffer:
            return  # it was refused at an earlier chunk
        chunks = [*(self._file_buffer[name] if number > 1 else ()), event.data.get("data", b"")]
        if self.accepts(name, sum(map(len, chunks))):
            super()._process_event(event)
        else:
            self._file_buffer.pop(name, None)


def start_download(widget: pn.widgets.FileDownload) -> None:
    """Send the widget's file to the browser, as a click on it would.

    Remove when Panel can start a download from Python.
    """
    widget.param.trigger("_clicks")


class ReusedFigurePane(pn.pane.HoloViews):
    """A HoloViews pane that lets its subclass render the figure, and reuse it for the next plot.

    Panel renders a new figure for each plot, and searches each plot for widgets and a sizing mode.
    Remove when a `DynamicMap` updates a figure about as fast as `LivePlot` does.
    """

    object: Any
    priority = False

    def render_figure(self, **place: Any) -> Any:
        """Render `object` with HoloViews. `place` holds the arguments `doc`, `root` and `comm` of `get_plot`."""
        raise NotImplementedError

    def reuse_figure(self, rendered: Any) -> bool:
        """Show `object` in a figure that was rendered earlier. Return False if it needs a new one."""
        raise NotImplementedError

    @property
    def figures(self) -> list[Any]:
        """The Bokeh figure in each place where the pane is shown."""
        return [rendered.state for rendered, _ in self._plots.values()]

    def _render(self, doc: Any, comm: Any, root: Any) -> Any:
        return self.render_figure(doc=doc, root=root, comm=comm)

    def _update_object(self, ref: str, doc: Any, root: Any, parent: Any, comm: Any) -> None:
        if ref not in self._plots or not self.reuse_figure(self._plots[ref][0]):
            super()._update_object(ref, doc, root, parent, comm)

    def _update_widgets(self, *events: Any) -> None:
        """These plots have no dimension that needs a widget."""

    def _update_responsive(self) -> None:
        self._width_responsive = self._height_responsive = True
