"""The stop of a lesson, and the pseudocode of slow motion."""

from html import escape

import panel as pn
import param

from explorer.dashboard import narration
from explorer.dashboard.look import box, button, html, typeset
from explorer.dashboard.state import scenes
from explorer.dashboard.state.store import Store
from explorer.plots.moment import PHASES


class GuidePanel(pn.viewable.Viewer):
    previous = param.Action(lambda self: scenes.turn(self.store, -1), doc="Page Up")
    next = param.Action(lambda self: scenes.turn(self.store, 1), doc="Page Down")
    leave = param.Action(lambda self: self.store.param.update(guide=None), doc="Close the lesson and keep its run.")

    store = param.ClassSelector(class_=Store, instantiate=False)

    def __init__(self, store: Store) -> None:
        self._words, self._moves = html("prose words"), box("inline moves")
        self._lesson = box("lesson", self._words, self._moves, visible=False)
        self._code = html("pseudocode", visible=False)
        self.layout = box("guide", self._lesson, self._code, visible=False)
        super().__init__(store=store)

    def __panel__(self) -> pn.Column:
        return self.layout

    @param.depends("store.guide", "store.phase", "store.run", watch=True, on_init=True)
    def _show(self) -> None:
        stop, phase = self.store.guide, self.store.phase
        self._lesson.visible, self._code.visible = bool(stop), phase != "off"
        self.layout.visible = self._lesson.visible or self._code.visible
        if stop:
            lesson = self.store.site.lessons[stop.lesson]
            answer = f"<details><summary>Answer</summary><p>{escape(stop.answer)}</p></details>" if stop.answer else ""
            self._words.object = (
                f'<p class="muted">Lesson · stop {stop.stop} of {len(lesson.stops)}</p><h2>{escape(lesson.title)}</h2>'
                f'<p>{escape(stop.text)}</p><p class="question">{escape(stop.question)}</p>{answer}'
            )
            if not self._moves.objects:
                self._moves.objects = [
                    button(self.param.previous),
                    button(self.param.leave, "quiet"),
                    button(self.param.next, "primary"),
                ]
            self._moves[0].disabled, self._moves[2].disabled = stop.stop == 1, stop.stop == len(lesson.stops)
        if phase != "off":
            self._code.object = "".join(
                f'<p class="code {"lit" if name == phase else ""}"><b>{name.capitalize()}</b>'
                f"<span>{typeset(line)}</span></p>"
                for name, line in zip(PHASES, narration.pseudocode(self.store.moment))
            )
