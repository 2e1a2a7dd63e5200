"""Redrawing the parts of the page that are stale, at the pace of the browser."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from explorer.dashboard.rendering.lazy_view import LazyView
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.state.worker import explanation

_THREADS = ThreadPoolExecutor(32, "explorer-draw")


class Painter:
    """One redraw is on its way at a time, and the next starts from the newest view, so no input builds a queue.

    `visible` gives the parts on screen. `on_frame` is called after each redraw, and `painted` must answer it.
    """

    def __init__(self, store: Store, visible: Callable[[], list[LazyView]], on_frame: Callable[[View], None]) -> None:
        self._store, self._visible, self._on_frame = store, visible, on_frame
        self.drawing = self._due = False
        # Until a browser has answered there is none to wait for, and parts are drawn at once.
        self._watched = False

    def request(self, *events: Any) -> None:
        with self._store.lock:
            self._due = True
            if not self.drawing:
                self.drawing = True
                # Later, so that all watchers of the same change have marked their parts.
                self._store.post(self._start)

    def await_paint(self) -> None:
        """A browser has been sent the page as it is, and must show that before anything is redrawn."""
        self.drawing = True

    def painted(self) -> None:
        self._watched = True
        self._land()

    def _land(self) -> None:
        with self._store.lock:
            self.drawing = False
            if self._due:
                self.request()

    def _start(self) -> None:
        view, self._due = self._store.copy(), False
        parts = [] if view.opening else [part for part in self._visible() if part.stale]
        for part in parts:
            part.stale = False
        if self._watched and parts:
            _THREADS.submit(lambda: self._store.post(partial(self._show, view, _draw(view, parts))))
        else:
            self._show(view, _draw(view, parts))

    def _show(self, view: View, steps: list[Callable[[], None]]) -> None:
        try:
            for step in steps:
                step()
        finally:
            self._on_frame(view)
            if not self._watched:
                self._land()


def _draw(view: View, parts: list[LazyView]) -> list[Callable[[], None]]:
    steps: list[Callable[[], None]] = []
    for part in parts:
        try:
            steps.append(partial(part.show, view, part.draw(view)))
        except Exception as error:
            steps.append(partial(part.fail, explanation(error)))
    return steps
