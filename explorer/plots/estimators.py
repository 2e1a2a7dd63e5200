"""The leading candidates, ranked."""

from collections.abc import Container
from itertools import islice

import holoviews as hv
import numpy as np

from explorer.adaptive.marking import ranked
from explorer.base.formatting import short
from explorer.plots.step_view import ROLE_NAMES, StepView
from explorer.plots.style.axes import bar_axis, row_axis
from explorer.plots.style.layers import Rows, bar_ends, bar_values, bars, marks, overlay
from explorer.sparse.indices import Index
from explorer.study.index_text import index_text


def _eta_name(step_view: StepView) -> str:
    method = step_view.run.method
    return "score" if method.gauge else "indicator" if method.reduced_margin else "estimator"


def score_name(step_view: StepView) -> str:
    return "profit" if step_view.run.method.profits else _eta_name(step_view)


def leading(step_view: StepView, count: int) -> list[Index]:
    """The `count` best candidates, always including k* and a selected candidate."""
    snapshot = step_view.snapshot
    if step_view.record.estimate is None or not step_view.reached("estimate"):
        return []
    known = snapshot.ledger.indices
    best = [known[number] for number in islice(ranked(snapshot.score, known), count)]
    wanted = [
        k for k in dict.fromkeys((step_view.record.selected, step_view.selection)) if k and snapshot.eta_of(k) >= 0
    ]
    others = [k for k in best if k not in wanted][: count - len(wanted)]
    return [k for k in best if k in wanted or k in others] + [k for k in wanted if k not in best]


def estimators(step_view: StepView, count: int = 15) -> hv.Overlay:
    """Plot the estimators of the leading candidates as bars, with their profits if those decide."""
    snapshot, record, profits = step_view.snapshot, step_view.record, step_view.run.method.profits
    rows = leading(step_view, count)
    numbers = [snapshot.ledger.numbers[index] for index in rows]
    eta, score = snapshot.eta[numbers], snapshot.score[numbers]
    # With one parameter there is only one candidate, so the estimators of earlier steps are shown below it.
    before = step_view.run.records[max(step_view.step - count + 1, 0) : step_view.step][::-1]
    before = before if step_view.parameters == 1 and rows else []
    taken = [earlier.eta_largest for earlier in before]
    names = [step_view.label(index) for index in (*rows, *(earlier.marked[-1] for earlier in before))]
    axes = bar_axis("eta", f"{_eta_name(step_view)} η(k)", [*eta, *score, *taken]), row_axis("candidate", names)

    def highlight(role: str, chosen: Container[Index | None], size: float) -> Rows:
        places = [place for place, index in enumerate(rows) if index in chosen]
        return marks(axes, role, bar_ends(axes[0], eta[places]), np.negative(places), size=size)

    layers = []
    for role in ("reduced", "margin"):
        own = {place: index for place, index in enumerate(rows) if snapshot.role(index) == role}
        texts = {"tip": list(map(step_view.describe, own.values())), "index": list(map(index_text, own.values()))}
        layers.append(bars(axes, role, eta[list(own)], list(own), ROLE_NAMES[role], **texts))
    if step_view.parameters == 1:
        layers.append(bars(axes, "member", taken, range(1, len(taken) + 1), "taken earlier"))
    if profits:
        tips = [f"profit {short(value, 3)}" for value in score]
        layers.append(marks(axes, "profit", bar_ends(axes[0], score), -np.arange(len(rows)), "profit", tip=tips))
    layers += [
        bar_values(axes, [*eta, *taken], after=[*np.fmax(eta, score), *taken]),
        highlight("envelope", record.marked if step_view.reached("mark") else (), 15),
        highlight("best", [record.selected] if step_view.reached("mark") else (), 10),
        highlight("selected-envelope", step_view.companions, 13),
        highlight("selected", [step_view.selection], 15),
    ]
    return overlay("Estimators and profits" if profits else f"{_eta_name(step_view).capitalize()}s", layers)
