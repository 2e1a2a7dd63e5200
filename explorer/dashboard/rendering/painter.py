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
    """Redraws the parts of the page that are stale and visible.

    Only one redraw is under way at a time, and the next starts from the newest view, so no input builds a queue.
    `visible` returns the parts on screen. `on_frame` is called after each redraw, and the next redraw waits until
    `painted` is called.
    """

    def __init__(self, store: Store, visible: Callable[[], list[LazyView]], on_frame: Callable[[View], None]) -> None:
        self._store, self._visible, self._on_frame = store, visible, on_frame
        self.drawing = self._requested = False
        # Until a browser has answered, parts are drawn at once and no paint is awaited.
        self._has_browser = False

    def request(self, *events: Any) -> None:
        with self._store.lock:
            self._requested = True
            if not self.drawing:
                self.drawing = True
                # Start later, once all watchers of this change have marked their parts as stale.
                self._store.post(self._start)

    def await_paint(self) -> None:
        """Hold back redraws until the browser has painted the page that it was just sent."""
        self.drawing = True

    def painted(self) -> None:
        self._has_browser = True
        self._finish()

    def _finish(self) -> None:
        with self._store.lock:
            self.drawing = False
            if self._requested:
                self.request()

    def _start(self) -> None:
        view, self._requested = self._store.copy(), False
        parts = [] if view.opening else [part for part in self._visible() if part.stale]
        for part in parts:
            part.stale = False
        if self._has_browser and parts:
            _THREADS.submit(lambda: self._store.post(partial(self._show, view, _draw(view, parts))))
        else:
            self._show(view, _draw(view, parts))

    def _show(self, view: View, steps: list[Callable[[], None]]) -> None:
        try:
            for step in steps:
                step()
        finally:
            self._on_frame(view)
            if not self._has_browser:
                self._finish()


def _show_part(part: LazyView, view: View, drawn: Any) -> None:
    try:
        part.show(view, drawn)
    except Exception as error:
        part.fail(explanation(error))


def _draw(view: View, parts: list[LazyView]) -> list[Callable[[], None]]:
    steps: list[Callable[[], None]] = []
    for part in parts:
        try:
            steps.append(partial(_show_part, part, view, part.draw(view)))
        except Exception as error:
            steps.append(partial(part.fail, explanation(error)))
    return steps
