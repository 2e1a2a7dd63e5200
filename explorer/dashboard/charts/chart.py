"""A plot as plain data. The page, the picture files and the HTML export all draw from this."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from explorer.base.types import Array
from explorer.dashboard.charts.controls import Control

Numbers = Sequence[float] | Array
# What a click asks for: the name of an action and its value.
Pick = tuple[str, Any]


@dataclass(frozen=True)
class Axis:
    """`kind` is "linear", "integer", "log" or "hidden". With `names` it lists rows from the top, at 0, -1, -2, …

    An end left out follows the data.
    """

    label: str = ""
    kind: str = "linear"
    low: float | None = None
    high: float | None = None
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Layer:
    """`role` sets colour and shape (see `theme`). A `label` puts the layer in the legend."""

    role: str
    x: Numbers
    y: Numbers
    label: str = ""
    tips: Sequence[str] = ()
    picks: Sequence[Pick] = ()
    faded: bool = False


@dataclass(frozen=True)
class Marks(Layer):
    """`size` is in pixels. With `cell`, marks shrink to that share of a unit of the axes, and so never touch."""

    size: float = 8
    cell: float | None = None


@dataclass(frozen=True)
class Line(Layer):
    pass


@dataclass(frozen=True)
class Level(Line):
    """A line across the whole plot at the one value in y."""


@dataclass(frozen=True)
class Targets(Layer):
    """Places along x that are not drawn. A click anywhere in the plot takes the nearest."""


@dataclass(frozen=True)
class Rows(Layer):
    """Bars from 0, or from the low end of a log axis, to x, with `texts` at their ends."""

    texts: Sequence[str] = ()


@dataclass(frozen=True)
class Columns(Layer):
    """Bars from 0 up to y."""

    width: float = 1


@dataclass(frozen=True)
class Picture:
    """Values on pixels that fill the axes, the bottom row first, NaN outside the domain."""

    values: Array
    low: float
    high: float
    diverging: bool = False


@dataclass(frozen=True)
class Chart:
    """`name` identifies it in file names and tests. `note` says how to read it, or why it is empty."""

    name: str
    title: str
    note: str = ""
    x: Axis = Axis(kind="hidden")
    y: Axis = Axis(kind="hidden")
    layers: Sequence[Layer] = ()
    picture: Picture | None = None
    controls: Sequence[Control] = ()
    footer: Sequence[Control] = ()


@dataclass(frozen=True)
class Board:
    """One tab's content. `layout` names a grid in the style sheet; the `sheet` of text takes its first cell."""

    layout: str
    charts: Sequence[Chart] = ()
    toolbar: Sequence[Control] = ()
    sheet: Sequence[Control] = ()
