"""The layers that plots are made of. A `role` sets colour and shape, and a `label` makes a legend entry.

HoloViews takes time for each element. So all marks of a plot are one element, with the role and the label as columns,
and so are all its bars and all its lines. `by_role` splits them again for still pictures, whose legends need one
element for each entry.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from explorer.base.formatting import short
from explorer.plots.style.axes import Axis, axes_of

Axes = tuple[Axis, Axis]

# `size` is in pixels, `tip` is shown on hover, and `index` is the one that a mark or bar stands for.
_COLUMNS = {name: hv.Dimension(name) for name in ("role", "label", "size", "tip", "index", "x_end", "y_end", "text")}
_VALUE = hv.Dimension("value", value_format=lambda value: "\u2003" + short(value))
_SHARE = hv.Dimension("value", value_format=lambda value: f"\u2002{value:.3f}")


class Rows(NamedTuple):
    """Some rows of a plot's marks, bars or lines. A column may be a single value, which all rows share."""

    kind: type
    axes: Axes
    places: list[np.ndarray]
    columns: dict[str, Any]


Layer: TypeAlias = Rows | hv.Element


def _element(kind: type, kdims: list[Any], vdims: list[Any], columns: Iterable[Any], **names: str) -> hv.Element:
    data = {dimension.name: column for dimension, column in zip(kdims + vdims, columns)}
    return kind(data, kdims, vdims, datatype=["dictionary"], **names)


def _coordinates(axis: Axis, values: ArrayLike) -> np.ndarray:
    """Return the values as floats, with NaN for those that a log axis cannot show."""
    array = np.asarray(values, dtype=float)
    return np.where(array > 0, array, np.nan) if axis.scale == "log" else array


def marks(
    axes: Axes,
    role: str,
    x: ArrayLike,
    y: ArrayLike,
    label: str = "",
    size: ArrayLike = 8,
    tip: Any = "",
    index: Any = "",
) -> Rows:
    columns = {"role": role, "label": label, "size": size, "tip": tip, "index": index}
    return Rows(hv.Points, axes, list(map(_coordinates, axes, (x, y))), columns)


def boxes(axes: Axes, role: Any, sides: Sequence[ArrayLike], label: str = "", tip: Any = "", index: Any = "") -> Rows:
    """Rectangles, whose `sides` are left, bottom, right and top."""
    places = [side.astype(float) for side in np.broadcast_arrays(*sides)]
    return Rows(hv.Rectangles, axes, places, {"role": role, "label": label, "tip": tip, "index": index})


def line(axes: Axes, role: str, x: ArrayLike, y: ArrayLike, label: str = "") -> Rows:
    return Rows(hv.Path, axes, list(map(_coordinates, axes, (x, y))), {"role": role, "label": label})


def curve(axes: Axes, role: str, x: ArrayLike, y: ArrayLike, label: str = "") -> hv.Curve:
    """A line that is an element of its own."""
    return _element(hv.Curve, [axes[0]], [axes[1]], (x, y), group=role, label=label)


def dotted_line(axes: Axes, role: str, x: ArrayLike, y: ArrayLike, label: str = "") -> list[Layer]:
    tips = [f"{a:g}: {short(b, 3)}" for a, b in zip(np.ravel(x), np.ravel(y))]
    return [line(axes, role, x, y, label), marks(axes, role, x, y, size=6 if len(tips) < 40 else 2, tip=tips)]


def bar_ends(axis: Axis, values: ArrayLike) -> np.ndarray:
    return np.fmax(values, axis.range[0] if axis.scale == "log" else 0)


def bars(axes: Axes, role: Any, values: ArrayLike, rows: ArrayLike, label: str = "", **texts: Any) -> Rows:
    """Horizontal bars in the rows with these numbers, counted from 0 at the top."""
    y = -np.asarray(rows, dtype=float)
    return boxes(axes, role, (bar_ends(axes[0], 0), y - 0.34, bar_ends(axes[0], values), y + 0.34), label, **texts)


