"""The Inspect tab: why the selected index has its estimator, and whether the estimator was right."""

from dataclasses import replace

import numpy as np

from explorer.analysis import inspection
from explorer.dashboard.boards import candidates
from explorer.dashboard.boards.explore import mark_button
from explorer.dashboard.boards.lattice import select_index
from explorer.dashboard.boards.narration import counted
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Axis, Board, Chart, Layer, Line, Marks, Rows, Targets
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.charts.fields import field_chart
from explorer.dashboard.state.view import View
from explorer.runs.report import short

_MOST_TERMS = 8


def board(view: View) -> Board:
    # An index of Λ is inspected as it was when it was last in the margin.
    joined = view.snapshot.ledger.joined[view.snapshot.ledger.numbers[view.focus]]
    then = replace(view, step=joined - 1, selected=view.focus) if joined <= view.step else view
    charts = [_terms(then), _where(then), _overestimate(view), _history(view), _audit(view)]
    return Board("inspect", charts, _toolbar(view, then), candidates.sheet(view))


def _toolbar(view: View, then: View) -> list[Control]:
    row, index = candidates.row(then, then.focus), then.focus
    needed = ", ".join(map(view.label, row.envelope[:3])) + f" and {len(row.envelope) - 3} more" * (
        len(row.envelope) > 3
    )
    summary = f"η = {short(row.eta, 3)} · envelope {needed} · work {row.work:,} · profit {short(row.profit, 3)}"
    if then is not view:
        summary = f"in Λ since step {then.step + 1}; before that, {summary}"
    if verdict := view.run.audit.verdicts.get(then.step, {}).get(index):
        summary += f" · true surplus {short(verdict.surplus, 3)} · error falls by {short(verdict.gain, 3)}"
        summary += f" ± {short(verdict.noise, 1)}" * bool(verdict.noise)
    return [
        controls.text(view.label(index), "strong"),
        controls.text(summary, "summary"),
        controls.button(
            "audit", "Audit", "Solve for this index and measure what it would gain.", False, then is not view
        ),
        controls.button("audit", "Audit all", "Do so for every candidate. The run does not change.", True),
        mark_button(view),
    ]


def _bars(name: str, title: str, note: str, label: str, rows: list[tuple[str, str, float]]) -> Chart:
    """Each row is a name, a role and a value."""
    layers = [Rows(role, [value], [-place], texts=[short(value)]) for place, (_, role, value) in enumerate(rows)]
    top = max(value for _, _, value in rows) or 1.0
    x = Axis(label, "log", max(min(value for _, _, value in rows), top * 1e-6) / 2, top)
    return Chart(name, title, note, x, Axis(kind="hidden", names=[name for name, _, _ in rows]), layers)


def _terms(view: View) -> Chart:
    model, index, title = view.run.model, view.focus, "Terms of the residual"
    if model.residual is None:
        return Chart("terms", title, "The residual splits into terms on nested nodes only.")
    terms = sorted(inspection.residual_terms(model, view.snapshot, index), key=lambda term: -term[2])
    rows = [(f"from {view.label(neighbour)}", "member", size) for _, neighbour, size in terms[:_MOST_TERMS]]
    rows.append(("their sum", view.snapshot.role(index) or "", model.residual(index, view.snapshot.parents(index))))
    note = "One for each backward neighbour in Λ; they can cancel."
    if view.run.study.algorithm not in ("residual", "guignard-nobile", "smolyak"):
        note = "What the paper's estimator would see. This run ranks by another."
    return _bars("terms", title, note, "norm", rows)


def _where(view: View) -> Chart:
    model, index, title = view.run.model, view.focus, "Where it comes from"
    solved = view.snapshot.is_solved(index)
    if not solved and model.residual is None:
        return Chart("where", title, "On Gauss nodes this is known only for an index that has been solved.")
    sizes = inspection.spatial_size(model, view.snapshot, index, of_surplus=solved)
    note = f"Root mean square over y of {'|∇Δₖu|' if solved else '|Δₖ(a∇uₙ)|'}."
    return field_chart("where", title, note, model.problem.space.mesh, sizes, on_cells=True)


