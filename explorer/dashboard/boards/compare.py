"""The Compare tab: pinned runs or a race, overlaid and side by side."""

from dataclasses import replace

from explorer.dashboard.boards.explore import cost_axis, cost_control, costs
from explorer.dashboard.boards.lattice import Plane, axis_controls, index_axes, index_layers, plane_of
from explorer.dashboard.boards.narration import counted
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Axis, Board, Chart, Layer, Line, Marks
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.charts.theme import series
from explorer.dashboard.state.comparing import cost_of, first_difference, step_within
from explorer.dashboard.state.view import Pin, View
from explorer.runs.report import short
from explorer.study import keys

_MOST_INDEX_SETS = 5
_MOST_DOTS = 40


def entries(view: View) -> list[Pin]:
    """The runs on show, with labels that tell them apart."""
    present = [Pin("This run", view.run)] if view.race is None else view.race.rivals
    pins = []
    for number, pin in enumerate(view.pins, 1):
        study, other = pin.run.study, view.run.study
        differing = [key for key in keys.KEYS[: keys.KEYS.index("steps")] if getattr(study, key) != getattr(other, key)]
        remarks = [
            f"{key} {keys.as_text(key, getattr(study, key))}" for key in differing if key in ("p", "marking", "buffer")
        ]
        remarks += ["other problem"] * bool(set(differing) & set(keys.SECTIONS["problem"]))
        pins.append(Pin(", ".join([f"Pin {number}: {pin.label}", *remarks]), pin.run))
    return [*present, *pins]


def board(view: View) -> Board:
    shown = entries(view)
    ends = [cost_of(pin.run, pin.run.last, view.cost) for pin in shown]
    common = min([*ends, view.race.solves] if view.race else ends)
    budget = common if view.budget is None else min(view.budget, max(ends))
    steps = [step_within(pin.run, view.cost, budget) for pin in shown]
    toolbar = [
        controls.button("pin", "Pin this run", "Keep this run for comparison while you change the settings."),
        controls.button("race", "Race algorithms", "Run every algorithm on this problem.", "algorithms"),
        controls.button("race", "Race node families", "Run this algorithm with every node family.", "nodes"),
        controls.button("unpin", "Clear", "Remove the race and all pins.", disabled=not (view.pins or view.race)),
        controls.slider(
            "budget", "Equal cost", budget, (0, max(ends), 1), f"{budget:,} {view.cost}", "Where to compare the runs."
        ),
    ]
    charts = [_convergence(view, shown, steps, budget), *_index_sets(view, shown, steps)]
    return Board("compare", charts, toolbar, _sheet(view, shown, steps))


def _convergence(view: View, shown: list[Pin], steps: list[int], budget: int) -> Chart:
    layers: list[Layer] = []
    highest = 1.0
    for number, (pin, n) in enumerate(zip(shown, steps)):
        errors = list(pin.run.curves.errors)
        x = costs(pin.run, view.cost, len(errors))
        layers.append(Line(series(number), x, errors, pin.label.partition(":")[0]))
        layers.append(
            Marks(
                series(number),
                x[: _MOST_DOTS * (len(x) <= _MOST_DOTS)],
                errors[: _MOST_DOTS * (len(x) <= _MOST_DOTS)],
                size=4,
            )
        )
        layers.append(Marks(series(number), x[n : n + 1], errors[n : n + 1], size=10))
        highest = max(highest, *x, 1)
    axes = cost_axis(view.cost, highest), Axis("error (sampled)", "log")
    return Chart("comparison", "Convergence", "", *axes, layers, controls=[cost_control(view)])


def _index_sets(view: View, shown: list[Pin], steps: list[int]) -> list[Chart]:
    """All on the same axes, so that they can be compared by eye."""
    views = [
        replace(view, run=pin.run, step=n, phase="off", selected=None)
        for pin, n in zip(shown[:_MOST_INDEX_SETS], steps)
    ]
    axes = view.axes or (0, 1)
    planes = [Plane(*axes) if max(axes) < other.run.study.parameters else Plane(0, 1) for other in views]
    layers = [[replace(layer, label="", picks=()) for layer in index_layers(*pair)] for pair in zip(views, planes)]
    everything = [layer for group in layers for layer in group]
    charts = []
    for number, (other, plane, pin) in enumerate(zip(views, planes, shown)):
        note = f"Step {other.step}, {counted(int(other.snapshot.member.sum()), 'index')}" + ", projected" * (
            other.run.study.parameters > 2
        )
        heading = pin.label.partition(":")[0]
        charts.append(
            Chart(f"indices-{number + 1}", heading, note + ".", *index_axes(other, plane, everything), layers[number])
        )
    return charts


def _sheet(view: View, shown: list[Pin], steps: list[int]) -> list[Control]:
    rows = []
    for number, (pin, n) in enumerate(zip(shown, steps)):
        record, errors = pin.run.records[n], pin.run.curves.errors
        parting = first_difference(shown[0].run, pin.run)
        cells = [pin.label, f"{record.solves:,}", f"{record.points:,}", short(errors[n] if n < len(errors) else None)]
        rows.append({"cells": [*cells, "–" if not number else "not yet" if parting is None else f"step {parting}"]})
    columns = [{"label": label} for label in ("Run", "solves", "points", "error")]
    columns.append(
        {"label": "differs at", "help": "The first step at which its index set differs from that of the first run."}
    )
    note = (
        "Runs share solves, but each is charged its own."
        if len(shown) > 1
        else "Pin this run and change a setting, or start a race."
    )
    axes = axis_controls(view, plane_of(view)) if view.run.study.parameters > 2 else []
    heading = controls.group("Axes", [controls.text("At equal cost", "heading"), *axes], "row")
    return [heading, controls.table("Runs", columns, rows), controls.text(note, "muted")]