def bar_values(axes: Axes, values: ArrayLike, after: ArrayLike | None = None) -> hv.Labels:
    """Labels with each row's value. They stand at the end of its bar, or at the x given in `after`."""
    x = bar_ends(axes[0], values if after is None else after)
    columns = [x, -np.arange(len(x), dtype=float), np.asarray(values, dtype=float)]
    return _element(hv.Labels, list(axes), [_VALUE if axes[0].scale == "log" else _SHARE], columns, group="value")


def words(axes: Axes, x: ArrayLike, y: ArrayLike, texts: Sequence[str], role: str = "word") -> hv.Labels:
    """Texts that are centred on their places, or with the role "value" begin there."""
    columns = [*map(_coordinates, axes, (x, y)), np.array(texts, dtype=object)]
    return _element(hv.Labels, list(axes), [_COLUMNS["text"]], columns, group=role)


def _joined(parts: list[Rows], **naming: str) -> hv.Element:
    kind, axes, _, names = parts[0]
    if kind is hv.Path:
        paths = [
            dict(zip((axis.name for axis in axes), part.places), **part.columns)
            for part in parts
            if len(part.places[0])
        ]
        return hv.Path(paths, list(axes), [_COLUMNS[name] for name in names])
    kdims = [*axes, _COLUMNS["x_end"], _COLUMNS["y_end"]] if kind is hv.Rectangles else list(axes)
    columns = list(map(np.concatenate, zip(*(part.places for part in parts))))
    for name in names:
        dtype = float if name == "size" else str  # HoloViews would search a column of objects for its range
        own = [np.full(len(part.places[0]), np.asarray(part.columns[name], dtype)) for part in parts]
        columns.append(np.concatenate(own))
    return _element(kind, kdims, [_COLUMNS[name] for name in names], columns, **naming)


def apart(rows: Rows) -> hv.Element:
    """Make bars of one role an element of their own. Thousands of them then share one colour, and less is sent."""
    own = {name: column for name, column in rows.columns.items() if name not in ("role", "label")}
    return _joined([rows._replace(columns=own)], group=rows.columns["role"], label=rows.columns["label"])


def overlay(title: str, layers: Sequence[Layer]) -> hv.Overlay:
    """Join layers into a plot, with the bars at the bottom and the marks on top."""

    def joined(kind: type) -> list[hv.Element]:
        parts = [layer for layer in layers if isinstance(layer, Rows) and layer.kind is kind]
        return [_joined(parts)] if parts else []

    elements = [layer for layer in layers if not isinstance(layer, Rows)]
    return hv.Overlay([*joined(hv.Rectangles), *joined(hv.Path), *elements, *joined(hv.Points)], label=title)


def roles(layer: hv.Element) -> list[tuple[str, str]]:
    """Each role that has rows in the layer, with its label."""
    if isinstance(layer, hv.Path):
        return [(path["role"], path["label"]) for path in layer.data]
    if "role" in layer.vdims:
        return list(dict.fromkeys(zip(layer.data["role"].tolist(), layer.data["label"].tolist())))
    return [(layer.group, layer.label)] if len(layer) else []


def by_role(plot: hv.Overlay) -> hv.Overlay:
    """Split a plot into one element for each role that has rows. The role becomes the element's group."""
    elements = []
    for layer in plot:
        if isinstance(layer, hv.Path):
            x, y = axes = tuple(layer.kdims)
            elements += [curve(axes, path["role"], path[x.name], path[y.name], path["label"]) for path in layer.data]
            continue
        for role, label in roles(layer):
            own = layer.select(role=role, label=label) if "role" in layer.vdims else layer
            elements.append(own.relabel(label, role))
    return hv.Overlay(elements or [curve(axes_of(plot), "plain", [], [])], label=plot.label)


def is_empty(plot: hv.Overlay) -> bool:
    return not any(len(layer) for layer in plot)