def _history(view: View) -> Chart:
    steps, etas = inspection.eta_history(view.run.loop, view.focus)
    title = "Its value over the steps"
    if not etas.any():
        return Chart("history", title, "It is 0 at every step." if len(etas) else "It has never been a candidate.")
    records = view.run.records[steps[0] : steps[-1] + 1]
    now = steps == view.step
    layers = [
        Line("level", [r.n for r in records], [r.largest or 0 for r in records], "largest η"),
        Line("plain", steps, etas, view.label(view.focus)),
        Marks("plain", steps[:: -(-len(steps) // 60)], etas[:: -(-len(steps) // 60)], size=5),
        Marks("selected", steps[now], etas[now], size=13),
        Targets("plain", steps, [], picks=[("seek", int(n)) for n in steps]),
    ]
    return Chart("history", title, "", Axis("step", "integer"), Axis("η", "log"), layers)


def _overestimate(view: View) -> Chart:
    curves, n, title = view.run.curves, view.step, "Where the overestimate comes from"
    bound = view.run.bound(n)
    rows = [] if bound is None else [("Σ η / min a", "bound", bound)]
    if n < len(curves.sharp_bounds):
        rows += [
            ("‖r‖ / min a", "estimate", curves.residual_bounds[n]),
            ("sharp bound", "sharp", curves.sharp_bounds[n]),
        ]
    if n >= len(curves.errors):
        return Chart("overestimate", title, "The error at this step has not been measured yet.")
    rows.append(("error", "error", curves.errors[n]))
    causes = ["the triangle inequality", "the worst case of a", "the rest"][4 - len(rows) :]
    losses = [
        f"{cause} ×{above[2] / below[2]:.1f}" for cause, above, below in zip(causes, rows, rows[1:]) if below[2] > 0
    ]
    note = f"Lost to {', '.join(losses)}. " * bool(losses) + (
        "All but the first are sampled." if bound is not None else "Sampled."
    )
    return _bars("overestimate", title, note, "norm", rows)


def _audit(view: View) -> Chart:
    title, snapshot = "Estimator against true gain", view.snapshot
    verdicts = view.run.audit.verdicts.get(view.step, {})
    rows = [candidates.row(view, index) for index in verdicts]
    rows = [row for row in rows if row.eta is not None]
    if not rows:
        return Chart("audit", title, "Press Audit all to measure what each candidate would really gain.")
    eta, gain = np.array([row.eta for row in rows]), np.array([row.gain for row in rows])
    doubtful = gain <= np.array([verdicts[row.index].noise for row in rows])
    layers: list[Layer] = []
    for role in ("reduced", "margin"):
        for worse in (False, True):
            places = [i for i, row in enumerate(rows) if snapshot.role(row.index) == role and doubtful[i] == worse]
            tips = [f"{view.label(rows[i].index)} · η = {short(eta[i])} · gain {short(gain[i])}" for i in places]
            picks = [select_index(rows[i].index) for i in places]
            layers.append(Marks(role, eta[places], np.abs(gain[places]), "", tips, picks, faded=worse, size=11))
    here = [i for i, row in enumerate(rows) if row.index == view.focus]
    layers.append(Marks("selected", eta[here], np.abs(gain[here]), size=17))
    truths = (gain.tolist(), [verdicts[row.index].surplus for row in rows])
    with_gain, with_surplus = (inspection.rank_correlation(eta.tolist(), truth) for truth in truths)
    note = "" if with_gain is None else f"Rank correlation {with_gain:.2f}; with the surplus {with_surplus or 0:.2f}. "
    note += f"{counted(view.run.audit.solves, 'audit solve')}, counted apart." + " Pale: no clear gain." * bool(
        doubtful.any()
    )
    return Chart("audit", title, note, Axis("η", "log"), Axis("|sampled gain|", "log"), layers)
