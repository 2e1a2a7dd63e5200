"""The whole page: a store, and the viewers that depend on it."""

import asyncio
import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import panel as pn
from panel.io.state import set_curdoc
from tornado.process import task_id

from explorer.dashboard import patches
from explorer.dashboard.components import keyboard
from explorer.dashboard.components.guide import GuidePanel
from explorer.dashboard.components.header import Header
from explorer.dashboard.components.notices import Notices
from explorer.dashboard.components.preview import Preview
from explorer.dashboard.components.settings import Settings
from explorer.dashboard.components.shell import Shell
from explorer.dashboard.components.widgets import box, html
from explorer.dashboard.rendering.lazy_view import LazyView
from explorer.dashboard.rendering.painter import Painter
from explorer.dashboard.server import heap
from explorer.dashboard.state import browsing, link, scenes
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs.answers import Answers
from explorer.dashboard.tabs.compare import Compare
from explorer.dashboard.tabs.explore import Explore
from explorer.dashboard.tabs.inspect import Inspect
from explorer.dashboard.tabs.lessons import Lessons
from explorer.dashboard.tabs.mesh import MeshTab
from explorer.dashboard.tabs.solution import Solution
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.tabs.theory import Theory

TITLE = "Collocation Explorer"

_TABS = {
    "explore": Explore,
    "mesh": MeshTab,
    "inspect": Inspect,
    "solution": Solution,
    "answers": Answers,
    "theory": Theory,
    "compare": Compare,
    "lessons": Lessons,
}
_HEAD_START_MS = 180  # a new tab gets its scripts first, so that it can load them while the server renders


def session() -> Any:
    """Return the document of the browser tab that is being served, or None outside a server."""
    document = pn.state.curdoc
    return document if document is not None and document.session_context else None


