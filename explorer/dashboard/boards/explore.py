"""The Explore tab: index set, ranked estimators, grid points and convergence."""

from itertools import islice

import numpy as np

from explorer.adaptive.marking import ranked
from explorer.base.types import Array
from explorer.dashboard.boards.grid import grid_chart
from explorer.dashboard.boards.lattice import ROLE_NAMES, describe, index_chart, select_index
from explorer.dashboard.boards.narration import score_name
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Axis, Board, Chart, Layer, Level, Line, Marks, Rows, Targets
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.charts.theme import theme_for
from explorer.dashboard.state.comparing import cost_of
from explorer.dashboard.state.link import index_text
from explorer.dashboard.state.view import View
from explorer.runs.experiment import Experiment
from explorer.runs.report import short
from explorer.sparse.indices import Index, envelope

_MOST_ROWS = 15
_MOST_DOTS = 40
_RANKING_DECADES = 1e-6


def board(view: View) -> Board:
    return Board("four", [index_chart(view), ranking_chart(view), grid_chart(view), convergence_chart(view)])


def _fitting(view: View) -> int:
    return int(
        np.clip((view.room[1] / 2 / theme_for(view.dark, view.present, view.room).scale - 125) / 15, 4, _MOST_ROWS)
    )


def _rows(view: View) -> tuple[list[Index], int]:
    """The leading candidates that fit, with k* and the selection among them, and how many others there are."""
    snapshot, fitting = view.snapshot, _fitting(view)
    leading = [
        snapshot.ledger.indices[number] for number in islice(ranked(snapshot.score, snapshot.ledger.indices), fitting)
    ]
    wanted = [k for k in dict.fromkeys((view.record.selected, view.selection)) if k and k not in leading]
    wanted = [k for k in wanted if snapshot.eta_of(k) >= 0]
    rows = leading[: fitting - len(wanted)] + wanted
    return rows, int(np.count_nonzero(snapshot.eta >= 0)) - len(rows)


def ranking_chart(view: View) -> Chart:
    snapshot, record, method = view.snapshot, view.record, view.run.loop.method
    title = f"{score_name(view).capitalize()}s" if not method.profits else "Estimators and profits"
    if record.estimate is None:
        return Chart("ranking", title, "Smolyak on Gauss nodes estimates nothing.")
    if not view.reached("estimate"):
        return Chart("ranking", title, "Not estimated yet.")
    rows, others = _rows(view)
    numbers = np.array([snapshot.ledger.numbers[index] for index in rows])
    eta, score, y = snapshot.eta[numbers], snapshot.score[numbers], -np.arange(len(rows))
    layers: list[Layer] = []
    for role in ("reduced", "margin"):
        places = [place for place, index in enumerate(rows) if snapshot.role(index) == role]
        tips, picks = [describe(view, rows[i]) for i in places], [select_index(rows[i]) for i in places]
        label = ROLE_NAMES[role] * bool(places)
        layers.append(Rows(role, eta[places], y[places], label, tips, picks, texts=[short(eta[i]) for i in places]))

    def highlight(role: str, indices: list[Index], size: float) -> Marks:
        places = [place for place, index in enumerate(rows) if index in indices]
        return Marks(role, eta[places], y[places], size=size)

    if method.profits:
        layers.append(Marks("profit", score, y, "profit", [f"profit {short(value, 3)}" for value in score], size=8))
    if view.reached("mark"):
        layers += [highlight("envelope", list(record.marked), 15), highlight("best", [record.selected or ()], 10)]
    if view.selection:
        layers.append(highlight("selected-envelope", envelope([view.selection], snapshot)[:-1], 13))
        layers.append(highlight("selected", [view.selection], 15))
    names = [view.label(index) for index in rows]
    if view.run.study.parameters == 1:
        # A single candidate says little, so those of the steps before stand below it.
        earlier = view.run.records[max(view.step - _fitting(view) + 1, 0) : view.step][::-1]
        taken = [before.largest or 0.0 for before in earlier]
        layers.append(Rows("member", taken, -1 - np.arange(len(taken)), "taken earlier", texts=list(map(short, taken))))
        names += [view.label(before.marked[-1]) for before in earlier]
    sizes = np.concatenate([np.asarray(layer.x) for layer in layers])
    top = float(sizes.max()) or 1.0
    bottom = max(float(sizes.min()), top * _RANKING_DECADES) / 1.5
    note = f"Ranked by {score_name(view)}" + f"; {others:,} more are not shown" * bool(others) + "."
    if view.run.sampled:
        note += " Sampled maxima: lower bounds." if view.run.study.p == np.inf else " Norms by quadrature."
    y_axis = Axis(kind="hidden", names=names)
    return Chart(
        "ranking", title, note, Axis("η(k)", "log", bottom, top), y_axis, layers, controls=_selection_controls(view)
    )


