"""The index set, in a plane of two parameters."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from explorer.plots.step_view import ROLE_NAMES, StepView
from explorer.plots.style.axes import Axis, integer_axis
from explorer.plots.style.layers import Axes, Rows, marks, overlay
from explorer.sparse.indices import Index, subscript
from explorer.study.index_text import index_text

MOST_TIPS = 600
_FEWEST_LEVELS = 4
_FULL_CELL = 36  # in cells of fewer pixels than this, marks shrink so that they never touch


def extent(step_view: StepView) -> tuple[int, int]:
    """The highest level that each of the two axes has to show."""
    cells = [step_view.plane.cell(index) for index in (*step_view.roles, *step_view.record.marked)]
    if step_view.plane.rest:
        cells += map(step_view.plane.cell, step_view.plane.shadow(step_view.snapshot))
    across, up = np.max(cells, axis=0).tolist()
    return max(across, _FEWEST_LEVELS), max(up, _FEWEST_LEVELS)


def plane_axes(step_view: StepView, highest: tuple[int, int]) -> Axes:
    def axis(direction: int, level: int, aspect: str | None = None) -> Axis:
        name, symbol = step_view.parameter(direction), subscript(direction + 1)
        label = f"level k{symbol}" if name == f"y{symbol}" else f"level k{symbol} ({name})"
        return integer_axis(f"k{direction + 1}", label, 0, level, aspect)

    if step_view.parameters == 1:
        return axis(0, highest[0]), Axis("k2", range=(-1, 1), scale="hidden")
    return axis(step_view.plane.across, highest[0], "data"), axis(step_view.plane.up, highest[1])


def indices(
    step_view: StepView, height: float = 300, highest: tuple[int, int] | None = None, bare: bool = False
) -> hv.Overlay:
    """Plot Λ and its margin in the step view's plane, up to the levels `highest`.

    `height` is the height inside the axes, in pixels. A `bare` plot has no highlights and no legend.
    """
    plane, record = step_view.plane, step_view.record
    highest = highest or extent(step_view)
    axes = plane_axes(step_view, highest)
    cell = height / np.ptp(axes[1].range) if step_view.parameters > 1 else 1.6 * height / np.ptp(axes[0].range)
    shrink = min(cell / _FULL_CELL, 1.25)

    def layer(role: str, shown: Sequence[Index], label: str, size: float, live: bool = False) -> Rows:
        x, y = np.reshape([plane.cell(index) for index in shown], (-1, 2)).T
        if not live:
            return marks(axes, role, x, y, label, round(size * max(shrink, 0.1 if role == "shadow" else 0.45)))
        tips = [step_view.describe(k) if len(shown) <= MOST_TIPS else step_view.label(k) for k in shown]
        keys = [index_text(index) for index in shown]
        return marks(axes, role, x, y, "" if bare else label, max(round(size * shrink), 2), tip=tips, index=keys)

    roles = dict(step_view.roles)
    if step_view.reached("enlarge"):
        roles |= {index: "member" for index in record.marked if index in roles}
    if not step_view.reached("estimate"):
        roles = {index: role for index, role in roles.items() if role == "member"}
    layers = [
        layer(role, [k for k in roles if roles[k] == role], label, 20 if role == "member" else 23, live=True)
        for role, label in ROLE_NAMES.items()
    ]
    if not bare:
        marked = step_view.in_plane(record.marked) if step_view.reached("mark") else []
        if plane.rest:
            layers.insert(0, layer("shadow", plane.shadow(step_view.snapshot), "Λ off this slice", 20))
        layers += [
            layer("envelope", marked, "envelope" if record.selected else "marked", 33),
            layer("best", [index for index in marked if index == record.selected], "k*", 14),
            layer("selected-envelope", step_view.in_plane(step_view.companions), "", 29),
            layer("selected", step_view.in_plane([step_view.selection]), "selected", 33),
        ]
    return overlay(step_view.titled("Index set"), layers)
