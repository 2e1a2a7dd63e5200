"""The four plots of a step with their notes, for the Explore tab and the exported web page."""

from textwrap import shorten

import numpy as np

from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.plots.convergence import convergence
from explorer.plots.estimators import estimators, leading, score_name
from explorer.plots.grid import grid
from explorer.plots.indices import indices
from explorer.plots.step_view import StepView
from explorer.plots.whole_index_set import pairs, whole
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import subscript


def _index_set(step_view: StepView, height: int, rows: int, brief: bool) -> CaptionedPlot:
    if not step_view.in_a_plane:
        if step_view.cut == "pairs":
            return CaptionedPlot(pairs(step_view, height), "The area counts the indices that have both parameters.")
        return CaptionedPlot(whole(step_view, rows), "A column is an index, and a bar's height its level.", "Index set")
    if step_view.parameters <= 2:
        note = "" if brief else "An index k has a level for each parameter. Λ holds those in use."
    elif step_view.cut == "projection":
        note = "Projection: the other levels are ignored."
    else:
        fixed = "".join(f"k{subscript(m + 1)} = {level}, " for m, level in step_view.plane.rest)
        note = f"Slice through {step_view.label(step_view.focus)}: {fixed}all other levels 0."
        elsewhere = len(step_view.record.marked) - len(step_view.in_plane(step_view.record.marked))
        note += f" Marked elsewhere: {elsewhere}." if elsewhere and step_view.reached("mark") else ""
    return CaptionedPlot(indices(step_view, height), note, "Index set")


def _ranking_note(step_view: StepView, rows: int, brief: bool) -> str:
    if step_view.record.estimate is None:
        return "Smolyak on Gauss nodes estimates nothing."
    if not step_view.reached("estimate"):
        return "Not estimated yet."
    others = np.count_nonzero(step_view.snapshot.eta >= 0) - len(leading(step_view, rows))
    if formula := step_view.run.study.score:
        note = f"η = {shorten(formula, 60, placeholder=' …')}{', ranked by profit' * step_view.run.method.profits}."
    elif brief or others or step_view.run.method.profits:
        note = f"Ranked by {score_name(step_view)}."
    else:
        note = "η(k) is what the surrogate lacks at k; k* is the largest."
    note += f" {others:,} more are not shown." if others else ""
    if step_view.run.current.sampled:
        note += " Sampled maxima: lower bounds." if step_view.run.study.p == np.inf else " Norms by quadrature."
    return note


def _grid_note(step_view: StepView, brief: bool) -> str:
    note = f"{step_view.record.points:,} in use"
    if step_view.parameters > 2:
        return f"{note}. Shown: those of the slice." if step_view.cut == "slice" else f"{note}. Projected."
    return f"{note}." if brief else f"{note}. Each is one {step_view.labels.solve}, for one choice of y."


def overview(
    step_view: StepView,
    cost: str,
    earlier: AdaptiveRun | None,
    *,
    height: int = 280,
    rows: int = 15,
    brief: bool = False,
    linked: bool = False,
    grid_height: int = 270,
) -> dict[str, CaptionedPlot]:
    """Return the four plots of a step by name.

    `height` and `grid_height` are the heights of the index set and the grid in pixels, and `rows` is the number of
    estimators that fit. `brief` shortens the notes, for a talk. `linked` lets hovering in one plot light up the others.
    """
    return {
        "indices": _index_set(step_view, height, rows, brief),
        "ranking": CaptionedPlot(estimators(step_view, rows), _ranking_note(step_view, rows, brief)),
        "grid": CaptionedPlot(
            grid(step_view, latent=linked, height=grid_height), _grid_note(step_view, brief), "Grid points"
        ),
        "convergence": CaptionedPlot(convergence(step_view, cost, earlier)),
    }
