"""The index set, in a plane of two parameters."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from explorer.plots.step_view import ROLE_NAMES, Moment
from explorer.plots.style.axes import Axis, integer_axis
from explorer.plots.style.layers import Axes, Rows, marks, overlay
from explorer.sparse.indices import Index, subscript
from explorer.study.index_text import index_text

MOST_TIPS = 600
_FEWEST_LEVELS = 4
_FULL_CELL = 36  # in cells of fewer pixels than this, marks shrink so that they never touch


def extent(moment: Moment) -> tuple[int, int]:
    """The highest levels on show."""
    cells = [moment.plane.cell(index) for index in (*moment.roles, *moment.record.marked)]
    if moment.plane.rest:
        cells += map(moment.plane.cell, moment.plane.shadow(moment.snapshot))
    across, up = np.max(cells, axis=0).tolist()
    return max(across, _FEWEST_LEVELS), max(up, _FEWEST_LEVELS)


def _axes(moment: Moment, highest: tuple[int, int]) -> Axes:
    def axis(direction: int, level: int, aspect: str | None = None) -> Axis:
        name, symbol = moment.parameter(direction), subscript(direction + 1)
        label = f"level k{symbol}" if name == f"y{symbol}" else f"level k{symbol} ({name})"
        return integer_axis(f"k{direction + 1}", label, 0, level, aspect)

    if moment.parameters == 1:
        return axis(0, highest[0]), Axis("k2", range=(-1, 1), scale="hidden")
    return axis(moment.plane.across, highest[0], "data"), axis(moment.plane.up, highest[1])


def indices(
    moment: Moment, height: float = 300, highest: tuple[int, int] | None = None, bare: bool = False
) -> hv.Overlay:
    """`height` is that inside the axes, in pixels. A `bare` plot has Λ and its margin alone, and no legend."""
    plane, record = moment.plane, moment.record
    highest = highest or extent(moment)
    axes = _axes(moment, highest)
    cell = height / np.ptp(axes[1].range) if moment.parameters > 1 else 1.6 * height / np.ptp(axes[0].range)
    shrink = min(cell / _FULL_CELL, 1.25)

    def layer(role: str, shown: Sequence[Index], label: str, size: float, live: bool = False) -> Rows:
        x, y = np.reshape([plane.cell(index) for index in shown], (-1, 2)).T
        if not live:
            return marks(axes, role, x, y, label, round(size * max(shrink, 0.1 if role == "shadow" else 0.45)))
        tips = [moment.describe(k) if len(shown) <= MOST_TIPS else moment.label(k) for k in shown]
        keys = [index_text(index) for index in shown]
        return marks(axes, role, x, y, "" if bare else label, max(round(size * shrink), 2), tip=tips, index=keys)

    roles = dict(moment.roles)
    if moment.reached("enlarge"):
        roles |= {index: "member" for index in record.marked if index in roles}
    if not moment.reached("estimate"):
        roles = {index: role for index, role in roles.items() if role == "member"}
    layers = [
        layer(role, [k for k in roles if roles[k] == role], label, 20 if role == "member" else 23, live=True)
        for role, label in ROLE_NAMES.items()
    ]
    if not bare:
        marked = moment.in_plane(record.marked) if moment.reached("mark") else []
        if plane.rest:
            layers.insert(0, layer("shadow", plane.shadow(moment.snapshot), "Λ off this slice", 20))
        layers += [
            layer("envelope", marked, "envelope" if record.selected else "marked", 33),
            layer("best", [index for index in marked if index == record.selected], "k*", 14),
            layer("selected-envelope", moment.in_plane(moment.companions), "", 29),
            layer("selected", moment.in_plane([moment.selection]), "selected", 33),
        ]
    return overlay(moment.titled("Index set"), layers)
