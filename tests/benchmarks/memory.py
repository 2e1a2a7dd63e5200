"""The command's peak of memory beside the limit that stopped it. Run with: python -m tests.benchmarks.memory [MB]"""

import json
import os
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from explorer import Study

FOURIER = {"preset": "fourier", "parameters": 8, "resolution": 64, "tolerance": 0}
CC = {"nodes": "clenshaw-curtis"}
SURPLUS = {"algorithm": "gerstner-griebel"}
STUDIES = {
    "default": FOURIER,
    "fine": FOURIER | {"resolution": 160},
    "interval": {"domain": "interval", "resolution": 20_000, "modes": "0.1*cos(m*x)", "parameters": 8, "tolerance": 0},
    "two parameters": FOURIER | CC | {"parameters": 2, "resolution": 96},
    "two, surpluses": FOURIER | CC | SURPLUS | {"parameters": 2, "resolution": 96},
    "p = inf": FOURIER | CC | {"p": "inf", "parameters": 4, "resolution": 96},
    "Gauss": FOURIER | SURPLUS | {"nodes": "gauss-legendre"},
    "profits": FOURIER | {"algorithm": "guignard-nobile", "parameters": 60, "resolution": 12},
    "many parameters": FOURIER | {"parameters": 300, "resolution": 24},
    "sharp": FOURIER | {"criterion": "sharp", "tolerance": 1e-12},
    "Smolyak": FOURIER | CC | {"algorithm": "smolyak"},
    "refined": FOURIER | {"resolution": 8, "refine": "adaptive"},
}


def peak(*arguments):
    """Megabytes, and the report if there is one."""
    command = [sys.executable, "-m", "explorer", "run", "--json", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    return usage.ru_maxrss / 1024, json.loads(output) if output else None


def main(folder, limit=300, *names):
    study, saved, limits = folder / "study.toml", folder / "run.zip", f"--limits=memory_mb={limit}"
    Study(resolution=4, steps=1).save(study)
    baselines = {(): peak(study)[0], ("--error",): peak(study, "--error")[0]}
    print(f"Rise of the peak in MB, under memory_mb={limit}. The smallest runs take {list(baselines.values())}.")

    def rise(*arguments, flags=()):
        megabytes, report = peak(*arguments, *flags, limits)
        return f"{megabytes - baselines[flags]:.0f}" + ("" if report else " (refused)"), report

    for name in names or STUDIES:
        Study(**STUDIES[name]).save(study)
        running, report = rise(study, "--save", saved)
        reopening, _ = rise(saved, "--npz", folder / "e.npz", "--vtu", folder / "f.vtu")
        last = report["steps"][-1]
        measuring, report = rise(study, "--steps", last["n"] // 2, flags=("--error",))
        taken = [key for key in ("error", "sharp_bound", "total_bound") if report["steps"][-1].get(key)]
        print(
            f"{name}: {last['solves']} solves {running}; reopened and exported {reopening}; "
            f"half of the steps with {taken} {measuring}",
            flush=True,
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch, chdir(scratch):  # where a failed measurement leaves its run
        main(Path(scratch), *sys.argv[1:])
