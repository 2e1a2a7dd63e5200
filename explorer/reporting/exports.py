"""Results in formats that other programs read."""

import io
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from explorer.base.limits import MEGABYTE
from explorer.base.types import Array
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import to_levels


def fields_vtu(run: AdaptiveRun, n: int) -> bytes:
    """The mesh with the surrogate's mean and standard deviation."""
    import meshio  # slow to import

    mesh, statistics = run.stage(n)[0].pde.mesh, run.statistics(n)
    points = np.pad(mesh.vertices, ((0, 0), (0, 3 - mesh.dimension)))
    cells = [("line" if mesh.dimension == 1 else "triangle", mesh.cells)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fields.vtu")
        meshio.vtu.write(path, meshio.Mesh(points, cells, point_data={"mean": statistics.mean, "std": statistics.std}))
        return path.read_bytes()


def expansion_npz(run: AdaptiveRun, n: int) -> bytes:
    file = io.BytesIO()
    write_expansion(run, n, file)
    return file.getvalue()


def write_expansion(run: AdaptiveRun, n: int, file: IO[bytes]) -> None:
    """The grid points and the surrogate's orthonormal expansion, as `np.savez` would write them."""
    rule, space, parameters = run.model.rule, run.stage(n)[0].pde.problem.space, run.study.parameters
    degrees, coefficients = run.interpolant(n).expansion()
    points = [point for index in run.result_indices(n) for point in rule.new_points(index)]
    tables: dict[str, tuple[Sequence[Any], Callable[[Any], Array]]] = {
        "points": (points, lambda some: run.model.box.to_user(rule.coordinates(some, parameters))),
        "degrees": (degrees, lambda some: np.array([to_levels(degree, parameters) for degree in some])),
        "coefficients": (range(len(degrees)), lambda some: space.on_vertices(coefficients[some])),
    }
    arrays = {
        "names": np.array(run.study.names),
        "ranges": np.array(run.model.box.ranges),
        "vertices": space.mesh.vertices,
        "cells": space.mesh.cells,
    }
    if rule.distributions:
        highest = max((level for degree in degrees for _, level in degree), default=0)
        arrays["basis"] = np.array("orthonormal for the distributions, not Legendre")
        arrays["distributions"] = np.array(run.study.distributions)
        arrays["recurrence"] = np.array([measure.recurrence(highest + 1) for measure in rule.distributions])
    with zipfile.ZipFile(file, "w") as archive:
        for name, (items, rows_of) in tables.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                _write_rows(member, items, rows_of)
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, array, allow_pickle=False)


def _write_rows(file: IO[bytes], items: Sequence[Any], rows_of: Callable[[Any], Array]) -> None:
    """An array with one row for each item, a few rows at a time, since the whole is as large as the run."""
    first = rows_of(items[:1])
    header = {"descr": first.dtype.str, "fortran_order": False, "shape": (len(items), first.shape[1])}
    np.lib.format.write_array_header_1_0(file, header)
    count = 1 + MEGABYTE // first.nbytes
    for start in range(0, len(items), count):
        file.write(rows_of(items[start : start + count]).tobytes())
