"""The error and its bounds against cost, for one run or several."""

import math
from collections.abc import Iterable, Mapping, Sequence

import holoviews as hv
import numpy as np

from explorer.adaptive.loop import REFINE
from explorer.analysis.convergence_rate import Rate, rate
from explorer.analysis.mean_race import MeanRace
from explorer.base.formatting import short
from explorer.base.types import Array
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import Axis, integer_axis, log_axis
from explorer.plots.style.layers import Axes, Rows, line, marks, overlay
from explorer.plots.style.theme import later, series
from explorer.runs.run import AdaptiveRun
from explorer.study.base_study import goal_of

_MOST_DOTS = 40
_SLOPE_OFFSET = 0.45  # the fitted line is drawn lower than its curve by this factor
_COSTS = {"points": "grid points", "unknowns": "unknowns solved for"}
_TOTALS = {
    "total": ("total bound (sampled norm)", "total_bound"),
    "space": ("mesh's part", "space_part"),
    "parametric": ("parameters' part", "parameter_part"),
}
_WIDTHS = {
    "goal": ("goal's half-width (sampled)", "half_width"),
    "space": ("mesh's part", "space_part"),
    "parametric": ("parameters' part", "parameter_part"),
}
_SUPERSCRIPTS = str.maketrans("0123456789.", "⁰¹²³⁴⁵⁶⁷⁸⁹˙")


def costs(run: AdaptiveRun, cost: str) -> Array:
    """The cost at each step. `cost` is "solves", "points", "unknowns" or "steps"."""
    return np.array([getattr(record, "n" if cost == "steps" else cost) for record in run.records], dtype=float)


def error_label(run: AdaptiveRun) -> str:
    p = "∞" if run.study.p == np.inf else f"{run.study.p:g}".translate(_SUPERSCRIPTS)
    return run.model.labels.error_norm.format(p=p)


def _cost_axis(run: AdaptiveRun, cost: str, lowest: float, highest: float) -> Axis:
    if cost == "steps":
        return integer_axis("step", "step", 0, max(highest, 5))
    label = _COSTS.get(cost, run.model.labels.solves_axis)
    return log_axis(cost, label, [max(lowest, 1) if cost == "unknowns" else 1, max(highest, 10)])


def _line(axes: Axes, role: str, x: Array, y: Array, label: str = "") -> Rows:
    """A line through the steps at which y is known."""
    known = np.flatnonzero(np.isfinite(y))
    return line(axes, role, x[known], y[known], label)


def _dots(axes: Axes, role: str, x: Array, y: Array, n: int, name: str) -> Rows:
    """A dot for each step up to n while they are few, and a large one for n."""
    steps = np.arange(0 if n < _MOST_DOTS else n, min(n + 1, len(y)))
    tips = [f"step {step} · {name}: {short(y[step], 3)}" for step in steps]
    return marks(axes, role, x[steps], y[steps], size=np.where(steps == n, 9, 4), tip=tips)


def totals(run: AdaptiveRun, part: str = "total_bound") -> Array:
    """The total bound, or one of its parts, at each step. It is NaN where the bound was not taken."""
    return _by_step(dict(run.totals), part)


def widths(run: AdaptiveRun, part: str = "half_width") -> Array:
    """The goal's half-width, or one of its parts, at each step. It is NaN where it was not taken."""
    return _by_step(dict(run.widths), part)


def _by_step(taken: Mapping[int, object], part: str) -> Array:
    return np.array([getattr(taken.get(n), part, np.nan) for n in range(max(taken, default=-1) + 1)])


def goal_tolerance(run: AdaptiveRun, n: int) -> float | None:
    """The half-width at which the run stops, as it stands at step n. None if it does not stop on that."""
    study, width = run.study, run.widths.get(n)
    if study.criterion != "goal":
        return None
    size = math.hypot(width.mean, width.std) if width else 0.0
    return max(study.tolerance or 0.0, (study.relative_tolerance or 0.0) * size) or None


