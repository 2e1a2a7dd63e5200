"""Reading a user's mesh file."""

import glob
import os
import re
import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path, PurePath

from explorer.base.errors import InputError, quoted
from explorer.base.files import read_file
from explorer.base.limits import MEGABYTE, Limits
from explorer.mesh.checks.coincident_vertices import merge_equal
from explorer.mesh.io import contents
from explorer.mesh.io.contents import Contents, Tags
from explorer.mesh.mesh import Mesh, triangulation
from explorer.mesh.region_names import without_taken_names
from explorer.mesh.tagged_lines import TaggedLines

_SECONDS = 120
# This is `python -m explorer.mesh.io` without running `explorer/__init__.py`, which would import the whole engine.
_START_READER = """
import importlib.util, runpy, sys
sys.modules["explorer"] = importlib.util.module_from_spec(importlib.util.find_spec("explorer"))
runpy.run_module("explorer.mesh.io", run_name="__main__")
"""


def open_mesh(path: Path, limits: Limits) -> Mesh:
    """Read a mesh from a path. Its data and its markers may be in other files beside it."""
    return read_mesh(path.name, read_file(path, limits), limits, _dolfin_markers(path, limits), path.absolute().parent)


def read_mesh(name: str, data: bytes, limits: Limits, markers: bytes = b"", folder: Path | None = None) -> Mesh:
    """The triangles, regions and lines in a file's data, with no vertices merged yet.

    Other files that the data names are looked for in `folder`. Without one, as for an upload, no file is ever opened.
    """
    try:
        limits.check("file_mb", len(data) / MEGABYTE, "It")
        suffix = PurePath(name.lower().removesuffix(".gz")).suffix
        return checked_mesh(_read_in_a_process(suffix, data, markers, folder, limits), limits)
    except InputError as error:
        raise type(error)(f"The mesh {quoted(PurePath(name).name)} cannot be used. {error}") from None


def _dolfin_markers(path: Path, limits: Limits) -> bytes:
    """The file with the regions of plate.xml: plate_physical_region.xml, or the only plate_*.xml that marks cells."""
    stem, xml, packed = path.name.rpartition(".xml")
    if not stem or packed not in ("", ".gz"):
        return b""
    for ending in (xml, xml + packed):
        if (usual := path.with_name(f"{stem}_physical_region{ending}")).is_file():
            return read_file(usual, limits)
    # A file such as plate_fine_markers.xml belongs to plate_fine.xml, if that exists.
    beside = {other.stem: other for other in path.parent.glob(f"{glob.escape(stem)}_*.xml") if other.is_file()}
    own = [other for name, other in beside.items() if not any(name.startswith(f"{rest}_") for rest in beside)]
    found = [read_file(other, limits) for other in own if not other.stem.endswith("_physical_region")]
    marking = [data for data in found if re.search(rb'<mesh_function[^>]*\bdim="2"', data[:1000])]
    return marking[0] if len(marking) == 1 else b""


def _read_in_a_process(suffix: str, data: bytes, markers: bytes, folder: Path | None, limits: Limits) -> Contents:
    """A small file may claim or unpack to any size, so it is read in a process with bounded memory and time."""
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        (scratch / "mesh").write_bytes(data)
        if markers:
            (scratch / "markers").write_bytes(markers)
        budget = min(limits.unpacked_mb, limits.memory_mb) * MEGABYTE
        suffix = suffix if re.fullmatch(r"\.\w{1,9}", suffix, re.ASCII) else ""
        command = [sys.executable, "-P", "-c", _START_READER, name, suffix, str(budget)]
        command += [str(folder)] if folder else []
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "TMPDIR": name}
        try:
            done = subprocess.run(command, capture_output=True, timeout=_SECONDS, input=b"", env=environment)
        except subprocess.TimeoutExpired:
            raise InputError(f"Reading it took more than {_SECONDS} s.") from None
        if (scratch / "cause").exists():
            raise InputError((scratch / "cause").read_text(encoding="utf-8"))
        if done.returncode:
            raise InputError(f"The process that reads it ended with status {done.returncode}. It may lack memory.")
        return contents.load(scratch / "mesh.npz")


def checked_mesh(found: Contents, limits: Limits) -> Mesh:
    """The mesh of a file's contents, in a form that the links and studies of earlier releases still work with."""

    def tagged_with(tags: Tags) -> Mesh:
        lines = TaggedLines(tags.lines, tags.line_names)
        return triangulation(found.vertices, found.cells, tags.regions, tags.names, limits, lines)

    mesh = earlier = tagged_with(found.tags)
    if found.earlier_tags:
        earlier = tagged_with(found.earlier_tags)
        if not earlier.lines.names:
            mesh = replace(mesh, lines=without_taken_names(mesh))
    # The first release merged equal vertices while it read a file.
    fingerprints = {earlier.fingerprint, earlier.cells_fingerprint, merge_equal(earlier).cells_fingerprint}
    fingerprints -= {mesh.fingerprint, mesh.cells_fingerprint}
    return replace(mesh, warnings=tuple(found.warnings), earlier_fingerprints=tuple(sorted(fingerprints)))
