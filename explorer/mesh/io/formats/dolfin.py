"""DOLFIN's XML. The regions stand inside the mesh, where meshio ignores them, or in a file of markers beside it."""

import re
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import contents
from explorer.mesh.io.contents import Contents, CutShortError

# DOLFIN numbers the corners of a quadrilateral row by row, and not around it.
_CORNERS = {"triangle": ("v0", "v1", "v2"), "quadrilateral": ("v0", "v1", "v3", "v2")}


def read(data: bytes, markers: list[bytes]) -> Contents:
    if b"</dolfin>" not in data:
        raise CutShortError
    mesh = fromstring(data).find("mesh")
    if mesh is None:
        raise InputError("It is a DOLFIN file of markers or values. Give the file of the mesh itself.")
    if mesh.get("celltype") in ("tetrahedron", "hexahedron"):
        raise InputError(contents.VOLUMES)
    shape = "quadrilateral" if mesh.get("celltype") == "quadrilateral" else "triangle"
    vertices, cells = mesh.findall("vertices/vertex"), mesh.findall(f"cells/{shape}")
    corners = contents.places(_columns(vertices, "index")[:, 0], _columns(cells, *_CORNERS[shape]))
    found = Contents(_columns(vertices, "x", "y", "z"), corners)
    # With NumPy 2, meshio writes the marker 4 as np.int32(4).
    for source in (mesh, *(fromstring(re.sub(rb"np\.\w+\((.*?)\)", rb"\1", marked)) for marked in markers)):
        if marked := _marked_cells(source):
            places = contents.places(_columns(cells, "index")[:, 0], np.array(list(marked)))
            regions = contents.regions_of(np.array(list(marked.values())))
            found.tags.regions = {tag: places[members] for tag, members in regions.items()}
            break
    return found


def _columns(elements: list[Element], *names: str) -> Array:
    return np.array([[float(element.get(name, 0)) for name in names] for element in elements]).reshape(-1, len(names))


def _marked_cells(source: Element) -> dict[int, float]:
    for markers in source.iterfind(".//*[@dim='2']"):
        rows = [*_columns(markers.findall("entity"), "index", "value")]
        rows += [*_columns(markers.findall("value"), "cell_index", "value")]
        if rows:
            return {int(cell): tag for cell, tag in rows}
    return {}
