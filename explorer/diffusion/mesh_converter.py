"""A script that turns a Gmsh or VTU file into plain arrays: KIND SOURCE TARGET MEMORY_BYTES.

On failure it prints the cause and exits with 1.
"""

import json
import os
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import meshio
import numpy as np

# The usual names of cell tags, in order of preference.
_TAG_KEYS = ("gmsh:physical", "region", "regions", "tag", "tags", "material", "materialids", "cellentityids")
_MOST_REGIONS = 5000


class _RefusalError(Exception):
    pass


def _bound_memory(budget: int) -> None:
    if sys.platform == "linux":
        import resource

        present = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (present + budget if hard < 0 else min(present + budget, hard), hard))


def _read_gmsh(path: str) -> Any:
    """For version 4.1 meshio keeps one tag of each surface, and fails where only some have one. So take them here."""
    reader = meshio.gmsh._gmsh41
    read_entities, surface_tags = reader._read_entities, {}

    def keep_tags(*arguments: Any) -> Any:
        physical, bounding = read_entities(*arguments)
        surface_tags.update(physical[2])
        return physical, bounding

    reader._read_entities = keep_tags
    reader.Mesh = lambda points, cells, **rest: SimpleNamespace(points=points, cells=cells, **rest)
    mesh = meshio.gmsh.read(path)
    if isinstance(mesh, SimpleNamespace):
        mesh.surface_tags = surface_tags
    return mesh


def _block_regions(mesh: Any, number: int) -> dict[int, Any]:
    """The cells of one block under each of its tags."""
    if hasattr(mesh, "surface_tags"):
        surfaces = mesh.cell_data["gmsh:geometrical"][number]
        return {abs(int(tag)): np.arange(len(surfaces)) for tag in mesh.surface_tags.get(surfaces[0], [])}
    data = {key.lower(): np.ravel(blocks[number]) for key, blocks in mesh.cell_data.items()}
    whole = [key for key, values in data.items() if values.dtype.kind in "iu"]
    key = next((key for key in (*_TAG_KEYS, *whole) if key in data), None)
    if key is None or len(data[key]) != len(mesh.cells[number].data) or np.any(data[key] % 1):
        return {}
    tags = np.unique(data[key])
    return {int(tag): np.flatnonzero(data[key] == tag) for tag in tags} if len(tags) <= _MOST_REGIONS else {}


def _arrays(mesh: Any) -> dict[str, Any]:
    blocks: list[Any] = []
    regions: dict[int, list[Any]] = {}
    for number, block in enumerate(mesh.cells):
        kind = block.type.lower()
        if "triangle" in kind and len(block.data):
            for tag, members in _block_regions(mesh, number).items():
                regions.setdefault(tag, []).append(members + sum(map(len, blocks)))
            blocks.append(block.data[:, :3])
    others = [block for block in mesh.cells if "triangle" not in block.type.lower() and block.dim > 1]
    if volumes := [block.type for block in others if block.dim == 3]:
        raise _RefusalError(f"It holds volume cells ({volumes[0]}). Only plane triangle meshes are supported.")
    if others:
        shape = "quadrilaterals" if "quad" in others[0].type.lower() else "polygons"
        raise _RefusalError(f"It holds {shape}. Mesh it with triangles only (in Gmsh, without Recombine).")
    if not blocks:
        raise _RefusalError(
            "It holds no triangles. Gmsh saves a surface only if it is in a physical group, or none is."
        )
    named = {name: np.ravel(entry) for name, entry in mesh.field_data.items()}
    names = {name: int(entry[0]) for name, entry in named.items() if len(entry) == 2 and entry[1] == 2}
    tagged = {f"region_{tag}": np.concatenate(parts) for tag, parts in regions.items()}
    return {"vertices": mesh.points, "cells": np.vstack(blocks).astype(np.int64), "names": json.dumps(names), **tagged}


def main(kind: str, source: str, target: str, budget: str) -> int:
    _bound_memory(int(budget))
    try:
        np.savez(target, **_arrays(_read_gmsh(source) if kind == "gmsh" else meshio.vtu.read(source)))
    except _RefusalError as error:
        cause = str(error)
    except MemoryError:
        cause = "It is damaged, or unpacks to more than the limits 'unpacked_mb' and 'memory_mb' allow."
    except Exception as error:  # meshio reports a damaged file in many ways
        cause = f"The file is damaged or cut short ({ascii(str(error) or type(error).__name__)[:100]})."
    else:
        return 0
    print(cause)
    return 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
