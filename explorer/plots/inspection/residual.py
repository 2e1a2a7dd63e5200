"""Why the index in focus has its estimator: the terms, where in the domain they lie, and the value over the steps."""

import math
from collections.abc import Sequence
from typing import cast

import holoviews as hv
import numpy as np

from explorer.analysis import inspection
from explorer.models.pde.goal_model import GoalModel
from explorer.plots.fields import field
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import bar_axis, integer_axis, log_axis, row_axis
from explorer.plots.style.layers import bar_values, bars, line, marks, overlay

_MOST_TERMS = 8
_MOST_DOTS = 60


def named_bars(title: str, label: str, rows: Sequence[tuple[str, str, float]]) -> hv.Overlay:
    """Plot one bar for each row, which is a name, a role and a value."""
    values = np.array([value for _, _, value in rows])
    axes = bar_axis("norm", label, values), row_axis("term", [name for name, _, _ in rows])
    layers = [bars(axes, [role for _, role, _ in rows], values, range(len(rows)))]
    return overlay(title, [*layers, bar_values(axes, values)])


def terms(step_view: StepView) -> hv.Overlay:
    """Plot the norm of each term of the residual, and of their sum. The plot is empty if the nodes are not nested.

    With a goal, the dual's residual follows, and then the root of the two squares' sum.
    """
    model, index, snapshot, rows = step_view.on_its_mesh[0].model, step_view.focus, step_view.snapshot, []
    if model.residual:
        found = sorted(inspection.residual_terms(model, snapshot, index), key=lambda term: -term[2])
        rows = [(f"from {step_view.label(neighbour)}", "member", size) for _, neighbour, size in found[:_MOST_TERMS]]
        role, parents = snapshot.role(index) or "", snapshot.parents(index)
        rows.append(
            (
                "their sum" if rows else "residual",
                "plain" if model.dual else role,
                model.residual(index, parents, snapshot),
            )
        )
        if model.dual:
            parts = cast(GoalModel, model).residual_parts(index, parents, snapshot)
            rows += [("dual's, weighted", "plain", parts[1]), ("both together", role, math.hypot(*parts))]
    return named_bars("Terms of the residual", "norm of the term in Δₖ(a∇uₙ)", rows)


def origin(step_view: StepView) -> hv.Overlay:
    """Plot where in the domain the surplus lies, or the residual if the surplus is not known."""
    model, solved = step_view.on_its_mesh[0].model, step_view.snapshot.is_solved(step_view.focus)
    sizes = inspection.spatial_size(model, step_view.snapshot, step_view.focus, of_surplus=solved)
    symbol = f"rms of {'|∇Δₖu|' if solved else '|Δₖ(a∇uₙ)|'}"
    return field("Where it comes from", symbol, model.problem.space.mesh, sizes, on_cells=True)


def history(step_view: StepView) -> hv.Overlay:
    """Plot the index's estimator over the steps on this mesh. The plot is empty if that was never above 0."""
    stage, n = step_view.run.stage(step_view.step)
    steps, etas = inspection.eta_history(stage.loop, step_view.focus)
    steps = steps + step_view.step - n
    steps, etas = (steps, etas) if etas.any() else (steps[:0], etas[:0])
    largest = [step_view.run.records[n].eta_largest for n in steps]
    ends = (steps[0], steps[-1]) if len(steps) else (0, 1)
    axes = integer_axis("step", "step", *ends), log_axis("eta", "estimator η(k)", [*etas, *largest])
    now, stride = steps == step_view.step, len(steps) // _MOST_DOTS + 1
    layers = [
        line(axes, "level", steps, largest, "largest η"),
        line(axes, "plain", steps, etas, "this index"),
        marks(axes, "plain", steps[::stride], etas[::stride], size=5),
        marks(axes, "selected", steps[now], etas[now], size=13),
    ]
    return overlay("Its value over the steps", layers)
