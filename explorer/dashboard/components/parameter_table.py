"""The parameters as one table, with a row for each, and the form that adds a region to it."""

from functools import partial
from typing import Any

import panel as pn
import param

from explorer.dashboard.components.widgets import Toggle, box, button, html, widget
from explorer.dashboard.drafts.regions import Region
from explorer.dashboard.drafts.rows import COLUMNS, Rows
from explorer.dashboard.state import editing
from explorer.dashboard.state.store import Store

_PAGE = 5  # rows
_WORDS = dict(zip(COLUMNS, ("Name", "Mode", "Range", "Distribution")))
# The preview follows these columns while they are typed.
_LIVE = ("modes", "ranges")


class _Row(param.Parameterized):
    """The fields of one row. `number` is the parameter on show, from 0, or None in the row that serves all."""

    names, modes, ranges, distributions = (param.String() for _ in COLUMNS)
    remove = param.Event(label="×")

    def __init__(self, table: "ParameterTable") -> None:
        super().__init__()
        self.number: int | None = None
        self.fields = {
            key: widget(pn.widgets.TextInput, self.param[key], f"cell {key}", max_length=10**6) for key in COLUMNS
        }
        self._remove = button(self.param.remove, "plain remove")
        self.layout = box("row", *self.fields.values(), self._remove)
        for key in COLUMNS:
            self.param.watch(partial(table.edit, self, key), key)
        for key in _LIVE:
            self.fields[key].param.watch(partial(table.follow_typing, self, key), "value_input")
        self.param.watch(lambda event: table.remove(self.number), "remove")

    def fill(self, rows: Rows, number: int | None) -> None:
        self.number = number
        for key, field in self.fields.items():
            if number is None:
                text, hint = rows.shared(key), "All rows" if key == "names" else _WORDS[key].lower()
                locked = key == "names" or (key == "modes" and not rows.is_family)
                hint = "" if key == "modes" else hint
            else:
                locked = key == "modes" and rows.is_family
                text, hint = rows.cell(key, number), f"m = {number + 1}" if locked else rows.default(key, number)
            setattr(self, key, text)
            field.param.update(
                label=f"{_WORDS[key]} {'of all' if number is None else number + 1}",
                placeholder=hint,
                disabled=locked or not rows.has_modes,
                visible=key != "modes" or rows.has_modes,
            )
        self._remove.visible = number is not None and rows.is_list and rows.count > 1
        self._remove.description = f"Remove parameter {(number or 0) + 1}"


class RegionForm(pn.viewable.Viewer):
    title = param.String(label="Name of the region")
    where = param.String(doc="A condition such as x1 < 0.3, or the name of a mesh's region.")
    lowest = param.String(label="a from")
    highest = param.String(label="to")
    add = param.Event()

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store = store
        hints = {"title": "brick", "where": "x1 < 0.3", "lowest": "0.6", "highest": "1.0"}
        fields = [
            widget(pn.widgets.TextInput, self.param[name], "formula", placeholder=hint, max_length=10**4)
            for name, hint in hints.items()
        ]
        self.values = box("columns", *fields[2:], button(self.param.add, "primary last"))
        note = "This replaces the coefficient in the region. With one value, it is known there."
        self.layout = box("stack region", *fields[:2], self.values, html("help", note))

    def __panel__(self) -> pn.Column:
        return self.layout

    @param.depends("add", watch=True)
    def _add(self) -> None:
        region = Region(self.title, self.where, self.lowest, self.highest)
        editing.add_region(self.store, region, self._clear)

    def _clear(self) -> None:
        self.param.update(title="", where="", lowest="", highest="")


