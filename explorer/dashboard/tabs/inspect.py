"""The Inspect tab: why the selected index has its estimator, and whether the estimator was right."""

from collections.abc import Callable
from dataclasses import replace
from html import escape
from itertools import pairwise
from typing import Any

import numpy as np
import param

from explorer.adaptive.estimators import residuals
from explorer.analysis.audit import rank_correlation
from explorer.base.formatting import short
from explorer.dashboard.components.widgets import box, button, html
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state import transport
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs import candidates
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.text.narration import counted
from explorer.plots.inspection import residual
from explorer.plots.inspection.audit import audit, audited, bias_of
from explorer.plots.inspection.overestimate import chain, overestimate
from explorer.plots.step_view import StepView
from explorer.plots.style.layers import is_empty
from explorer.sparse.indices import envelope

# For each bound: why it is larger than the next one.
_LOSSES = {
    **dict.fromkeys(("Σ η / min a", "Σ ‖rₖ‖ / min a"), "the triangle inequality"),
    "‖r‖ / min a": "the worst case of a",
    "sharp bound": "the rest",
}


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
        return "inspect" if view.run.model.problem else "aside"

    def draw(self, view: View) -> Any:
        now, order = view.step_view, candidates.ordered(view)
        # An index of Λ is inspected as it was when it was last in the margin.
        outside = next(n for n in range(now.step, -1, -1) if now.focus not in now.run.snapshot(n))
        then = now if outside == now.step else replace(now, step=outside, selected=now.focus)
        plots = {}
        if now.run.model.problem:
            plots = {"terms": _terms(then), "where": _where(then), "overestimate": _overestimate(now)}
        plots |= {"history": _history(now), "audit": _audit(now)}
        return plots, _summary(now, then), order, candidates.rows(now, order)

    def show(self, view: View, drawn: Any) -> None:
        step_view, (plots, summary, order, frame) = view.step_view, drawn
        self._summary.object = f"<b>{step_view.label(step_view.focus)}</b> {escape(summary)}"
        self._count.object = f"<h2>Candidates: {len(order):,}</h2>"
        self._audit.disabled = step_view.focus in step_view.snapshot
        self._mark.param.update(label=f"Mark {step_view.label(step_view.focus)}", disabled=self._audit.disabled)
        self.candidates.show(view, order, frame)
        super().show(view, plots)

    def tapped(self, name: str, x: float, y: float) -> None:
        if name == "history":
            self.store.step = max(round(x), 0)
        else:
            super().tapped(name, x, y)


def _summary(now: StepView, then: StepView) -> str:
    """The figures of the index in focus. `then` is the last step up to `now` at which it was not in Λ."""
    row, needed = candidates.figures(then, then.focus), envelope([then.focus], then.snapshot)
    names = ", ".join(map(now.label, needed[:3])) + (f" and {len(needed) - 3} more" if len(needed) > 3 else "")
    summary = f"η = {short(row['eta'], 3)} · envelope {names} · work {row['work']:,} · profit {short(row['profit'], 3)}"
    if then is not now:
        summary = f"in Λ since step {then.step + 1}; before that, {summary}"
    if verdict := audited(then).get(then.focus):
        summary += f" · true surplus {short(verdict.surplus, 3)}"
        if not np.isnan(verdict.clear_gain):
            summary += f" · error {'falls' if verdict.gain >= 0 else 'rises'} by {short(abs(verdict.gain), 3)}"
            summary += f" ± {short(verdict.noise, 1)}" if verdict.noise else ""
    return summary


def _terms(step_view: StepView) -> CaptionedPlot:
    if step_view.run.model.residual is None:
        note = "The residual splits into terms on nested nodes only."
    elif not step_view.run.model.residual.is_local:
        note = "With an exponential coefficient it has no local terms: every index of Λ below this one has a part."
    elif step_view.run.method.estimator is residuals:
        note = "One for each backward neighbour in Λ; they can cancel."
        note += " η² adds the squares of their sum and the dual's." if step_view.run.model.dual else ""
    else:
        note = "What the paper's estimator would see. This run ranks by another."
    return CaptionedPlot(residual.terms(step_view), note)


def _where(step_view: StepView) -> CaptionedPlot:
    solved = step_view.snapshot.is_solved(step_view.focus)
    if not solved and step_view.run.model.residual is None:
        return CaptionedPlot(
            None, "On Gauss nodes this is known only for an index that has been solved.", "Where it comes from"
        )
    note = f"Root mean square over y of {'|∇Δₖu|' if solved else '|Δₖ(a∇uₙ)|'}."
    note += " The dual's part is left out." if step_view.run.model.dual else ""
    return CaptionedPlot(residual.origin(step_view), note)


def _history(step_view: StepView) -> CaptionedPlot:
    plot = residual.history(step_view)
    return CaptionedPlot(plot, "It has had no estimator above 0 on this mesh." if is_empty(plot) else "")


def _overestimate(step_view: StepView) -> CaptionedPlot:
    links = chain(step_view)
    losses = [
        f"{_LOSSES[name]} ×{above / below:.1f}" for (name, _, above), (_, _, below) in pairwise(links) if below > 0
    ]
    note = f"Lost to {', '.join(losses)}. " if losses else ""
    if len(links) == 2 and losses:
        note = f"The sharp bound is {links[0][2] / links[1][2]:.1f} times the error. "
    if step_view.run.model.dual and step_view.run.bound(step_view.step) is not None:
        note += "The first also holds the dual's part of η. "
    if not step_view.on_its_mesh[0].problem.coefficient.is_affine:
        note += "Σ η is no bound here, as the residual reaches beyond the margin. "
    note += "Sampled." if step_view.run.bound(step_view.step) is None else "All but the first are sampled."
    return CaptionedPlot(
        overestimate(step_view), note if links else "The error at this step has not been measured yet."
    )


def _audit(step_view: StepView) -> CaptionedPlot:
    verdicts, found = audited(step_view), bias_of(step_view)
    if not verdicts:
        return CaptionedPlot(audit(step_view), "Press Audit all to set each estimator against its true surplus.")
    etas = [step_view.snapshot.eta_of(index) for index in verdicts]
    agreement = rank_correlation(etas, [verdict.surplus for verdict in verdicts.values()])
    notes = [] if agreement is None else [f"Rank correlation {agreement:.2f}."]
    if found and found.direction is not None:
        factor, way = (found.factor, "higher") if found.factor > 1 else (1 / found.factor, "lower")
        times = f"{float(f'{factor:.2g}'):,.0f}" if factor < 1e6 else short(factor)
        notes.append(f"η / surplus is {times} times {way} where {step_view.parameter(found.direction)} has a level.")
    elif found and found.outliers:
        notes.append(f"Farthest off: {step_view.label(found.outliers[0])}.")
    if step_view.run.model.dual:
        notes.append("η follows the goal, but the surplus is that of u.")
    notes.append(f"{counted(step_view.run.stage(step_view.step)[0].audit.solves, 'audit solve')}, counted apart.")
    return CaptionedPlot(audit(step_view), " ".join(notes), "Audit")
