"""The error and its bounds against cost, for one run or several."""

from collections.abc import Sequence

import holoviews as hv
import numpy as np

from explorer.base.types import Array
from explorer.plots.axes import Axis, integer_axis, log_axis
from explorer.plots.layers import Axes, Rows, line, marks, overlay
from explorer.plots.moment import Moment
from explorer.plots.theme import series
from explorer.runs.experiment import Experiment
from explorer.runs.report import short

_MOST_DOTS = 40
_RAISED = str.maketrans("0123456789.", "⁰¹²³⁴⁵⁶⁷⁸⁹˙")


def costs(run: Experiment, cost: str) -> Array:
    """`cost` is "solves", "points" or "steps"."""
    return np.array([getattr(record, "n" if cost == "steps" else cost) for record in run.records], dtype=float)


def error_label(run: Experiment) -> str:
    p = "∞" if run.study.p == np.inf else f"{run.study.p:g}".translate(_RAISED)
    return f"‖u − uₙ‖ in L{p}(Γ; H¹₀)"


def _cost_axis(cost: str, highest: float) -> Axis:
    if cost == "steps":
        return integer_axis("step", "step", 0, max(highest, 5))
    return log_axis(cost, "PDE solves" if cost == "solves" else "grid points", [1, max(highest, 10)])


def _dots(axes: Axes, role: str, x: Array, y: Array, n: int, name: str) -> Rows:
    """A dot for each step up to n while they are few, and a large one for n."""
    steps = np.arange(0 if n < _MOST_DOTS else n, min(n + 1, len(y)))
    tips = [f"step {step} · {name}: {short(y[step], 3)}" for step in steps]
    return marks(axes, role, x[steps], y[steps], size=np.where(steps == n, 9, 4), tip=tips)


def _curves(run: Experiment, count: int) -> dict[str, tuple[str, Array]]:
    """By role. The sampled ones go as far as they have been measured."""
    curves = {}
    bounds = np.array([run.bound(n) for n in range(count)], dtype=float)
    if np.isfinite(bounds[-1]):
        curves["bound"] = "bound (sampled norms)" if run.sampled else "bound (proven on this mesh)", bounds
    if run.records[0].estimate is not None:
        estimates = np.array([record.estimate for record in run.records[:count]])
        curves["estimate"] = "Σ η" if "bound" in curves else "Σ η (heuristic)", estimates
    if run.model.rule.nested:
        curves["sharp"] = "sharp bound (sampled)", np.array(run.curves.sharp_bounds[:count])
    return curves | {"error": ("error (sampled)", np.array(run.curves.errors[:count]))}


def convergence(moment: Moment, cost: str = "solves", earlier: Experiment | None = None) -> hv.Overlay:
    """`earlier` is the path that a manual choice left."""
    run, n = moment.run, moment.step
    x = costs(run, cost)
    curves = _curves(run, len(x))
    errors, level = curves["error"][1], [run.mesh_level] if run.mesh_level else []
    left = np.array(earlier.curves.errors if earlier else [])
    left_at = costs(earlier, cost)[: len(left)] if earlier else left
    kept = [run.kept_margin_errors[len(x) - 1]] if len(x) - 1 in run.kept_margin_errors else []
    kept_at = [x[-1] if cost == "steps" else run.records[len(x) - 1].solves for _ in kept]
    heights = np.concatenate([*(y for _, y in curves.values()), level, left, kept])
    axes = _cost_axis(cost, max([x[-1], *left_at[-1:], *kept_at])), log_axis("norm", error_label(run), heights)

    layers = [line(axes, "later", x[n : len(y)], y[n:]) for _, y in curves.values() if n < len(y) - 1]
    for role, (label, y) in curves.items():
        layers += [line(axes, role, x[: len(y)][: n + 1], y[: n + 1], label), _dots(axes, role, x, y, n, label)]
    layers.append(line(axes, "earlier", left_at, left, "earlier path"))
    by_hand = [record.n for record in run.records[: len(errors)] if record.manual]
    layers.append(marks(axes, "manual", x[by_hand], errors[by_hand], "by hand", 12))
    layers.append(marks(axes, "reduced", kept_at, kept, "margin kept", 12))
    layers.append(
        line(axes, "level", axes[0].range if level else [], level * 2, "mesh's part of total bound (sampled)")
    )
    return overlay("Convergence", layers)


def comparison(moments: Sequence[tuple[str, Moment]], cost: str = "solves") -> hv.Overlay:
    """The errors of several named runs, each with one step picked out."""
    errors = [np.array(moment.run.curves.errors) for _, moment in moments]
    places = [costs(moment.run, cost)[: len(y)] for (_, moment), y in zip(moments, errors)]
    norms = {error_label(moment.run) for _, moment in moments}
    label = f"sampled {norms.pop() if len(norms) == 1 else '‖u − uₙ‖, each in its own norm'}"
    axes = _cost_axis(cost, np.concatenate(places).max(initial=1)), log_axis("error", label, np.concatenate(errors))
    layers = []
    for number, ((name, moment), x, y) in enumerate(zip(moments, places, errors)):
        layers += [line(axes, series(number), x, y, name), _dots(axes, series(number), x, y, moment.step, name)]
    return overlay("Convergence", layers)
