"""A saved run: one zip of JSON and arrays.

It holds the study, every mesh, every solution and every decision. Opening it replays those, which needs no solve.
"""

import copy
import json
import zipfile
from concurrent.futures import Executor
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from explorer.adaptive.ledger import Snapshot
from explorer.adaptive.loop import AT_ORIGIN
from explorer.base.errors import InputError, LimitError
from explorer.base.files import replacing
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.mesh.mesh import Mesh
from explorer.runs.course import Course
from explorer.runs.experiment import Experiment
from explorer.runs.refining import Refining
from explorer.runs.stage import Finished, next_start
from explorer.sparse.rule import Point, rule
from explorer.storage.saved_stage import SavedStage, read_stages, size, stage_prefix
from explorer.storage.zip_files import KIND, mesh_arrays, mesh_description, opened, read_mesh, write_array, write_rows
from explorer.study import toml
from explorer.study.study import NamedMesh, Study, as_saved, from_settings, given, plain

FORMAT = 2
_FORMAT_OF_ONE_MESH = 1  # which the first release opens too

_UNMERGED = "unmerged_"  # the mesh as its file had it, if that is not the one that was solved on


def is_archive(name: str, data: bytes) -> bool:
    return data.startswith(b"PK") or name.lower().endswith(".zip")


def save(run: Course, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        write(run, file)


def write(run: Course, file: IO[bytes]) -> None:
    finished, last = run.stages if isinstance(run, Refining) else ((), run)
    stages: list[Finished | Experiment] = [*finished, last]
    mesh = run.mesh(0)
    description = {
        "kind": KIND,
        "format": FORMAT if isinstance(run, Refining) else _FORMAT_OF_ONE_MESH,
        "study": toml.sectioned(plain(run.study)),
        **mesh_description(mesh),
        "seconds": {"total": last.loop.seconds, "solves": last.loop.solve_seconds},
    }
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        first, *later = (_write_stage(archive, stage_prefix(k), stage, run.study) for k, stage in enumerate(stages))
        description |= first | ({"refined": later} if isinstance(run, Refining) else {})
        archive.writestr("run.json", json.dumps(description, allow_nan=False))
        if run.study.mesh and (unmerged := given(run.study)["mesh"].mesh).fingerprint != mesh.fingerprint:
            for name, array in mesh_arrays(unmerged, _UNMERGED).items():
                write_array(archive, name, array)


def _write_stage(archive: zipfile.ZipFile, prefix: str, stage: Finished | Experiment, study: Study) -> dict[str, Any]:
    """Writes its arrays, and gives its description."""
    records, nodes = list(stage.records), rule(study.nodes, study.growth)
    snapshot = Snapshot(stage.ledger if isinstance(stage, Finished) else stage.loop.ledger, records[-1].extent)
    solved = snapshot.where(snapshot.solved)
    points = [point for index in solved for point in nodes.new_points(index)]
    arrays = {f"{prefix}points": nodes.coordinates(points, study.parameters)}
    if isinstance(stage, Finished):
        mesh, rows = stage.mesh, (stage.solutions[point] for point in points)
        arrays[f"{prefix}marked"] = stage.marked_cells
    else:
        space, values = stage.problem.space, stage.model.hierarchy.values
        mesh, rows = space.mesh, (space.on_vertices(values[point]) for point in points)
    for name, array in (mesh_arrays(mesh, prefix) | arrays).items():
        write_array(archive, name, array)
    write_rows(archive, f"{prefix}solutions", (len(points), len(mesh.vertices)), rows)
    steps = [{"selected": r.selected, "marked": r.marked, "manual": r.manual} for r in records[:-1]]
    totals = {} if study.refine == "none" else {"totals": [asdict(stage.totals[r.n]) for r in records]}
    return {"solved": solved, "steps": steps, **totals}


def read(
    data: bytes, limits: Limits, executor: Executor | None = None, progress: Progress = silent, shared: bool = False
) -> Course:
    with opened(data, KIND, FORMAT, limits) as (archive, description):
        study = _study(archive, description, limits)
        stages = read_stages(archive, description, study, limits)
        seconds = [size(description["seconds"][key]) for key in ("total", "solves")]
    finished, start = [], AT_ORIGIN
    for saved in stages:
        run = Experiment(study, executor, progress, shared, saved.solutions, saved.mesh, start)
        if study.refine == "none":
            _doubt_unrefined_solutions(run, saved.solutions)
        saved.solutions.clear()  # the run has its own copy, and the steps need the room
        _replay(run, saved, progress)
        if saved.marked_cells is not None:
            finished.append(Finished.of(run, saved.marked_cells))
            start = next_start(run)
    run.loop.seconds, run.loop.solve_seconds = seconds
    return run if study.refine == "none" else Refining(run, finished, progress)


def _replay(run: Experiment, saved: SavedStage, progress: Progress) -> None:
    for done, (choice, manual) in enumerate(saved.steps):
        progress("Opening the run", done, len(saved.steps))
        try:
            run.step(progress, choice, manual)
        except LimitError:
            raise
        except InputError as error:
            raise InputError(f"This saved run is damaged: {error}") from None
    run.totals.update(enumerate(saved.totals))


def _doubt_unrefined_solutions(run: Experiment, solutions: dict[Point, Array]) -> None:
    """The first release did not refine its solves. Where that matters, a few are made again to compare."""
    problem, points = run.problem, list(solutions)[:4]
    if not problem.solver.refines:
        return
    errors = [0.0]
    for point, y in zip(points, run.model.rule.coordinates(points, problem.parameters)):
        fresh = problem.solver.refined(problem.coefficient.at(y), problem.load)
        if fresh is not None and fresh.any():
            errors.append(np.abs(solutions[point][problem.space.vertices] - fresh).max() / np.abs(fresh).max())
    if max(errors) > 1e-8:
        run.problem = copy.copy(problem)  # others may share it
        run.problem.warnings += (
            f"Under this contrast, rounding has left a relative error of {max(errors):.0e} in the saved solutions. "
            "Run the study anew to be rid of it.",
        )


def _study(archive: zipfile.ZipFile, description: dict[str, Any], limits: Limits) -> Study:
    @cache
    def mesh(prefix: str) -> Mesh:
        return read_mesh(archive, description, limits, prefix)

    prefix = _UNMERGED if f"{_UNMERGED}cells.npy" in archive.namelist() else ""
    study = from_settings(toml.flatten(description["study"]), lambda name: NamedMesh(name, mesh(prefix)), limits)
    return as_saved(study, mesh("") if study.mesh else None)
