"""The Theory tab: each theorem of the paper beside the numbers of the present run."""

from collections.abc import Sequence

import numpy as np

from explorer.analysis import assumptions, decay
from explorer.analysis.operators import detail_bound, interpolation_bound, operator_norms
from explorer.base.types import Array
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Axis, Board, Chart, Layer, Line, Marks, Numbers
from explorer.dashboard.charts.theme import series
from explorer.dashboard.state.comparing import title
from explorer.dashboard.state.view import View
from explorer.runs.report import short
from explorer.sparse.indices import Index, total_level
from explorer.sparse.nodes import FAMILIES
from explorer.sparse.rule import Rule, rule

_MOST_NODES = 33
_MOST_POLYNOMIALS = 6
_MOST_COEFFICIENTS = 400
_TAYLOR_FLOATS = 2e7


def board(view: View) -> Board:
    options = {"convergence": "Convergence", "decay": "Decay", "nodes": "Nodes"}
    switch = controls.segments("view:theory", "Topic", view.theory, options, "Which theorem to look at.")
    part = {"convergence": _convergence, "decay": _decay, "nodes": _nodes}[view.theory](view)
    return Board(part.layout, part.charts, [switch, *part.toolbar], part.sheet)


def _curve(role: str, x: Numbers, y: Numbers, label: str = "") -> list[Layer]:
    tips = [f"{a:g}: {short(b, 3)}" for a, b in zip(x, y)]
    return [Line(role, x, y, label), Marks(role, x, y, tips=tips, size=6 if len(x) < 40 else 2)]


def _over_steps(name: str, heading: str, note: str, label: str, layers: Sequence[Layer], last: int) -> Chart:
    if not any((np.asarray(layer.y) > 0).any() for layer in layers):
        return Chart(name, heading, f"{note} There is nothing to show yet.")
    return Chart(name, heading, note, Axis("step", "integer", 0, max(last, 1)), Axis(label, "log"), layers)


def _quotient(above: Numbers, below: Numbers) -> tuple[Array, Array]:
    count = min(len(above), len(below))
    top, bottom = np.array(above[:count], dtype=float), np.array(below[:count], dtype=float)
    steps = np.unique(np.linspace(0, count - 1, min(count, 200)).round().astype(int))
    return steps, (top / np.where(bottom > 0, bottom, np.nan))[steps]


def _convergence(view: View) -> Board:
    run, n = view.run, view.step
    sheet = [
        controls.text("The abstract convergence theorem", "heading"),
        controls.text("Theorem 3: uₙ converges to u if"),
        controls.text("1. the estimate is reliable: error ≤ C·Σ η;"),
        controls.text("2. the estimators have a limit in ℓ¹;"),
        controls.text("3. no unmarked η exceeds c times the sum of the marked ones."),
        controls.text(
            "Theorem 9 proves all three for the residual algorithm. Theorem 10, for Gerstner–Griebel, has to assume "
            "the first. A finite run can illustrate them, not prove them.",
            "muted",
        ),
    ]
    if view.record.estimate is None:
        return Board("sheet", sheet=[*sheet, controls.text("Smolyak on Gauss nodes has no estimators to measure.")])
    errors, measured = run.curves.errors[: n + 1], assumptions.measure(run.loop, n)
    bounds = np.array([run.bound(step) for step in range(n + 1)], dtype=float)
    effectivity = _curve("bound", *_quotient(bounds, errors), "bound" * bool(np.isfinite(bounds[-1])))
    effectivity += _curve("sharp", *_quotient(run.curves.sharp_bounds, errors), "sharp bound" * run.model.rule.nested)
    reliability = _curve("error", *_quotient(errors, [record.estimate or 0 for record in run.records]))
    indicators = run.loop.method.reduced_margin
    parts = [
        (
            "effectivity",
            "1 · Effectivity",
            "Reliable if never below 1; sharp if near it.",
            "bound / sampled error",
            effectivity,
        ),
        (
            "reliability",
            f"1 · Error over {'indicator sum' if indicators else 'estimate'}",
            "This is C. If it keeps growing, the estimate is missing something.",
            "sampled error / Σ η",
            reliability,
        ),
        (
            "distance",
            "2 · Distance from the last step",
            "It falls steadily if the estimators settle.",
            "ℓ¹ distance",
            _curve("plain", measured.steps, measured.distance),
        ),
        (
            "marking",
            "3 · Marking constant",
            "It must stay bounded. Marking the largest η gives c ≤ 1.",
            "c",
            _curve("plain", measured.steps, measured.marking_constant),
        ),
        (
            "margins",
            "Margin over reduced margin",
            "Always 1 here: only the reduced margin is estimated."
            if indicators
            else "Guignard–Nobile converges if this stays bounded.",
            "ratio of the largest η",
            _curve("plain", measured.steps, measured.margin_ratio),
        ),
    ]
    return Board("six", [_over_steps(*part, n) for part in parts], sheet=sheet)


