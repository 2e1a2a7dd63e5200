"""What every reader returns, and the refusals that they share."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array

SAVE_AS = "Save it as one Gmsh file (.msh, version 4.1) or VTU file."
VOLUMES = "It holds volume cells. Only plane triangle meshes are supported."
QUADRILATERALS = "It holds quadrilaterals. Mesh it with triangles only (in Gmsh, without Recombine)."
POLYGONS = "It holds polygons. Mesh it with triangles only."

# The usual names of cell tags, in order of preference.
_TAG_KEYS = ("gmsh:physical", "region", "regions", "tag", "tags", "material", "materialids", "cellentityids")
_MOST_REGIONS = 5000


class CutShortError(InputError):
    def __init__(self) -> None:
        super().__init__("The file is damaged or cut short: it ends before all that it announces.")


@dataclass
class Contents:
    """As in a `Mesh`, but unchecked."""

    vertices: Array
    cells: Array
    regions: dict[int, Array] = field(default_factory=dict)
    names: dict[str, int] = field(default_factory=dict)
    lines: dict[int, Array] = field(default_factory=dict)
    line_names: dict[str, int] = field(default_factory=dict)


def regions_of(tags: Array) -> dict[int, Array]:
    """From one tag for each triangle."""
    distinct = np.unique(tags)
    if len(distinct) > _MOST_REGIONS or np.any(distinct % 1):
        return {}
    return {int(tag): np.flatnonzero(tags == tag) for tag in distinct}


def lines_of(ends: Array, tags: Array) -> dict[int, Array]:
    """From two vertices and one tag for each edge."""
    return {tag: ends[members].astype(int) for tag, members in regions_of(tags).items()}


def tag_key(kinds: Mapping[str, np.dtype]) -> str | None:
    """Which of the arrays on the cells holds their tags."""
    lower = {key.lower(): key for key in kinds}
    whole = [key for key, kind in kinds.items() if kind.kind in "iu" and key != "vtkGhostType"]
    return next(iter([lower[key] for key in _TAG_KEYS if key in lower] + whole), None)


def places(labels: Array, wanted: Array) -> Array:
    """Where each wanted label is among `labels`, or -1."""
    if not len(labels):
        return np.full(wanted.shape, -1)
    order = np.argsort(labels, kind="stable")
    found = order[np.searchsorted(labels[order], wanted, side="right") - 1]
    return np.where(labels[found] == wanted, found, -1)


def stacked(blocks: list[Array]) -> Array:
    """Rows of three, of which there may be none."""
    return np.vstack(blocks) if blocks else np.empty((0, 3), dtype=int)
