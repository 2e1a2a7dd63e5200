"""Each audited candidate's estimator against its true surplus."""

import holoviews as hv
import numpy as np

from explorer.analysis.estimator_bias import Bias, bias
from explorer.analysis.inspection import Verdict
from explorer.base.formatting import short
from explorer.plots.step_view import ROLE_NAMES, Moment
from explorer.plots.style.axes import log_axis
from explorer.plots.style.layers import Rows, line, marks, overlay
from explorer.sparse.indices import Index
from explorer.study.index_text import index_text


def audited(moment: Moment) -> dict[Index, Verdict]:
    stage, step = moment.run.stage(moment.step)
    verdicts = dict(stage.audit.verdicts.get(step, {}))
    return {index: verdict for index, verdict in verdicts.items() if moment.snapshot.eta_of(index) >= 0}


def _pairs(moment: Moment) -> tuple[dict[Index, float], dict[Index, float]]:
    surpluses = {index: verdict.surplus for index, verdict in audited(moment).items()}
    return {index: moment.snapshot.eta_of(index) for index in surpluses}, surpluses


def bias_of(moment: Moment) -> Bias | None:
    return bias(*_pairs(moment))


def audit(moment: Moment) -> hv.Overlay:
    """The height above the line is η / surplus, over its usual value. A value of 0 stands at the end of its axis."""
    eta, surplus = _pairs(moment)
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
        tips = [f"{moment.label(k)} · surplus {short(surplus[k])} · η / surplus {ratios[k]}" for k in shown]
        return marks(axes, role, x, y, label, 10 if len(eta) < 100 else 6, tip=tips, index=list(map(index_text, shown)))

    ends = np.array(axes[0].range if found else ())
    usual = found.usual if found else 1.0
    return overlay(
        "Estimator against true surplus",
        [
            line(axes, "slope", ends, usual * ends, f"η / surplus = {usual:.2g}"),
            *(
                layer(role, [k for k in eta if moment.snapshot.role(k) == role], ROLE_NAMES[role])
                for role in ("margin", "reduced")
            ),
            layer("outlier", found.outliers if found else [], "over 10 times off", 14),
            layer("selected", [index for index in eta if index == moment.focus], size=17),
        ],
    )