def _decay(view: View) -> Board:
    problem, constants = view.run.problem, decay.constants(view.run.problem)
    degrees, coefficients = view.run.interpolant(view.step).legendre()
    # Evenly spread over the orders for the picture; the lowest orders for the recursion, which costs a solve each.
    order = sorted(range(len(degrees)), key=lambda place: total_level(degrees[place]))
    shown = order[:: -(-len(order) // _MOST_COEFFICIENTS)]
    legendre = dict(zip([degrees[place] for place in shown], problem.space.norms(coefficients[shown])))
    affordable = int(np.clip(_TAYLOR_FLOATS / problem.space.size / 10, 20, _MOST_COEFFICIENTS))
    found = decay.taylor_coefficients(
        problem, [*view.record.marked[:1], *(degrees[i] for i in order[:affordable])][: affordable + 1]
    )
    taylor = dict(zip(found, problem.space.norms(np.array(list(found.values())))))

    def chart(name: str, note: str, symbol: str, norms: dict[Index, float], envelope: Array) -> Chart:
        orders = [total_level(index) for index in norms]
        tips = [f"{view.label(index)}: {short(size, 3)}" for index, size in norms.items()]
        marks = Marks("margin", orders, list(norms.values()), "coefficients", tips, size=9)
        layers = [marks, Line("error", range(len(envelope)), envelope, "envelope from δ (proven)")]
        return Chart(
            name,
            f"{name.capitalize()} coefficients",
            note,
            Axis("|k|", "integer", 0),
            Axis(f"‖{symbol}‖", "log"),
            layers,
        )

    def orders(norms: dict[Index, float]) -> range:
        return range(max(1, *map(total_level, norms)) + 1)

    charts = [
        chart(
            "taylor",
            "Of u itself, by their recursion.",
            "tₖ",
            taylor,
            np.array([constants.taylor_envelope(k) for k in orders(taylor)]),
        ),
        chart(
            "legendre",
            "Of the surrogate, so the highest are rough.",
            "uₖ",
            legendre,
            np.array([constants.legendre_envelope(k) for k in orders(legendre)]),
        ),
    ]
    numbers = {
        "min a": constants.a_min,
        "α = 1 − min a / min a₀": constants.alpha,
        "δ = max Σ|aₘ| / a₀": constants.delta,
    }
    sheet = [
        controls.text("Decay of the coefficients", "heading"),
        controls.text(
            "Theorem 1: if a is uniformly elliptic, the Taylor and Legendre coefficients of u decay geometrically."
        ),
        controls.figures("Constants", {name: f"{value:.6g}" for name, value in numbers.items()}),
        controls.text(
            "Each order costs at least a factor δ. The nearer δ is to 1, the more points a given error takes."
        ),
        controls.text(
            "The paper states the rate with α. That equals δ for constant a₀, and can promise too much otherwise.",
            "muted",
        ),
    ]
    return Board("aside", charts, sheet=sheet)


def _nodes(view: View) -> Board:
    study = view.run.study
    family = study.nodes if view.family == "run" else view.family
    growth = "doubling" if family == "clenshaw-curtis" else study.growth if family == study.nodes else "linear"
    nodes = rule(family, growth)
    levels = [k for k in range(_MOST_NODES) if nodes.degree(k) < _MOST_NODES]
    options = {"run": f"This run's: {title(study.nodes)}", **{name: title(name) for name in FAMILIES}}
    sheet = [
        controls.text("Growth of the operator norms", "heading"),
        controls.text(
            "Theorems 9 and 10 need ‖Δₖ‖ to grow no faster than a power of k. The paper quotes, for degree m:"
        ),
        controls.figures(
            "Bounds", {"Leja": "‖Iₖ‖ ≤ 5m² log m", "R-Leja": "‖Iₖ‖ ≤ 2m", "Clenshaw–Curtis": "‖Iₖ‖ ≤ 1 + (2/π) log m"}
        ),
        controls.text("Then ‖Δₖ‖ ≤ ‖Iₖ‖ + ‖Iₖ₋₁‖. It quotes none for symmetric Leja or Gauss nodes.", "muted"),
    ]
    toolbar = [
        controls.select("view:family", "Family", view.family, options, "Look at another family without restarting.")
    ]
    return Board("four", [_norms(nodes, levels), _levels(nodes, levels[:13]), _polynomials(nodes)], toolbar, sheet)


def _levels(nodes: Rule, levels: list[int]) -> Chart:
    def marks(role: str, label: str, new: bool) -> Marks:
        points = [(y, k) for k in levels for y in nodes.level(k).nodes if (y in nodes.level(k).new_nodes) == new]
        return Marks(
            role, [y for y, _ in points], [k for _, k in points], label, [f"{y:.9g}" for y, _ in points], size=7
        )

    layers = [marks("member", "from earlier levels", False), marks("arriving", "new", True)]
    return Chart("nodes", "Nodes by level", "", Axis("y", low=-1, high=1), Axis("level k", "integer", 0), layers)


def _polynomials(nodes: Rule) -> Chart:
    y = np.linspace(-1, 1, 161)
    curves = [
        (node, column)
        for k in range(_MOST_POLYNOMIALS)
        for node, column in zip(nodes.level(k).carriers, nodes.level(k).basis(y).T)
    ]
    layers: list[Layer] = []
    for i, (node, column) in enumerate(curves[:_MOST_POLYNOMIALS]):
        layers += [Line(series(i), y, column, f"h{'₀₁₂₃₄₅'[i]}"), Marks(series(i), [node], [1], size=7)]
    note = "Each is 1 at its own node and 0 at the others of its level."
    heading = "Hierarchical polynomials" if nodes.nested else "Lagrange polynomials"
    return Chart("polynomials", heading, note, Axis("y", low=-1, high=1), Axis(), layers)


def _norms(nodes: Rule, levels: list[int]) -> Chart:
    interpolation, detail = np.transpose([operator_norms(nodes, k) for k in levels])
    layers = _curve(series(0), levels, interpolation, "‖Iₖ‖") + _curve(series(1), levels, detail, "‖Δₖ‖")
    for role, bound, label in (
        ("error", interpolation_bound, "bound on ‖Iₖ‖"),
        ("level", detail_bound, "bound on ‖Δₖ‖"),
    ):
        values = np.array([bound(nodes, k) for k in levels], dtype=float)
        layers += [Line(role, levels, values, label)] * bool(np.isfinite(values).any())
    return Chart(
        "norms",
        "Operator norms",
        "Measured as sampled maxima.",
        Axis("level k", "integer", 0),
        Axis("norm", "log"),
        layers,
    )
