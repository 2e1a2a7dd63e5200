"""Runs that refine their mesh, in CPU seconds on one core. Run with: python -m tests.benchmarks.refinement [NAME …]"""

import sys
import time
from multiprocessing import get_context

import numpy as np
from threadpoolctl import threadpool_limits

from explorer import Study
from explorer.runs.run import begin
from tests.benchmarks.engine import peak_megabytes

FOURIER = {"preset": "fourier", "parameters": 4, "resolution": 8, "refine": "adaptive"}
L_SHAPE = {"preset": "fourier", "parameters": 24, "domain": "l-shape", "resolution": 4}
ROUNDS = 9
# Adaptive ML-SCFEM on FOURIER; its seconds are those of MATLAB on its authors' machine.
PUBLISHED = {"mean": 0.075810, "std": 0.007078, "cells": 32_456, "seconds": 139}


def until(study, done):
    """The run up to the first step that is `done`, and the seconds to each step."""
    started = time.process_time()
    run = begin(study)
    seconds = [time.process_time() - started]
    while not done(run):
        run.step()
        seconds.append(time.process_time() - started)
    return run, seconds


def bound(run):
    return run.totals[run.last].total_bound


def facts(run, seconds):
    record = run.records[-1]
    return (
        f"{record.n} steps, {record.cells:,} cells, {record.points} points, {record.solves} solves, "
        f"{record.unknowns:,} unknowns, total bound {bound(run):.3g}, {seconds:.2f} s"
    )


def fourier():
    run, seconds = until(Study(**FOURIER), lambda run: run.records[-1].cells >= 19_000)
    print(f"fourier, M = 4, to 19,000 cells: {facts(run, seconds[-1])}")
    started = time.process_time()
    run, seconds = until(Study(**FOURIER, tolerance=6e-3), lambda run: run.stop())
    statistics, whole = run.statistics(run.last), time.process_time() - started
    print(f"  to the tolerance 6e-3: {facts(run, whole)}, of which {whole - seconds[-1]:.2f} s confirm the stop")
    for name, value in (("mean", statistics.max_mean), ("std", statistics.max_std)):
        print(f"  largest {name} {value:.6f}, {value / PUBLISHED[name] - 1:+.2%} from the published one")
    print(f"  published: {PUBLISHED['cells']:,} cells and {PUBLISHED['seconds']} s, on another machine")


def l_shape():
    """The two take turns, so that noise falls on both alike."""

    def exhausted(run):
        return run.records[-1].cells == 98_304 and run.records[-1].action == "refine"

    rounds = []
    for _ in range(ROUNDS):
        uniform, slow = until(Study(**L_SHAPE, refine="uniform"), exhausted)
        target = bound(uniform)
        adaptive, fast = until(Study(**L_SHAPE, refine="adaptive"), lambda run, target=target: bound(run) <= target)
        rounds.append((slow, fast))
    # Means: where the machine's speed comes and goes, medians would favour the shorter run.
    slow, fast = (np.mean(side, axis=0) for side in zip(*rounds))
    print(f"L-shape, uniform: {facts(uniform, slow[-1])}")
    print(f"  adaptive: {facts(adaptive, fast[-1])}")
    print("  shares of the time, round by round:", *(f"{fast[-1] / slow[-1]:.3f}" for slow, fast in rounds))
    # The bound on the last uniform mesh falls with each index, and the next adaptive mesh has nearly twice the cells.
    for n in (record.n for record in uniform.records if record.cells == 98_304):
        target = uniform.totals[n].total_bound
        k = min(k for k, total in adaptive.totals.items() if total.total_bound <= target)
        print(
            f"  to {target:.4f}, which uniform has with {uniform.records[n].points} points after {slow[n]:.1f} s: "
            f"{adaptive.records[k].cells / 98_304:.2f} of the cells, and {fast[k] / slow[n]:.3f} of the time"
        )
    for name, run in (("uniform", uniform), ("adaptive", adaptive)):
        ends = [(r.cells, run.totals[r.n].total_bound) for r in run.records if r.action == "refine" and r.cells > 1000]
        print(f"  {name}: the bound falls like cells^{np.polyfit(*np.log(ends).T, 1)[0]:.2f}")


def peak_of(keys):
    """The rise of this process's peak, in MB, with the last record and its solutions and fluxes."""
    begin(Study(**FOURIER))
    before, study = peak_megabytes(), Study(**keys)
    run, _ = until(study, lambda run: bound(run) <= study.tolerance)
    record = run.records[-1]
    return peak_megabytes() - before, record, 8 * record.points * (run.model.unknowns + 2 * record.cells) / 2**20


def memory():
    smolyak = {"parameters": 12, "algorithm": "smolyak", "nodes": "clenshaw-curtis"}
    for name, keys in (
        ("fourier", FOURIER | {"tolerance": 6e-3}),
        ("L-shape", L_SHAPE | {"refine": "adaptive", "tolerance": 2e-2}),
        ("nine-cookies", {"preset": "nine-cookies", "resolution": 8, "refine": "adaptive", "tolerance": 1.2e-2}),
        ("Smolyak", FOURIER | smolyak | {"tolerance": 6e-3}),
    ):
        with get_context("forkserver").Pool(1) as process:
            peak, record, held = process.apply(peak_of, [keys])
        print(
            f"{name}: {record.cells:,} cells and {record.points} points have {held:.0f} MB of solutions and fluxes; "
            f"the peak is {peak:.0f} MB, or 3 times those {peak - 3 * held:+.0f} MB"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        begin(Study(**FOURIER))  # the imports are not timed
        for benchmark in (fourier, l_shape, memory):
            if benchmark.__name__ in (sys.argv[1:] or [benchmark.__name__]):
                benchmark()
