"""The numbers that a lesson's words can quote, and its checks can test."""

from collections.abc import Collection

import numpy as np

from explorer.analysis.theory.decay import constants
from explorer.dashboard.state.answering import shown_quantity
from explorer.dashboard.state.comparing import step_within
from explorer.dashboard.state.view import View
from explorer.parameters.measures import from_uniform
from explorer.plots.theory.tensor_grids import grid_sizes
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import envelope, level_of
from explorer.study.base_study import given

Facts = dict[str, float | None]

_NUMBERED_DIRECTIONS = 9
_GAP_POINTS = 201
_OF_AN_ANSWER = {
    *("mean", "std", "mean_reach", "std_reach", "median", "quantile95", "probability", "probability_reach"),
    *(f"sobol{m + 1}" for m in range(_NUMBERED_DIRECTIONS)),
}


def facts(view: View, wanted: Collection[str]) -> dict[str, float]:
    """All facts that cost little, and those of the others that are `wanted`. The runs must have been measured."""
    known = _of_the_step(view) | _of_the_race(view)
    if _OF_AN_ANSWER & set(wanted):
        known |= _of_the_answer(view.run, view.step_view.step, shown_quantity(view))
    if "gap" in wanted:
        known["gap"] = _gap(view)
    for number, pin in enumerate(view.pins, 1):
        own = _of_a_rival(pin.run, pin.run.last)
        if any(f"pin{number}_{name}" in wanted for name in _OF_AN_ANSWER):
            own |= _of_the_answer(pin.run, pin.run.last, shown_quantity(View(run=pin.run, answer=view.answer)))
        known |= {f"pin{number}_{name}": value for name, value in own.items()}
    return {name: float(value) for name, value in known.items() if value is not None}


def _of_the_step(view: View) -> Facts:
    step_view, whole = view.step_view, view.run
    stage, n = step_view.on_its_mesh
    record, snapshot, focus = step_view.record, step_view.snapshot, step_view.focus
    members = snapshot.where(snapshot.member)
    known = {
        "step": view.step,
        "points": record.points,
        "cells": record.cells,
        "solves": record.solves,
        "unknowns": record.unknowns,
        "estimate": record.estimate,
        "largest": record.largest and record.eta_largest,
        "smallest": snapshot.eta[snapshot.eta >= 0].min(initial=record.eta_largest),
        "bound": stage.bound(n),
        "error": stage.error_history.error(n),
        "sharp_bound": stage.error_history.sharp_bound(n),
        "mesh_error": stage.mesh_error,
        "mesh_level": stage.mesh_level,
        "first_error": stage.error_history.error(0),
        "first_bound": stage.bound(0),
        "previous_error": stage.error_history.error(max(n - 1, 0)),
        "a_min": stage.problem.coefficient.a_min,
        "delta": constants(stage.problem).delta if stage.problem.coefficient.is_affine else None,
        "indices": len(members),
        "margin": np.count_nonzero(~snapshot.member),
        "reduced_margin": np.count_nonzero(snapshot.reduced),
        "marked": len(record.marked),
        "new_points": sum(map(stage.model.rule.work, record.marked)),
        "eta": max(snapshot.eta_of(focus), 0),
        "envelope": len(envelope([focus], snapshot)),
        "first_node": stage.model.rule.level(0).nodes[0],
    }
    if total := whole.totals.get(step_view.step):
        known |= {name: getattr(total, name) for name in ("total_bound", "space_part", "parameter_part")}
    if width := whole.widths.get(step_view.step):
        known["half_width"] = width.half_width
    for count in (2, 10):
        known[f"tensor_points{count}"], known[f"sparse_points{count}"] = grid_sizes(stage.model.rule, count)
    if stage.error_history.residual_bounds:
        known["residual_bound"] = stage.error_history.residual_bounds[n]
    for m in range(min(stage.study.parameters, _NUMBERED_DIRECTIONS)):
        known[f"k{m + 1}"] = level_of(record.selected or (), m)
        known[f"level{m + 1}"] = max(level_of(index, m) for index in members)
        if (unit := snapshot.number(((m, 1),))) and snapshot.solved[unit]:
            known[f"surplus{m + 1}"] = stage.model.surplus_norm(((m, 1),))
    return known


def _of_a_rival(run: AdaptiveRun, n: int) -> Facts:
    known = {key: getattr(run.records[n], key) for key in ("points", "solves", "cells", "unknowns")}
    if run.refinement:
        return known | {"total_bound": run.totals[n].total_bound}
    return known | {"error": run.errors[n] if n < len(run.errors) else None}


def _of_the_race(view: View) -> Facts:
    if not (race := view.race):
        return {}
    budget, entrants = race.solves if view.budget is None else view.budget, dict[str, Facts]()
    for rival in race.rivals:
        name = getattr(rival.run.study, "nodes" if race.kind == "nodes" else "algorithm")
        entrants[name] = _of_a_rival(rival.run, step_within(rival.run, view.cost, budget))
    for place, (name, curve) in enumerate(race.means.curves.items() if race.means else ()):
        at = curve.within(budget)
        entrants[name.lower() if place else "collocation"] = {"solves": curve.solves[at], "error": curve.errors[at]}
    return {
        f"{name}_{key}".replace("-", "_").replace(" ", "_"): value
        for name, known in entrants.items()
        for key, value in known.items()
    }


def _of_the_answer(run: AdaptiveRun, n: int, name: str) -> Facts:
    """A figure's reach is how far its interval goes from it."""
    answer, threshold = run.answers(n)[name], given(run.study).get("thresholds", {}).get(name)
    figures = {"mean": answer.mean, "std": answer.std}
    if threshold is not None:
        figures["probability"] = answer.probability(above=threshold)
    known: Facts = {"median": answer.quantile(0.5).value, "quantile95": answer.quantile(0.95).value}
    for key, figure in figures.items():
        known[key] = figure.value
        if figure.low is not None and figure.high is not None:
            known[f"{key}_reach"] = max(figure.high - figure.value, figure.value - figure.low)
    return known | {f"sobol{m + 1}": share.value for m, share in enumerate(answer.sobol_total[:_NUMBERED_DIRECTIONS])}


def _gap(view: View) -> float | None:
    """With one parameter: how far the quantity's interpolant is from its direct solves, at most."""
    stage, n = view.step_view.on_its_mesh
    if stage.study.parameters > 1:
        return None
    y = from_uniform(stage.model.rule.distributions, np.linspace(-1, 1, _GAP_POINTS)[:, None] * (1 - 1e-9))
    return float(abs((stage.interpolant(n)(y) - list(stage.model.solves(y))) @ stage.model.quantity).max())
