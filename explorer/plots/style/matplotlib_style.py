"""The look of a plot on Matplotlib. It is meant for print, so it has no dark theme."""

from math import ceil, inf
from typing import Any

import holoviews as hv
import holoviews.plotting.mpl
import matplotlib as mpl
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, MaxNLocator, NullLocator
from matplotlib.transforms import offset_copy

from explorer.plots.style.axes import axes_of
from explorer.plots.style.theme import PALETTES, colour, style

# Publishers refuse Type 3 fonts, and an SVG keeps its words searchable.
SETTINGS: Any = {"pdf.fonttype": 42, "ps.fonttype": 42, "svg.fonttype": "none", "text.usetex": False}
COMMON: dict[str, Any] = {}

_POINTS_PER_PIXEL = 0.75
_LONGEST_SHORT_LABEL = 18  # characters; a legend with a longer label has one column
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "d",
    "star": "*",
    "triangle": "^",
    "inverted_triangle": "v",
    "hex": "h",
}


def _inert(text: str) -> str:
    """Keep a label as text. Matplotlib would typeset what stands between two $ as mathematics."""
    return text.replace("$", r"\$")


def _fill_and_outline(layer: hv.Element) -> tuple[str, str, float]:
    """Return the layer's fill colour, outline colour and outline width."""
    look = style(layer.group)
    width = look.width or (2.1 if isinstance(layer, hv.Curve) else 1.4)
    fill, outline = (colour(look.colour, opacity=share * look.opacity) for share in (look.fill, 1))
    return fill, outline, width * _POINTS_PER_PIXEL


def layer_options(layer: hv.Element, dark: bool) -> dict[str, Any]:
    if isinstance(layer, hv.Image):
        return {"cmap": PALETTES[layer.group], "colorbar": layer.group != "wire", "clabel": layer.vdims[0].label}
    look, (fill, outline, width) = style(layer.group), _fill_and_outline(layer)
    if isinstance(layer, hv.Labels):
        return {"color": outline, "size": 9, "horizontalalignment": "left" if layer.group == "value" else "center"}
    if isinstance(layer, hv.Curve):
        return {"color": outline, "linewidth": width, "linestyle": look.dash}
    if isinstance(layer, hv.Rectangles):
        return {"facecolor": fill, "edgecolor": outline, "linewidth": width}
    area = (hv.dim("size") * _POINTS_PER_PIXEL * (0.75 if look.marker == "diamond" else 1)) ** 2
    return {"marker": _MARKERS[look.marker], "s": area, "facecolors": fill, "edgecolors": outline, "linewidth": width}


def figure_options(plot: hv.Overlay, dark: bool) -> dict[str, Any]:
    x, y = axes_of(plot)
    options = {"logx": x.scale == "log", "logy": y.scale == "log"}
    for name, axis in (("x", x), ("y", y)):
        options[f"{name}label"] = "" if axis.scale == "rows" else _inert(axis.label)
        if axis.scale == "hidden":
            options[f"{name}axis"] = None
    if y.rows:
        options["yticks"] = [(-place, _inert(name)) for place, name in enumerate(y.rows)]
    shape = {"data_aspect": 1} if x.aspect == "data" else {"aspect": 1 if x.aspect else 1.5}
    return options | shape | {"show_frame": False}


def notebook_options(plot: hv.Overlay) -> dict[str, Any]:
    # Users save such a figure themselves, and Matplotlib reads this setting only then.
    mpl.rcParams.update({name: SETTINGS[name] for name in ("pdf.fonttype", "ps.fonttype")})
    return {"fig_inches": 5.6}


def overlay_options() -> dict[str, Any]:
    return {"hooks": [_style_figure]}


def _legend_symbol(layer: hv.Element) -> Any:
    look, (fill, outline, width), label = style(layer.group), _fill_and_outline(layer), _inert(layer.label)
    if isinstance(layer, hv.Curve):
        return Line2D([], [], label=label, **layer_options(layer, dark=False))
    if isinstance(layer, hv.Rectangles):
        return Patch(facecolor=fill, edgecolor=outline, linewidth=width, label=label)
    paint: Any = {"markerfacecolor": fill, "markeredgecolor": outline, "markeredgewidth": min(width, 1.3)}
    return Line2D([], [], linestyle="", marker=_MARKERS[look.marker], markersize=7, label=label, **paint)


def _style_figure(rendered: Any, plot: hv.Overlay) -> None:
    axes = rendered.handles["axis"]
    for dimension, axis in zip(axes_of(plot), (axes.xaxis, axes.yaxis)):
        axis.set_minor_locator(NullLocator())
        if dimension.scale == "integer":
            axis.set_major_locator(MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
        if dimension.scale not in ("hidden", "rows") and not isinstance(plot.get(0), hv.Image):
            axis.grid(True, color=colour("grid"))
        axis.set_zorder(-1)  # HoloViews counts its layers from 0
        if dimension.scale == "log" and dimension.range[1] < 30 * dimension.range[0]:
            axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axis.set_major_formatter(LogFormatterSciNotation(minor_thresholds=(inf, inf)))
    if rendered.subplot and axes_of(plot)[1].rows:
        axes.tick_params(axis="y", labelsize=7)
    if axes_of(plot)[0].aspect is None:  # HoloViews gets the shape wrong on a log axis
        axes.set(aspect="auto", box_aspect=2 / 3)
    # HoloViews' own legend has no symbol for bars, and draws each mark as large as it is in the plot.
    if rendered.show_legend and (symbols := [_legend_symbol(layer) for layer in plot if layer.label]):
        if rendered.subplot:
            _legend_below(axes, symbols)
        else:
            axes.legend(handles=symbols, loc="upper left", bbox_to_anchor=(1.02, 1), frameon=False, fontsize=9)


def _legend_below(axes: Any, symbols: list[Any]) -> None:
    """Put the legend under the axes, and move the layout's rows apart. Beside them it would cover the next plot."""
    columns = 2 if max(len(symbol.get_label()) for symbol in symbols) <= _LONGEST_SHORT_LABEL else 1
    under_the_label = offset_copy(axes.transAxes, axes.figure, y=-34, units="points")
    place = {"loc": "upper left", "bbox_to_anchor": (0, 0), "bbox_transform": under_the_label, "borderpad": 0}
    axes.legend(handles=symbols, ncols=columns, frameon=False, fontsize=8, labelspacing=0.3, **place)
    grid = axes.get_subplotspec().get_topmost_subplotspec().get_gridspec()
    grid.update(hspace=max(grid.hspace or 0, 0.45 + 0.08 * ceil(len(symbols) / columns)))
