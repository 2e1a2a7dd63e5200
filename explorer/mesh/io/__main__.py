"""The process that reads one mesh file. `mesh_files.py` starts it.

Its arguments are a scratch folder, the file's suffix, a budget of memory in bytes, and perhaps the folder that the file
came from. It turns SCRATCH/mesh into SCRATCH/mesh.npz, or writes the cause of a refusal to SCRATCH/cause.
"""

import gc
import os
import sys
from pathlib import Path

from explorer.base.errors import InputError
from explorer.mesh.io import contents
from explorer.mesh.io.recognition import read


def _bound_memory(budget: int) -> None:
    if sys.platform == "linux":
        import resource

        present = int(Path("/proc/self/statm").read_text().split()[0]) * os.sysconf("SC_PAGE_SIZE")
        hard = resource.getrlimit(resource.RLIMIT_AS)[1]
        resource.setrlimit(resource.RLIMIT_AS, (present + budget if hard < 0 else min(present + budget, hard), hard))


def main(scratch: Path, suffix: str, budget: int, folder: Path | None) -> int:
    _bound_memory(budget)
    gc.disable()  # text readers make millions of small lists, and collecting them would take most of the time
    try:
        markers = [path.read_bytes() for path in scratch.glob("markers")]
        contents.save(read((scratch / "mesh").read_bytes(), suffix, markers, folder), scratch / "mesh.npz")
    except InputError as error:
        cause = str(error)
    except MemoryError:
        cause = "Reading it takes more than the limits 'unpacked_mb' and 'memory_mb' allow."
    else:
        return 0
    (scratch / "cause").write_text(cause, encoding="utf-8", errors="replace")
    return 1


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]), Path(sys.argv[4]) if sys.argv[4:] else None))
