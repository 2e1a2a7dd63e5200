"""The Inspect tab: why the selected index has its estimator, and whether the estimator was right."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np
import param

from explorer.adaptive.algorithms import residuals
from explorer.analysis.inspection import rank_correlation
from explorer.base.formatting import short
from explorer.dashboard.components.widgets import box, button, html
from explorer.dashboard.rendering.captioned_plot import Drawn
from explorer.dashboard.state import transport
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs import candidates
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.text.narration import counted
from explorer.plots.inspection import residual
from explorer.plots.inspection.audit import audit, audited, bias_of
from explorer.plots.inspection.overestimate import chain, overestimate
from explorer.plots.step_view import Moment
from explorer.plots.style.layers import is_empty
from explorer.sparse.indices import envelope

_LOSSES = {"Σ η / min a": "the triangle inequality", "‖r‖ / min a": "the worst case of a", "sharp bound": "the rest"}


class Inspect(Tab):
    audit = param.Action(
        lambda self: transport.audit(self.store, whole_margin=False),
        doc="Solve for this index and measure its true surplus.",
    )
    audit_all = param.Action(
        lambda self: transport.audit(self.store, whole_margin=True),
        doc="Do so for every candidate. The run does not change.",
    )
    mark = param.Action(lambda self: transport.mark(self.store), doc=transport.MARK_HELP)

    follows = (*Tab.follows, "sort", "reverse")
    selecting = ("audit",)

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self._summary, self._count, self.candidates = html("summary"), html("heading"), candidates.Candidates(store)
        self._audit, self._mark = button(self.param.audit), button(self.param.mark)
        self.toolbar.objects = [self._summary, self._audit, button(self.param.audit_all), self._mark]
        self.sheet = box("card sheet", self._count, self.candidates)

    def arrangement(self, view: View) -> str:
        return "aside" if view.moment.of_function else "inspect"

    def draw(self, view: View) -> Any:
        now, order = view.moment, candidates.ordered(view)
        # An index of Λ is inspected as it was when it was last in the margin.
        outside = next(n for n in range(now.step, -1, -1) if now.focus not in now.run.snapshot(n))
        then = now if outside == now.step else replace(now, step=outside, selected=now.focus)
        plots = {}
        if not now.of_function:
            plots = {"terms": _terms(then), "where": _where(then), "overestimate": _overestimate(now)}
        plots |= {"history": _history(now), "audit": _audit(now)}
        return plots, _summary(now, then), order, candidates.rows(now, order)

    def show(self, view: View, drawn: Any) -> None:
        moment, (plots, summary, order, frame) = view.moment, drawn
        self._summary.object = f"<b>{moment.label(moment.focus)}</b> {escape(summary)}"
        self._count.object = f"<h2>Candidates: {len(order):,}</h2>"
        self._audit.disabled = moment.focus in moment.snapshot
        self._mark.param.update(label=f"Mark {moment.label(moment.focus)}", disabled=self._audit.disabled)
        self.candidates.show(view, order, frame)
        super().show(view, plots)

    def tapped(self, name: str, x: float, y: float) -> None:
        if name == "history":
            self.store.step = max(round(x), 0)
        else:
            super().tapped(name, x, y)


def _summary(now: Moment, then: Moment) -> str:
    row, needed = candidates.figures(then, then.focus), envelope([then.focus], then.snapshot)
    names = ", ".join(map(now.label, needed[:3])) + (f" and {len(needed) - 3} more" if len(needed) > 3 else "")
    summary = f"η = {short(row['eta'], 3)} · envelope {names} · work {row['work']:,} · profit {short(row['profit'], 3)}"
    if then is not now:
        summary = f"in Λ since step {then.step + 1}; before that, {summary}"
    if verdict := audited(then).get(then.focus):
        summary += f" · true surplus {short(verdict.surplus, 3)}"
        if not np.isnan(verdict.clear_gain):
            summary += f" · error falls by {short(verdict.gain, 3)}"
            summary += f" ± {short(verdict.noise, 1)}" if verdict.noise else ""
    return summary


def _terms(moment: Moment) -> Drawn:
    if moment.run.model.residual is None:
        note = "The residual splits into terms on nested nodes only."
    elif moment.run.method.estimator is residuals:
        note = "One for each backward neighbour in Λ; they can cancel."
    else:
        note = "What the paper's estimator would see. This run ranks by another."
    return Drawn(residual.terms(moment), note)


def _where(moment: Moment) -> Drawn:
    solved = moment.snapshot.is_solved(moment.focus)
    if not solved and moment.run.model.residual is None:
        return Drawn(
            None, "On Gauss nodes this is known only for an index that has been solved.", "Where it comes from"
        )
    return Drawn(residual.origin(moment), f"Root mean square over y of {'|∇Δₖu|' if solved else '|Δₖ(a∇uₙ)|'}.")


def _history(moment: Moment) -> Drawn:
    plot = residual.history(moment)
    return Drawn(plot, "It has had no estimator above 0 on this mesh." if is_empty(plot) else "")


def _overestimate(moment: Moment) -> Drawn:
    links = chain(moment)
    losses = [
        f"{_LOSSES[name]} ×{above / below:.1f}" for (name, _, above), (_, _, below) in pairwise(links) if below > 0
    ]
    note = f"Lost to {', '.join(losses)}. " if losses else ""
    note += "Sampled." if moment.run.bound(moment.step) is None else "All but the first are sampled."
    return Drawn(overestimate(moment), note if links else "The error at this step has not been measured yet.")


def _audit(moment: Moment) -> Drawn:
    verdicts, found = audited(moment), bias_of(moment)
    if not verdicts:
        return Drawn(audit(moment), "Press Audit all to set each estimator against its true surplus.")
    etas = [moment.snapshot.eta_of(index) for index in verdicts]
    agreement = rank_correlation(etas, [verdict.surplus for verdict in verdicts.values()])
    notes = [] if agreement is None else [f"Rank correlation {agreement:.2f}."]
    if found and found.direction is not None:
        factor, way = (found.factor, "higher") if found.factor > 1 else (1 / found.factor, "lower")
        times = f"{float(f'{factor:.2g}'):,.0f}" if factor < 1e6 else short(factor)
        notes.append(f"η / surplus is {times} times {way} where {moment.parameter(found.direction)} has a level.")
    elif found and found.outliers:
        notes.append(f"Farthest off: {moment.label(found.outliers[0])}.")
    notes.append(f"{counted(moment.run.stage(moment.step)[0].audit.solves, 'audit solve')}, counted apart.")
    return Drawn(audit(moment), " ".join(notes), "Audit")
