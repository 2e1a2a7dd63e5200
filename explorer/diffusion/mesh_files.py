"""Reading a user's mesh file."""

import json
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path, PurePath

import numpy as np

from explorer.base.encodings import decode
from explorer.base.errors import InputError, quoted
from explorer.base.limits import MEGABYTE, Limits
from explorer.diffusion.mesh import Mesh, triangulation

_SECONDS = 120
_CONVERTER = Path(__file__).with_name("mesh_converter.py")


def read_mesh(name: str, data: bytes, limits: Limits) -> Mesh:
    """The triangles and regions of a Gmsh or VTU file. `name` serves messages only."""
    try:
        limits.check("file_mb", len(data) / MEGABYTE, "It")
        return _convert(*_recognise(data), limits)
    except InputError as error:
        raise type(error)(f"The mesh {quoted(PurePath(name).name)} cannot be used. {error}") from None


def _recognise(data: bytes) -> tuple[str, bytes]:
    """The format, told by content, and the data as meshio expects it."""
    with suppress(InputError):  # binary data is no text, and stays as it is
        text = decode(data).lstrip()
        data = (text.partition("?>")[2] if text.startswith("<?xml") else text).encode()
    if b"$MeshFormat" in data[:4096]:
        return "gmsh", data
    if b"<VTKFile" in data[:4096]:
        return "vtu", data
    raise InputError("It is neither a Gmsh file (.msh, version 2.2 or 4.1) nor a VTU file.")


def _convert(kind: str, data: bytes, limits: Limits) -> Mesh:
    """meshio believes the sizes that a file claims, so it runs in a process with bounded memory and time."""
    with tempfile.TemporaryDirectory() as folder:
        source, target = Path(folder, "mesh"), Path(folder, "mesh.npz")
        source.write_bytes(data)
        budget = min(limits.unpacked_mb, limits.memory_mb) * MEGABYTE
        command = [sys.executable, "-P", str(_CONVERTER), kind, str(source), str(target), str(budget)]
        try:
            done = subprocess.run(command, capture_output=True, timeout=_SECONDS, stdin=subprocess.DEVNULL)
        except subprocess.TimeoutExpired:
            raise InputError(f"Reading it took more than {_SECONDS} s.") from None
        if done.returncode:
            raise InputError(done.stdout.decode(errors="replace").strip() or "The file is damaged.")
        with np.load(target, allow_pickle=False) as arrays:
            regions = {int(key[7:]): arrays[key] for key in arrays.files if key.startswith("region_")}
            return triangulation(arrays["vertices"], arrays["cells"], regions, json.loads(str(arrays["names"])), limits)
