"""Meshes of intervals or triangles, with tagged regions."""

import hashlib
import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.mesh.tagged_lines import TaggedLines

DOMAINS = ("square", "interval", "l-shape")

# The least ratio of a triangle's height to its length. A flatter one leaves too few correct digits in the solution.
_FLATTEST = 1e-10


@dataclass(frozen=True, eq=False)
class Mesh:
    """A mesh of intervals or triangles.

    `vertices` and `cells` have one row for each vertex or cell. `regions` maps a tag to the numbers of its cells, and
    `names` maps a region's name to its tag.

    `warnings` come from reading the mesh's file. `earlier_fingerprints` are those that earlier releases gave the same
    file, if they differ. Neither is part of the fingerprint.
    """

    vertices: Array
    cells: Array
    regions: dict[int, Array] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=dict)
    lines: TaggedLines = field(default_factory=TaggedLines)
    warnings: tuple[str, ...] = ()
    earlier_fingerprints: tuple[str, ...] = ()

    @property
    def dimension(self) -> int:
        return self.vertices.shape[1]

    @property
    def nbytes(self) -> int:
        return self.vertices.nbytes + self.cells.nbytes + sum(cells.nbytes for cells in self.regions.values())

    @cached_property
    def fingerprint(self) -> str:
        """The hash by which a link names this mesh: `cells_fingerprint`, followed by a hash of any tagged lines."""
        edges = self.lines.edges
        lines = repr(([(tag, edges[tag].tolist()) for tag in sorted(edges)], sorted(self.lines.names.items())))
        return self.cells_fingerprint + (hashlib.sha256(lines.encode()).hexdigest()[:16] if edges else "")

    @cached_property
    def cells_fingerprint(self) -> str:
        """A hash of the vertices, cells and regions. Links of the first release hold only this."""
        digest = hashlib.sha256(repr((sorted(self.regions), sorted(self.names.items()))).encode())
        for array in (self.vertices, self.cells, *(self.regions[tag] for tag in sorted(self.regions))):
            digest.update(np.ascontiguousarray(array, dtype="<f8").tobytes())
        return digest.hexdigest()[:24]

    def near(self, point: Array, cell: int) -> str:
        """A point as text for a message, with enough digits to find it within that cell."""
        size = np.ptp(self.vertices[self.cells[cell]], axis=0).max() or np.ptp(self.vertices, axis=0).max()
        decimals = 2 - math.floor(math.log10(size or 1))
        return f"near x = ({', '.join(f'{round(float(x), decimals) + 0.0:.15g}' for x in point)})"

    def near_cell(self, cell: int) -> str:
        return self.near(self.vertices[self.cells[cell]].mean(axis=0), cell)

    def to_skfem(self) -> Any:
        """The same vertices and cells as a scikit-fem mesh."""
        from skfem import MeshLine1  # slow to import, and a study that is refused never needs it

        from explorer.mesh.patches import FastMeshTri

        kind = MeshLine1 if self.dimension == 1 else FastMeshTri
        return kind(np.ascontiguousarray(self.vertices.T), np.ascontiguousarray(self.cells.T))

    def refined(self) -> tuple["Mesh", Array]:
        """The mesh with every edge halved, and the parent of each of its cells."""
        coarse = self.to_skfem()
        fine = coarse.refined()
        numbers = np.arange(len(self.cells))
        parents = np.repeat(numbers, 2) if self.dimension == 1 else np.tile(numbers, 4)
        regions = {tag: np.flatnonzero(np.isin(parents, cells)) for tag, cells in self.regions.items()}
        lines = self.lines.halved(coarse.facets.T, len(self.vertices))
        return Mesh(fine.p.T, fine.t.T, regions, self.names, lines, self.warnings), parents


def cell_count(domain: str, resolution: int) -> float:
    return {"interval": 1, "square": 2 * float(resolution), "l-shape": 6 * float(resolution)}[domain] * resolution


def built_in(domain: str, resolution: int) -> Mesh:
    """The uniform mesh of one of the `DOMAINS`. Its squares are cut from lower left to upper right."""
    if domain == "interval":
        numbers = np.arange(resolution + 1)
        return Mesh(numbers[:, None] / resolution, np.column_stack([numbers[:-1], numbers[1:]]))
    ticks = np.arange(-resolution if domain == "l-shape" else 0, resolution + 1) / resolution
    vertices = np.column_stack([np.tile(ticks, len(ticks)), np.repeat(ticks, len(ticks))])
    corners = np.arange(len(vertices)).reshape(len(ticks), -1)[:-1, :-1].ravel()
    corners = corners[(vertices[corners] >= 0).any(axis=1)]
    cells = corners[:, None, None] + np.array([[0, 1, len(ticks) + 1], [0, len(ticks), len(ticks) + 1]])
    used, numbers = _used_vertices(len(vertices), cells)
    return Mesh(vertices[used], numbers[cells.reshape(-1, 3)])


