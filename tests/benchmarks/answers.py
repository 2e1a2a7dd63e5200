"""A goal beside the total bound and quasi-Monte Carlo, in CPU seconds. Run with: python -m tests.benchmarks.answers"""

import json
import os
import subprocess
import sys
import tempfile
import time
from statistics import median

import numpy as np
from scipy.stats import qmc
from threadpoolctl import threadpool_limits

from explorer import Run, Study
from tests.support import ROOT

RELEASED = "bc77993"
ROUNDS, SCRAMBLES = 7, 8
FOURIER = {"preset": "fourier", "parameters": 4, "resolution": 8, "refine": "adaptive"}
TOTAL, GOAL = FOURIER | {"tolerance": 6e-3}, FOURIER | {"goal": "quantity", "relative_tolerance": 1e-3}
# It runs in a process of its own, and under the release too. A short run first pays for the imports.
TIMED = """
import json, sys, time, threadpoolctl, explorer
threadpoolctl.threadpool_limits(1)
study = explorer.Study(**json.loads(sys.argv[1]))
explorer.Run(study.replace(steps=2)).finish()
started = time.process_time()
last = explorer.Run(study).finish().history[-1]
print(json.dumps([time.process_time() - started, last.n, last.cells, last.points]))
"""


def timed(folder, keys):
    command, environment = [sys.executable, "-c", TIMED, json.dumps(keys)], os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True).stdout)


def beside_the_release():
    with tempfile.TemporaryDirectory() as released:
        archive = subprocess.run(["git", "archive", RELEASED, "explorer"], cwd=ROOT, capture_output=True, check=True)
        subprocess.run(["tar", "x"], cwd=released, input=archive.stdout, check=True)
        rivals = {f"total, {RELEASED}": (released, TOTAL), "total": (ROOT, TOTAL), "goal": (ROOT, GOAL)}
        rounds = [[timed(*rival) for rival in rivals.values()] for _ in range(ROUNDS)]
    for place, name in enumerate(rivals):
        ratios, (_, steps, cells, points) = [row[place][0] / row[0][0] for row in rounds], rounds[0][place]
        print(
            f"{name}: {median(row[place][0] for row in rounds):.2f} s, {median(ratios):.2f} of the release's "
            f"({min(ratios):.2f} to {max(ratios):.2f}); {steps} steps, {cells:,} cells, {points} points",
            flush=True,
        )


def mean_on_a_fixed_mesh(resolution):
    return (
        Run(Study(preset="fourier", parameters=4, resolution=resolution, solves=150))
        .finish()
        .statistics()
        .quantity_mean
    )


def beside_quasi_monte_carlo():
    """It gets the cheapest uniform mesh and count of points whose root mean square error is the goal run's true one."""
    true = (4 * mean_on_a_fixed_mesh(256) - mean_on_a_fixed_mesh(128)) / 3
    started = time.process_time()
    mean = Run(Study(**GOAL)).finish().answers()["quantity"].mean
    seconds, target = time.process_time() - started, abs(mean.value - true)
    print(f"goal: {mean} in {seconds:.2f} s, with the relative error {target / true:.1e}", flush=True)
    for resolution in (64, 96, 128, 192):
        if abs(mean_on_a_fixed_mesh(resolution) - true) < target:
            print(f"  quasi-Monte Carlo at resolution {resolution}: {sampled(resolution, true, target)}", flush=True)


def sampled(resolution, true, target):
    started = time.process_time()
    problem = Run(Study(preset="fourier", parameters=4, resolution=resolution))._run.model.problem
    setup, values = time.process_time() - started, np.empty((SCRAMBLES, 0))
    sequences = [qmc.Sobol(4, rng=seed) for seed in range(SCRAMBLES)]
    while values.shape[1] < 256:
        more = [2 * sequence.random(values.shape[1] or 8) - 1 for sequence in sequences]
        values = np.hstack([values, [[problem.quantity @ problem.solve(y) for y in points] for points in more]])
        if np.sqrt(np.mean((values.mean(axis=1) - true) ** 2)) <= target:
            return f"{values.shape[1]} points, {setup + (time.process_time() - started - setup) / SCRAMBLES:.2f} s"
    return "over 256 points"


def beside_a_long_run():
    for keys in (
        {"preset": "fourier", "resolution": 64},
        {"preset": "cookies"},
        {"preset": "layers", "resolution": 64},
    ):
        started = time.process_time()
        run = Run(Study(**keys, solves=3000, tolerance=0)).finish()
        finished = time.process_time()
        for answer in run.answers().values():
            answer.quantile(0.5)
        share = (time.process_time() - finished) / (finished - started)
        print(f"{keys}, 3,000 solves in {finished - started:.1f} s: the answers add {share:.0%}", flush=True)


def beside_the_energy():
    spot = {"spot": "average(abs(x1 + 0.5) < 0.06 and abs(x2 - 0.5) < 0.06)"}
    study = Study(preset="fourier", domain="l-shape", resolution=4, refine="adaptive", quantities=spot)
    run = Run(study.replace(goal="spot", relative_tolerance=3e-3)).finish()
    mean, other = run.answers()["spot"].mean, Run(study)
    while (found := other.answers()["spot"].mean).high - found.low > mean.high - mean.low:
        other.step()
    print(f"a spot on the L-shape, {mean}: {len(run.cells):,} cells as the goal, {len(other.cells):,} by the energy")


if __name__ == "__main__":
    threadpool_limits(1)
    parts = beside_the_release, beside_quasi_monte_carlo, beside_a_long_run, beside_the_energy
    for part in parts:
        if not sys.argv[1:] or any(word in part.__name__ for word in sys.argv[1:]):
            part()
