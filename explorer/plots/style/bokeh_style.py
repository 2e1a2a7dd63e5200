"""The look of a plot on Bokeh."""

from functools import cache, partial
from typing import Any

import holoviews as hv
import holoviews.plotting.bokeh
from bokeh.models import BasicTicker, CustomJS, CustomJSTicker, CustomJSTickFormatter, FixedTicker, HoverTool, NoOverlap

from explorer.plots.style.axes import Axis, axes_of
from explorer.plots.style.theme import DASHES, FONT, PALETTES, colour, style

# Options that the overlay and each of its layers must share.
COMMON = {"default_tools": ["box_zoom", "reset"]}

_FONT_SIZE = "0.92em"
_LONGEST_ROW_NAME = 22
_HAS_TIP = "export default (args, tool, {value}) => value != ''"
_FORMAT_NUMBER = """const size = Math.abs(tick), short = +tick.toPrecision(12)
return (size && (size < 1e-3 || size >= 1e7) ? short.toExponential() : `${short}`).replaceAll("-", "−")"""
# Over less than two decades, Bokeh's own ticks for a log axis are evenly spaced numbers.
_LOG_TICKS = """const [low, high] = [cb_data.start, cb_data.end].map(Math.log10)
const stride = Math.ceil((high - low) / 6)
const decades = Array.from({length: high - low + 3}, (_, i) => Math.floor(low) + i).filter((e) => e % stride == 0)
const factors = high - low < 1.5 ? [1, 2, 5] : high - low < 2.2 ? [1, 3] : [1]
return decades.flatMap((e) => factors.map((f) => f * 10 ** e))"""
_FORMAT_POWER = """const [factor, exponent] = tick.toExponential(0).split("e")
if (ticks.every((other) => other >= 0.01 && other < 1e5)) return `${+tick.toPrecision(1)}`
const raised = [...`${+exponent}`].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
return `${factor == 1 ? "" : factor + "·"}10${raised}`"""


def inert(text: str) -> str:
    """Keep a label as text. Bokeh would typeset what follows $$ or \\[ as mathematics."""
    return text.replace("$", "$\u200b").replace("\\", "\\\u200b")


def row_names(axis: Axis) -> dict[float, str]:
    names = (name if len(name) <= _LONGEST_ROW_NAME else name[: _LONGEST_ROW_NAME - 1] + "…" for name in axis.rows)
    return {-place: inert(name) for place, name in enumerate(names)}


def axis_label(axis: Axis) -> str:
    return "" if axis.scale in ("rows", "hidden") else inert(axis.label)


def _hover(tooltips: str, **more: Any) -> list[HoverTool]:
    return [HoverTool(tooltips=f'<span style="color: {colour("ink")}">{tooltips}</span>', visible=False, **more)]


@cache
def _glyph_properties(role: str, kind: str, dark: bool) -> dict[str, Any]:
    """Return the glyph properties of a role. `kind` is the name of the element's type."""
    look = style(role)
    paint: dict[str, Any] = {"line_color": colour(look.colour, dark, look.opacity)}
    if kind in ("Curve", "Path"):
        return paint | {"line_width": look.width or 2.1, "line_dash": DASHES[look.dash] or "solid"}
    paint |= {"line_width": look.width or 1.4, "fill_color": colour(look.colour, dark, look.opacity * look.fill)}
    return paint | {"marker": look.marker} if kind == "Points" else paint


def paint_columns(layer: hv.Element, dark: bool) -> dict[str, list[Any]]:
    """Return the extra columns of a layer's data source: each row's index, role and glyph properties."""
    kind, keys = type(layer).__name__, {"key": layer.data["index"].tolist()} if "index" in layer.vdims else {}
    if "role" not in layer.vdims:
        return keys
    roles = [path["role"] for path in layer.data] if kind == "Path" else layer.data["role"].tolist()
    paints = [_glyph_properties(role, kind, dark) for role in roles]
    return {"role": roles, **keys} | {
        name: [paint[name] for paint in paints] for name in _glyph_properties("plain", kind, dark)
    }


def _style_by_row(dark: bool, rendered: Any, layer: hv.Element) -> None:
    columns = paint_columns(layer, dark)
    rendered.handles["source"].data.update(columns)
    rendered.handles["glyph"].update(**{name: {"field": name} for name in columns if name not in ("role", "key")})


