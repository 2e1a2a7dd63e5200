"""A report as text for the terminal."""

import sys
from typing import Any

from explorer.adaptive.loop import REFINE
from explorer.base.formatting import legible, short
from explorer.reporting.answers_table import answer_lines
from explorer.sparse.indices import from_levels, label

_MOST_MARKED = 4
_FIRST_STEPS, _LAST_STEPS = 3, 9


def table(data: dict[str, Any], encoding: str | None = None) -> str:
    """For a stream with this encoding; by default, that of standard output."""
    seconds = data["seconds"]
    lines = [
        *_steps(data),
        "",
        data["stop_message"] or "The run has not finished.",
        " ".join(_kinds(data)),
        *_total(data["steps"][-1]),
        _field(data),
        f"The coefficient can fall to a_min = {data['a_min']:.6g}.",
        f"The steps took {seconds['total']:.3g} s, with {seconds['solves']:.3g} s in solves.",
        *(f"Warning: {sentence}" for sentence in data["warnings"]),
        "",
        *_modes_left_out(data),
        *answer_lines(data),
    ]
    return legible("\n".join(lines), encoding or getattr(sys.stdout, "encoding", None) or "utf-8")


def _steps(data: dict[str, Any]) -> list[str]:
    count, steps = len(data["names"]), data["steps"]
    counts, numbers = {"points": 8, "solves": 8}, ["estimate", "bound", "sharp_bound", "error", "total_bound"]
    if any(step["action"] == REFINE for step in steps):
        counts |= {"cells": 9, "unknowns": 11}
        numbers = [*numbers[1:], "space_part", "parameter_part"]
    if "goal_width" in steps[0]:
        numbers = ["estimate", "error", "goal_width", "goal_space_part", "goal_parameter_part"]
    widths = {key: max(13, len(key) + 2) for key in numbers if key in steps[0]}
    lines = [f"{'step':>5}{''.join(key.rjust(width) for key, width in (counts | widths).items())}  marked next"]
    left_out = range(_FIRST_STEPS, 0 if "candidates" in steps[0] else len(steps) - _LAST_STEPS)
    for step in steps:
        if len(left_out) > 1 and step["n"] in left_out:
            if step["n"] == left_out[0]:
                lines.append(f"{'...':>5}  {len(left_out):,} more steps, which --csv and --json list")
            continue
        marked = [label(from_levels(levels), count) for levels in step["marked"][:_MOST_MARKED]]
        if step["action"] == REFINE:
            marked.append("the mesh")
        if len(step["marked"]) > _MOST_MARKED:
            marked.append(f"and {len(step['marked']) - _MOST_MARKED} more")
        if step["manual"]:
            marked.append("by hand")
        sizes = [str(step[key]).rjust(width) for key, width in counts.items()]
        sizes += [short(step[key], 4).rjust(width) for key, width in widths.items()]
        lines.append(f"{step['n']:>5}{''.join(sizes)}  {' '.join(marked)}")
        lines += [
            f"{label(from_levels(c['index']), count):>21}{short(c['eta'], 4):>13}" for c in step.get("candidates", ())
        ]
    return lines


def _kinds(data: dict[str, Any]) -> list[str]:
    """What kind of number each column holds."""
    if "goal_width" in data["steps"][0]:  # these columns stand in place of the bound
        lines = ["goal_width is the goal's sampled half-width. The mesh and the parameters each cause a part of it."]
    elif data["steps"][-1]["bound"] is None:
        lines = ["The estimate is a heuristic: this run's estimators give no bound."]
    else:
        lines = [
            "The bound is proven for the distance to the finite element solution on this mesh, with cell means of a."
        ]
        if data["norms"] == "sampled":
            lines.append("Its norms over the parameters are sampled.")
        if data["warnings"]:
            lines.append("It does not cover what the warnings name.")
    if "error" in (result := data["result"]):
        lines.append("Error and sharp bound are sampled.")
        if result["error_uncertainty"] is not None:
            lines.append(f"Final error: {short(result['error'], 3)} ± {short(result['error_uncertainty'])}.")
        else:
            lines.append("Only the last step's maxima were searched for; the earlier ones may be too low.")
        lines.append(f"Mesh error at one y (heuristic): {short(result['mesh_error'])}.")
    return lines


def _total(step: dict[str, Any]) -> list[str]:
    if step.get("total_bound") is None:
        return []
    return [
        f"Total bound on the distance to the PDE's own solution, up to quadrature and sampling: "
        f"{short(step['total_bound'], 3)}. The mesh's part is {short(step['space_part'], 3)}, "
        f"and the parameters' {short(step['parameter_part'], 3)}. In the energy norm the bound is "
        f"{short(step['energy_bound'], 3)}."
    ]


def _field(data: dict[str, Any]) -> str:
    statistics, points = data["statistics"], data["result"]["points"]
    return (
        f"The surrogate has {points} {'point' if points == 1 else 'points'}. Over the domain, its mean is at most "
        f"{statistics['max_mean']:.4g} and its standard deviation {statistics['max_std']:.2g}. These have no interval."
    )


def _modes_left_out(data: dict[str, Any]) -> list[str]:
    if "variance_kept" not in data:
        return []
    return [f"The modes keep {data['variance_kept']:.1%} of the field's variance. No interval covers the rest."]
