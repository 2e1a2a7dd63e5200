"""A saved run: one zip of JSON and arrays.

It holds the study, the mesh, every solution and every decision. Opening it replays the decisions, which needs no solve.
"""

import copy
import io
import json
import math
import re
import zipfile
import zlib
from concurrent.futures import Executor
from functools import cache
from pathlib import Path
from typing import IO, Any

import numpy as np

from explorer.base.errors import InputError, LimitError, RuleError
from explorer.base.files import replacing
from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.mesh import Mesh, triangulation
from explorer.runs.experiment import Experiment
from explorer.sparse.indices import Index
from explorer.sparse.rule import Point, rule
from explorer.study import toml
from explorer.study.study import NamedMesh, Study, as_saved, definition, from_settings, given, plain

FORMAT = 1
KIND = "collocation-explorer run"

_UNMERGED = "unmerged_"  # the mesh as its file had it, if that is not the one that was solved on
_COPIES_AT_OPENING = 3  # the file, its solutions, and the run's own
_LARGEST_JSON = 64 * MEGABYTE
_NPY_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '([<>][fiu][48])', 'fortran_order': False, 'shape': \(([0-9, ]*)\), \} *\n", re.S
)
# How malformed content shows itself while it is picked apart.
_MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)
_BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError)


def is_archive(name: str, data: bytes) -> bool:
    return data.startswith(b"PK") or name.lower().endswith(".zip")


def save(run: Experiment, path: Path) -> None:
    with replacing(path) as scratch, scratch.open("wb") as file:
        write(run, file)


def write(run: Experiment, file: IO[bytes]) -> None:
    records, mesh, hierarchy = list(run.records), run.problem.space.mesh, run.model.hierarchy
    snapshot = run.loop.snapshot(len(records) - 1)
    solved = snapshot.where(snapshot.solved)
    points = [point for index in solved for point in hierarchy.rule.new_points(index)]
    description = {
        "kind": KIND,
        "format": FORMAT,
        "study": toml.sectioned(plain(run.study)),
        "regions": list(mesh.regions),
        "region_names": mesh.names,
        "solved": solved,
        "steps": [{"selected": r.selected, "marked": r.marked, "manual": r.manual} for r in records[:-1]],
        "seconds": {"total": run.loop.seconds, "solves": run.loop.solve_seconds},
    }
    arrays = {
        **_mesh_arrays(mesh),
        "points": hierarchy.rule.coordinates(points, run.study.parameters),
    }
    if run.study.mesh and (unmerged := given(run.study)["mesh"].mesh).fingerprint != mesh.fingerprint:
        arrays |= _mesh_arrays(unmerged, _UNMERGED)
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("run.json", json.dumps(description, allow_nan=False))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, np.ascontiguousarray(array), allow_pickle=False)
        # Row by row, so that saving needs no second copy, and stored, because solutions hardly compress.
        with archive.open(zipfile.ZipInfo("solutions.npy"), "w", force_zip64=True) as member:
            header = {"descr": "<f8", "fortran_order": False, "shape": (len(points), len(mesh.vertices))}
            np.lib.format.write_array_header_1_0(member, header)
            for point in points:
                member.write(run.problem.space.on_vertices(hierarchy.values[point]).astype("<f8").tobytes())


def _mesh_arrays(mesh: Mesh, prefix: str = "") -> dict[str, Array]:
    regions = {f"{prefix}region_{tag}": cells for tag, cells in mesh.regions.items()}
    return {f"{prefix}vertices": mesh.vertices, f"{prefix}cells": mesh.cells, **regions}


def read(
    data: bytes, limits: Limits, executor: Executor | None = None, progress: Progress = silent, shared: bool = False
) -> Experiment:
    limits.check("file_mb", len(data) / MEGABYTE, "This saved run")
    if not data.startswith(b"PK"):
        raise InputError("This is not a saved run: it is no zip file.")
    limits.check_memory(_COPIES_AT_OPENING * len(data) / 8, "Opening this saved run")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            description = _description(archive, limits)
            study = _study(archive, description, limits)
            solutions = _solutions(archive, description, study, limits)
        steps = [(_choice(step), step["manual"] is True) for step in description["steps"]]
        seconds = [_duration(description["seconds"][key]) for key in ("total", "solves")]
    except (InputError, RuleError):
        raise
    except _MALFORMED as error:
        raise InputError(f"This saved run is damaged ({type(error).__name__}: {str(error)[:80]!a}).") from None
    except _BROKEN_ZIP:
        raise InputError("This saved run is truncated or damaged: its zip file cannot be read to the end.") from None
    run = Experiment(study, executor, progress, shared, solutions)
    _doubt_unrefined_solutions(run, solutions)
    del solutions  # the run has its own copy, and the steps need the room
    for done, (choice, manual) in enumerate(steps):
        progress("Opening the run", done, len(steps))
        try:
            run.step(progress, choice, manual)
        except LimitError:
            raise
        except InputError as error:
            raise InputError(f"This saved run is damaged: {error}") from None
    run.loop.seconds, run.loop.solve_seconds = seconds
    return run