def _selection_controls(view: View) -> list[Control]:
    if not view.selection:
        return []
    return [
        controls.button("view:tab", "Inspect", "See where this index's estimator comes from.", "inspect"),
        mark_button(view),
    ]


def mark_button(view: View) -> Control:
    help = "Take this index and its envelope at this step. The earlier path stays, under Compare."
    return controls.button(
        "mark", f"Mark {view.label(view.focus)}", help, index_text(view.focus), view.focus in view.snapshot
    )


def costs(run: Experiment, cost: str, steps: int) -> Array:
    return np.array([cost_of(run, n, cost) for n in range(steps)], dtype=float)


def cost_axis(cost: str, highest: float) -> Axis:
    if cost == "steps":
        return Axis("step", "integer", 0, max(highest, 5))
    return Axis("PDE solves" if cost == "solves" else "grid points", "log", 1, max(highest, 10))


def cost_control(view: View) -> Control:
    options = {"solves": "Solves", "points": "Points", "steps": "Steps"}
    return controls.segments("view:cost", "Against", view.cost, options, "Solves include those made for indicators.")


def convergence_chart(view: View) -> Chart:
    run, n = view.run, view.step
    records = list(run.records)
    x = costs(run, view.cost, len(records))
    bounds = np.array([run.bound(record.n) for record in records], dtype=float)
    curves = [
        ("bound", "bound (sampled norms)" if run.sampled else "bound (proven)", bounds),
        (
            "estimate",
            "Σ η" if np.isfinite(bounds[-1]) else "Σ η (heuristic)",
            np.array([r.estimate for r in records], dtype=float),
        ),
        ("sharp", "sharp bound (sampled)", np.array(run.curves.sharp_bounds[: len(x)])),
        ("error", "error (sampled)", np.array(run.curves.errors[: len(x)])),
    ]
    axis = cost_axis(view.cost, x[-1])
    layers: list[Layer] = []
    for role, label, y in curves:
        if np.isfinite(y).any():
            layers.append(Line(role, x[: len(y)][: n + 1], y[: n + 1], label))
            layers.append(Line(role, x[: len(y)][n:], y[n:], faded=True))
            steps = np.arange(0 if n < _MOST_DOTS else n, min(n + 1, len(y)))
            layers.append(
                Marks(role, x[steps], y[steps], tips=[f"step {i} · {label}: {short(y[i], 3)}" for i in steps], size=4)
            )
            layers.append(Marks(role, x[: len(y)][n : n + 1], y[n : n + 1], size=9))
    if view.earlier and (errors := list(view.earlier.curves.errors)):
        layers.append(Line("earlier", costs(view.earlier, view.cost, len(errors)), errors, "earlier path"))
    if by_hand := [r.n for r in records if r.manual and r.n < len(run.curves.errors)]:
        layers.append(Marks("manual", x[by_hand], [run.curves.errors[i] for i in by_hand], "by hand", size=12))
    if run.study.keep_margin and (kept := run.kept_margin_errors.get(len(records) - 1)):
        layers.append(
            Marks("reduced", [records[-1].solves if view.cost != "steps" else x[-1]], [kept], "margin kept", size=12)
        )
    if run.mesh_error:
        layers.append(Level("level", [], [run.mesh_error], "mesh error (heuristic)"))
    layers.append(Targets("plain", x, [], picks=[("seek", step) for step in range(len(x))]))
    p = "∞" if run.study.p == np.inf else f"{run.study.p:g}"
    return Chart(
        "convergence", "Convergence", "", axis, Axis(f"norm, p = {p}", "log"), layers, controls=[cost_control(view)]
    )
