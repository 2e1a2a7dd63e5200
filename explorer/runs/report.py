"""A run's results as JSON data, as a table for the terminal, and as CSV."""

import csv
import io
from typing import Any

import numpy as np

from explorer.base.types import Progress, silent
from explorer.runs.experiment import Experiment
from explorer.runs.runner import Runner
from explorer.sparse.indices import from_levels, label, tie_order, to_levels

FORMAT = 1

_MOST_SOBOL_ROWS = 12


def short(value: float | None, digits: int = 2) -> str:
    """3.1e-3, or 17 for a number from 1 to 999."""
    if value is None or not np.isfinite(value):
        return "–"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if 0 <= int(exponent) <= 2:
        return f"{value:.{max(digits - 1 - int(exponent), 0)}f}" if value else "0"
    return f"{mantissa}e{int(exponent)}"


def step_entry(run: Runner, n: int) -> dict[str, Any]:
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
    }


def candidate_etas(run: Runner, n: int) -> dict[tuple[int, ...], float]:
    snapshot = run.loop.snapshot(n)
    etas = dict(zip(snapshot.where(snapshot.eta >= 0), snapshot.eta[snapshot.eta >= 0].tolist()))
    return {to_levels(index, run.study.parameters): etas[index] for index in sorted(etas, key=tie_order)}


def report(
    run: Experiment, candidates: bool = False, error: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    stop, statistics = run.stop(progress), run.statistics(run.last)
    steps = [step_entry(run, n) for n in range(run.last + 1)]
    result: dict[str, Any] = {"points": sum(map(run.model.rule.work, run.result_indices(run.last)))}
    if candidates:
        for n, step in enumerate(steps):
            step["candidates"] = [{"index": list(index), "eta": eta} for index, eta in candidate_etas(run, n).items()]
    if error:
        run.measure(progress)
        for n, step in enumerate(steps):
            step |= {"error": run.curves.error(n), "sharp_bound": run.curves.sharp_bound(n)}
        result["error"] = run.error_with_margin(run.last) if run.study.keep_margin else steps[-1]["error"]
        result["mesh_error"] = run.mesh_error
    names = ("max_mean", "max_std", "quantity_mean", "quantity_std", "sobol_first", "sobol_total")
    return {
        "format": FORMAT,
        "a_min": run.a_min,
        "names": list(run.study.names),
        "norms": "sampled" if run.sampled else "exact",
        "stop_reason": stop and stop.reason,
        "stop_message": stop and stop.message,
        "seconds": {"total": run.loop.seconds, "solves": run.loop.solve_seconds},
        "steps": steps,
        "result": result,
        "statistics": {name: np.asarray(getattr(statistics, name)).tolist() for name in names},
    }


def table(data: dict[str, Any]) -> str:
    """A report for reading."""
    count, steps, statistics = len(data["names"]), data["steps"], data["statistics"]
    seconds = data["seconds"]
    numbers = [key for key in ("estimate", "bound", "sharp_bound", "error") if key in steps[0]]
    lines = [f"{'step':>5}{'points':>8}{'solves':>8}{''.join(f'{key:>13}' for key in numbers)}  marked next"]
    for step in steps:
        marked = [label(from_levels(levels), count) for levels in step["marked"][:4]]
        rest = f" and {len(step['marked']) - 4} more" * (len(step["marked"]) > 4) + " by hand" * step["manual"]
        sizes = "".join(f"{short(step[key], 4):>13}" for key in numbers)
        lines.append(f"{step['n']:>5}{step['points']:>8}{step['solves']:>8}{sizes}  {' '.join(marked)}{rest}")
        lines += [
            f"{label(from_levels(c['index']), count):>21}{short(c['eta'], 4):>13}" for c in step.get("candidates", ())
        ]
    kinds = ["The bound is proven" + ", but its norms are sampled" * (data["norms"] == "sampled") + "."]
    kinds = kinds if steps[-1]["bound"] is not None else ["This run has no proven bound."]
    if "error" in data["result"]:
        kinds.append(
            f"Error and sharp bound are sampled. Mesh error (heuristic): {short(data['result']['mesh_error'])}."
        )
    lines += [
        "",
        data["stop_message"] or "The run has not finished.",
        " ".join(kinds),
        f"a_min {data['a_min']:.6g}; {seconds['total']:.3g} s, {seconds['solves']:.3g} s of it in solves.",
        "",
        f"Exact statistics of the surrogate on {data['result']['points']} points",
        f"  largest mean {statistics['max_mean']:.8g}, largest standard deviation {statistics['max_std']:.8g}",
        f"  quantity: mean {statistics['quantity_mean']:.8g}, standard deviation {statistics['quantity_std']:.8g}",
    ]
    shares = sorted(zip(statistics["sobol_total"], statistics["sobol_first"], data["names"]), key=lambda row: -row[0])
    lines += [
        f"  Sobol first {first:.5f}, total {total:.5f}: {name}" for total, first, name in shares[:_MOST_SOBOL_ROWS]
    ]
    return "\n".join(lines)


def history_csv(run: Experiment) -> str:
    """One row a step, with errors as far as they are measured. No cell holds text of a user's, so none is a formula."""
    file = io.StringIO()
    writer = csv.DictWriter(file, [*step_entry(run, 0), "error", "sharp_bound"])
    writer.writeheader()
    for n in range(run.last + 1):
        row = step_entry(run, n)
        row["selected"] = " ".join(map(str, row["selected"] or ()))
        row["marked"] = " | ".join(" ".join(map(str, levels)) for levels in row["marked"])
        for key, curve in (("error", run.curves.errors), ("sharp_bound", run.curves.sharp_bounds)):
            row[key] = curve[n] if n < len(curve) else None
        writer.writerow(row)
    return file.getvalue()
