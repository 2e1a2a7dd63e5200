"""Messages for the visitor: notices, refusals, the run's warnings, and the request for a missing mesh."""

import threading
from html import escape

import panel as pn
import param

from explorer.base.errors import quoted
from explorer.dashboard.components.files import Dropper
from explorer.dashboard.components.widgets import box, button, html
from explorer.dashboard.state.store import Store

_NOTICE_SECONDS = 7


def alert(text: str) -> str:
    """A message as HTML that screen readers announce. Indented lines hold an expression and the caret under it."""
    lines = (
        f"<pre>{escape(line)}</pre>" if line.startswith("  ") else f"<p>{escape(line)}</p>" for line in text.split("\n")
    )
    return f'<div role="alert">{"".join(lines)}</div>'


class Notices(pn.viewable.Viewer):
    close = param.Action(lambda self: self.store.param.update(notice=None))
    go_on = param.Action(lambda self: self.store.stop(), label="Go on without it")

    store = param.ClassSelector(class_=Store, instantiate=False)

    def __init__(self, store: Store) -> None:
        self._message, self.warnings = html("message"), html("warnings", visible=False)
        self.request = box("lesson request", visible=False)
        self._box = box("notice", self._message, visible=False)
        super().__init__(store=store)

    def __panel__(self) -> pn.Column:
        return self._box

    @param.depends("store.notice", "store.present", watch=True, on_init=True)
    def _show_notice(self) -> None:
        store, notice = self.store, self.store.notice
        # The settings show a refusal that has a cure, unless they are hidden.
        self._box.visible = notice is not None and (store.present or not notice.cure)
        if notice is None or not self._box.visible:
            return
        self._message.object = alert(notice.text)
        self._box.css_classes = ["notice", "refusal" if notice.refusal else "remark"]
        if len(self._box) == 1:
            self._box.append(button(self.param.close, "quiet"))

        def expire() -> None:
            if store.notice is notice:
                store.notice = None

        if not notice.refusal:
            timer = threading.Timer(_NOTICE_SECONDS, store.post, [expire])
            timer.daemon = True
            timer.start()

    @param.depends("store.awaited", watch=True, on_init=True)
    def _ask_for_the_mesh(self) -> None:
        self.request.visible = bool(self.store.awaited)
        if self.store.awaited:
            words = (
                f"<h2>This link needs the mesh {escape(quoted(self.store.awaited['mesh']))}</h2>"
                "<p>The server does not have it, or no longer. Open that file here, and the view will follow.</p>"
            )
            self.request.objects = [html("prose", words), Dropper(self.store), button(self.param.go_on, "quiet")]

    @param.depends("store.run", "store.revision", "store.step", "store.opening", watch=True, on_init=True)
    def _show_warnings(self) -> None:
        warnings = [] if self.store.opening else self.store.run.warnings
        self.warnings.param.update(
            object="".join(f"<p><b>Warning.</b> {escape(text)}</p>" for text in warnings), visible=bool(warnings)
        )
