"""A Bokeh figure that can show any chart. It is built once; the browser copies it and sets its data and ticks."""

from functools import cache
from typing import Any

from bokeh.core.properties import value
from bokeh.document import Document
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

from explorer.dashboard.charts.chart import Axis
from explorer.dashboard.charts.drawing import COLUMNS, Drawing
from explorer.dashboard.charts.scales import Scale

_FONT = "Inter, system-ui, sans-serif"


def _glyphs() -> dict[str, Any]:
    paint = {"fill_color": "fill", "line_color": "line"}
    return {
        "image": ImageRGBA(image="image", x="x", y="y", dw="dw", dh="dh"),
        "bars": Quad(left="left", right="right", bottom="bottom", top="top", **paint),
        "lines": MultiLine(
            xs="xs",
            ys="ys",
            line_color="colour",
            line_dash="dash",
            line_width="width",
            line_join="round",
            line_cap="butt",
        ),
        "marks": Scatter(x="x", y="y", marker="marker", size="size", line_width="width", **paint),
        "texts": Text(x="x", y="y", text="text", text_align="align", x_offset="offset", text_color="colour"),
    }


def figure() -> dict[str, Any]:
    """The parts of a new figure by name. "plot" is the whole."""
    plot = Plot(x_range=Range1d(), y_range=Range1d(), sizing_mode="stretch_both", min_border=0, toolbar_inner=True)
    plot.update(outline_line_color=None, background_fill_color=None, border_fill_color=None, toolbar_location="above")
    parts: dict[str, Any] = {"plot": plot, "x_range": plot.x_range, "y_range": plot.y_range}
    for dimension, (name, side) in enumerate((("x", "below"), ("y", "left"))):
        ticker = FixedTicker(ticks=[])
        axis = LinearAxis(ticker=ticker, axis_line_color=None, major_tick_line_color=None, major_tick_out=0)
        axis.update(axis_label_text_font=_FONT, major_label_text_font=_FONT, axis_label_text_font_style="normal")
        axis.update(axis_label_standoff=4, major_label_policy=NoOverlap())
        grid = Grid(dimension=dimension, ticker=ticker)
        plot.add_layout(axis, side)
        plot.add_layout(grid)
        parts |= {f"{name}_ticker": ticker, f"{name}_axis": axis, f"{name}_grid": grid}
    renderers = {}
    for kind, glyph in _glyphs().items():
        parts[kind] = ColumnDataSource({name: [] for name in COLUMNS[kind]}, name=kind)
        renderers[kind] = plot.add_glyph(parts[kind], glyph, selection_glyph=None, nonselection_glyph=None)
    parts["text_style"] = renderers["texts"].glyph
    parts["text_style"].update(text_font=value(_FONT), text_baseline="middle")
    with_tip = {"@tip": CustomJS(code="export default (args, tool, {value}) => value != ''")}
    hover = HoverTool(
        tooltips="@tip", renderers=[renderers["bars"], renderers["marks"]], filters=with_tip, limit=1, visible=False
    )
    plot.add_tools(BoxZoomTool(), ResetTool(), hover)
    plot.toolbar.update(autohide=True, logo=None)
    return parts


@cache
def serialised() -> dict[str, Any]:
    """A figure for the browser to copy, and what it finds the parts by."""
    parts, document = figure(), Document()
    document.add_root(parts["plot"])
    return {"document": document.to_json(deferred=False), "parts": {name: part.id for name, part in parts.items()}}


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
        parts[f"{name}_range"] = {
            "start": scale.low,
            "end": scale.high,
            "reset_start": scale.low,
            "reset_end": scale.high,
        }
        parts[f"{name}_ticker"] = {"ticks": list(scale.ticks)}
        parts[f"{name}_grid"] = {"grid_line_color": theme.colour("grid")}
        parts[f"{name}_axis"] = {
            "visible": axis.kind != "hidden",
            "axis_label": _inert(axis.label),
            "major_label_overrides": list(scale.ticks.items()),
            **{f"{text}_text_font_size": size for text in ("axis_label", "major_label")},
            **{f"{text}_text_color": theme.colour("muted") for text in ("axis_label", "major_label")},
        }

    add_axis("x", chart.x, drawing.x)
    add_axis("y", chart.y, drawing.y)
    return parts
