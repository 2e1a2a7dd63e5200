"""Abaqus input files (.inp), with element sets as regions.

meshio knows few plane elements, mixes up parts and sets, and would open any file that an *Include names.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.types import Array
from explorer.mesh.io import contents
from explorer.mesh.io.contents import Contents

_POINTS_AND_LINES = re.compile(r"T[23]D|B[23]|PIPE|R2D|RAX|RB|D?SAX|MAX|DC1D|SPRING|DASHPOT|MASS|ROTARY|CONN|DCOUP|GAP")
_VOLUMES = re.compile(r".*C3D|SC[68]|COH3D")
_GENERATORS = ("include", "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy")

_Rows = list[list[str]]


@dataclass
class _Part:
    nodes: dict[int, Array] = field(default_factory=dict)
    triangles: dict[int, list[int]] = field(default_factory=dict)
    sets: dict[str, set[int]] = field(default_factory=dict)


def read(data: bytes) -> Contents:
    model = part = _Part()
    parts: dict[str, _Part] = {}
    instances: dict[str, tuple[_Part, _Rows]] = {"": (model, [])}
    for keyword, options, rows in _blocks(data.decode(errors="replace")):
        if keyword in _GENERATORS or (keyword == "system" and rows) or _indirect(keyword, options):
            raise InputError(
                f"It is an Abaqus file that builds its mesh by {quoted('*' + keyword.upper())} or from other files. "
                "Write it with all nodes and elements listed, as Abaqus/CAE does."
            )
        match keyword:
            case "part":
                part = parts[options["name"]] = _Part()
            case "instance":
                source = parts[options["part"]]
                part = _Part(dict(source.nodes), dict(source.triangles), {k: set(v) for k, v in source.sets.items()})
                instances[options["name"]] = (part, rows)
            case "endpart" | "endinstance":
                part = model
            case "node":
                part.nodes.update({int(row[0]): _point(row[1:4]) for row in rows})
            case "element":
                _add_elements(part, options, rows)
            case "elset":
                _add_set(options, rows, instances[options["instance"]][0] if "instance" in options else part, instances)
    if len(instances) == 1:
        instances |= {name: (part, []) for name, part in parts.items()}
    return _assembled(list(instances.values()))


def _blocks(text: str) -> Iterator[tuple[str, dict[str, str], _Rows]]:
    """Each keyword with its options and its rows of data, in lower case."""
    text = re.sub(r"(?m)^\s*\*\*.*", "", text.lower().replace('"', ""))
    for block in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, *lines = [line.strip() for line in block.split("\n") if line.strip()] or [""]
        while head.endswith(",") and lines and "=" in lines[0]:
            head += lines.pop(0)
        keyword, *options = head.split(",")
        pairs = {name.strip(): value.strip() for name, _, value in (option.partition("=") for option in options)}
        yield keyword.replace(" ", ""), pairs, [line.rstrip(", ").split(",") for line in lines]


def _indirect(keyword: str, options: dict[str, str]) -> bool:
    return keyword in ("node", "element") and ("input" in options or options.get("system", "r") != "r")


def _point(words: list[str]) -> Array:
    return np.array([float(word.strip().replace("d", "e") or 0) for word in [*words, "", "", ""][:3]])


def _add_elements(part: _Part, options: dict[str, str], rows: _Rows) -> None:
    if _VOLUMES.match(options["type"].upper()):
        raise InputError(contents.VOLUMES)
    if _POINTS_AND_LINES.match(options["type"].upper()):
        return
    if any(len(row) in (5, 9, 10) for row in rows):
        raise InputError(contents.QUADRILATERALS)
    triangles = {int(row[0]): [int(node) for node in row[1:4]] for row in rows if len(row) > 3}
    if 0 < len(triangles) < len(rows):
        raise contents.CutShortError
    part.triangles.update(triangles)
    if "elset" in options:
        part.sets.setdefault(options["elset"], set()).update(triangles)


def _add_set(options: dict[str, str], rows: _Rows, part: _Part, instances: dict[str, tuple[_Part, _Rows]]) -> None:
    if "generate" in options:
        for first, last, step, *_ in ([*map(int, row), 1] for row in rows):
            part.sets.setdefault(options["elset"], set()).update(range(first, last + 1, step))
        return
    for word in (word.strip() for row in rows for word in row):
        instance, _, entry = word.rpartition(".")
        owner, entry = (instances[instance][0], entry) if instance and instance in instances else (part, word)
        members = {int(entry)} if entry.isdecimal() else owner.sets.get(entry, set())
        owner.sets.setdefault(options["elset"], set()).update(members)


def _placed(vertices: Array, placement: _Rows) -> Array:
    """An instance is shifted, and then turned about an axis through two points."""
    if placement:
        vertices = vertices + _point(placement[0])
    if placement[1:]:
        start, end, angle = _point(placement[1]), _point(placement[1][3:]), np.deg2rad(float(placement[1][6]))
        axis, arms = (end - start) / np.linalg.norm(end - start), vertices - start
        along = np.outer(arms @ axis, axis)
        vertices = start + along + np.cos(angle) * (arms - along) + np.sin(angle) * np.cross(axis, arms)
    return vertices


def _assembled(instances: list[tuple[_Part, _Rows]]) -> Contents:
    vertices: list[Array] = []
    cells: list[Array] = []
    members: dict[str, list[int]] = {}
    for part, placement in instances:
        if part.triangles:
            numbers = {label: place for place, label in enumerate(part.triangles, sum(map(len, cells)))}
            for name, labels in part.sets.items():
                if found := [numbers[label] for label in labels if label in numbers]:
                    members.setdefault(name, []).extend(found)
            corners = contents.places(np.array(list(part.nodes)), np.array(list(part.triangles.values())))
            cells.append(np.where(corners < 0, -1, corners + sum(map(len, vertices))))
            vertices.append(_placed(np.array(list(part.nodes.values())).reshape(-1, 3), placement))
    names = {name: tag for tag, name in enumerate(members, 1)}
    regions = {tag: np.array(members[name]) for name, tag in names.items()}
    return Contents(contents.stacked(vertices), contents.stacked(cells), regions, names)
