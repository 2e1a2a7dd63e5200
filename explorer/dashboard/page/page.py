"""One browser tab: its client, and the loop that keeps that in step with its store."""

import base64
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document
from bokeh.events import DocumentReady

from explorer.dashboard.charts.drawing import Drawing
from explorer.dashboard.page import figure, frames
from explorer.dashboard.page.actions import Actions
from explorer.dashboard.page.client import Client, static, style
from explorer.dashboard.page.frames import Frame
from explorer.dashboard.state import scenes
from explorer.dashboard.state.store import Site, Store
from explorer.dashboard.state.worker import explanation

_FRAME_THREADS = ThreadPoolExecutor(32, "explorer-frame")
_FILE_PIECE = 3 * 2**20


class Page:
    """At most one frame is on its way at a time. The next is made once the browser has painted that one, from the
    newest view, so no amount of input builds a queue.
    """

    def __init__(self, site: Site, arguments: Mapping[str, str], document: Document) -> None:
        self.store = Store(site)
        self._document: Document | None = document
        self._actions = Actions(self.store, self._drawing_named)
        self._lock = threading.Lock()
        self._stale, self._in_flight = False, True
        self._frame: Frame | None = None
        self._sent: dict[str, str] = {}
        self._number = 0
        self._connected = False

        self._client = Client(self._act, figure=frames.as_json(figure.serialised()))
        self.template = pn.Template(static("page.html"))
        self.template.add_variable("style", style())
        self.template.add_panel("client", self._client)

        self.store.on_change, self.store.on_file = self._changed, self._send_file
        if arguments:
            scenes.open_link(self.store, arguments)
        else:
            self.store.interrupt()
        self.template.add_variable("dark", self.store.view.dark)
        self._show(frames.frame(self.store, None))
        document.on_event(DocumentReady, self._connect)

    def _connect(self, event: DocumentReady) -> None:
        """Panel drops changes that are made between the page's loading and this event."""
        self._connected = True
        self._send_if_due()

    def close(self) -> None:
        self.store.close()
        self._document = self._frame = None

    def _act(self, name: str, value: Any) -> None:
        if name != "painted":
            self._actions.perform(name, value)
        elif value == self._number:
            self._landed()

    def _changed(self) -> None:
        self._stale = True
        self._send_if_due()

    def _landed(self) -> None:
        self._in_flight = False
        self._send_if_due()

    def _send_if_due(self) -> None:
        with self._lock:
            if self._in_flight or not self._stale or not self._connected:
                return
            self._stale, self._in_flight = False, True
        _FRAME_THREADS.submit(self._prepare)

    def _prepare(self) -> None:
        try:
            self._on_event_loop(partial(self._show, frames.frame(self.store, self._frame)))
        except Exception as error:
            explanation(error)
            self._landed()

    def _on_event_loop(self, callback: Any) -> None:
        if document := self._document:
            document.add_next_tick_callback(callback)

    def _show(self, frame: Frame) -> None:
        if self._document is None:
            return
        self._frame = frame
        self._number += 1
        news = {slot: spec for slot, spec in frame.specs.items() if spec != self._sent.get(slot)}
        news["header"] = frames.as_json(frame.header | {"frame": self._number})
        self._client.frame = "{" + ",".join(f'"{slot}":{spec}' for slot, spec in news.items()) + "}"
        self._sent |= news

    def _drawing_named(self, name: str) -> Drawing | None:
        drawings = self._frame.drawings if self._frame else ()
        return next((drawing for drawing in drawings if drawing.chart.name == name), None)

    def _send_file(self, name: str, data: bytes) -> None:
        def send(start: int) -> None:
            end = start + _FILE_PIECE
            self._client.send_file(name, base64.b64encode(data[start:end]).decode(), end >= len(data))
            if end < len(data):
                self._on_event_loop(partial(send, end))

        self._on_event_loop(partial(send, 0))