def _curves(run: AdaptiveRun, count: int) -> dict[str, tuple[str, Array]]:
    """The label and the values of each curve, by its role. Sampled curves go as far as they have been measured."""
    curves: dict[str, tuple[str, Array]] = {}
    if run.study.criterion == "goal":  # the others are in the units of u's norm, and not in the goal's
        return {role: (label, widths(run, part)[:count]) for role, (label, part) in _WIDTHS.items()}
    if run.model.dual:
        curves["goal"] = "goal's half-width (sampled, in its own units)", widths(run)[:count]
    if run.follows_total_bound:
        curves |= {role: (label, totals(run, part)[:count]) for role, (label, part) in _TOTALS.items()}
    if run.study.criterion == "energy":
        curves["sharp"] = "energy bound (sampled norm)", totals(run, "energy_bound")[:count]
    if run.refinement:
        return curves
    bounds = np.array([run.bound(n) for n in range(count)], dtype=float)
    if np.isfinite(bounds[-1]):
        curves["bound"] = "bound (sampled norms)" if run.current.sampled else "bound (proven on this mesh)", bounds
    if run.records[0].estimate is not None:
        estimates = np.array([record.estimate for record in run.records[:count]])
        name = "Σ η" if not run.method.gauge else "Σ residuals" if run.model.residual else "indicator sum"
        curves["estimate"] = name if "bound" in curves else f"{name} (heuristic)", estimates
    if run.model.residual and "total" not in curves:
        curves["sharp"] = "sharp bound (sampled)", np.array(run.sharp_bounds[:count])
    return curves | {"error": (f"{run.model.labels.error_curve} (sampled)", np.array(run.errors[:count]))}


def compared_by_total(runs: Iterable[AdaptiveRun]) -> bool:
    """Whether to compare these runs by their total bounds.

    That is so if any refines its mesh, since errors on different meshes cannot be compared.
    """
    return any(run.refinement for run in runs)


def compared_by(runs: Sequence[AdaptiveRun]) -> str:
    """The figure by which these runs are compared: "half-width" if they share a goal, "total bound" or "error"."""
    if goal_of(runs[0].study) and len({goal_of(run.study) for run in runs}) == 1:
        return "half-width"
    return "total bound" if compared_by_total(runs) else "error"


def main_curve(run: AdaptiveRun, figure: str) -> Array:
    """A figure that `compared_by` names, at each step."""
    return np.array(run.errors) if figure == "error" else widths(run) if figure == "half-width" else totals(run)


def measured_rate(run: AdaptiveRun, cost: str, figure: str, last: int) -> Rate | None:
    """The fitted rate of a figure up to step `last`."""
    y = main_curve(run, figure)[: last + 1]
    return rate(costs(run, cost)[: len(y)], y, cost == "steps")


def rate_text(found: Rate | None, cost: str) -> str:
    if found is None:
        return "–"
    return f"×{np.exp(found.slope):.3g} a step" if cost == "steps" else f"{found.slope:z.2f}".replace("-", "−")


def _slope(axes: Axes, found: Rate | None, cost: str, whose: str = "") -> Rows:
    x, y = (found.x, _SLOPE_OFFSET * found.y) if found else (np.empty(0), np.empty(0))
    return line(axes, "slope", x, y, f"slope{whose} {rate_text(found, cost)} (fitted)")


