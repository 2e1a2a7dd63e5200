"""Each audited candidate's estimator against what it would truly gain."""

import holoviews as hv

from explorer.analysis.inspection import Verdict
from explorer.plots.axes import log_axis
from explorer.plots.layers import Rows, marks, overlay
from explorer.plots.moment import ROLE_NAMES, Moment
from explorer.runs.report import short
from explorer.sparse.indices import Index
from explorer.study.index_text import index_text


def audited(moment: Moment) -> dict[Index, Verdict]:
    stage, step = moment.run.stage(moment.step)
    verdicts = dict(stage.audit.verdicts.get(step, {}))
    return {index: verdict for index, verdict in verdicts.items() if moment.snapshot.eta_of(index) >= 0}


def audit(moment: Moment) -> hv.Overlay:
    """A gain within its sampling noise is pale."""
    snapshot, verdicts = moment.snapshot, audited(moment)
    eta, gain = {k: snapshot.eta_of(k) for k in verdicts}, {k: abs(verdict.gain) for k, verdict in verdicts.items()}
    axes = log_axis("eta", "estimator η(k)", [*eta.values()]), log_axis("gain", "|fall in the error|", [*gain.values()])

    def layer(role: str, shown: list[Index], label: str = "", size: float = 11) -> Rows:
        tips = [f"{moment.label(k)} · η = {short(eta[k])} · gain {short(verdicts[k].gain)}" for k in shown]
        texts = {} if role == "selected" else {"tip": tips, "index": list(map(index_text, shown))}
        return marks(axes, role, [eta[k] for k in shown], [gain[k] for k in shown], label, size, **texts)

    layers = []
    for role in ("reduced", "margin"):
        own = [index for index in verdicts if snapshot.role(index) == role]
        layers.append(layer(f"pale-{role}", [k for k in own if verdicts[k].gain <= verdicts[k].noise]))
        layers.append(layer(role, [k for k in own if verdicts[k].gain > verdicts[k].noise], ROLE_NAMES[role]))
    layers.append(layer("selected", [index for index in verdicts if index == moment.focus], size=17))
    return overlay("Estimator against true gain", layers)
