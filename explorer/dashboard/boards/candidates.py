"""The sortable table of all candidates."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from explorer.adaptive.marking import ranked
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.state.link import index_text
from explorer.dashboard.state.view import COLUMNS, View
from explorer.runs.report import short
from explorer.sparse.indices import Index, envelope, tie_order

_PAGE = 50
_HEADINGS = {
    "index": ("k", "The index; ★ is k*."),
    "set": ("set", "◆ is the reduced margin, ◇ the rest of the margin."),
    "eta": ("η", "The estimator."),
    "envelope": ("|E|", "How many indices its envelope has."),
    "work": ("W", "The new points of its envelope."),
    "profit": ("profit", "Σ η / Σ W over its envelope."),
    "gain": ("gain", "By how much the sampled error would fall, once audited."),
}


@dataclass(frozen=True)
class Row:
    """`work` and `profit` are those of the whole envelope."""

    index: Index
    eta: float | None
    envelope: list[Index]
    work: int
    profit: float | None
    gain: float | None


def row(view: View, index: Index) -> Row:
    snapshot = view.snapshot
    needed = envelope([index], snapshot)
    etas = [snapshot.eta_of(k) for k in needed]
    work = sum(map(view.run.model.rule.work, needed))
    verdict = view.run.audit.verdicts.get(view.step, {}).get(index)
    eta, profit = (etas[-1], sum(etas) / work) if etas[-1] >= 0 else (None, None)
    return Row(index, eta, needed, work, profit, verdict.gain if verdict else None)


def ordered(view: View) -> list[Index]:
    snapshot = view.snapshot
    indices = [snapshot.ledger.indices[number] for number in ranked(snapshot.score, snapshot.ledger.indices)]

    def falling(value: float | None) -> float:
        return float("inf") if value is None else -value

    keys: dict[str, Callable[[Index], Any]] = {
        "index": tie_order,
        "set": lambda k: snapshot.role(k) != "reduced",
        "eta": lambda k: -snapshot.eta_of(k),
        "envelope": lambda k: -len(row(view, k).envelope),
        **{name: lambda k, name=name: falling(getattr(row(view, k), name)) for name in ("work", "profit", "gain")},
    }
    indices = sorted(indices, key=keys[view.sort]) if view.sort in keys else indices
    return indices[::-1] if view.reverse else indices


def sorted_by(view: View) -> str:
    return view.sort if view.sort != "score" else "profit" if view.run.loop.method.profits else "eta"


def sheet(view: View) -> list[Control]:
    indices = ordered(view)
    page = min(view.table_page, max(len(indices) - 1, 0) // _PAGE)
    shown = indices[page * _PAGE : (page + 1) * _PAGE]
    sort = sorted_by(view)
    columns = [
        {"label": _HEADINGS[name][0], "help": _HEADINGS[name][1], "name": "sort", "value": name}
        | {"sorted": (name == sort) and ("ascending" if view.reverse != (name in ("index", "set")) else "descending")}
        for name in COLUMNS
    ]
    rows = []
    for entry in (row(view, index) for index in shown):
        name = view.label(entry.index) + " ★" * (entry.index == view.record.selected)
        kind = "◆" if view.snapshot.role(entry.index) == "reduced" else "◇"
        cells = [
            name,
            kind,
            short(entry.eta),
            str(len(entry.envelope)),
            str(entry.work),
            short(entry.profit),
            short(entry.gain),
        ]
        rows.append(
            {"cells": cells, "name": "select", "value": index_text(entry.index), "current": entry.index == view.focus}
        )
    heading = [controls.text(f"Candidates: {len(indices):,}", "heading")]
    if len(indices) > _PAGE:
        heading += [
            controls.text(f"{page * _PAGE + 1}–{page * _PAGE + len(shown)}", "muted"),
            controls.button("page", "‹", "The previous rows.", page - 1, page == 0),
            controls.button("page", "›", "The next rows.", page + 1, (page + 1) * _PAGE >= len(indices)),
        ]
    return [controls.group("Pages", heading, "row"), controls.table("Candidates", columns, rows)]
