"""The assumptions of the abstract convergence theorem, measured over the steps so far."""

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from explorer.adaptive.estimators import surpluses
from explorer.analysis.theory.assumptions import measure
from explorer.base.types import Array
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import integer_axis, log_axis
from explorer.plots.style.layers import dotted_line, overlay

_MOST_STEPS = 200


def _quotient(above: ArrayLike, below: ArrayLike) -> tuple[Array, Array]:
    """Evenly spread steps, and the ratio of the two curves at each. It is NaN where the divisor is 0."""
    top, bottom = np.array(above, dtype=float), np.array(below, dtype=float)
    count = min(len(top), len(bottom))
    steps = np.unique(np.linspace(0, count - 1, min(count, _MOST_STEPS)).round().astype(int))
    return steps, top[steps] / np.where(bottom[steps] > 0, bottom[steps], np.nan)


def assumptions(step_view: StepView) -> dict[str, hv.Overlay]:
    """The five plots by name, over the steps on this mesh. They are made together, to share one pass over the run."""
    stage, n = step_view.run.stage(step_view.step)
    first = step_view.step - n

    def over_steps(title: str, label: str, *curves: tuple[str, str, ArrayLike, ArrayLike]) -> hv.Overlay:
        heights = np.concatenate([np.ravel(y) for *_, y in curves])
        axes, layers = (integer_axis("step", "step", first, first + max(n, 1)), log_axis("value", label, heights)), []
        for role, name, steps, y in curves:
            x = np.add(steps, first)
            layers += (
                dotted_line(axes, role, x, y, name)
                if (np.asarray(y) > 0).any()
                else dotted_line(axes, role, [], [], name)
            )
        return overlay(title, layers)

    errors, measured = stage.errors[: n + 1], measure(stage.loop, n)
    bounds = np.array([stage.bound(step) for step in range(n + 1)], dtype=float)
    estimates = [record.eta_sum for record in stage.records]
    return {
        "effectivity": over_steps(
            "1 · Effectivity",
            "bound / sampled error",
            ("bound", "bound", *_quotient(bounds, errors)),
            ("sharp", "sharp bound", *_quotient(stage.sharp_bounds, errors)),
        ),
        "reliability": over_steps(
            f"1 · Error over {'indicator sum' if stage.loop.method.estimator is surpluses else 'estimate'}",
            "sampled error / Σ η",
            ("error", "", *_quotient(errors, estimates)),
        ),
        "distance": over_steps(
            "2 · Distance from the last step", "ℓ¹ distance of the η", ("plain", "", measured.steps, measured.distance)
        ),
        "marking": over_steps(
            "3 · Marking constant", "unmarked η / marked Σ η", ("plain", "", measured.steps, measured.marking_constant)
        ),
        "margins": over_steps(
            "Margin over reduced margin", "ratio of the largest η", ("plain", "", measured.steps, measured.margin_ratio)
        ),
    }