class ParameterTable(pn.viewable.Viewer):
    """It shows a page of rows at a time. A plain function's box is fixed, so its table can only be read."""

    page = param.Selector(objects={"1": 0}, check_on_set=False, instantiate=True, label="Rows")
    add_region = param.Boolean(label="Add a region", doc="Say between which values the coefficient lies in a region.")
    add_mode = param.Event(label="Add a mode", doc="Add a row for any other mode.")

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self._filling = store, False
        self._rows = Rows(store.draft, store.run.study)
        self._shown: list[_Row] = []
        self._all: _Row | None = None
        # The row in which the last change was made.
        self._edited: int | None = None
        self.region: RegionForm | None = None
        self._heading, self._top, self._body = html("row-heading"), box("rows"), box("rows")
        self._pages = widget(pn.widgets.Select, self.param.page, "beside")
        self._add_mode = button(self.param.add_mode, "small")
        self._additions = box("inline", widget(Toggle, self.param.add_region, "small"), self._add_mode)
        self._region = box("stack", visible=False)
        self.grid = box("rows", self._heading, self._top, self._body)
        self.layout = box("stack", self.grid, self._pages, self._additions, self._region)
        store.param.watch(self._follow_the_draft, ["draft", "run"])
        self._fill()

    def __panel__(self) -> pn.Column:
        return self.layout

    def _follow_the_draft(self, *events: Any) -> None:
        before, self._rows = self._rows, Rows(self.store.draft, self.store.run.study)
        grown = before.is_list and self._rows.count == before.count + 1
        self._fill(self._rows.count - 1 if grown else None)

    def _fill(self, row: int | None = None) -> None:
        """Show the page that has this row, or else stay on the present page."""
        rows, self._filling = self._rows, True
        try:
            starts = range(0, rows.count, _PAGE)
            pages = {f"{start + 1}–{min(start + _PAGE, rows.count)} of {rows.count}": start for start in starts}
            if self.param.page.names != pages:
                self.param.page.objects = pages
            self.page = min(self.page if row is None else row - row % _PAGE, starts[-1])
            self._fill_rows(range(self.page, min(self.page + _PAGE, rows.count)))
        finally:
            self._filling = False
        words = (word if rows.has_modes or key != "modes" else "" for key, word in _WORDS.items())
        self._heading.object = "".join(f"<span>{word}</span>" for word in words)
        self._pages.visible, self._additions.visible = len(pages) > 1, rows.has_modes
        self._add_mode.visible = rows.is_list

    def _fill_rows(self, numbers: range) -> None:
        rows = self._rows
        is_short_list = rows.is_list and rows.count <= _PAGE and not any(map(rows.shared, COLUMNS))
        self._top.visible = rows.has_modes and not is_short_list
        if self._top.visible:
            if not self._all:
                self._all = _Row(self)
                self._top.append(self._all.layout)
            self._all.fill(rows, None)
        new = [_Row(self) for _ in numbers[len(self._shown) :]]
        self._shown += new
        for place, row in enumerate(self._shown):
            row.layout.visible = place < len(numbers)
            if row.layout.visible:
                row.fill(rows, numbers[place])
        if new:
            self._body.extend(row.layout for row in new)

    @param.depends("page", watch=True)
    def _turn(self) -> None:
        if not self._filling:
            self._fill()

    def _value(self, row: _Row, key: str, text: str) -> str:
        return text if row.number is None else self._rows.with_cell(key, row.number, text)

    def edit(self, row: _Row, key: str, event: Any) -> None:
        if not self._filling:
            self._edited = row.number
            editing.change(self.store, key, self._value(row, key, event.new))

    def follow_typing(self, row: _Row, key: str, event: Any) -> None:
        settled = self._filling or event.new == getattr(row, key)
        self.store.typing = None if settled else (key, self._value(row, key, event.new))

    def remove(self, number: int | None) -> None:
        self._edited = None
        editing.apply(self.store, self._rows.keeping([row for row in range(self._rows.count) if row != number]))

    @param.depends("add_mode", watch=True)
    def _add_mode_row(self) -> None:
        self._edited = self._rows.count
        editing.apply(self.store, self._rows.keeping(list(range(self._rows.count + 1))))

    @param.depends("add_region", watch=True)
    def _offer_the_form(self) -> None:
        if self.region is None:
            self.region = RegionForm(self.store)
            self._region.append(self.region.layout)
        self._region.visible = self.add_region

    def place_of(self, key: str, row: int | None) -> tuple[Any, Any]:
        """Turn to a cell, by default in the row that was last changed. Returns its row's layout and its field."""
        row = self._edited if row is None else row
        if self._all and self._top.visible and (self._rows.shared(key) or row is None):
            return self._all.layout, None if self._all.fields[key].disabled else self._all.fields[key]
        if row is None or row >= self._rows.count:
            return self.grid, None
        self._fill(row)
        shown = self._shown[row % _PAGE]
        return shown.layout, shown.fields[key]
