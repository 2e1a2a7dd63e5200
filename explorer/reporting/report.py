"""A run's results as JSON data and as CSV."""

import csv
import io
from contextlib import suppress
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from explorer.analysis.answers.answer import QUANTILES, Answer
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.base.errors import InputError
from explorer.base.types import Progress, silent
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import tie_order, to_levels
from explorer.study.study import variance_kept

FORMAT = 1

_TOTALS = [field.name for field in fields(TotalBound)]
_WIDTHS = {"goal_width": "half_width", "goal_space_part": "space_part", "goal_parameter_part": "parameter_part"}
_COLUMNS = [
    *("n", "points", "solves", "estimate", "bound", "selected", "marked", "manual", "error", "sharp_bound"),
    *(*_TOTALS, "cells", "unknowns", "action"),
]


def step_entry(run: AdaptiveRun, n: int) -> dict[str, Any]:
    record, parameters = run.records[n], run.study.parameters
    return {
        "n": n,
        "points": record.points,
        "solves": record.solves,
        "estimate": record.estimate,
        "bound": run.bound(n),
        "selected": None if record.selected is None else list(to_levels(record.selected, parameters)),
        "marked": [list(to_levels(index, parameters)) for index in record.marked],
        "manual": record.manual,
        "cells": record.cells,
        "unknowns": record.unknowns,
        "action": record.action,
    }


def candidate_etas(run: AdaptiveRun, n: int) -> dict[tuple[int, ...], float]:
    snapshot = run.snapshot(n)
    etas = dict(zip(snapshot.where(snapshot.eta >= 0), snapshot.eta[snapshot.eta >= 0].tolist()))
    return {to_levels(index, run.study.parameters): etas[index] for index in sorted(etas, key=tie_order)}


def report(
    run: AdaptiveRun, candidates: bool = False, error: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    stop, statistics, stage = run.stop(progress), run.statistics(run.last), run.current.pde
    steps = [step_entry(run, n) for n in range(run.last + 1)]
    result: dict[str, Any] = {"points": sum(map(run.model.rule.work, run.result_indices(run.last)))}
    if candidates:
        for n, step in enumerate(steps):
            step["candidates"] = [{"index": list(index), "eta": eta} for index, eta in candidate_etas(run, n).items()]
    if error:
        result |= _errors(run, steps, progress)
    if error or run.follows_total_bound:
        _add_totals(run, steps, progress)
    if stage.goal:
        _add_widths(run, steps, progress)
    answers = run.answers(run.last, progress)
    confirmation = stage.confirmations.made_at(run.study.criterion, stage.last)
    names = ("max_mean", "max_std", "quantity_mean", "quantity_std", "sobol_first", "sobol_total")
    return {
        "format": FORMAT,
        "a_min": stage.problem.coefficient.a_min,
        **({} if (share := variance_kept(run.study)) is None else {"variance_kept": share}),
        "names": list(run.study.names),
        "norms": "sampled" if stage.sampled else "exact",
        "stop_reason": stop and stop.reason,
        "stop_message": stop and stop.message,
        "confirmation": confirmation and asdict(confirmation),
        "warnings": list(dict.fromkeys([*run.warnings, *stage.bound_warnings(), *statistics.warnings])),
        "seconds": {"total": stage.loop.seconds, "solves": stage.loop.solve_seconds},
        "steps": steps,
        "result": result,
        "statistics": {name: np.asarray(getattr(statistics, name)).tolist() for name in names},
        "answers": {name: _answer_entry(answer, run.study.thresholds.get(name)) for name, answer in answers.items()},
    }


def _answer_entry(answer: Answer, threshold: float | None) -> dict[str, Any]:
    entry = {
        "kind": answer.kind,
        "note": answer.note,
        "mean": asdict(answer.mean),
        "std": asdict(answer.std),
        "quantiles": {str(level): asdict(answer.quantile(level)) for level in QUANTILES},
        "sobol_first": list(map(asdict, answer.sobol_first)),
        "sobol_total": list(map(asdict, answer.sobol_total)),
    }
    if threshold is None:
        return entry
    return entry | {"threshold": threshold, "probability_above": asdict(answer.probability(above=threshold))}


def _width_entry(run: AdaptiveRun, n: int) -> dict[str, float | None]:
    width = run.widths.get(n)
    return {key: getattr(width, name, None) for key, name in _WIDTHS.items()}


def _add_widths(run: AdaptiveRun, steps: list[dict[str, Any]], progress: Progress) -> None:
    if goal := run.current.pde.goal:
        with suppress(InputError):  # the answer's note gives the cause
            goal.at(run.current.last, progress)
    for n, step in enumerate(steps):
        step |= _width_entry(run, n)


def _add_totals(run: AdaptiveRun, steps: list[dict[str, Any]], progress: Progress) -> None:
    totals: dict[int, TotalBound | None] = {n: run.totals[n] for n in run.measure_totals(progress)}
    if run.study.p == np.inf:
        totals[run.last] = run.current.pde.total(run.current.last, progress, search=True)
    for n, step in enumerate(steps):
        step |= asdict(total) if (total := totals.get(n)) else dict.fromkeys(_TOTALS)


def _errors(run: AdaptiveRun, steps: list[dict[str, Any]], progress: Progress) -> dict[str, Any]:
    """Add the errors and sharp bounds to the steps, and return the errors of the result."""
    run.measure_errors(progress)
    run.measure_sharp_bounds(progress)
    stage, errors, sharp_bounds = run.current.pde, run.errors, run.sharp_bounds
    error, sharp_bound = stage.error(stage.last, progress), stage.sharp_bound(stage.last, progress)
    for n, step in enumerate(steps[:-1]):
        step |= {"error": errors[n], "sharp_bound": sharp_bounds[n] if sharp_bounds else None}
    if run.study.p == np.inf and sharp_bound is not None:
        sharp_bound = max(sharp_bound, error)  # it is at least the error at the y where that search ended
    steps[-1] |= {"error": error, "sharp_bound": sharp_bound}
    value, uncertainty = stage.result_error(progress)
    return {"error": value, "error_uncertainty": uncertainty, "mesh_error": stage.measure_mesh_error(progress)}


def history_csv(run: AdaptiveRun) -> str:
    """One row for each step. No cell holds a user's text, so a spreadsheet takes none for a formula."""
    file = io.StringIO()
    writer = csv.DictWriter(file, [*_COLUMNS, *(_WIDTHS if run.model.dual else ())])
    writer.writeheader()
    curves = {"error": run.errors, "sharp_bound": run.sharp_bounds}
    for n in range(run.last + 1):
        row = step_entry(run, n)
        row["selected"] = " ".join(map(str, row["selected"] or ()))
        row["marked"] = " | ".join(" ".join(map(str, levels)) for levels in row["marked"])
        for key, curve in curves.items():
            row[key] = curve[n] if n < len(curve) else None
        if total := run.totals.get(n):
            row |= asdict(total)
        writer.writerow(row | _width_entry(run, n) if run.model.dual else row)
    return file.getvalue()
