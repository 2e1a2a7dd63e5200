"""What a saved run holds for each of its meshes, checked against its study. Malformed content raises a ValueError."""

import math
import zipfile
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from explorer.analysis.answers.goal import GoalWidth
from explorer.analysis.bounds.equilibrated_bound import TotalBound
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.mesh.bisection import split
from explorer.mesh.mesh import Mesh
from explorer.runs.stage import Choice
from explorer.sparse.rule import Point, rule
from explorer.storage.description import read_steps
from explorer.storage.zip_files import read_array, read_index
from explorer.study.study import Study, definition


@dataclass(frozen=True)
class SavedStage:
    """The last stage has no marked cells. Total bounds are stored only for a run that refines its mesh."""

    mesh: Mesh
    solutions: dict[Point, Array]
    steps: list[Choice]
    totals: list[TotalBound]
    marked_cells: Array | None
    # Both are empty without a goal.
    duals: dict[Point, Array]
    widths: dict[int, GoalWidth]


def stage_prefix(number: int) -> str:
    return f"mesh_{number}/" if number else ""


def read_stages(
    archive: zipfile.ZipFile, description: dict[str, Any], study: Study, limits: Limits
) -> list[SavedStage]:
    """Each later mesh is made again from its marked cells, so it needs no check of its own."""
    refines = study.refine != "none"
    entries, mesh, stages = [description, *(description["refined"] if refines else ())], definition(study).mesh, []
    for number, entry in enumerate(entries):
        prefix = stage_prefix(number)
        solutions = _solutions(archive, prefix, entry, mesh, study, limits)
        steps = read_steps(entry["steps"])
        totals = [_total(entry["totals"][n]) for n in range(len(steps) + 1)] if refines else []
        marked = _marked(archive, prefix, mesh) if number + 1 < len(entries) else None
        duals, widths = {}, {}
        if study.goal:
            duals = dict(zip(solutions, _vertex_values(archive, f"{prefix}duals", len(solutions), mesh)))
            widths = {n: _width(entry["widths"][n]) for n in range(len(steps) + 1) if refines or entry["widths"][n]}
        stages.append(SavedStage(mesh, solutions, steps, totals, marked, duals, widths))
        if marked is not None:
            mesh = split(mesh, marked)
            limits.check("cells", len(mesh.cells), "This saved run")
    return stages


def _marked(archive: zipfile.ZipFile, prefix: str, mesh: Mesh) -> Array:
    marked = read_array(archive, f"{prefix}marked")
    if marked.dtype.kind != "i" or not np.array_equal(marked, np.unique(marked)) or marked.min() < 0:
        raise ValueError("its marked cells are malformed")
    return np.arange(len(mesh.cells))[marked]


def _total(entry: dict[str, Any]) -> TotalBound:
    return TotalBound(*(size(entry[field.name]) for field in fields(TotalBound)))


def _width(entry: dict[str, Any]) -> GoalWidth:
    mean, *sizes = (entry[field.name] for field in fields(GoalWidth))
    return GoalWidth(math.copysign(size(abs(mean)), mean), *map(size, sizes))


def size(value: Any) -> float:
    if not 0 <= float(value) < math.inf:
        raise ValueError("a time or a bound is not finite")
    return float(value)


def _solutions(
    archive: zipfile.ZipFile, prefix: str, entry: dict[str, Any], mesh: Mesh, study: Study, limits: Limits
) -> dict[Point, Array]:
    nodes, solved = rule(study.nodes, study.growth), [read_index(pairs) for pairs in entry["solved"]]
    highest = max(level for index in [*solved, ((0, 0),)] for _, level in index)
    limits.check("nodes", min(nodes.degree(highest) + 1, 10**18), "This saved run")
    limits.check("points", min(sum(map(nodes.work, solved)), 10**18), "This saved run")
    points = [point for index in solved for point in nodes.new_points(index)]
    for name, expected in (("vertices", mesh.vertices), ("points", nodes.coordinates(points, study.parameters))):
        found = read_array(archive, prefix + name)
        if found.shape != expected.shape or not np.allclose(found, expected, rtol=0, atol=1e-10):
            raise ValueError(f"its {name} do not belong to its study")
    return dict(zip(points, _vertex_values(archive, f"{prefix}solutions", len(points), mesh)))


def _vertex_values(archive: zipfile.ZipFile, name: str, count: int, mesh: Mesh) -> Array:
    rows = read_array(archive, name).astype(float, copy=False)
    if rows.shape != (count, len(mesh.vertices)) or not max(rows.max(), -rows.min()) < 1e130:
        raise ValueError("its solutions do not belong to its study")
    return rows
