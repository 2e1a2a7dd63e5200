"""A Bokeh figure that can show any chart. It is built once; afterwards only its data and ticks are set."""

from collections.abc import Callable
from typing import Any

import numpy as np
from bokeh.core.properties import value
from bokeh.events import Tap
from bokeh.models import (
    BoxZoomTool,
    ColumnDataSource,
    CustomJS,
    FixedTicker,
    Grid,
    HoverTool,
    ImageRGBA,
    LinearAxis,
    MultiLine,
    NoOverlap,
    Plot,
    Quad,
    Range1d,
    ResetTool,
    Scatter,
    Text,
)

from explorer.dashboard.charts.chart import Axis, Pick
from explorer.dashboard.charts.drawing import COLUMNS, Drawing
from explorer.dashboard.charts.scales import Scale

_FONT = "Inter, system-ui, sans-serif"


def _glyphs() -> dict[str, Any]:
    paint = {"fill_color": "fill", "line_color": "line"}
    return {
        "image": ImageRGBA(image="image", x="x", y="y", dw="dw", dh="dh"),
        "bars": Quad(left="left", right="right", bottom="bottom", top="top", **paint),
        "lines": MultiLine(xs="xs", ys="ys", line_color="colour", line_dash="dash", line_width="width", line_join="round"),
        "marks": Scatter(x="x", y="y", marker="marker", size="size", line_width="width", **paint),
        "texts": Text(x="x", y="y", text="text", text_align="align", x_offset="offset", text_color="colour"),
    }


def _inert(text: str) -> str:
    """Bokeh reads an axis label between $$ or \\[ as mathematics. A user's name must stay text."""
    return text.replace("$", "$\u200b").replace("\\", "\\\u200b")


def properties(drawing: Drawing) -> dict[str, dict[str, Any]]:
    """The values to set on each named part of a figure."""
    theme, chart = drawing.theme, drawing.chart
    size, bare = f"{theme.font_size}px", chart.picture is not None
    borders = {"min_border_left": 54 * (chart.y.kind != "hidden"), "min_border_top": 6, "min_border_right": 10}
    parts: dict[str, dict[str, Any]] = {
        "plot": {key: 0 if bare else round(width * theme.scale) for key, width in borders.items()},
        "text_style": {"text_font_size": size},
        **{kind: {"data": table} for kind, table in drawing.tables.items()},
    }

    def add_axis(name: str, axis: Axis, scale: Scale) -> None:
        parts[f"{name}_range"] = {"start": scale.low, "end": scale.high, "reset_start": scale.low, "reset_end": scale.high}
        parts[f"{name}_ticker"] = {"ticks": list(scale.ticks)}
        parts[f"{name}_grid"] = {"grid_line_color": theme.colour("grid")}
        parts[f"{name}_axis"] = {
            "visible": axis.kind != "hidden",
            "axis_label": _inert(axis.label),
            "major_label_overrides": scale.ticks,
            **{f"{text}_text_font_size": size for text in ("axis_label", "major_label")},
            **{f"{text}_text_color": theme.colour("muted") for text in ("axis_label", "major_label")},
        }

    add_axis("x", chart.x, drawing.x)
    add_axis("y", chart.y, drawing.y)
    return parts


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, np.ndarray):
        return np.array_equal(one, other, equal_nan=True)
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_equal(one[key], other[key]) for key in one)
    if isinstance(one, list) and isinstance(other, list) and one and isinstance(one[0], np.ndarray):
        return len(one) == len(other) and all(map(_equal, one, other))
    return bool(one == other)


def _packed(table: dict[str, list[Any]]) -> dict[str, Any]:
    """Arrays of numbers travel as one buffer, where a list is checked and encoded entry by entry."""
    return {name: np.array(column) if len(column) > 40 and isinstance(column[0], float) else column for name, column in table.items()}


class Figure:
    def __init__(self, on_pick: Callable[[Pick], None] | None = None) -> None:
        self.drawing: Drawing | None = None
        self._on_pick = on_pick
        self._shown: dict[tuple[str, str], Any] = {}
        self.plot = Plot(x_range=Range1d(), y_range=Range1d(), sizing_mode="stretch_both", min_border=0, toolbar_inner=True)
        self.plot.update(outline_line_color=None, background_fill_color=None, border_fill_color=None, toolbar_location="above")
        self.parts: dict[str, Any] = {"plot": self.plot, "x_range": self.plot.x_range, "y_range": self.plot.y_range}
        for dimension, (name, side) in enumerate((("x", "below"), ("y", "left"))):
            ticker = FixedTicker(ticks=[])
            axis = LinearAxis(ticker=ticker, axis_line_color=None, major_tick_line_color=None, major_tick_out=0)
            axis.update(axis_label_text_font=_FONT, major_label_text_font=_FONT, axis_label_text_font_style="normal")
            axis.update(axis_label_standoff=4, major_label_policy=NoOverlap())
            grid = Grid(dimension=dimension, ticker=ticker)
            self.plot.add_layout(axis, side)
            self.plot.add_layout(grid)
            self.parts |= {f"{name}_ticker": ticker, f"{name}_axis": axis, f"{name}_grid": grid}
        renderers = {}
        for kind, glyph in _glyphs().items():
            self.parts[kind] = ColumnDataSource({name: [] for name in COLUMNS[kind]}, name=kind)
            renderers[kind] = self.plot.add_glyph(self.parts[kind], glyph, selection_glyph=None, nonselection_glyph=None)
        self.parts["text_style"] = renderers["texts"].glyph
        self.parts["text_style"].update(text_font=value(_FONT), text_baseline="middle")
        with_tip = CustomJS(code="export default (args, tool, {value}) => value != ''")
        hover = HoverTool(tooltips="@tip", renderers=[renderers["bars"], renderers["marks"]], filters={"@tip": with_tip}, limit=1, visible=False)
        self.plot.add_tools(BoxZoomTool(), ResetTool(), hover)
        self.plot.toolbar.update(autohide=True, logo=None)
        if on_pick:
            self.plot.on_event(Tap, self._tapped)

    def show(self, drawing: Drawing) -> None:
        self.drawing = drawing
        for name, values in properties(drawing).items():
            changed = {key: new for key, new in values.items() if not _equal(new, self._shown.get((name, key)))}
            self._shown |= {(name, key): new for key, new in changed.items()}
            if "data" in changed:
                self.parts[name].data = _packed(changed["data"])
            elif changed:
                # A range is set whole, since the visitor may have zoomed.
                self.parts[name].update(**(values if name.endswith("range") else changed))

    def _tapped(self, event: Tap) -> None:
        spans = (self.plot.x_range.end - self.plot.x_range.start, self.plot.y_range.end - self.plot.y_range.start)
        if self.drawing and self._on_pick and event.x is not None and min(spans) > 0:
            self._on_pick(self.drawing.picked(event.x, event.y, spans) or ("select", None))
