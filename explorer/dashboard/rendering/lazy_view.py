"""A part of the page whose content takes time to compute."""

from collections.abc import Callable
from typing import Any, ClassVar

import panel as pn

from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View


class LazyView(pn.viewable.Viewer):
    """A part of the page that is redrawn only while it is visible.

    It becomes stale when a parameter of the store that is named in `follows` changes. The painter then calls `draw`
    on a thread and passes the result to `show` on the event loop. If `draw` raises, `fail` gets the message.
    """

    follows: ClassVar[tuple[str, ...]] = ()

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__()
        self.store, self.stale, self._on_stale = store, True, on_stale
        store.param.watch(self.invalidate, list(self.follows))

    def invalidate(self, *events: Any) -> None:
        self.stale = True
        self._on_stale()

    def draw(self, view: View) -> Any:
        raise NotImplementedError

    def show(self, view: View, drawn: Any) -> None:
        raise NotImplementedError

    def fail(self, message: str) -> None:
        raise NotImplementedError
