"""The Lessons tab: a tile for each lesson."""

from collections.abc import Callable
from html import escape
from typing import Any

import panel as pn
import param

from explorer.dashboard.components.widgets import box, button, html
from explorer.dashboard.lessons.lessons import Lesson
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state import scenes
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.text.terms import PAPER

_INTRODUCTION = f"Each stop sets the page up and asks a question; Page Down goes on. The paper is {PAPER}."


class _Tile(pn.viewable.Viewer):
    start = param.Action(lambda self: scenes.open_stop(self.store, self.lesson.name, 1))

    def __init__(self, store: Store, lesson: Lesson) -> None:
        super().__init__()
        self.store, self.lesson = store, lesson

    def __panel__(self) -> Any:
        lesson = self.lesson
        about = html(
            "about", f'<p>{escape(lesson.summary)} <span class="muted">{len(lesson.stops)}&nbsp;stops</span></p>'
        )
        return box("tile", button(self.param.start, "cover", label=lesson.title), about)


class Lessons(Tab):
    follows = ()

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        tiles = box("tiles", *(_Tile(store, lesson) for lesson in store.site.lessons.values()))
        self.sheet = box("card sheet", html("prose", f'<h2>Lessons</h2><p class="muted">{_INTRODUCTION}</p>'), tiles)

    def arrangement(self, view: View) -> str:
        return "one text"

    def draw(self, view: View) -> dict[str, CaptionedPlot]:
        return {}