def _used_vertices(count: int, cells: Array) -> tuple[Array, Array]:
    """A mask of the vertices that some cell uses, and their new numbers. An unused vertex gets -1."""
    used = np.zeros(count, dtype=bool)
    used[cells] = True
    return used, np.where(used, np.cumsum(used) - 1, -1)


def triangulation(
    vertices: Array,
    cells: Array,
    regions: dict[int, Array],
    names: dict[str, int],
    limits: Limits,
    lines: TaggedLines | None = None,
) -> Mesh:
    """Check the arrays from a file, and make a mesh of them. Coincident vertices are not merged."""
    if not cells.size:
        raise InputError("It holds no triangles.")
    if vertices.ndim != 2 or vertices.shape[1] not in (2, 3) or vertices.dtype.kind not in "fiu":
        raise InputError("Its vertices do not have two or three coordinates each.")
    if cells.ndim != 2 or cells.shape[1] != 3 or cells.dtype.kind not in "iu":
        raise InputError("Its triangles do not have three vertices each.")
    limits.check("cells", len(cells), "It")
    if cells.min() < 0 or cells.max() >= len(vertices):
        raise InputError("A triangle refers to a vertex that does not exist.")
    for tag, members in regions.items():
        if members.ndim != 1 or members.dtype.kind not in "iu" or ((members < 0) | (members >= len(cells))).any():
            raise InputError(f"Region {tag} refers to a triangle that does not exist.")
    lines = lines or TaggedLines()
    if any(ends.shape[1:] != (2,) or ends.dtype.kind not in "iu" for ends in lines.edges.values()):
        raise InputError("Its lines do not have two vertices each.")
    used, numbers = _used_vertices(len(vertices), cells)
    vertices = vertices[used].astype(float)
    if not (np.abs(vertices) < 1e30).all():
        raise InputError("A vertex has a coordinate that is not finite, or absurdly large.")
    if np.ptp(vertices[:, 2:], axis=0).sum() > 1e-9 * np.ptp(vertices[:, :2], axis=0).max():
        raise InputError("It does not lie in a plane of constant z.")
    names = {name: tag for name, tag in names.items() if tag in regions}
    _refuse_degenerate(Mesh(vertices[:, :2], numbers[cells]))
    return renumbered(Mesh(vertices, cells, regions, names, lines), vertices[:, :2] + 0.0, numbers)


def renumbered(mesh: Mesh, vertices: Array, numbers: Array) -> Mesh:
    """The mesh on new `vertices`, where `numbers` has each old vertex's new number.

    A repeated triangle is kept once, in all its regions. Gmsh 2.2 repeats a triangle for each of its physical groups.
    """
    cells = np.sort(numbers[mesh.cells], axis=1)
    kept, places = first_occurrences(cells)
    regions = {tag: np.unique(places[members]) for tag, members in mesh.regions.items()}
    return Mesh(vertices, cells[kept], regions, mesh.names, mesh.lines.renumbered(numbers), mesh.warnings)


def first_occurrences(rows: Array) -> tuple[Array, Array]:
    """Where each distinct row first occurs, and for every row, which of the distinct rows it equals."""
    _, first, inverse = np.unique(rows, axis=0, return_index=True, return_inverse=True)
    return np.sort(first), np.argsort(np.argsort(first))[inverse.ravel()]


def _refuse_degenerate(mesh: Mesh) -> None:
    corners = mesh.vertices[mesh.cells]
    edges = corners - np.roll(corners, 1, axis=1)
    areas = np.abs(edges[:, 0, 0] * edges[:, 1, 1] - edges[:, 0, 1] * edges[:, 1, 0])
    flat = np.flatnonzero(areas <= np.maximum(_FLATTEST * (edges**2).sum(axis=2).max(axis=1), 1e-60))
    if len(flat):
        raise InputError(f"Triangle {flat[0] + 1}, {mesh.near_cell(flat[0])}, is degenerate: it has no area.")
