"""What every reader returns, and the helpers and refusals that readers share."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import cell_tables

SAVE_AS = "Save it as one Gmsh file (.msh, version 4.1) or VTU file."
VOLUMES = "It holds volume cells. Only plane meshes of triangles and quadrilaterals are supported."
POLYGONS = "It holds polygons with more than four sides. Mesh it with triangles or quadrilaterals."

# The usual names of the array that holds the cells' tags, in order of preference.
TAG_KEYS = ("gmsh:physical", "region", "regions", "tag", "tags", "material", "materialids", "cellentityids")
_MOST_REGIONS = 5000


class CutShortError(InputError):
    def __init__(self) -> None:
        super().__init__("The file is damaged or cut short: it ends before all that it announces.")


@dataclass
class Tags:
    """The regions and lines of a file, as in a `Mesh`. Regions refer to the rows of the file's cell table."""

    regions: dict[int, Array] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=dict)
    lines: dict[int, Array] = field(default_factory=dict)
    line_names: dict[str, int] = field(default_factory=dict)


@dataclass
class Contents:
    """What a mesh file holds, not yet checked. `cells` is a table as `cell_tables` describes it.

    If earlier releases found other tags in this file, those are its `earlier_tags`. Links and studies were made with
    them, and must keep working.
    """

    vertices: Array
    cells: Array
    tags: Tags = field(default_factory=Tags)
    earlier_tags: Tags | None = None
    warnings: list[str] = field(default_factory=list)


def as_triangles(found: Contents) -> Contents:
    """The same contents with straight triangles as their only cells."""
    if found.cells.shape[1] == 3 or not len(found.cells):
        return found
    if found.cells[:, :4].min() < 0 or found.cells[:, :4].max() >= len(found.vertices):
        raise InputError("A cell refers to a vertex that does not exist.")
    with np.errstate(all="ignore"):  # coordinates that are not finite are refused later
        warnings = found.warnings + cell_tables.curved_edge_warnings(found.vertices, found.cells)
        cells, origins = cell_tables.triangles(found.vertices, found.cells)
    if not cell_tables.has_quadrilaterals(found.cells):
        return replace(found, cells=cells, warnings=warnings)
    regions = {tag: np.flatnonzero(np.isin(origins, rows)) for tag, rows in found.tags.regions.items()}
    # Earlier releases refused quadrilaterals, so nothing was made with this file.
    return Contents(found.vertices, cells, replace(found.tags, regions=regions), None, warnings)


def save(found: Contents, path: Path) -> None:
    """Write contents to a .npz file. That is how they leave the process that reads them."""
    arrays: dict[str, Any] = {"vertices": found.vertices, "cells": found.cells}
    described = []
    for number, tags in enumerate(filter(None, (found.tags, found.earlier_tags))):
        arrays |= {f"{number}_region_{tag}": cells for tag, cells in tags.regions.items()}
        arrays |= {f"{number}_line_{tag}": ends for tag, ends in tags.lines.items()}
        described.append([list(tags.regions), tags.names, list(tags.lines), tags.line_names])
    np.savez(path, description=json.dumps([described, found.warnings]), **arrays)


def load(path: Path) -> Contents:
    with np.load(path, allow_pickle=False) as arrays:
        described, warnings = json.loads(str(arrays["description"]))
        tags, *earlier = (
            Tags(
                {tag: arrays[f"{number}_region_{tag}"] for tag in regions},
                names,
                {tag: arrays[f"{number}_line_{tag}"] for tag in lines},
                line_names,
            )
            for number, (regions, names, lines, line_names) in enumerate(described)
        )
        return Contents(arrays["vertices"], arrays["cells"], tags, earlier[0] if earlier else None, warnings)


def regions_of(tags: Array) -> dict[int, Array]:
    """The cells of each tag, from one tag for each cell. Fractions, or thousands of values, are not tags."""
    distinct = np.unique(tags)
    if len(distinct) > _MOST_REGIONS or np.any(distinct % 1):
        return {}
    return {int(tag): np.flatnonzero(tags == tag) for tag in distinct}


def lines_of(ends: Array, tags: Array) -> dict[int, Array]:
    """The edges of each tag, from two vertices and one tag for each edge."""
    return {tag: ends[members].astype(int) for tag, members in regions_of(tags).items()}


def tag_key(kinds: Mapping[str, np.dtype]) -> str | None:
    """The name of the array that holds the cells' tags, given the type of each array on the cells."""
    lower = {key.lower(): key for key in kinds}
    integers = [key for key, kind in kinds.items() if kind.kind in "iu" and key != "vtkGhostType"]
    return next(iter([lower[key] for key in TAG_KEYS if key in lower] + integers), None)


def places(labels: Array, wanted: Array) -> Array:
    """The position of each wanted label in `labels`, or -1 if it is not there."""
    if not len(labels):
        return np.full(wanted.shape, -1)
    order = np.argsort(labels, kind="stable")
    found = order[np.searchsorted(labels[order], wanted, side="right") - 1]
    return np.where(labels[found] == wanted, found, -1)


def stacked_vertices(blocks: list[Array]) -> Array:
    """Several arrays of vertices as one. There may be none."""
    return np.vstack(blocks) if blocks else np.empty((0, 3))


def free_tag(*taken: Mapping[int, object]) -> int:
    """A positive tag above all that are taken."""
    return max([0, *(tag for tags in taken for tag in tags)]) + 1


def missing_library(format_name: str, library: str) -> InputError:
    return InputError(
        f"Its format is {format_name}, which needs {library}: install this package with its extra, as '.[formats]'. "
        f"Or: {SAVE_AS}"
    )
