"""The teaching panel beside the plots: the welcome, a lesson's text, and the pseudocode of slow motion."""

import re
from html import escape

import panel as pn
import param

from explorer.dashboard.components.welcome import welcome
from explorer.dashboard.components.widgets import box, button, html, typeset
from explorer.dashboard.state import scenes
from explorer.dashboard.state.store import Store
from explorer.dashboard.text import narration
from explorer.dashboard.text.terms import explained
from explorer.plots.step_view import PHASES


def _unbroken(text: str) -> str:
    """The text with no line break at the sign of an equation."""
    return re.sub(r" ([=≤±]) ", "\u00a0\\1\u00a0", text)


class GuidePanel(pn.viewable.Viewer):
    previous = param.Action(lambda self: scenes.turn(self.store, -1), doc="Page Up")
    next = param.Action(lambda self: scenes.turn(self.store, 1), doc="Page Down")
    leave = param.Action(
        lambda self: self.store.param.update(guide=None, hidden=frozenset()), doc="Close the lesson and keep its run."
    )
    take_the_tour = param.Action(lambda self: scenes.open_stop(self.store, "tour", 1), doc="It takes two minutes.")
    hide = param.Action(lambda self: self.store.param.update(welcome=False))

    store = param.ClassSelector(class_=Store, instantiate=False)

    def __init__(self, store: Store) -> None:
        self._text, self._buttons = html("prose words"), box("inline moves")
        self._lesson = box("lesson", self._text, self._buttons, visible=False)
        self._welcome, self._pseudocode = box("lesson welcome", visible=False), html("pseudocode", visible=False)
        self.layout = box("guide", self._welcome, self._lesson, self._pseudocode, visible=False)
        super().__init__(store=store)

    def __panel__(self) -> pn.Column:
        return self.layout

    @param.depends(
        "store.guide", "store.phase", "store.run", "store.welcome", "store.present", watch=True, on_init=True
    )
    def _show(self) -> None:
        store = self.store
        self._lesson.visible, self._pseudocode.visible = bool(store.guide), store.phase != "off"
        self._welcome.visible = store.welcome and not store.present
        self.layout.visible = any(part.visible for part in self.layout)
        if self._welcome.visible and not self._welcome.objects:
            moves = box("inline moves", button(self.param.take_the_tour, "primary"), button(self.param.hide, "quiet"))
            self._welcome.objects = [html("prose", welcome(store.site.start.model.problem)), moves]
        if store.guide:
            self._show_stop()
        if store.phase != "off":
            self._pseudocode.param.update(css_classes=["pseudocode", "brief" if store.guide else "full"])
            self._pseudocode.object = "".join(
                f'<p class="code {"lit" if name == store.phase else ""}"><b>{name.capitalize()}</b>'
                f"<span>{typeset(line)}</span></p>"
                for name, line in zip(PHASES, narration.pseudocode(store.step_view))
            )

    def _show_stop(self) -> None:
        stop, lessons = self.store.guide, self.store.site.lessons
        lesson, after = lessons[stop.lesson], scenes.beside(self.store, 1)
        answer = f"<details><summary>Answer</summary><p>{explained(stop.answer)}</p></details>" if stop.answer else ""
        onward = f'<p class="muted">Next: {escape(lessons[after[0]].title)}.</p>' if after and after[1] == 1 else ""
        self._text.object = _unbroken(
            f'<p class="muted">Lesson · stop {stop.stop} of {len(lesson.stops)}</p><h2>{escape(lesson.title)}</h2>'
            f'<p>{explained(stop.text)}</p><p class="question">{escape(stop.question)}</p>{answer}{onward}'
        )
        if not self._buttons.objects:
            self._buttons.objects = [
                button(self.param.previous),
                button(self.param.leave, "quiet"),
                button(self.param.next, "primary"),
            ]
        self._buttons[0].disabled, self._buttons[2].disabled = not scenes.beside(self.store, -1), not after
