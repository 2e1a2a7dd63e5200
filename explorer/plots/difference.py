"""Which indices two runs do not share, and where their paths parted."""

from collections.abc import Sequence
from dataclasses import dataclass

import holoviews as hv
import numpy as np

from explorer.plots.indices import plane_axes
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import Axis
from explorer.plots.style.layers import Rows, boxes, marks, overlay
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import Index

_NAMED_ROWS = 8
_FEWEST_COLUMNS = 12


def first_difference(one: AdaptiveRun, other: AdaptiveRun) -> int | None:
    """The first step at which the two runs' index sets differ, or None. A refinement counts as marking no index."""
    pairs = zip(one.records[:-1], other.records[:-1])
    return next((a.n + 1 for a, b in pairs if set(a.marked) != set(b.marked)), None)


@dataclass(frozen=True)
class Difference:
    """One run's Λ against another's. Each list is in the order of joining."""

    step_view: StepView
    shared: list[Index]
    own: list[Index]
    lacking: list[Index]
    # The first step at which the two differ, if both have come that far.
    parting: int | None
    # What this run and the other added at that step, less what both did.
    taken: list[Index]
    passed_over: list[Index]

    @classmethod
    def between(cls, this: StepView, other: StepView) -> "Difference":
        mine, theirs = (each.snapshot.result_indices_in_order(keep_margin=False) for each in (this, other))
        parting = first_difference(this.run, other.run)
        if parting is not None and parting > min(this.step, other.step):
            parting = None
        here, there = (each.run.records[parting - 1].marked if parting else () for each in (this, other))
        return cls(
            this,
            [index for index in mine if index in other.snapshot],
            [index for index in mine if index not in other.snapshot],
            [index for index in theirs if index not in this.snapshot],
            parting,
            [index for index in here if index not in there],
            [index for index in there if index not in here],
        )

    def groups(self, role: str, other_name: str) -> list[tuple[str, list[Index], str]]:
        """The role, the indices and the legend's words of the two sets that are not shared."""
        return [
            (role, self.own, f"{len(self.own):,} only here"),
            ("lacking", self.lacking, f"{len(self.lacking):,} only in {other_name}"),
        ]


def in_the_plane(
    difference: Difference, role: str, other_name: str, highest: tuple[int, int], height: float
) -> hv.Overlay:
    """Plot both index sets of two runs with one or two parameters, up to the levels `highest`.

    `role` is that of the run's curve, and `height` is in pixels.
    """
    step_view = difference.step_view
    axes = plane_axes(step_view, highest)
    cell = height / np.ptp(axes[1].range) if step_view.parameters > 1 else 1.6 * height / np.ptp(axes[0].range)
    size = min(max(0.6 * min(cell, 2.2 * height / np.ptp(axes[0].range)), 3), 24)

    def layer(role: str, shown: Sequence[Index], label: str, scale: float = 1) -> Rows:
        x, y = np.reshape([step_view.plane.cell(index) for index in shown], (-1, 2)).T
        return marks(axes, role, x, y, label, round(scale * size), tip=list(map(step_view.label, shown)))

    layers = [
        layer("member", difference.shared, "shared"),
        *(layer(*group) for group in difference.groups(role, other_name)),
        layer("envelope", difference.taken, "parting", 1.7),
    ]
    return overlay("Index sets", layers)


def as_columns(difference: Difference, role: str, other_name: str) -> hv.Overlay:
    """Plot each index that two runs do not share as a column, with a bar for its level in each parameter's row."""
    step_view, unshared = difference.step_view, [*difference.own, *difference.lacking]
    pairs = [pair for index in unshared for pair in index]
    rows = max([min(step_view.parameters, _NAMED_ROWS), *(m + 1 for m, _ in pairs)])
    top, stride = max([3, *(level for _, level in pairs)]), -(-rows // _NAMED_ROWS)
    names = ["" if m % stride else step_view.parameter(m) for m in range(rows)]
    end = max(len(unshared) + 1, _FEWEST_COLUMNS)
    axes = (
        Axis("order", range=(0, end), scale="hidden"),
        Axis("parameter", range=(0.45 - rows, 0.6), scale="rows", rows=names),
    )
    places = {index: place for place, index in enumerate([*difference.own, None, *difference.lacking])}

    def bars(role: str, shown: list[Index], label: str) -> Rows:
        left, m, level = np.reshape([(places[k], m, level) for k in shown for m, level in k], (-1, 3)).T
        heights = 0.9 * np.maximum(level / top, min(rows / 40, 1))  # in a low row, a short bar would be lost
        tips = [step_view.label(index) for index in shown for _ in index]
        return boxes(axes, role, (left + 0.12, -m - 0.45, left + 0.88, heights - m - 0.45), label, tips)

    lanes = -np.arange(0, rows if rows <= 3 * _NAMED_ROWS else 0, 2)
    layers = [
        boxes(axes, "lane", (0, lanes - 0.5, end, lanes + 0.5)),
        *(bars(*g) for g in difference.groups(role, other_name)),
    ]
    return overlay("Indices not shared", layers if unshared else [bars(role, [], "")])