def _doubt_unrefined_solutions(run: Experiment, solutions: dict[Point, Array]) -> None:
    """The first release did not refine its solves. Where that matters, a few are made again to compare."""
    problem, points = run.problem, list(solutions)[:4]
    if not problem.solver.refines:
        return
    errors = [0.0]
    for point, y in zip(points, run.model.rule.coordinates(points, problem.parameters)):
        fresh = problem.solver.refined(problem.coefficient.at(y), problem.load)
        if fresh is not None and fresh.any():
            errors.append(np.abs(solutions[point][problem.space.interior] - fresh).max() / np.abs(fresh).max())
    if max(errors) > 1e-8:
        run.problem = copy.copy(problem)  # others may share it
        run.problem.warnings += (
            f"Under this contrast, rounding has left a relative error of {max(errors):.0e} in the saved solutions. "
            "Run the study anew to be rid of it.",
        )


def _description(archive: zipfile.ZipFile, limits: Limits) -> dict[str, Any]:
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check("unpacked_mb", unpacked / MEGABYTE, "This saved run")
    limits.check("memory_mb", unpacked / MEGABYTE, "This saved run")
    has_description = "run.json" in archive.namelist() and archive.getinfo("run.json").file_size <= _LARGEST_JSON
    description = json.loads(_member(archive, "run.json")) if has_description else None
    if not isinstance(description, dict) or description.get("kind") != KIND:
        raise InputError("This zip file is not a saved run of Collocation Explorer.")
    toml.check_format(int(description["format"]), FORMAT, "saved run")
    return description


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the size that the archive declared, whatever the stream would inflate to."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} has an unknown compression")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _array(archive: zipfile.ZipFile, name: str) -> Array:
    """Unlike `np.load`, this evaluates nothing in the header and allocates nothing on its word."""
    data = _member(archive, f"{name}.npy")
    header = _NPY_HEADER.match(data)
    if header is None:
        raise ValueError(f"{name} is no plain array of numbers")
    shape = [int(length) for length in re.findall(rb"[0-9]+", header[2])]
    return np.frombuffer(data, header[1].decode(), offset=header.end()).reshape(shape)


def _study(archive: zipfile.ZipFile, description: dict[str, Any], limits: Limits) -> Study:
    @cache
    def mesh(prefix: str) -> Mesh:
        regions = {int(tag): _array(archive, f"{prefix}region_{tag}") for tag in description["regions"]}
        names = {str(key): int(tag) for key, tag in description["region_names"].items()}
        vertices, cells = (_array(archive, prefix + name) for name in ("vertices", "cells"))
        return triangulation(vertices, cells, regions, names, limits)

    prefix = _UNMERGED if f"{_UNMERGED}cells.npy" in archive.namelist() else ""
    study = from_settings(toml.flatten(description["study"]), lambda name: NamedMesh(name, mesh(prefix)), limits)
    return as_saved(study, mesh("") if study.mesh else None)


def _index(pairs: Any) -> Index:
    index = tuple((int(direction), int(level)) for direction, level in pairs)
    if any(direction < 0 or not 0 < level < 2**16 for direction, level in index) or list(index) != sorted(
        dict(index).items()
    ):
        raise ValueError("an index is malformed")
    return index


def _choice(step: dict[str, Any]) -> list[Index]:
    """The marked indices, with k* last."""
    selected = step["selected"] and _index(step["selected"])
    return sorted(map(_index, step["marked"]), key=lambda index: index == selected)


def _duration(value: Any) -> float:
    if not 0 <= float(value) < math.inf:
        raise ValueError("a time is not finite")
    return float(value)


def _solutions(
    archive: zipfile.ZipFile, description: dict[str, Any], study: Study, limits: Limits
) -> dict[Point, Array]:
    nodes, solved = rule(study.nodes, study.growth), [_index(pairs) for pairs in description["solved"]]
    highest = max(level for index in [*solved, ((0, 0),)] for _, level in index)
    limits.check("nodes", min(nodes.degree(highest) + 1, 10**18), "This saved run")
    limits.check("points", min(sum(map(nodes.work, solved)), 10**18), "This saved run")
    points = [point for index in solved for point in nodes.new_points(index)]
    vertices, solutions = definition(study).mesh.vertices, _array(archive, "solutions").astype(float, copy=False)
    for name, expected in (("vertices", vertices), ("points", nodes.coordinates(points, study.parameters))):
        found = _array(archive, name)
        if found.shape != expected.shape or not np.allclose(found, expected, rtol=0, atol=1e-10):
            raise ValueError(f"its {name} do not belong to its study")
    if solutions.shape != (len(points), len(vertices)) or not max(solutions.max(), -solutions.min()) < 1e130:
        raise ValueError("its solutions do not belong to its study")
    return dict(zip(points, solutions))
