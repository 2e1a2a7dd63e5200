"""The table of all candidates."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import panel as pn
from bokeh.models import ScientificFormatter

from explorer.adaptive.marking import ranked
from explorer.dashboard.components.widgets import look
from explorer.dashboard.patches import PresortedTable
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import COLUMNS, View
from explorer.plots.step_view import StepView
from explorer.sparse.indices import Index, envelope, tie_order

_HEADINGS = {
    "index": ("k", "The index; ★ is k*."),
    "set": ("set", "◆ is the reduced margin, ◇ the rest of the margin."),
    "eta": ("η", "The estimator."),
    "envelope": ("|E|", "How many indices its envelope has."),
    "work": ("W", "The new points of its envelope."),
    "profit": ("profit", "Σ η / Σ W over its envelope."),
    "surplus": ("‖Δu‖", "Its true surplus."),
    "ratio": ("η/‖Δu‖", "The estimator over the true surplus."),
    "gain": ("gain", "By how much the sampled error would fall with its whole envelope, if that is above the noise."),
}
_AUDITED = ("surplus", "ratio", "gain")
_ASCENDING = ("index", "set")
# Panel keeps the field name "index" for itself.
_FIELDS = {column: "k" if column == "index" else column for column in COLUMNS}


def figures(step_view: StepView, index: Index) -> dict[str, float]:
    """The numbers in a candidate's row, with NaN for those not known.

    `work` and `profit` are those of its whole envelope.
    """
    needed = envelope([index], step_view.snapshot)
    etas = [step_view.snapshot.eta_of(k) for k in needed]
    work = sum(map(step_view.run.model.rule.work, needed))
    stage, step = step_view.run.stage(step_view.step)
    verdict = stage.audit.verdicts.get(step, {}).get(index)
    eta, profit = (etas[-1], sum(etas) / work) if etas[-1] >= 0 else (np.nan, np.nan)
    return {
        "eta": eta,
        "envelope": len(needed),
        "work": work,
        "profit": profit,
        "surplus": verdict.surplus if verdict else np.nan,
        "ratio": eta / verdict.surplus if verdict and verdict.surplus else np.nan,
        "gain": verdict.clear_gain if verdict else np.nan,
    }


def ordered(view: View) -> list[Index]:
    """The candidates in the order of the table."""
    step_view, known = view.step_view, view.step_view.snapshot.ledger.indices
    indices = [known[number] for number in ranked(step_view.snapshot.score, known)]
    if view.sort == "index":
        indices.sort(key=tie_order)
    elif view.sort == "set":
        indices.sort(key=lambda index: step_view.snapshot.role(index) != "reduced")
    elif view.sort != "score":
        indices.sort(key=lambda index: np.nan_to_num(-figures(step_view, index)[view.sort], nan=np.inf))
    return indices[::-1] if view.reverse else indices


def rows(step_view: StepView, indices: Iterable[Index]) -> pd.DataFrame:
    def row(index: Index) -> dict[str, Any]:
        name = f"{step_view.label(index)} ★" if index == step_view.record.selected else step_view.label(index)
        return {
            "k": name.replace("+", "+\u200b"),  # where a long name may wrap
            "set": "◆" if step_view.snapshot.role(index) == "reduced" else "◇",
            **figures(step_view, index),
        }

    return pd.DataFrame(map(row, indices), columns=list(_FIELDS.values()))


class Candidates(pn.viewable.Viewer):
    """The table of candidates. Its sort order is kept in the store, so that the link and the keys J and K follow it."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self._indices, self._showing = store, list[Index](), False
        number = ScientificFormatter(
            precision=1, power_limit_low=0, power_limit_high=0, nan_format="–", null_format="–"
        )
        self.table = PresortedTable(
            rows(store.step_view, ()),
            titles={_FIELDS[column]: title for column, (title, _) in _HEADINGS.items()},
            header_tooltips={_FIELDS[column]: tip for column, (_, tip) in _HEADINGS.items()},
            formatters=dict.fromkeys(("eta", "profit", *_AUDITED), number),
            text_align={field: "left" if field == "k" else "right" for field in _FIELDS.values()},
            # The style sheet sets the columns' widths and the rows' heights.
            configuration={"columnDefaults": {"resizable": False, "minWidth": 24}, "renderVertical": "basic"},
            header_align={field: "left" if field == "k" else "right" for field in _FIELDS.values()},
            row_height=24,
            pagination="remote",
            page_size=50,
            layout="fit_columns",
            hidden_columns=list(_AUDITED),
            show_index=False,
            disabled=True,
            selectable=1,
            **look("candidates", "table") | {"sizing_mode": "stretch_both"},
        )
        self.table.on_click(lambda event: store.param.update(selected=self._indices[event.row]))
        self.table.param.watch(self._sort, "sorters")

    def __panel__(self) -> pn.widgets.Tabulator:
        return self.table

    def show(self, view: View, indices: list[Index], frame: pd.DataFrame) -> None:
        column = view.sort if view.sort != "score" else None
        direction = "asc" if view.reverse != (column in _ASCENDING) else "desc"
        self._indices, self._showing = indices, True
        self.table.sorters = [{"field": _FIELDS[column], "dir": direction}] if column else []
        # There is no room for both kinds of column, and the summary has the envelope of the selected index.
        hidden = ("envelope", "work", "profit") if frame["surplus"].notna().any() else _AUDITED
        self.table.hidden_columns = list(hidden)
        if not frame.equals(self.table.value):
            self.table.value = frame
        self.table.selection = [indices.index(view.step_view.focus)] if view.step_view.focus in indices else []
        self._showing = False

    def _sort(self, event: Any) -> None:
        if event.new and not self._showing:
            column = next(column for column, field in _FIELDS.items() if field == event.new[0]["field"])
            self.store.param.update(sort=column, reverse=(event.new[0]["dir"] == "asc") != (column in _ASCENDING))
