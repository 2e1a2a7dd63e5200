"""One browser tab: its components, and the loop that keeps them in step with its store."""

import base64
import threading
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

import panel as pn
from bokeh.document import Document

from explorer.dashboard.boards.tabs import MOST_CHARTS
from explorer.dashboard.charts.chart import Chart, Pick
from explorer.dashboard.page import frames
from explorer.dashboard.page.components import Card, Form, Header, static
from explorer.dashboard.page.figure import Figure
from explorer.dashboard.page.frames import Frame
from explorer.dashboard.state import scenes
from explorer.dashboard.page.actions import Actions
from explorer.dashboard.state.store import Site, Store
from explorer.dashboard.state.worker import explanation

_FRAME_THREADS = ThreadPoolExecutor(32, "explorer-frame")
_FILE_PIECE = 3 * 2**20
_FIRST_FIGURES = 4


class Page:
    """At most one frame is on its way at a time. The next is made once the browser has painted that one, from the
    newest view, so no amount of input builds a queue.
    """

    def __init__(self, site: Site, arguments: Mapping[str, str], document: Document) -> None:
        self.store = Store(site)
        self._document: Document | None = document
        self._actions = Actions(self.store, self._chart_named)
        self._lock = threading.Lock()
        self._stale, self._in_flight = False, True
        self._frame: Frame | None = None
        self._number = 0

        self._header = Header(self._act)
        self._forms = {name: Form(self._act, css_classes=[name]) for name in ("side", "toolbar", "sheet")}
        self._cards = [Card(self._act) for _ in range(MOST_CHARTS)]
        self._figures: list[Figure] = []
        self._add_figures(_FIRST_FIGURES)
        self.template = pn.Template(static("page.html"))
        self.template.add_variable("style", static("page.css"))
        self.template.add_variable("cards", MOST_CHARTS)
        roots = {"header": self._header, **self._forms, **{f"card{n}": card for n, card in enumerate(self._cards)}}
        for name, component in roots.items():
            self.template.add_panel(name, component)

        self.store.on_change, self.store.on_file = self._request, self._send_file
        if arguments:
            scenes.open_link(self.store, arguments)
        else:
            self.store.interrupt()
        self.template.add_variable("dark", self.store.view.dark)
        self._show(frames.frame(self.store, None))

    def close(self) -> None:
        self.store.close()
        self._document = self._frame = None

    def _add_figures(self, count: int) -> None:
        for card in self._cards[len(self._figures) : count]:
            self._figures.append(Figure(self._picked))
            card.figure = pn.pane.Bokeh(self._figures[-1].plot, sizing_mode="stretch_both", margin=0)

    def _picked(self, pick: Pick) -> None:
        self._act(*pick)

    def _act(self, name: str, value: Any) -> None:
        if name == "painted":
            self._request(painted=value == self._number)
        else:
            self._actions.perform(name, value)

    def _request(self, painted: bool | None = None) -> None:
        with self._lock:
            self._stale |= painted is None
            self._in_flight &= not painted
            if self._in_flight or not self._stale:
                return
            self._stale, self._in_flight = False, True
        _FRAME_THREADS.submit(self._prepare)

    def _prepare(self) -> None:
        try:
            self._on_event_loop(partial(self._show, frames.frame(self.store, self._frame)))
        except Exception as error:
            explanation(error)
            self._request(painted=True)

    def _on_event_loop(self, callback: Any) -> None:
        if document := self._document:
            document.add_next_tick_callback(callback)

    def _show(self, frame: Frame) -> None:
        if self._document is None:
            return
        before, self._frame = self._frame, frame
        self._number += 1
        with pn.io.hold(self._document):
            try:
                if before is None or frame.drawings is not before.drawings:
                    self._show_board(frame)
                self._forms["side"].spec = {"controls": frame.side}
            finally:
                self._header.spec = frame.header | {"frame": self._number}

    def _show_board(self, frame: Frame) -> None:
        self._add_figures(len(frame.drawings))
        for card, figure, drawing in zip(self._cards, self._figures, frame.drawings):
            card.spec = frames.card(drawing)
            figure.show(drawing)
        self._forms["toolbar"].spec = {"controls": list(frame.board.toolbar)}
        self._forms["sheet"].spec = {"controls": list(frame.board.sheet)}

    def _chart_named(self, name: str) -> Chart | None:
        charts = self._frame.board.charts if self._frame else ()
        return next((chart for chart in charts if chart.name == name), None)

    def _send_file(self, name: str, data: bytes) -> None:
        def send(start: int) -> None:
            end = start + _FILE_PIECE
            self._header.send_file(name, base64.b64encode(data[start:end]).decode(), end >= len(data))
            if end < len(data):
                self._on_event_loop(partial(send, end))

        self._on_event_loop(partial(send, 0))
