"""Turns FOLDER/mesh into FOLDER/mesh.npz, or writes the cause to FOLDER/cause. Arguments: FOLDER SUFFIX BYTES."""

import json
import os
import sys
from pathlib import Path
from typing import Any

import numpy as np

from explorer.base.errors import InputError
from explorer.mesh.io.recognition import read


def _bound_memory(budget: int) -> None:
    if sys.platform == "linux":
        import resource

        present = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (present + budget if hard < 0 else min(present + budget, hard), hard))


def main(folder: Path, suffix: str, budget: int) -> int:
    _bound_memory(budget)
    try:
        found = read((folder / "mesh").read_bytes(), suffix, [path.read_bytes() for path in folder.glob("markers*")])
        regions: dict[str, Any] = {f"region_{tag}": cells for tag, cells in found.regions.items()}
        regions |= {f"line_{tag}": ends for tag, ends in found.lines.items()}
        names = json.dumps([found.names, found.line_names])
        np.savez(folder / "mesh.npz", vertices=found.vertices, cells=found.cells, names=names, **regions)
    except InputError as error:
        cause = str(error)
    except MemoryError:
        cause = "Reading it takes more than the limits 'unpacked_mb' and 'memory_mb' allow."
    else:
        return 0
    (folder / "cause").write_text(cause, encoding="utf-8", errors="replace")
    return 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3])))
