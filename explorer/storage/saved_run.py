"""A saved run of a diffusion problem: one zip of JSON and arrays.

It holds the study, every mesh, every solution and every decision. Opening it replays those, which needs no solve.
"""

import zipfile
from concurrent.futures import Executor
from dataclasses import asdict
from functools import cache
from typing import IO, Any

import numpy as np

from explorer.adaptive.loop import AT_ORIGIN
from explorer.base.errors import InputError, LimitError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.quadrature.true_data import is_cut
from explorer.mesh.mesh import Mesh
from explorer.runs.finished_stage import FinishedStage
from explorer.runs.pde_stage import PdeStage
from explorer.runs.refinement import next_start
from explorer.runs.run import AdaptiveRun
from explorer.runs.stages import Stages
from explorer.sparse.rule import Point, rule
from explorer.storage.description import creating, step_entries
from explorer.storage.saved_stage import SavedStage, read_stages, size, stage_prefix
from explorer.storage.zip_files import KIND, mesh_arrays, mesh_description, opened, read_mesh, write_array, write_rows
from explorer.study import toml
from explorer.study.base_study import BaseStudy, plain
from explorer.study.study import NamedMesh, Study, as_saved, from_settings, mesh_file

# A run is written in the earliest format that can hold it, so that earlier releases open it too.
FORMAT, _FORMAT_WITHOUT_A_GOAL, _FORMAT_OF_ONE_MESH = 3, 2, 1

_UNMERGED = "unmerged_"  # the mesh as its file had it, if that is not the one that was solved on

# A file without this key has total bounds that took the data at a few points of each cell, whatever cut it.
_SEES_CUT_CELLS = "sees_cut_cells"
_MISSED = "This run was saved with total bounds that missed an interface inside cells, and so could be too low."
_CORRECTED = f"{_MISSED} They have been computed again. A step that they would not have chosen counts as taken by hand."
_UNCORRECTED = f"{_MISSED} Some could not be computed again. Run the study anew."


def is_archive(name: str, data: bytes) -> bool:
    return data.startswith(b"PK") or name.lower().endswith(".zip")


def write(run: AdaptiveRun, file: IO[bytes]) -> None:
    study, last, marked = run.study, run.current.pde, [stage.marked_cells for stage in run.stages.finished]
    stages: list[FinishedStage | PdeStage] = [*run.stages.finished, last]
    version = FORMAT if last.goal else _FORMAT_WITHOUT_A_GOAL if run.refinement else _FORMAT_OF_ONE_MESH
    mesh = stages[0].mesh
    with creating(file, KIND, version, plain(study)) as (archive, description):
        entries = [_write_stage(archive, stage_prefix(k), stage, study) for k, stage in enumerate(stages)]
        description |= mesh_description(mesh) | entries[0]
        description["seconds"] = {"total": last.loop.seconds, "solves": last.loop.solve_seconds}
        if run.refinement:
            for entry, stage in zip(entries, stages):
                entry["totals"] = [asdict(stage.totals[record.n]) for record in stage.records]
            description |= {"totals": entries[0]["totals"], "refined": entries[1:]}
            description[_SEES_CUT_CELLS] = _UNCORRECTED not in last.saved_run_warnings
        arrays = {f"{stage_prefix(k)}marked": cells for k, cells in enumerate(marked)}
        if (source := mesh_file(study)) and source.mesh.fingerprint != mesh.fingerprint:
            arrays |= mesh_arrays(source.mesh, _UNMERGED)
        for name, array in arrays.items():
            write_array(archive, name, array)


