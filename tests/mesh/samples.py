"""Small meshes of the unit square, and ways to write and read them without starting a process."""

import numpy as np
import pytest

from explorer import Limits, Run, Study
from explorer.mesh.io.mesh_files import checked_mesh
from explorer.mesh.io.recognition import read
from explorer.study.study import NamedMesh

# A grid of 4 by 2 cells. Vertex 5j + i lies at (i/4, j/2).
POINTS = np.array([(i / 4, j / 2, 0) for j in range(3) for i in range(5)])
QUADS = np.array([[5 * j + i, 5 * j + i + 1, 5 * j + i + 6, 5 * j + i + 5] for j in range(2) for i in range(4)], "i4")
TRIANGLES = QUADS[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
# The left half as quadrilaterals, and the right half as triangles.
LEFT_QUADS, RIGHT_TRIANGLES = QUADS[[0, 1, 4, 5]], TRIANGLES[[4, 5, 6, 7, 12, 13, 14, 15]]
COLD, HOT, BOTTOM = np.array([[0, 5], [5, 10]]), np.array([[4, 9], [9, 14]]), np.array([[0, 1], [1, 2], [2, 3], [3, 4]])


def mesh_in(data, suffix="", folder=None):
    return checked_mesh(read(data.encode() if isinstance(data, str) else data, suffix, [], folder), Limits())


def mesh_at(path):
    return mesh_in(path.read_bytes(), path.suffix, path.parent)


def study_on(mesh, **settings):
    return Study(mesh=NamedMesh("a.msh", mesh), **{"modes": "0.5", **settings})


def rows(table, separator=" "):
    return "".join(separator.join(f"{number:.12g}" for number in row) + "\n" for row in table)


def numbered(table, first=1):
    return np.column_stack([first + np.arange(len(table)), table])


def halves(cells):
    """The tag 4 for each cell in the left half, and 9 for the others."""
    return np.where(POINTS[cells, 0].mean(axis=1) < 0.5, 4, 9).astype("i4")


def area(mesh, cells=slice(None)):
    corners = mesh.vertices[mesh.cells[cells]]
    return np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])).sum() / 2


def midpoints(mesh, line):
    """The midpoints of the edges of a line, which is given by its name or tag."""
    return sorted(map(tuple, mesh.vertices[mesh.lines.edges[mesh.lines.names.get(line, line)]].mean(axis=1).tolist()))


def assert_left_half(mesh, tag):
    assert len(mesh.cells) == 16 and area(mesh) == pytest.approx(1) and len(mesh.regions[tag]) == 8
    assert (
        area(mesh, mesh.regions[tag]) == pytest.approx(0.5)
        and mesh.vertices[mesh.cells[mesh.regions[tag]], 0].max() == 0.5
    )


def assert_wall(mesh, cold, hot, left):
    """Heat crosses two layers with the conductivities 3 and 1. The solution is linear in each, so P1 is exact."""
    run = Run(study_on(mesh, mean=f"1 + 2*{left}", source=0, dirichlet=f"{cold} or {hot}", boundary_value=hot))
    assert run.solve([0]) == pytest.approx(np.interp(run.vertices[:, 0], [0, 0.5, 1], [0, 0.25, 1]), abs=1e-12)
    return run


def second_order(cells, bulge=0.0, centre=False):
    """Points and cells with a node on each edge. The one on the edge from vertex 0 to 1 is moved down by `bulge`."""
    ends = np.stack([cells, np.roll(cells, -1, axis=1)], axis=2)
    middles = POINTS[ends].mean(axis=2)
    middles[(np.sort(ends) == [0, 1]).all(axis=2), 1] -= bulge
    if centre:  # off its place, which bends no edge
        middles = np.concatenate(
            [middles, POINTS[cells].mean(axis=1, keepdims=True) + np.array([0.02, 0.03, 0])], axis=1
        )
    extra = len(POINTS) + np.arange(middles.size // 3, dtype="i4").reshape(len(cells), -1)
    return np.vstack([POINTS, middles.reshape(-1, 3)]), np.hstack([cells, extra])


def gmsh_text(blocks, points=POINTS, names=""):
    """A file of version 2.2. Each block is a type of element, a physical tag, an elementary tag and the elements."""
    elements = [[kind, 2, group, entity, *row + 1] for kind, group, entity, table in blocks for row in np.array(table)]
    listed = rows([number, *element] for number, element in enumerate(elements, 1))
    return (
        f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{names}$Nodes\n{len(points)}\n{rows(numbered(points))}$EndNodes\n"
        f"$Elements\n{len(elements)}\n{listed}$EndElements\n"
    )


def su2_text(blocks=(TRIANGLES,), **markers):
    cells = [[5 if len(row) == 3 else 9, *row] for block in blocks for row in block]
    text = f"% a comment\nNDIME= 2\nNELEM= {len(cells)}\n{rows([*row, n] for n, row in enumerate(cells))}"
    text += f"NPOIN= 15\n{rows(POINTS[:, :2])}NMARK= {len(markers)}\n"
    for name, edges in markers.items():
        text += f"MARKER_TAG= {name}\nMARKER_ELEMS= {len(edges)}\n{rows([3, *row] for row in edges)}"
    return text


def abaqus_text(kind="DC2D3", cells=TRIANGLES, points=POINTS):
    """Nodes and elements, both labelled from 1."""
    return f"*Node\n{rows(numbered(points[:, :2]), ', ')}*Element, type={kind}\n{rows(numbered(cells + 1), ', ')}"


def two_parts(assembly=""):
    """Two unit squares side by side. Each part calls all its cells Set-1, and its left side Edge."""
    body = f"{abaqus_text()}*Elset, elset=Set-1, generate\n1, 16, 1\n*Nset, nset=Edge\n1, 6, 11\n*End Part\n"
    return (
        f"*Part, name=Steel\n{body}*Part, name=Foam\n{body}*Assembly, name=A\n"
        "*Instance, name=Steel-1, part=Steel\n*End Instance\n*Instance, name=Foam-1, part=Foam\n1., 0., 0.\n"
        f"*End Instance\n{assembly}*End Assembly\n"
    )


def vtk_text(attributes, cells=TRIANGLES, kind=5):
    listed = rows([len(row), *row] for row in cells)
    return (
        f"# vtk DataFile Version 4.2\nsquare\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 15 double\n{rows(POINTS)}"
        f"CELLS {len(cells)} {cells.size + len(cells)}\n{listed}CELL_TYPES {len(cells)}\n"
        f"{rows([[kind]] * len(cells))}{attributes}"
    )
