"""What the tabs have in common: a toolbar, and a board of cards that are made when they are first needed."""

from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any, ClassVar

import panel as pn

from explorer.dashboard.components.card import Card
from explorer.dashboard.components.widgets import box, html
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.rendering.lazy_view import LazyView
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import STEP_VIEW, View
from explorer.study.index_text import read_index

_ARRANGEMENT_OF_FEW = {1: "one", 2: "two"}
_USUAL_HEIGHT = 270
_HEIGHT_STEP = 15  # pixels; a plot is not redrawn for a smaller change of height


class Tab(LazyView):
    """The base of all tabs. A subclass's `draw` returns its plots by name, in their order on the board."""

    follows: ClassVar[tuple[str, ...]] = (*STEP_VIEW, "dark", "enlarged")
    # The plots whose content depends on their height.
    fitted: ClassVar[tuple[str, ...]] = ()
    # The plots in which a click selects an index.
    selecting: ClassVar[tuple[str, ...]] = ()

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        store.param.watch(self.invalidate, "hidden")
        self.cards: dict[str, Card] = {}
        self.toolbar, self.board = box("toolbar", visible=False), box("board", sheets=("board",))
        # Text or a table, in the board's first cell.
        self.sheet: Any = None
        self._failure = html("failure", visible=False)
        self._heights: dict[str, int] = {}
        self.layout = box("tab", self._failure, self.toolbar, self.board)

    def __panel__(self) -> pn.Column:
        return self.layout

    def arrangement(self, view: View) -> str:
        """The CSS classes that lay the board out."""
        return "four"

    def controls(self, name: str) -> Sequence[Any]:
        """The widgets at the top of the named plot's card."""
        return ()

    def footer(self, name: str) -> Any:
        """What stands below the named plot, if anything."""
        return None

    def height(self, name: str) -> int:
        """The height of the named plot inside its axes, in pixels."""
        return self._heights.get(name, _USUAL_HEIGHT)

    def tapped(self, name: str, x: float, y: float) -> None:
        """Handle a click at (x, y) in the named plot."""
        if name in self.selecting:
            hit = self.cards[name].live.nearest(x, y)
            self.store.selected = hit and read_index("selected", hit[0].data["index"][hit[1]])

    def _resized(self, name: str, height: int | None, **others: Any) -> None:
        if height and abs(height - self.height(name)) >= _HEIGHT_STEP:
            self._heights[name] = height
            self.invalidate()

    def _card(self, name: str) -> Card:
        if name not in self.cards:
            self.cards[name] = Card(
                self.store, name, partial(self.tapped, name), self.controls(name), self.footer(name)
            )
            if name.startswith(self.fitted):
                self.cards[name].live.size.add_subscriber(partial(self._resized, name))
        return self.cards[name]

    def show(self, view: View, drawn: dict[str, CaptionedPlot]) -> None:
        alone = [name for name in dict.fromkeys(view.enlarged.split(",")) if name in drawn]
        wanted = alone or list(drawn)
        for name in wanted:
            self._card(name).show(drawn[name], view.dark, enlarged=bool(alone), hidden=view.hidden_in(name))
        for name, card in self.cards.items():
            card.layout.param.update(
                visible=name in wanted, styles={"order": str(wanted.index(name) + 1)} if name in wanted else {}
            )
        cells = [card.layout for card in self.cards.values()]
        if self.sheet is not None:
            self.sheet.visible = not alone
            cells.insert(0, self.sheet)
        if len(cells) != len(self.board):
            self.board.objects = cells
        count = len(wanted) if alone or self.sheet is None else 0
        self.board.param.update(
            css_classes=["board", *(_ARRANGEMENT_OF_FEW.get(count) or self.arrangement(view)).split()], visible=True
        )
        self.toolbar.visible, self._failure.visible = len(self.toolbar) > 0, False

    def fail(self, message: str) -> None:
        self._failure.param.update(object=escape(message), visible=True)
        self.toolbar.visible, self.board.visible = len(self.toolbar) > 0, False
