"""The loop beside its solves, its growth, its memory, and workers. Run with: python -m tests.benchmarks.engine"""

import gc
import json
import resource
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from statistics import median

import numpy as np
from threadpoolctl import threadpool_limits

from explorer import Run, Study
from explorer.runs.run import begin

FOURIER = {"preset": "fourier", "parameters": 8, "resolution": 64}
CC = {"nodes": "clenshaw-curtis"}


def peak_megabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def one_run(settings):
    before, started = peak_megabytes(), time.perf_counter()
    run = begin(Study(**FOURIER | settings))
    ticks = [time.perf_counter()]
    run.finish(after_step=lambda: ticks.append(time.perf_counter()))
    solves = run.records[-1].solves
    return {
        "solves": solves,
        "seconds": time.perf_counter() - started,
        "loop over solves": run.current.loop.seconds / run.current.loop.solve_seconds,
        "ms a solve": 1000 * run.current.loop.seconds / solves,
        "ms a step": 1000 * median(np.diff(ticks)),
        "longest step": 1000 * max(np.diff(ticks)),
        "MB": peak_megabytes() - before,
        "MB of solutions": solves * run.model.problem.space.size * 8 / 2**20,
    }


def in_new_processes(settings, repeats):
    """A process of its own for each run keeps the peaks of memory apart."""
    command = [sys.executable, "-m", "tests.benchmarks.engine", json.dumps(settings)]
    runs = [json.loads(subprocess.run(command, capture_output=True, check=True).stdout) for _ in range(repeats)]
    print(settings, {key: round(median(run[key] for run in runs), 2) for key in runs[0]}, flush=True)


def growth():
    """Short and long runs take turns, so that a drift in the machine's speed falls on both."""
    ratios = []
    for _ in range(3):
        before, long, after = (one_run({"solves": solves})["ms a solve"] for solves in (300, 3000, 300))
        ratios.append(2 * long / (before + after))
    print(f"time a solve, 3,000 solves over 300: {median(ratios):.2f}", flush=True)


def solvers():
    squares = [("fourier", "square", resolution) for resolution in (64, 128, 256, 512)]
    for preset, domain, resolution in (*squares, ("fourier", "l-shape", 160), ("cookies", "square", 255)):
        problem = begin(Study(preset=preset, domain=domain, resolution=resolution)).problem
        chosen, direct, differences = [], [], []
        for y in np.random.default_rng(0).uniform(-1, 1, (7, 8)):
            start = time.perf_counter()
            solution = problem.solve(y)
            middle = time.perf_counter()
            with problem.solver.factorised(problem.coefficient.at(y)) as factors:
                exact = factors.solve(problem.load)
            chosen.append(middle - start)
            direct.append(time.perf_counter() - middle)
            differences.append(np.divide(*problem.space.norms(np.array([solution - exact, exact]))))
        print(
            f"{preset}, {domain} {resolution}: {1000 * median(chosen):.1f} ms, "
            f"factorised {1000 * median(direct):.1f} ms, "
            f"{type(problem.solver.preconditioner).__name__}, relative difference {max(differences):.0e}"
        )


def loop_seconds(study, executor):
    gc.collect()  # or this run would pay for freeing the one before
    return Run(study, executor=executor).finish().report()["seconds"]["total"]


def workers():
    for settings in (
        {"resolution": 256, "solves": 100},
        {"resolution": 256, "solves": 100, **CC},
        {"solves": 500},
        {"resolution": 16, "solves": 500},
    ):
        study, ratios = Study(**FOURIER | settings), []
        for turn in range(4):
            with ThreadPoolExecutor(2) as executor:
                seconds = {used: loop_seconds(study, used) for used in [None, executor][:: 1 if turn % 2 else -1]}
            serial = seconds[None]
            ratios.append(serial / seconds[executor])
        print(f"{settings}: {serial:.2f} s alone, {median(ratios):.2f} times as fast with 2 workers", flush=True)


def sharp_criterion():
    for settings in ({"tolerance": 1e-3}, {"preset": "checkerboard", "parameters": 4, "tolerance": 1e-2}):
        study = Study(**FOURIER | {"resolution": 24} | settings)
        for criterion in ("bound", "sharp"):
            run = Run(study.replace(criterion=criterion)).finish()
            step, seconds, error = run.history[-1], run.report()["seconds"]["total"], run.error()
            print(
                f"{settings} on {criterion}: {step.solves} solves, {seconds:.2f} s; over the error: "
                f"bound {step.bound / error:.0f}, sharp bound {run.sharp_bound() / error:.1f}"
            )


def main():
    for solves in (300, 500, 3000):
        for nodes in ({}, CC):
            in_new_processes({"solves": solves, **nodes}, 5 if solves < 1000 else 3)
    in_new_processes({"solves": 1000, "p": "inf", **CC}, 1)
    in_new_processes({"solves": 2000, "parameters": 64}, 1)
    in_new_processes({"solves": 2000, "parameters": 1000, "buffer": 5}, 1)
    growth()
    solvers()
    workers()
    sharp_criterion()


if __name__ == "__main__":
    threadpool_limits(1)
    if sys.argv[1:]:
        print(json.dumps(one_run(json.loads(sys.argv[1]))))
    else:
        main()