def convergence(step_view: StepView, cost: str = "solves", earlier: AdaptiveRun | None = None) -> hv.Overlay:
    """Plot a run's error and bounds against `cost`. `earlier` is the run as it went before a choice by hand."""
    run, n, stage = step_view.run, step_view.step, step_view.run.current
    x = costs(run, cost)
    curves = _curves(run, len(x))
    figure = "error" if "error" in curves else "total bound" if "total" in curves else "half-width"
    main, of_the_goal = main_curve(run, figure)[: len(x)], figure == "half-width"
    height = goal_tolerance(run, len(main) - 1) if of_the_goal else "total" not in curves and stage.mesh_level
    level = [height] * 2 if height else []
    earlier_curve = main_curve(earlier, figure) if earlier else np.empty(0)
    earlier_costs = costs(earlier, cost)[: len(earlier_curve)] if earlier else earlier_curve
    with_margin = stage.kept_margin_errors.get(len(x) - 1) if figure == "error" else None
    kept = [] if with_margin is None else [with_margin]
    kept_at = [run.records[len(x) - 1].solves if cost == "points" else x[-1] for _ in kept]
    found = measured_rate(run, cost, figure, n)
    if run.current.off_grid and not len(main) and "estimate" in curves:
        found = rate(x[: n + 1], curves["estimate"][1][: n + 1], cost == "steps")
    heights = np.concatenate([*(y for _, y in curves.values()), level, earlier_curve, kept, _SLOPE_OFFSET * main[-1:]])
    axes = (
        _cost_axis(run, cost, x[0], max([x[-1], *earlier_costs[-1:], *kept_at])),
        log_axis("norm", f"half-width of {run.study.goal}" if of_the_goal else error_label(run), heights),
    )

    layers = [_line(axes, later(role), x[n:], y[n:]) for role, (_, y) in curves.items() if n < len(y) - 1]
    for role, (label, y) in curves.items():
        layers += [_line(axes, role, x, y[: n + 1], label), _dots(axes, role, x, y, n, label)]
    by_hand = [record.n for record in run.records[: len(main)] if record.manual]
    refined = [record.n for record in run.records[: min(n + 1, len(main))] if record.action == REFINE]
    level_name = "tolerance" if of_the_goal else "mesh's part of total bound (sampled)"
    layers += [
        _line(axes, "earlier", earlier_costs, earlier_curve, "earlier path"),
        line(axes, "threshold" if of_the_goal else "level", axes[0].range if level else [], level, level_name),
        _slope(axes, found, cost),
        marks(axes, "refinement", x[refined], main[refined], "refinement", 9),
        marks(axes, "manual", x[by_hand], main[by_hand], "by hand", 12),
        marks(axes, "reduced", kept_at, kept, "margin kept", 12),
    ]
    return overlay("Convergence", layers)


def comparison(step_views: Sequence[tuple[str, StepView]], cost: str = "solves") -> hv.Overlay:
    """Plot the figure by which several named runs are compared, each with one step picked out."""
    figure = compared_by([step_view.run for _, step_view in step_views])
    heights = [main_curve(step_view.run, figure) for _, step_view in step_views]
    places = [costs(step_view.run, cost)[: len(y)] for (_, step_view), y in zip(step_views, heights)]
    norms = {error_label(step_view.run) for _, step_view in step_views}
    norm = norms.pop() if len(norms) == 1 else "‖u − uₙ‖, each in its own norm"
    everywhere = np.concatenate(places)
    across = _cost_axis(step_views[0][1].run, cost, everywhere.min(initial=np.inf), everywhere.max(initial=1))
    label = {"error": f"sampled {norm}", "total bound": f"total bound on {norm}"}.get(figure, "goal's half-width")
    axes = across, log_axis("error", label, np.outer(np.concatenate(heights), [_SLOPE_OFFSET, 1]))
    layers = []
    for number, ((name, step_view), x, y) in enumerate(zip(step_views, places, heights)):
        layers += [_line(axes, series(number), x, y, name), _dots(axes, series(number), x, y, step_view.step, name)]
    name, best = step_views[int(np.argmin([np.nanmin(y, initial=np.inf) for y in heights]))]
    whose = f" of {name.partition(':')[0]}:" if len(step_views) > 1 else ""
    layers.append(_slope(axes, measured_rate(best.run, cost, figure, best.run.last), cost, whose))
    return overlay("Convergence", layers)


def mean_errors(race: MeanRace, quantity: str, budget: int) -> hv.Overlay:
    """Plot each method's error in a quantity's mean against its solves, with the last within `budget` picked out."""
    curves, floor = race.curves, race.reference.uncertainty
    axes = (
        log_axis("solves", "PDE solves", [1, 10, *(curve.solves[-1] for curve in curves.values())]),
        log_axis(
            "error", f"error in the mean of {quantity}", np.concatenate([[floor], *(c.errors for c in curves.values())])
        ),
    )
    layers = []
    # The sampling methods come last, and keep their colours however many come before.
    for number, (name, curve) in zip((*range(len(curves) - 2), 2, 3), curves.items()):
        at = [curve.within(budget)]
        tip = f"{name}: {short(curve.errors[at[0]], 3)}"
        layers += [
            line(axes, series(number), curve.solves, curve.errors, name),
            marks(axes, series(number), curve.solves[at], curve.errors[at], size=9, tip=tip),
        ]
    kind = "sampled" if race.reference.sampled else "heuristic"
    layers.append(line(axes, "level", axes[0].range, [floor] * 2, f"reference's uncertainty ({kind})"))
    return overlay("Error in the mean", layers)
