"""A run's results as JSON data, as a table for the terminal, and as CSV."""

import csv
import io
from dataclasses import asdict, fields
from typing import Any

import numpy as np

from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.base.types import Progress, silent
from explorer.runs.course import Course
from explorer.runs.stopping import Stopping
from explorer.sparse.indices import tie_order, to_levels

FORMAT = 1

_TOTALS = [field.name for field in fields(TotalBound)]
_COLUMNS = [
    *("n", "points", "solves", "estimate", "bound", "selected", "marked", "manual", "error", "sharp_bound"),
    *(*_TOTALS, "cells", "unknowns", "action"),
]


def step_entry(run: Stopping, n: int) -> dict[str, Any]:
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


def candidate_etas(run: Stopping, n: int) -> dict[tuple[int, ...], float]:
    snapshot = run.snapshot(n)
    etas = dict(zip(snapshot.where(snapshot.eta >= 0), snapshot.eta[snapshot.eta >= 0].tolist()))
    return {to_levels(index, run.study.parameters): etas[index] for index in sorted(etas, key=tie_order)}


def report(run: Course, candidates: bool = False, error: bool = False, progress: Progress = silent) -> dict[str, Any]:
    stop, statistics, stage = run.stop(progress), run.statistics(run.last), run.last_stage
    steps = [step_entry(run, n) for n in range(run.last + 1)]
    result: dict[str, Any] = {"points": sum(map(run.model.rule.work, run.result_indices(run.last)))}
    if candidates:
        for n, step in enumerate(steps):
            step["candidates"] = [{"index": list(index), "eta": eta} for index, eta in candidate_etas(run, n).items()]
    if error:
        result |= _errors(run, steps, progress)
    if error or run.study.criterion == "total" or run.study.refine != "none":
        for n, step in enumerate(steps):
            total = _total(run, n, progress)
            step |= asdict(total) if total else dict.fromkeys(_TOTALS)
    names = ("max_mean", "max_std", "quantity_mean", "quantity_std", "sobol_first", "sobol_total")
    return {
        "format": FORMAT,
        "a_min": stage.a_min,
        "names": list(run.study.names),
        "norms": "sampled" if run.sampled else "exact",
        "stop_reason": stop and stop.reason,
        "stop_message": stop and stop.message,
        "confirmation": stage.confirmation and asdict(stage.confirmation),
        "warnings": list(dict.fromkeys([*run.warnings, *statistics.warnings])),
        "seconds": {"total": stage.loop.seconds, "solves": stage.loop.solve_seconds},
        "steps": steps,
        "result": result,
        "statistics": {name: np.asarray(getattr(statistics, name)).tolist() for name in names},
    }


def _total(run: Course, n: int, progress: Progress) -> TotalBound | None:
    stage = run.last_stage
    if n == run.last:
        return stage.total(stage.last, progress, search=run.study.p == np.inf)
    if stage is not run:
        return run.totals[n]
    return stage.total(n, progress) if stage.total_is_due(n) else None


def _errors(run: Course, steps: list[dict[str, Any]], progress: Progress) -> dict[str, Any]:
    """Adds the curves to the steps, and gives what belongs to the result."""
    run.measure_errors(progress)
    run.measure_sharp_bounds(progress)
    stage = run.last_stage
    error, sharp_bound = stage.error(stage.last, progress), stage.sharp_bound(stage.last, progress)
    for n, step in enumerate(steps[:-1]):
        step |= {"error": run.errors[n], "sharp_bound": run.sharp_bounds[n] if run.sharp_bounds else None}
    if run.study.p == np.inf and sharp_bound is not None:
        sharp_bound = max(sharp_bound, error)  # as it is at the y where the search for the error ended
    steps[-1] |= {"error": error, "sharp_bound": sharp_bound}
    value, uncertainty = stage.result_error(progress)
    return {"error": value, "error_uncertainty": uncertainty, "mesh_error": stage.measure_mesh_error(progress)}


def history_csv(run: Course) -> str:
    """One row a step, with errors as far as they are measured. No cell holds text of a user's, so none is a formula."""
    file = io.StringIO()
    writer = csv.DictWriter(file, _COLUMNS)
    writer.writeheader()
    for n in range(run.last + 1):
        row = step_entry(run, n)
        row["selected"] = " ".join(map(str, row["selected"] or ()))
        row["marked"] = " | ".join(" ".join(map(str, levels)) for levels in row["marked"])
        for key, curve in (("error", run.errors), ("sharp_bound", run.sharp_bounds)):
            row[key] = curve[n] if n < len(curve) else None
        if total := run.totals.get(n):
            row |= asdict(total)
        writer.writerow(row)
    return file.getvalue()
