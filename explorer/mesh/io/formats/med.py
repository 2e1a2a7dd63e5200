"""MED files of Salome and Code_Aster, with their groups as regions and lines.

meshio is not used, because it fails on families without groups, on some cell types, and on most fields.
"""

from typing import Any

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.mesh.io import cell_tables, contents
from explorer.mesh.io.contents import Contents, Tags
from explorer.mesh.io.formats import hdf5

# The number of corners, by the first letters of a type such as TR6.
_CORNERS = {"TR": 3, "QU": 4}


def read(data: bytes) -> Contents:
    with hdf5.opened(data, "MED") as file:
        if len(file["ENS_MAA"]) != 1:
            raise InputError(f"It is a MED file with {len(file['ENS_MAA'])} meshes. Export only one.")
        ((name, mesh),) = file["ENS_MAA"].items()
        step = mesh if "NOE" in mesh else mesh[min(key for key in mesh if "NOE" in mesh[key])]
        families = mesh["FAS"] if "FAS" in mesh else file.get(f"FAS/{name}", {})
        vertices = step["NOE/COO"][()].reshape(int(mesh.attrs["ESP"]), -1).T
        faces, lines = _kinds(step["MAI"])
        cells = cell_tables.stacked([cell_tables.table(_nodes(step["MAI"][k]), _CORNERS[k[:2]]) for k in faces])
        if not len(cells):
            return Contents(vertices, cells)
        groups, tags = _groups(families.get("ELEME", {})), Tags()
        tags.regions, tags.names = _tagged(_cell_tags(file, step, faces), groups)
        if lines:
            ends = np.vstack([_nodes(step["MAI"][kind])[:, :2] for kind in lines])
            members, tags.line_names = _tagged(_cell_tags(file, step, lines), groups)
            tags.lines = {tag: ends[rows] for tag, rows in members.items() if tag}
        if "FAM" in step["NOE"]:
            _add_node_groups(tags, cells, step["NOE/FAM"][()], _groups(families.get("NOEUD", {})))
        return Contents(vertices, cells, tags)


def _kinds(blocks: Any) -> tuple[list[str], list[str]]:
    """The types of the plane cells, and those of the line elements."""
    others = {kind for kind in blocks if kind[:2] not in (*_CORNERS, "SE") and kind != "PO1"}
    if others:
        raise InputError(contents.POLYGONS if others <= {"POG", "PO2"} else contents.VOLUMES)
    return [kind for kind in blocks if kind[:2] in _CORNERS], [kind for kind in blocks if kind[:2] == "SE"]


def _nodes(block: Any) -> Array:
    return block["NOD"][()].reshape(-1, int(block["NOD"].attrs["NBR"])).T - 1


def _cell_tags(file: Any, step: Any, kinds: list[str]) -> Array:
    """The family of each element of these types. Without families, a field with a name such as "region" serves."""
    blocks = [step["MAI"][kind] for kind in kinds]
    families = np.concatenate([b["FAM"][()] if "FAM" in b else np.zeros(b["NOD"].attrs["NBR"], int) for b in blocks])
    for name, field in file.get("CHA", {}).items() if not families.any() else ():
        first = field[min(field)] if name.lower() in contents.TAG_KEYS else {}
        if all(f"MAI.{kind}/MED_NO_PROFILE_INTERNAL" in first for kind in kinds):
            values = np.concatenate([first[f"MAI.{kind}/MED_NO_PROFILE_INTERNAL/CO"][()] for kind in kinds])
            if values.shape == families.shape:
                return values
    return families


def _groups(families: Any) -> dict[str, list[int]]:
    """The families of each group. Every element is in one family, and a family may be in several groups."""
    groups: dict[str, list[int]] = {}
    for family in families.values():
        text = family["GRO/NOM"][()].tobytes() if "GRO" in family else b""
        for start in range(0, len(text), 80):
            name = text[start : start + 80].partition(b"\0")[0].decode(errors="replace").strip()
            groups.setdefault(name, []).append(int(family.attrs["NUM"]))
    return dict(sorted(groups.items()))


def _tagged(families: Array, groups: dict[str, list[int]]) -> tuple[dict[int, Array], dict[str, int]]:
    """The elements of each family under its number, and the tags of the groups. A group of several gets a new tag."""
    members, names = contents.regions_of(families), {}
    for name, numbers in groups.items():
        if present := np.intersect1d(numbers, families).tolist():
            names[name] = present[0] if len(present) == 1 else contents.free_tag(members)
            members[names[name]] = np.flatnonzero(np.isin(families, present))
    return members, names


def _add_node_groups(tags: Tags, cells: Array, families: Array, groups: dict[str, list[int]]) -> None:
    """A group of nodes becomes a line, unless a group of elements has its name."""
    edges = cell_tables.Edges(cells)
    for name, numbers in groups.items():
        if name not in tags.line_names and name not in tags.names:
            tags.line_names[name] = contents.free_tag(tags.lines)
            tags.lines[tags.line_names[name]] = edges.joining(np.flatnonzero(np.isin(families, numbers)))
