"""Reading and writing the parts of a saved run's zip file: its description, arrays, indices and meshes."""

import io
import json
import re
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from explorer.base import memory
from explorer.base.errors import InputError, RuleError
from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Array
from explorer.mesh.mesh import Mesh, triangulation
from explorer.mesh.tagged_lines import TaggedLines
from explorer.sparse.indices import Index
from explorer.study import toml

KIND, FUNCTION_KIND = "collocation-explorer run", "collocation-explorer function run"

_HOW_TO_OPEN = {
    KIND: "This saved run is on a diffusion problem. Open it with Run.load(path).",
    FUNCTION_KIND: "This saved run is on a function, which it does not hold. Open it with FunctionRun.load(path, f).",
}
_LARGEST_JSON = 64 * MEGABYTE
_MOST_WARNINGS, _LONGEST_WARNING = 20, 2000
# The errors that reading malformed content can raise.
_MALFORMED = (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, RecursionError)
_BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, OSError, NotImplementedError, RuntimeError)
_NPY_HEADER = re.compile(
    rb"\x93NUMPY\x01\x00..\{'descr': '([<>][fiu][48])', 'fortran_order': False, 'shape': \(([0-9, ]*)\), \} *\n", re.S
)


@contextmanager
def opened(data: bytes, kind: str, newest: int, limits: Limits) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """Open a zip, and yield it with its description. An error from malformed content in the block is called damage."""
    limits.check("file_mb", len(data) / MEGABYTE, "This saved run")
    if not data.startswith(b"PK"):
        raise InputError("This is not a saved run: it is no zip file.")
    limits.check_memory(memory.opening_a_saved_run(len(data)), "Opening this saved run")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            description = _description(archive, kind, limits)
            if description["kind"] != kind:
                raise InputError(_HOW_TO_OPEN[description["kind"]])
            toml.check_format(int(description["format"]), newest, "saved run")
            yield archive, description
    except (InputError, RuleError):
        raise
    except _MALFORMED as error:
        raise InputError(f"This saved run is damaged ({type(error).__name__}: {str(error)[:80]!a}).") from None
    except _BROKEN_ZIP:
        raise InputError("This saved run is truncated or damaged: its zip file cannot be read to the end.") from None


def _description(archive: zipfile.ZipFile, kind: str, limits: Limits) -> dict[str, Any]:
    unpacked = sum(member.file_size for member in archive.infolist())
    limits.check("unpacked_mb", unpacked / MEGABYTE, "This saved run")
    limits.check("memory_mb", unpacked / MEGABYTE, "This saved run")
    has_description = "run.json" in archive.namelist() and archive.getinfo("run.json").file_size <= _LARGEST_JSON
    description = json.loads(read_member(archive, "run.json")) if has_description else None
    if not isinstance(description, dict) or description.get("kind") not in (kind, *_HOW_TO_OPEN):
        raise InputError("This zip file is not a saved run of Collocation Explorer.")
    return description


def read_index(pairs: Any) -> Index:
    index = tuple((int(direction), int(level)) for direction, level in pairs)
    if any(direction < 0 or not 0 < level < 2**16 for direction, level in index) or list(index) != sorted(
        dict(index).items()
    ):
        raise ValueError("an index is malformed")
    return index


def read_choice(step: dict[str, Any]) -> list[Index]:
    """The marked indices, with k* last."""
    selected = step["selected"] and read_index(step["selected"])
    return sorted(map(read_index, step["marked"]), key=lambda index: index == selected)


def mesh_description(mesh: Mesh) -> dict[str, Any]:
    lines = {"lines": list(mesh.lines.edges), "line_names": mesh.lines.names}
    optional = (lines if mesh.lines.edges else {}) | ({"mesh_warnings": mesh.warnings} if mesh.warnings else {})
    return {"regions": list(mesh.regions), "region_names": mesh.names, **optional}


def mesh_arrays(mesh: Mesh, prefix: str = "") -> dict[str, Array]:
    regions = {f"{prefix}region_{tag}": cells for tag, cells in mesh.regions.items()}
    lines = {f"{prefix}line_{tag}": ends for tag, ends in mesh.lines.edges.items()}
    return {f"{prefix}vertices": mesh.vertices, f"{prefix}cells": mesh.cells, **regions, **lines}


def read_mesh(archive: zipfile.ZipFile, description: dict[str, Any], limits: Limits, prefix: str = "") -> Mesh:
    def tagged(kind: str) -> tuple[dict[int, Array], dict[str, int]]:
        parts = {int(tag): read_array(archive, f"{prefix}{kind}_{tag}") for tag in description.get(f"{kind}s", ())}
        return parts, {str(name): int(tag) for name, tag in description.get(f"{kind}_names", {}).items()}

    vertices, cells = (read_array(archive, prefix + name) for name in ("vertices", "cells"))
    mesh = triangulation(vertices, cells, *tagged("region"), limits, TaggedLines(*tagged("line")))
    warnings = description.get("mesh_warnings", [])
    if not isinstance(warnings, list) or len(warnings) > _MOST_WARNINGS or not all(map(_is_sentence, warnings)):
        raise ValueError("the warnings of its mesh are malformed")
    return replace(mesh, warnings=tuple(warnings))


def _is_sentence(text: Any) -> bool:
    return isinstance(text, str) and len(text) <= _LONGEST_WARNING and text.isprintable()


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    """The content of one file in the zip. No more is unpacked than the size that the zip declares."""
    member = archive.getinfo(name)
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise ValueError(f"{name} has an unknown compression")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def read_array(archive: zipfile.ZipFile, name: str) -> Array:
    """Read a .npy file from the zip. Unlike `np.load`, this neither evaluates the header nor trusts its size."""
    data = read_member(archive, f"{name}.npy")
    header = _NPY_HEADER.match(data)
    if header is None:
        raise ValueError(f"{name} is no plain array of numbers")
    shape = [int(length) for length in re.findall(rb"[0-9]+", header[2])]
    return np.frombuffer(data, header[1].decode(), offset=header.end()).reshape(shape)


def write_array(archive: zipfile.ZipFile, name: str, array: Array) -> None:
    with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
        np.save(member, np.ascontiguousarray(array), allow_pickle=False)


def write_rows(archive: zipfile.ZipFile, name: str, shape: tuple[int, int], rows: Iterable[Array]) -> None:
    """Write an array row by row, so that it needs no copy in memory. It is not compressed, which would gain little."""
    with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for row in rows:
            member.write(row.astype("<f8").tobytes())