class Page(pn.viewable.Viewer):
    """The dashboard's layout, with the header, the settings and the tabs of one store.

    If it is given the `arguments` of a link, it fills the window, opens that link and keeps the address up to date.
    Without them it is a component in a notebook or in someone else's layout.
    """

    def __init__(self, store: Store, arguments: Mapping[str, str] | None = None) -> None:
        super().__init__()
        self.store, self._document, whole = store, session(), arguments is not None
        self._postponed: list[Callable[[], None]] = []
        self._scripts_sent = self._has_painted = False
        if self._document:
            store.schedule = self._schedule
            patches.use_local_stylesheets(self._document)
            # With several processes, the socket may reach another one, and drawing here would be wasted.
            if task_id() is None:
                self._document.add_timeout_callback(self._run_postponed, _HEAD_START_MS)
            self._document.on_session_destroyed(self._close)
        with store.lock:
            start = scenes.prepare_link(store, arguments) if arguments else store.interrupt
            self._build(whole)
        # On a server, work would slow the sending of the page, so it starts just after.
        (self._document.add_next_tick_callback if self._document else operator.call)(start)

    def _build(self, whole: bool) -> None:
        store = self.store
        self.painter = Painter(store, self._visible_parts, self._end_frame)
        store.is_drawing = lambda: self.painter.drawing or bool(self._document and not self._has_painted)
        self.tabs: dict[str, Tab] = {}
        self.header, self.preview = Header(store, with_link=whole), Preview(store, self.painter.request)
        self.settings, self._guide, notices = Settings(store, self.preview), GuidePanel(store), Notices(store)
        handlers: dict[str, Callable[[Any], None]] = {
            "painted": self._on_painted,
            "key": self._on_key,
            "copied": self._on_copied,
            "curve": store.toggle_curve,
            "revisit": partial(browsing.revisit, store),
            "is_idle": self._answer_idle,
        }
        self.shell = Shell(
            handlers,
            self.painter.await_paint,
            whole_page=whole,
            served=bool(self._document),
            keys=list(keyboard.ACTIONS),
        )
        self._main = box("main", notices.warnings, notices.request)
        shortcuts = html("keys prose", keyboard.HELP, visible=self.header.param.keys)
        floating = [notices, shortcuts, self.shell, self.settings.files.sender]
        self._app = box("app", *self.header.rows, self._main, self._guide, self.settings, *floating, sheets=("app",))
        self._app.attributes = {"role": "main" if whole else "region", "aria-label": TITLE}
        self.layout = box("explorer", self._app, sheets=("colours", "root"), sizing_mode="stretch_width")
        store.param.watch(self._set_classes, ["dark", "present", "guide", "phase", "opening"], precedence=1)
        self.header.param.watch(self._set_classes, "settings")
        store.param.watch(
            self.painter.request, [name for name in View.param if name not in ("busy", "playing", "name")], precedence=2
        )
        self._set_classes()
        self.painter.request()

    def __panel__(self) -> pn.Column:
        return self.layout

    def _set_classes(self, *events: Any) -> None:
        store = self.store
        flags = {"dark": store.dark, "present": store.present, "whole": self.shell.whole_page}
        flags["wide"] = store.present and not store.guide and store.phase == "off"
        flags["folded"] = not self.header.settings and not store.present
        classes = [name for name, on in flags.items() if on]
        self.layout.css_classes, self._app.css_classes = ["explorer", *classes], ["app", *classes]
        self.settings.layout.visible = not store.present and not store.opening

    def _visible_parts(self) -> list[LazyView]:
        """Return the parts on screen. A tab is built when it is first opened, and not redrawn while it is hidden."""
        if self.store.tab not in self.tabs:
            self.tabs[self.store.tab] = _TABS[self.store.tab](self.store, self.painter.request)
        return [self.tabs[self.store.tab], self.preview]

    def _end_frame(self, view: View) -> None:
        for name, tab in self.tabs.items():
            tab.layout.visible = name == view.tab and not view.opening
            if tab.layout.visible and tab.layout not in self._main:
                self._main.append(tab.layout)
        address = {}
        if self.shell.whole_page and not view.opening:
            query = link.write(view)
            address = {"query": query if len(query) <= link.LONGEST else "", "place": browsing.place(view)}
        label = "" if view.opening and not view.awaited else view.tab.capitalize()
        self._main.attributes = {"role": "tabpanel", "aria-label": view.tab.capitalize()}
        self.shell.param.update(frame=self.shell.frame + 1, tab=label, **address)

    def _on_painted(self, frame: Any) -> None:
        if not self._has_painted:
            self._has_painted = True
            if not self._document:
                # In a notebook, changes go out in order only if they are made on the kernel's event loop.
                with suppress(RuntimeError):
                    self.store.schedule = partial(self._schedule_on, asyncio.get_running_loop())
                # Panel misses a text that a job changes while the cell's output is being made.
                for text in self.layout.select(patches.Text):
                    text.param.trigger("object")
            self._run_postponed()
        if frame == self.shell.frame:
            self.painter.painted()

    @property
    def idle(self) -> bool:
        """Whether no job runs, no redraw is due, and the browser has painted the last one."""
        try:
            self.store.wait(0)
        except TimeoutError:
            return False
        return not self.painter.drawing

    def _answer_idle(self, question: Any) -> None:
        """Tell the browser whether the page is idle. The answer queues behind the changes that jobs have posted."""
        for tab in self.tabs.values():
            for card in tab.cards.values():
                card.live.report_size()  # a new height may call for a redraw
        was_idle = self.idle
        if isinstance(question, int):
            self.store.post(lambda: self.shell.param.update(idle_answer=[question, was_idle and self.idle]))

    def _on_key(self, key: Any) -> None:
        if key == "escape" and self.header.keys:
            self.header.keys = False
        elif action := keyboard.ACTIONS.get(str(key)):
            action(self.store)

    def _on_copied(self, copied: Any) -> None:
        if not self.shell.query:
            self.store.tell("This study is too long for a link. Download it under Files.", refusal=True)
        else:
            done = "The link to this view is copied." if copied else "The address bar holds the link to this view."
            lost = len(link.pins_left_out(self.store))
            self.store.tell(done + f" It has no room for {lost} of the pins." * bool(lost))

    def _schedule(self, callback: Callable[[], None]) -> None:
        if document := self._document:
            patches.on_next_tick(document, partial(self._run_or_postpone, callback))

    def _run_postponed(self) -> None:
        self._scripts_sent, postponed, self._postponed = True, self._postponed, []
        for callback in postponed:
            self._run_or_postpone(callback)

    def _run_or_postpone(self, callback: Callable[[], None]) -> None:
        """Run a callback on the document, or keep it for later.

        A browser would miss changes that are made between its connecting and its first paint, so those wait.
        """
        if not (document := self._document):
            return
        if self._has_painted or (self._scripts_sent and not document.session_context.session.connection_count):
            with set_curdoc(document), pn.io.hold(document):
                callback()
        else:
            self._postponed.append(callback)

    def _schedule_on(self, loop: asyncio.AbstractEventLoop, callback: Callable[[], None]) -> None:
        loop.call_soon_threadsafe(self._run_locked, callback)

    def _run_locked(self, callback: Callable[[], None]) -> None:
        with self.store.lock:
            callback()

    def _close(self, context: Any) -> None:
        self.store.close()
        self._document = None
        asyncio.get_running_loop().call_later(1, heap.give_back)  # Bokeh frees the session after this callback


def whole_page(store: Store) -> Page:
    """Make the page for the browser tab that is being opened, and open the link in its address."""
    arguments = {name: texts[-1].decode(errors="replace") for name, texts in (pn.state.session_args or {}).items()}
    return Page(store, arguments)
