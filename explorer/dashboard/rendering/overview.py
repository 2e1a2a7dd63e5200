"""The four plots of a step with their notes, for the Explore tab and the exported web page."""

import numpy as np

from explorer.dashboard.rendering.captioned_plot import Drawn
from explorer.dashboard.text.narration import solve
from explorer.plots.convergence import convergence
from explorer.plots.estimators import estimators, leading, score_name
from explorer.plots.grid import grid
from explorer.plots.indices import indices
from explorer.plots.step_view import Moment
from explorer.plots.whole_index_set import pairs, whole
from explorer.runs.course import AnyRun
from explorer.sparse.indices import subscript


def _index_set(moment: Moment, height: int, rows: int, brief: bool) -> Drawn:
    if not moment.in_a_plane:
        if moment.cut == "pairs":
            return Drawn(pairs(moment, height), "The area counts the indices that have both parameters.")
        return Drawn(whole(moment, rows), "A column is an index, and a bar's height its level.", "Index set")
    if moment.parameters <= 2:
        note = "" if brief else "An index k has a level for each parameter. Λ holds those in use."
    elif moment.cut == "projection":
        note = "Projection: the other levels are ignored."
    else:
        fixed = "".join(f"k{subscript(m + 1)} = {level}, " for m, level in moment.plane.rest)
        note = f"Slice through {moment.label(moment.focus)}: {fixed}all other levels 0."
        elsewhere = len(moment.record.marked) - len(moment.in_plane(moment.record.marked))
        note += f" Marked elsewhere: {elsewhere}." if elsewhere and moment.reached("mark") else ""
    return Drawn(indices(moment, height), note, "Index set")


def _ranking_note(moment: Moment, rows: int, brief: bool) -> str:
    if moment.record.estimate is None:
        return "Smolyak on Gauss nodes estimates nothing."
    if not moment.reached("estimate"):
        return "Not estimated yet."
    others = np.count_nonzero(moment.snapshot.eta >= 0) - len(leading(moment, rows))
    if brief or others or moment.run.method.profits:
        note = f"Ranked by {score_name(moment)}."
    else:
        note = "η(k) is what the surrogate lacks at k; k* is the largest."
    note += f" {others:,} more are not shown." if others else ""
    if moment.run.sampled:
        note += " Sampled maxima: lower bounds." if moment.run.study.p == np.inf else " Norms by quadrature."
    return note


def _grid_note(moment: Moment, brief: bool) -> str:
    note = f"{moment.record.points:,} in use"
    if moment.parameters > 2:
        return f"{note}. Shown: those of the slice." if moment.cut == "slice" else f"{note}. Projected."
    return f"{note}." if brief else f"{note}. Each is one {solve(moment)}, for one choice of y."


def overview(
    moment: Moment,
    cost: str,
    earlier: AnyRun | None,
    *,
    height: int = 280,
    rows: int = 15,
    brief: bool = False,
    linked: bool = False,
    grid_height: int = 270,
) -> dict[str, Drawn]:
    """`height` is that of the index set in pixels, and `rows` the number of estimators that fit.

    A `brief` note leaves the explaining to a speaker. `linked` plots can light up one another.
    """
    return {
        "indices": _index_set(moment, height, rows, brief),
        "ranking": Drawn(estimators(moment, rows), _ranking_note(moment, rows, brief)),
        "grid": Drawn(grid(moment, latent=linked, height=grid_height), _grid_note(moment, brief), "Grid points"),
        "convergence": Drawn(convergence(moment, cost, earlier)),
    }
