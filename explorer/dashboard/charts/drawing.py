"""A chart laid out for a size and a theme: columns of coordinates and colours, one table for each kind of glyph."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from explorer.base.types import Array
from explorer.dashboard.charts.chart import Chart, Columns, Layer, Level, Line, Marks, Pick, Rows, Targets
from explorer.dashboard.charts.scales import Scale, placed, scale
from explorer.dashboard.charts.theme import Theme, coloured, palette, style

COLUMNS = {
    "image": ("image", "x", "y", "dw", "dh"),
    "bars": ("left", "right", "bottom", "top", "fill", "line", "tip", "role"),
    "lines": ("xs", "ys", "colour", "dash", "width", "role"),
    "marks": ("x", "y", "marker", "size", "fill", "line", "width", "tip", "role"),
    "texts": ("x", "y", "text", "align", "offset", "colour"),
}

_FADED = 0.35
_HIGHLIGHTS = ("envelope", "best", "selected")  # these stay visible however dense the plot
_CHARACTER = 0.62  # the width of an average character, in font sizes
_REACH = 22  # how near to a mark a click must be, in pixels


@dataclass(frozen=True)
class Drawing:
    chart: Chart
    theme: Theme
    # Of the area inside the axes, in pixels.
    size: tuple[float, float]
    x: Scale
    y: Scale
    tables: dict[str, dict[str, list[Any]]]

    def legend(self) -> list[dict[str, Any]]:
        entries = {}
        for layer in self.chart.layers:
            if layer.label and layer.label not in entries:
                look = style(layer.role)
                shape = "line" if isinstance(layer, Line) else look.marker if isinstance(layer, Marks) else "bar"
                colours = {"colour": self.theme.colour(look.colour), "fill": self.theme.colour(look.colour, look.fill)}
                entries[layer.label] = {"label": layer.label, "shape": shape, "dash": look.dash, **colours}
        return list(entries.values())

    def colour_bar(self) -> dict[str, Any] | None:
        picture = self.chart.picture
        if picture is None:
            return None
        colours = palette(picture.diverging)
        digits = next((d for d in range(3, 12) if f"{picture.low:.{d}g}" != f"{picture.high:.{d}g}"), 3)
        ends = [f"{end + 0:.{digits}g}".replace("e-0", "e-") for end in (picture.low, picture.high)]
        return {"ends": ends, "colours": [*colours[::32], colours[-1]]}

    def aspect(self) -> float | None:
        """Width over height, for a picture of the domain."""
        return (self.x.high - self.x.low) / (self.y.high - self.y.low) if self.chart.picture else None

    def picked(self, x: float, y: float, spans: tuple[float, float]) -> Pick | None:
        """What a click at these coordinates means, with the axes zoomed to `spans`."""
        chart, nearest, found = self.chart, _REACH, None
        for layer in chart.layers:
            if len(layer.picks):
                across = np.abs(placed(chart.x, layer.x) - x) * self.size[0] / spans[0]
                down = np.abs(placed(chart.y, layer.y) - y) * self.size[1] / spans[1]
                if isinstance(layer, Targets):
                    return layer.picks[int(across.argmin())]
                distances = down if isinstance(layer, Rows) else np.hypot(across, down)
                best = int(np.nan_to_num(distances, nan=np.inf).argmin())
                if distances[best] <= nearest:
                    nearest, found = distances[best], layer.picks[best]
        return found


def draw(chart: Chart, theme: Theme, size: tuple[float, float]) -> Drawing:
    font = theme.font_size
    xs, ys = [np.empty(0)], [np.empty(0)]
    for layer in chart.layers:
        xs.append(placed(chart.x, layer.x))
        ys.append(placed(chart.y, layer.y))
    # Rows leave room for their names on the left and their values on the right.
    left = (max(map(len, chart.y.names), default=0) * _CHARACTER + 1) * font * bool(chart.y.names)
    left, right = min(left, 0.45 * size[0]), 5.5 * font * bool(chart.y.names)
    width = max(size[0] - left - right, 40)
    x = scale(chart.x, np.concatenate(xs), int(np.clip(width / (5.5 * font), 2, 10)), font / width)
    y = scale(chart.y, np.concatenate(ys), int(np.clip(size[1] / (2.6 * font), 3, 8)), font / size[1])
    unit = (x.high - x.low) / width
    base = x.low if chart.x.kind == "log" else 0.0
    x = replace(x, low=x.low - left * unit, high=x.high + right * unit)
    tables: dict[str, dict[str, list[Any]]] = {kind: {name: [] for name in names} for kind, names in COLUMNS.items()}
    drawing = Drawing(chart, theme, size, x, y, tables)
    if picture := chart.picture:
        pixels = coloured(picture.values, picture.low, picture.high, picture.diverging)
        _add(drawing, "image", 1, image=[pixels], x=x.low, y=y.low, dw=x.high - x.low, dh=y.high - y.low)
    for layer, across, down in zip(chart.layers, xs[1:], ys[1:]):
        if not isinstance(layer, Targets):
            _add_layer(drawing, layer, across, down, base)
    if chart.y.names:
        _add_row_texts(drawing, np.concatenate(xs), np.concatenate(ys), base, left)
    return drawing


def _add_row_texts(drawing: Drawing, xs: Array, ys: Array, base: float, left: float) -> None:
    """Each row's name before its bar, and its value after whatever reaches furthest in that row."""
    chart, font = drawing.chart, drawing.theme.font_size
    for layer in chart.layers:
        if isinstance(layer, Rows) and len(layer.texts):
            ends = np.array([np.fmax.reduce(xs[ys == row], initial=base) for row in layer.y])
            _add_texts(drawing, list(layer.texts), ends, np.asarray(layer.y), "left", 1.1 * font, "muted")
    fitting = max(int(left / font / _CHARACTER), 4)
    names = [name if len(name) <= fitting else name[: fitting - 1] + "…" for name in chart.y.names]
    _add_texts(drawing, names, np.full(len(names), base), -np.arange(len(names)), "right", -0.5 * font, "ink")


