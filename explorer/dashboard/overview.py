"""The four plots of a step with their notes, for the Explore tab and the exported web page."""

import numpy as np

from explorer.dashboard.drawn import Drawn
from explorer.plots.convergence import convergence
from explorer.plots.estimators import estimators, leading, score_name
from explorer.plots.grid import grid
from explorer.plots.indices import indices
from explorer.plots.moment import Moment
from explorer.runs.course import AnyRun
from explorer.sparse.indices import subscript


def _cut_note(moment: Moment) -> str:
    if moment.parameters <= 2:
        return ""
    if moment.cut == "projection":
        return "Projection: the other levels are ignored."
    fixed = "".join(f"k{subscript(m + 1)} = {level}, " for m, level in moment.plane.rest)
    note = f"Slice through {moment.label(moment.focus)}: {fixed}all other levels 0."
    elsewhere = len(moment.record.marked) - len(moment.in_plane(moment.record.marked))
    return f"{note} Marked elsewhere: {elsewhere}." if elsewhere and moment.reached("mark") else note


def _ranking_note(moment: Moment, rows: int) -> str:
    if moment.record.estimate is None:
        return "Smolyak on Gauss nodes estimates nothing."
    if not moment.reached("estimate"):
        return "Not estimated yet."
    others = np.count_nonzero(moment.snapshot.eta >= 0) - len(leading(moment, rows))
    note = f"Ranked by {score_name(moment)}" + (f"; {others:,} more are not shown." if others else ".")
    if moment.run.sampled:
        note += " Sampled maxima: lower bounds." if moment.run.study.p == np.inf else " Norms by quadrature."
    return note


def overview(moment: Moment, cost: str, earlier: AnyRun | None, height: int, rows: int) -> dict[str, Drawn]:
    """`height` is that of the index set in pixels, and `rows` the number of estimators that fit."""
    points = f"{moment.record.points:,} in use."
    if moment.parameters > 2:
        points += " Shown: those of the slice." if moment.cut == "slice" else " Projected onto two parameters."
    return {
        "indices": Drawn(indices(moment, height), _cut_note(moment), "Index set"),
        "ranking": Drawn(estimators(moment, rows), _ranking_note(moment, rows)),
        "grid": Drawn(grid(moment), points, "Grid points"),
        "convergence": Drawn(convergence(moment, cost, earlier)),
    }
