"""The formats that meshio reads for us."""

import re
import tempfile
from pathlib import Path

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, Tags

# meshio ignores these features without a word, and would return a partial or distorted mesh.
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
    with tempfile.TemporaryDirectory() as folder, np.errstate(all="ignore"):
        path = Path(folder, f"mesh{suffix}")
        path.write_bytes(data)
        mesh = getattr(meshio, module).read(str(path))
    if any(block.dim == 3 and len(block) for block in mesh.cells):
        raise InputError(contents.VOLUMES)
    faces, lines = ([n for n, block in enumerate(mesh.cells) if block.dim == dim and len(block)] for dim in (2, 1))
    cells = cell_tables.stacked([_table(mesh.cells[n].type, mesh.cells[n].data) for n in faces])
    tags = Tags()
    if faces:
        arrays = {key: np.concatenate([np.ravel(data[n]) for n in faces]) for key, data in mesh.cell_data.items()}
        key = contents.tag_key({key: array.dtype for key, array in arrays.items() if len(array) == len(cells)})
        tags.regions = contents.regions_of(arrays[key]) if key else {}
        if key and lines:
            ends = np.vstack([mesh.cells[n].data[:, :2] for n in lines])
            tags.lines = contents.lines_of(ends, np.concatenate([np.ravel(mesh.cell_data[key][n]) for n in lines]))
    tags.names = {name: int(pair[0]) for name, pair in mesh.field_data.items() if np.size(pair) == 2 and pair[1] == 2}
    return Contents(mesh.points, cells, tags)


def _table(kind: str, nodes: Array) -> Array:
    corners = 3 if "triangle" in kind else 4 if "quad" in kind else nodes.shape[1]
    if corners not in (3, 4):
        raise InputError(contents.POLYGONS)
    return cell_tables.table(nodes, corners)
