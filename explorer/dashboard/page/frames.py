"""A frame: all that one redraw of the page needs, computed away from the event loop."""

import base64
import json
from dataclasses import dataclass
from typing import Any

from explorer.base.types import Array
from explorer.dashboard.boards import narration, settings, tabs
from explorer.dashboard.boards.preview import preview
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Board
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.charts.drawing import Drawing
from explorer.dashboard.page.figure import properties
from explorer.dashboard.state import link
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import SPEEDS, TABS, View
from explorer.dashboard.state.worker import explanation

_LONGEST_LINK = 24_000  # a server refuses much longer requests


@dataclass(frozen=True)
class Frame:
    view: View
    board: Board
    drawings: list[Drawing]
    picture: Control
    header: dict[str, Any]
    # The JSON for each other place in the page.
    specs: dict[str, str]


def frame(store: Store, before: Frame | None) -> Frame:
    """The present frame, reusing what has not changed since the one before."""
    view = store.view
    if before and before.view == view and before.view.opening == view.opening:
        board, drawings, specs = before.board, before.drawings, dict(before.specs)
    else:
        board, drawings = (Board("four"), []) if view.opening else _board(store, view)
        specs = {"toolbar": as_json(board.toolbar), "sheet": as_json(board.sheet)}
        specs |= {f"card{number}": as_json(card(drawing)) for number, drawing in enumerate(drawings)}
    same_picture = before and _picture_source(before.view) == _picture_source(view)
    picture = before.picture if before and same_picture else preview(store, view)
    side = settings.guide(view, store.site) + (
        [] if view.present or view.opening else settings.settings(store, view, picture)
    )
    return Frame(view, board, drawings, picture, _header(view, board), specs | {"side": as_json(side)})


def as_json(spec: Any) -> str:
    return json.dumps(spec, default=_array, allow_nan=False, separators=(",", ":"))


def _array(values: Array) -> Any:
    """Pixels or coordinates as bytes, which can also hold the NaN of a gap in a line."""
    if not values.ndim:
        return values.item()
    kind = "<u4" if values.ndim == 2 else "<f8"
    return {"bytes": base64.b64encode(values.astype(kind).tobytes()).decode(), "shape": values.shape}


def _board(store: Store, view: View) -> tuple[Board, list[Drawing]]:
    try:
        board = tabs.board(view, store.site.lessons)
        return board, tabs.drawings(view, board)
    except Exception as error:
        return Board("sheet", sheet=[controls.text(explanation(error), "failure")]), []


def _picture_source(view: View) -> tuple[object, ...]:
    return view.run.problem, view.typing, view.refused and view.draft


def _header(view: View, board: Board) -> dict[str, Any]:
    query, study = link.write(view), view.run.study
    goal = f"the tolerance {study.tolerance:g}" if study.tolerance else "the limits under Stop"
    return {
        "status": "opening…" if view.opening else narration.status(view),
        "caption": "" if view.opening else narration.caption(view),
        "step": view.step,
        "last": view.run.last,
        "first": view.step == 0 and view.phase in ("off", "solve"),
        "playing": view.playing,
        "speed": controls.select(
            "speed", "Speed", view.speed, {speed: f"{speed}/s" for speed in SPEEDS}, "Steps per second."
        ),
        "finish": ["To tolerance" if study.tolerance else "To the end", f"Run until {goal} (T)"],
        "tabs": TABS,
        "tab": view.tab,
        "slow": view.phase != "off",
        "dark": view.dark,
        "present": view.present,
        "busy": view.busy or (view.opening and ("Opening", 0, 0)),
        "notice": view.notice and [view.notice.text, view.notice.refusal],
        "query": None if view.opening else query if len(query) <= _LONGEST_LINK else "",
        "lesson": view.guide and [view.guide.lesson, view.guide.stop],
        "layout": board.layout,
        "side": not view.present or bool(view.guide) or view.phase != "off",
        "sheet": bool(board.sheet),
        "toolbar": bool(board.toolbar),
        "cards": len(board.charts),
    }


def card(drawing: Drawing) -> dict[str, Any]:
    chart = drawing.chart
    return {
        "name": chart.name,
        "title": chart.title,
        "note": chart.note,
        "empty": not chart.layers and chart.picture is None,
        "legend": drawing.legend(),
        "colours": drawing.colour_bar(),
        "aspect": drawing.aspect(),
        "controls": list(chart.controls),
        "footer": list(chart.footer),
        "parts": properties(drawing),
    }