def _write_stage(
    archive: zipfile.ZipFile, prefix: str, stage: FinishedStage | PdeStage, study: BaseStudy
) -> dict[str, Any]:
    """Write its arrays, and return its description."""
    records, nodes = list(stage.records), rule(study.nodes, study.growth)
    snapshot = stage.snapshot(len(records) - 1)
    solved = snapshot.where(snapshot.solved)
    points = [point for index in solved for point in nodes.new_points(index)]
    arrays = mesh_arrays(stage.mesh, prefix) | {f"{prefix}points": nodes.coordinates(points, study.parameters)}
    for name, array in arrays.items():
        write_array(archive, name, array)
    write_rows(archive, f"{prefix}solutions", (len(points), len(stage.mesh.vertices)), map(stage.solution, points))
    entry = {"solved": solved, "steps": step_entries((r.selected, r.marked, r.manual) for r in records[:-1])}
    if duals := stage.dual_solutions(points):
        write_rows(archive, f"{prefix}duals", (len(points), len(stage.mesh.vertices)), iter(duals.values()))
        widths = (stage.widths.get(record.n) for record in records)
        return entry | {"widths": [width and asdict(width) for width in widths]}
    return entry


def read(
    data: bytes, limits: Limits, executor: Executor | None = None, progress: Progress = silent, shared: bool = False
) -> AdaptiveRun:
    with opened(data, KIND, FORMAT, limits) as (archive, description):
        study = _study(archive, description, limits)
        saved_stages = read_stages(archive, description, study, limits)
        seconds = [size(description["seconds"][key]) for key in ("total", "solves")]
    finished, start, corrections = [], AT_ORIGIN, []
    for saved in saved_stages:
        stage = PdeStage.begin(study, executor, progress, shared, saved.mesh, start, saved.solutions, saved.duals)
        if not saved.totals:  # as in every run of the first release
            stage.saved_run_warnings += _rounding_in_solutions(stage, saved.solutions)
        saved.solutions.clear()  # the stage has its own copy, and the steps need the room
        saved.duals.clear()
        _replay(stage, saved, progress)
        if saved.totals and description.get(_SEES_CUT_CELLS) is not True:
            corrections.append(_correct_totals(stage, progress))
        if saved.marked_cells is not None:
            finished.append(FinishedStage.of(stage, saved.marked_cells))
            start = next_start(stage)
    stage.saved_run_warnings += tuple(dict.fromkeys(filter(None, corrections)))
    stage.loop.seconds, stage.loop.solve_seconds = seconds
    return AdaptiveRun(Stages(stage, tuple(finished)), progress)


def _replay(stage: PdeStage, saved: SavedStage, progress: Progress) -> None:
    for done, choice in enumerate(saved.steps):
        progress("Opening the run", done, len(saved.steps))
        try:
            stage.replay([choice], progress)
        except LimitError:
            raise
        except InputError as error:
            raise InputError(f"This saved run is damaged: {error}") from None
    stage.totals.update(enumerate(saved.totals))
    stage.widths.update(saved.widths)


def _correct_totals(stage: PdeStage, progress: Progress) -> str | None:
    """Compute the stage's total bounds again if an interface cuts its cells. Returns what the user must be told."""
    saved = dict(stage.totals)
    try:
        if not is_cut(stage.problem, stage.loop.limits, progress):
            return None
        stage.totals.clear()
        for n in saved:
            stage.total_bounds.at(n, progress)
    except InputError:
        stage.totals.update(saved | stage.totals)
        return _UNCORRECTED
    finally:
        stage.release_measurements()
    return _CORRECTED


def _rounding_in_solutions(stage: PdeStage, solutions: dict[Point, Array]) -> tuple[str, ...]:
    """A warning if the saved solutions lack the iterative refinement that their contrast needs."""
    problem, points = stage.problem, list(solutions)[:4]
    if not problem.solver.refines:
        return ()
    errors = [0.0]
    for point, y in zip(points, stage.model.rule.coordinates(points, problem.parameters)):
        fresh = problem.solver.refined(problem.coefficient.at(y), problem.load)
        if fresh is not None and fresh.any():
            errors.append(np.abs(solutions[point][problem.space.vertices] - fresh).max() / np.abs(fresh).max())
    if max(errors) <= 1e-8:
        return ()
    return (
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
