"""Reading a user's mesh file."""

import glob
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path, PurePath

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.files import read_file
from explorer.base.limits import MEGABYTE, Limits
from explorer.mesh.mesh import Mesh, triangulation
from explorer.mesh.tagged_lines import TaggedLines

_SECONDS = 120


def open_mesh(path: Path, limits: Limits) -> Mesh:
    return read_mesh(path.name, read_file(path, limits), limits, _dolfin_markers(path, limits))


def read_mesh(name: str, data: bytes, limits: Limits, markers: bytes = b"") -> Mesh:
    """The triangles, regions and lines of a file, with no vertices merged yet. No file is opened for `name`."""
    try:
        limits.check("file_mb", len(data) / MEGABYTE, "It")
        return _convert(PurePath(name.lower().removesuffix(".gz")).suffix, data, markers, limits)
    except InputError as error:
        raise type(error)(f"The mesh {quoted(PurePath(name).name)} cannot be used. {error}") from None


def _dolfin_markers(path: Path, limits: Limits) -> bytes:
    """The regions of plate.xml are in plate_physical_region.xml, or in the only such file that marks cells."""
    stem, xml, packed = path.name.rpartition(".xml")
    if not stem or packed not in ("", ".gz"):
        return b""
    for ending in (xml, xml + packed):
        if (usual := path.with_name(f"{stem}_physical_region{ending}")).is_file():
            return read_file(usual, limits)
    # Those that begin with the name of another mesh are that one's.
    beside = {other.stem: other for other in path.parent.glob(f"{glob.escape(stem)}_*.xml") if other.is_file()}
    own = [other for name, other in beside.items() if not any(name.startswith(f"{rest}_") for rest in beside)]
    found = [read_file(other, limits) for other in own if not other.stem.endswith("_physical_region")]
    marking = [data for data in found if re.search(rb'<mesh_function[^>]*\bdim="2"', data[:1000])]
    return marking[0] if len(marking) == 1 else b""


def _convert(suffix: str, data: bytes, markers: bytes, limits: Limits) -> Mesh:
    """A small file may claim or unpack to any size, so it is read in a process with bounded memory and time."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "mesh").write_bytes(data)
        if markers:
            (folder / "markers").write_bytes(markers)
        budget = min(limits.unpacked_mb, limits.memory_mb) * MEGABYTE
        suffix = suffix if re.fullmatch(r"\.\w{1,9}", suffix, re.ASCII) else ""
        command = [sys.executable, "-P", "-m", "explorer.mesh.io", name, suffix, str(budget)]
        environment = {**os.environ, "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)), "TMPDIR": name}
        try:
            done = subprocess.run(command, capture_output=True, timeout=_SECONDS, input=b"", env=environment)
        except subprocess.TimeoutExpired:
            raise InputError(f"Reading it took more than {_SECONDS} s.") from None
        if (folder / "cause").exists():
            raise InputError((folder / "cause").read_text(encoding="utf-8"))
        if done.returncode:
            raise InputError(f"The process that reads it ended with status {done.returncode}. It may lack memory.")
        with np.load(folder / "mesh.npz", allow_pickle=False) as arrays:
            regions, edges = (
                {int(key.removeprefix(kind)): arrays[key] for key in arrays.files if key.startswith(kind)}
                for kind in ("region_", "line_")
            )
            names, line_names = json.loads(str(arrays["names"]))
            return triangulation(
                arrays["vertices"], arrays["cells"], regions, names, limits, TaggedLines(edges, line_names)
            )