def _add(drawing: Drawing, kind: str, count: int, **columns: Any) -> None:
    """A column that is neither a list nor an array has one value for all rows."""
    for name, value in columns.items():
        value = value.tolist() if isinstance(value, np.ndarray) else value
        drawing.tables[kind][name] += value if isinstance(value, list) else [value] * count


def _add_texts(drawing: Drawing, texts: list[str], x: Array, y: Array, align: str, offset: float, colour: str) -> None:
    _add(
        drawing,
        "texts",
        len(texts),
        x=x,
        y=y,
        text=texts,
        align=align,
        offset=offset,
        colour=drawing.theme.colour(colour),
    )


def _add_layer(drawing: Drawing, layer: Layer, x: Array, y: Array, base: float) -> None:
    theme, look, opacity = drawing.theme, style(layer.role), _FADED if layer.faded else 1.0
    line, fill = theme.colour(look.colour, opacity), theme.colour(look.colour, opacity * look.fill)
    if isinstance(layer, Level):
        x, y = np.array([drawing.x.low, drawing.x.high]), np.repeat(y, 2)
    if isinstance(layer, Line):
        if len(x) > 1:
            width = (look.width + 0.7) * theme.scale
            _add(drawing, "lines", 1, xs=[x], ys=[y], colour=line, dash=look.dash, width=width, role=layer.role)
        return
    if drawing.chart.y.names:
        x = np.fmax(x, base)
    shown = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    x, y = x[shown], y[shown]
    tips = [layer.tips[place] for place in shown.tolist()] if len(layer.tips) else ""
    common = {"fill": fill, "line": line, "tip": tips, "role": layer.role}
    if isinstance(layer, Marks):
        size = layer.size * theme.scale
        if layer.cell:
            cell = min(
                drawing.size[0] / (drawing.x.high - drawing.x.low), drawing.size[1] / (drawing.y.high - drawing.y.low)
            )
            size = max(min(size, layer.cell * cell), 0.5 * size if layer.role in _HIGHLIGHTS else 2.0)
        width = look.width * min(theme.scale, max(size / 14, 0.5))
        _add(drawing, "marks", len(x), x=x, y=y, marker=look.marker, size=round(size, 1), width=width, **common)
    elif isinstance(layer, Rows):
        _add(drawing, "bars", len(x), left=base, right=x, bottom=y - 0.34, top=y + 0.34, **common)
    elif isinstance(layer, Columns):
        _add(drawing, "bars", len(x), left=x - layer.width / 2, right=x + layer.width / 2, bottom=0.0, top=y, **common)