def layer_options(layer: hv.Element, dark: bool) -> dict[str, Any]:
    if layer.group == "wire":
        return {"cmap": PALETTES[layer.group]}
    if isinstance(layer, hv.Image):
        bar: dict[str, Any] = {
            "height": 8,
            "title": None,
            "background_fill_color": None,
            "bar_line_color": None,
            "major_tick_line_color": None,
        }
        bar |= {"formatter": CustomJSTickFormatter(code=_FORMAT_NUMBER), "ticker": BasicTicker(desired_num_ticks=4)}
        bar |= {"major_label_text_color": colour("muted", dark), "major_label_text_font": FONT, "padding": 4}
        colours = {"cmap": PALETTES[layer.group], "clipping_colors": {"NaN": (0, 0, 0, 0)}, "colorbar": True}
        colours["colorbar_position"] = "top"
        tips = _hover("@image{%.5g} at $x{%.3g}, $y{%.3g}", formatters=dict.fromkeys(("@image", "$x", "$y"), "printf"))
        return colours | {"colorbar_opts": bar | {"major_label_text_font_size": _FONT_SIZE}, "tools": tips}
    if isinstance(layer, hv.Labels):
        place = {"text_align": "left" if layer.group == "value" else "center", "text_font_size": _FONT_SIZE}
        return place | {"text_color": colour(style(layer.group).colour, dark), "text_font": {"value": FONT}}
    options: dict[str, Any] = {"hooks": [partial(_style_by_row, dark)]}
    if layer.group != type(layer).__name__:
        options = dict(_glyph_properties(layer.group, type(layer).__name__, dark))
    if isinstance(layer, hv.Points):
        options["size"] = hv.dim("size")
    if "tip" in layer.vdims:
        options["tools"] = _hover("@tip", limit=1, filters={"@tip": CustomJS(code=_HAS_TIP)})
    if layer.group == "profile":
        digits = dict.fromkeys(("@value", "@x"), "printf")
        options["tools"] = _hover("@value{%.5g} at @x{%.3g}", formatters=digits, mode="vline")
    return options


def figure_options(plot: hv.Overlay, dark: bool) -> dict[str, Any]:
    """Return the options of the figure. They go on the first layer, so that they survive composing two plots."""
    x, y = axes_of(plot)
    return {
        "logx": x.scale == "log",
        "logy": y.scale == "log",
        "xlabel": axis_label(x),
        "ylabel": axis_label(y),
        "show_grid": not isinstance(plot.get(0), hv.Image),
        "active_tools": [] if x.scale == "hidden" else ["box_zoom"],
        "hooks": [partial(_style_figure, x, y, dark)],
    }


def notebook_options(plot: hv.Overlay) -> dict[str, Any]:
    """Return a size at which two plots fit side by side in a notebook."""
    x, y = axes_of(plot)
    if x.aspect is None:
        return {"width": 500, "height": 460}
    if x.aspect == "square":
        return {"aspect": 1, "frame_height": 300}
    wide = x.range[1] - x.range[0] > 1.4 * (y.range[1] - y.range[0])
    return {"data_aspect": 1} | ({"frame_width": 420} if wide else {"frame_height": 300})


def overlay_options() -> dict[str, Any]:
    text = {"label_text_font": FONT, "label_text_font_size": _FONT_SIZE, "label_text_color": colour("ink")}
    sizes = {"glyph_width": 28, "glyph_height": 20, "spacing": 5, "padding": 0, "border_line_color": None}
    place = {"location": "top_left", "margin": 4, "label_standoff": 4}
    return {"legend_position": "bottom", "legend_cols": 2, "legend_opts": {**text, **sizes, **place}}


def _style_figure(x: Axis, y: Axis, dark: bool, rendered: Any, layer: hv.Element) -> None:
    figure = rendered.state
    # Without a graphics card, WebGL is several times slower than a plain canvas.
    figure.update(output_backend="canvas", outline_line_color=None)
    figure.toolbar.update(autohide=True, logo=None)
    figure.title.update(text_font=FONT, text_color=colour("ink"))
    for dimension, axis, grid in ((x, figure.xaxis[0], figure.xgrid[0]), (y, figure.yaxis[0], figure.ygrid[0])):
        axis.update(axis_line_color=None, major_tick_line_color=None, minor_tick_line_color=None, major_tick_out=0)
        axis.update(axis_label_text_font_style="normal", axis_label_standoff=4, visible=dimension.scale != "hidden")
        for text in ("axis_label", "major_label"):
            axis.update(**{f"{text}_text_font": FONT, f"{text}_text_font_size": _FONT_SIZE})
            axis.update(**{f"{text}_text_color": colour("ink" if dimension.scale == "rows" else "muted", dark)})
        grid.update(grid_line_color=colour("grid", dark), visible=dimension.scale not in ("hidden", "rows"))
        if dimension.scale == "rows":
            names = row_names(dimension)
            axis.update(ticker=FixedTicker(ticks=list(names)), major_label_overrides=names)
        elif dimension.scale == "log":
            grid.ticker = axis.ticker = CustomJSTicker(major_code=_LOG_TICKS)
            axis.update(
                formatter=CustomJSTickFormatter(code=_FORMAT_POWER), major_label_policy=NoOverlap(min_distance=8)
            )
        else:
            axis.update(
                formatter=CustomJSTickFormatter(code=_FORMAT_NUMBER), major_label_policy=NoOverlap(min_distance=4)
            )
            axis.ticker.update(desired_num_ticks=5, min_interval=1 if dimension.scale == "integer" else 0)
