"""The formats that are left to meshio."""

import re
import tempfile
from pathlib import Path

import numpy as np

from explorer.base.errors import InputError
from explorer.mesh.io import contents
from explorer.mesh.io.contents import Contents

# What meshio would pass over in silence, and so give a part of the mesh, or a distorted one.
_BEYOND_MESHIO = {
    "tecplot": (rb"(?ims)^\s*ZONE\b.*^\s*ZONE\b", "a Tecplot file with several zones"),
    "nastran": (rb"(?im)^(INCLUDE|CORD[12])", "a Nastran file with includes or coordinate systems of its own"),
    "ansys": (rb"(?m)^\(13 *\(", "an ANSYS Fluent file that lists faces in place of cells"),
}


def read(module: str, suffix: str, data: bytes) -> Contents:
    import meshio

    if module in _BEYOND_MESHIO and re.search(_BEYOND_MESHIO[module][0], data):
        raise InputError(f"It is {_BEYOND_MESHIO[module][1]}. {contents.SAVE_AS}")
    if module == "nastran" and b"BEGIN BULK" not in data:
        data = b"BEGIN BULK\n" + data
    if module == "off":
        data = re.sub(rb"\AOFF +(?=\d)", b"OFF\n", data)
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        path = Path(folder, f"mesh{suffix}")
        path.write_bytes(data)
        mesh = getattr(meshio, module).read(str(path))
    others = [block for block in mesh.cells if "triangle" not in block.type and block.dim > 1 and len(block)]
    if any(block.dim == 3 for block in others):
        raise InputError(contents.VOLUMES)
    if others:
        raise InputError(contents.QUADRILATERALS if "quad" in others[0].type else contents.POLYGONS)
    numbers = [number for number, block in enumerate(mesh.cells) if "triangle" in block.type and len(block)]
    found = Contents(mesh.points, contents.stacked([mesh.cells[number].data[:, :3].astype(int) for number in numbers]))
    if numbers:
        arrays = {key: np.concatenate([np.ravel(data[n]) for n in numbers]) for key, data in mesh.cell_data.items()}
        key = contents.tag_key({key: array.dtype for key, array in arrays.items() if len(array) == len(found.cells)})
        found.regions = contents.regions_of(arrays[key]) if key else {}
        blocks = [number for number, block in enumerate(mesh.cells) if block.dim == 1 and len(block)]
        if key and blocks:
            ends = np.vstack([mesh.cells[number].data[:, :2] for number in blocks])
            found.lines = contents.lines_of(ends, np.concatenate([np.ravel(mesh.cell_data[key][n]) for n in blocks]))
    found.names = {name: int(pair[0]) for name, pair in mesh.field_data.items() if np.size(pair) == 2 and pair[1] == 2}
    return found
