"""Each audited candidate's estimator against its true surplus."""

import holoviews as hv
import numpy as np

from explorer.analysis.audit import Verdict
from explorer.analysis.estimator_bias import Bias, bias
from explorer.base.formatting import short
from explorer.plots.step_view import ROLE_NAMES, StepView
from explorer.plots.style.axes import log_axis
from explorer.plots.style.layers import Rows, line, marks, overlay
from explorer.sparse.indices import Index
from explorer.study.index_text import index_text


def audited(step_view: StepView) -> dict[Index, Verdict]:
    """The verdicts on those candidates of this step that have been audited."""
    stage, step = step_view.run.stage(step_view.step)
    verdicts = dict(stage.audit.verdicts.get(step, {}))
    return {index: verdict for index, verdict in verdicts.items() if step_view.snapshot.eta_of(index) >= 0}


def _etas_and_surpluses(step_view: StepView) -> tuple[dict[Index, float], dict[Index, float]]:
    surpluses = {index: verdict.surplus for index, verdict in audited(step_view).items()}
    return {index: step_view.snapshot.eta_of(index) for index in surpluses}, surpluses


def bias_of(step_view: StepView) -> Bias | None:
    return bias(*_etas_and_surpluses(step_view))


def audit(step_view: StepView) -> hv.Overlay:
    """Plot η against the true surplus, with a line at their usual ratio.

    A value of 0 is drawn at the low end of its axis.
    """
    eta, surplus = _etas_and_surpluses(step_view)
    found = bias(eta, surplus)
    axes = (
        log_axis("surplus", "true surplus ‖Δₖu‖", [*surplus.values()]),
        log_axis("eta", "estimator η(k)", [*eta.values()]),
    )

    def layer(role: str, shown: list[Index], label: str = "", size: float = 0) -> Rows:
        x, y = (np.fmax([values[k] for k in shown], axis.range[0]) for values, axis in zip((surplus, eta), axes))
        if size:
            return marks(axes, role, x, y, label, size)
        ratios = {k: short(eta[k] / surplus[k]) if surplus[k] else "∞" for k in shown}
        tips = [f"{step_view.label(k)} · surplus {short(surplus[k])} · η / surplus {ratios[k]}" for k in shown]
        return marks(axes, role, x, y, label, 10 if len(eta) < 100 else 6, tip=tips, index=list(map(index_text, shown)))

    ends = np.array(axes[0].range if found else ())
    usual = found.usual if found else 1.0
    return overlay(
        "Estimator against true surplus",
        [
            line(axes, "slope", ends, usual * ends, f"η / surplus = {usual:.2g}"),
            *(
                layer(role, [k for k in eta if step_view.snapshot.role(k) == role], ROLE_NAMES[role])
                for role in ("margin", "reduced")
            ),
            layer("outlier", found.outliers if found else [], "over 10 times off", 14),
            layer("selected", [index for index in eta if index == step_view.focus], size=17),
        ],
    )
