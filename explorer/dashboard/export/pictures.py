"""A chart as SVG, PNG or PDF, through HoloViews' Matplotlib back end. It needs no browser."""

import io
import textwrap
import threading
import warnings
from itertools import groupby
from typing import Any

import holoviews as hv
import matplotlib as mpl
import numpy as np
from holoviews.plotting.mpl import MPLRenderer
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from explorer.dashboard.charts.chart import Chart
from explorer.dashboard.charts.drawing import Drawing, draw
from explorer.dashboard.charts.theme import Theme, palette

_INCHES = (7.0, 4.6)
_PLOT_PIXELS = (590, 320)
_POINTS = 0.75  # in one pixel
_MARKERS = {
    "circle": "o",
    "square": "s",
    "diamond": "d",
    "star": "*",
    "triangle": "^",
    "inverted_triangle": "v",
    "hex": "h",
}
# Users' names stay text: a $ starts no formula, and SVG keeps its words searchable.
_SETTINGS: Any = {"text.parse_math": False, "text.usetex": False, "svg.fonttype": "none", "font.size": 9}
_LOCK = threading.Lock()  # Matplotlib's settings are global


def _runs(table: dict[str, list[Any]], *style: str) -> list[tuple[tuple[Any, ...], dict[str, list[Any]]]]:
    """The table cut into stretches of rows that agree in the `style` columns."""
    stretches = []
    for key, rows in groupby(range(len(table["role"])), lambda row: tuple(table[name][row] for name in style)):
        places = list(rows)
        stretches.append((key, {name: column[places[0] : places[-1] + 1] for name, column in table.items()}))
    return stretches


def _styled(element: Any, **style: Any) -> Any:
    return element.opts(backend="matplotlib", **style)


def overlay(drawing: Drawing) -> hv.Overlay:
    tables, x, y = drawing.tables, drawing.x, drawing.y
    elements = [_styled(hv.Curve([(x.low, y.low), (x.high, y.high)]), alpha=0)]
    if picture := drawing.chart.picture:
        image = hv.Image(picture.values[::-1], bounds=(x.low, y.low, x.high, y.high))
        elements.append(_styled(image, cmap=list(palette(picture.diverging)), clim=(picture.low, picture.high)))
    for (fill, line), rows in _runs(tables["bars"], "fill", "line"):
        corners = tuple(rows[name] for name in ("left", "bottom", "right", "top"))
        elements.append(_styled(hv.Rectangles(corners), facecolor=fill, edgecolor=line, linewidth=_POINTS))
    for xs, ys, colour, dash, width, _ in zip(*tables["lines"].values()):
        elements.append(_styled(hv.Curve((xs, ys)), color=colour, linestyle=dash, linewidth=width * _POINTS))
    for (marker, size, fill, line, width), rows in _runs(tables["marks"], "marker", "size", "fill", "line", "width"):
        look = {"marker": _MARKERS[marker], "s": (size * _POINTS * (0.75 if marker == "diamond" else 1)) ** 2}
        points = hv.Points((rows["x"], rows["y"]))
        elements.append(_styled(points, facecolors=fill, edgecolors=line, linewidth=width * _POINTS, **look))
    per_pixel = (x.high - x.low) / drawing.size[0]
    for at, height, text, align, offset, colour in zip(*tables["texts"].values()):
        elements.append(_styled(hv.Text(at + offset * per_pixel, height, text, halign=align, fontsize=9), color=colour))
    return _styled(hv.Overlay(elements), show_legend=False, aspect="auto")


def _frame(axes: Any, drawing: Drawing) -> None:
    chart, theme = drawing.chart, drawing.theme
    axes.set(xlim=(drawing.x.low, drawing.x.high), ylim=(drawing.y.low, drawing.y.high))
    axes.set(xlabel=chart.x.label, ylabel=chart.y.label, aspect="equal" if chart.picture else "auto", axisbelow=True)
    if not chart.picture:
        axes.set_xticks(list(drawing.x.ticks), list(drawing.x.ticks.values()))
        axes.set_yticks(list(drawing.y.ticks), list(drawing.y.ticks.values()))
        axes.grid(True, color=theme.colour("grid"))
    axes.spines[:].set_visible(False)
    axes.tick_params(length=0)
    axes.set_title("\n".join([chart.title, *textwrap.wrap(chart.note, 90)]), loc="left", fontsize=10)
    handles = []
    for entry in drawing.legend():
        look = {
            "color": entry["colour"],
            "markerfacecolor": entry["fill"],
            "markeredgewidth": 1.2,
            "label": entry["label"],
        }
        shape = (
            {"linestyle": entry["dash"]}
            if entry["shape"] == "line"
            else {"linestyle": "", "marker": _MARKERS.get(entry["shape"], "s")}
        )
        handles.append(Line2D([], [], **look, **shape))
    if handles:
        axes.figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 3), frameon=False)
    if picture := chart.picture:
        colours = ListedColormap(list(palette(picture.diverging)))
        axes.figure.colorbar(ScalarMappable(Normalize(picture.low, picture.high), colours), ax=axes)


def picture(chart: Chart, kind: str) -> bytes:
    """Always in the light theme, for paper."""
    drawing, file = draw(chart, Theme(), _PLOT_PIXELS), io.BytesIO()
    with _LOCK, mpl.rc_context(_SETTINGS), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")  # of a glyph that the font lacks, or a field that is constant
        # A figure of our own keeps pyplot, and with it any window system, out of the server's threads.
        figure = Figure()
        axes = figure.add_subplot()
        MPLRenderer.instance().get_plot(overlay(drawing), fig=figure, axis=axes)
        figure.set_size_inches(_INCHES)
        figure.set_layout_engine("constrained")
        _frame(axes, drawing)
        figure.savefig(file, format=kind, dpi=200)
    return file.getvalue()
