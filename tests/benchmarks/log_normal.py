"""Solves and time to a relative error of 1e-3 for a log-normal field. Run with: python -m tests.benchmarks.log_normal

Each method stops at the first iteration whose error on the same sample is small enough. Finding that iteration, and
setting the problem up, is not timed. Quasi-Monte Carlo has only to get the mean of u that close.
"""

import time
from itertools import count
from statistics import median

import numpy as np
import Tasmanian
from threadpoolctl import threadpool_limits

from explorer import Study
from explorer.parameters.measures import LIKELY_DEVIATIONS, from_uniform
from explorer.runs.run import begin
from explorer.sparse.sampling import quasi_random
from tests.benchmarks.peer import tasmanian

FIELD = {"parameters": 8, "resolution": 64, "form": "exponential", "distributions": "normal(0, 1)", "amplitude": 0.5}
STUDY = Study(preset="fourier", **FIELD)
TARGET = 1e-3
REPEATS, SCRAMBLES, MOST_SOLVES = 5, 6, 2500
# Tasmanian's adaptive rules need a finite range, so they get the normal distribution cut at so many deviations.
CUTS = (3, 4)
ADAPTIVE_MODES = [
    (rule, kind, 10) for rule in ("leja", "min-delta") for kind in ("iptotal", "ipcurved", "iphyperbolic")
]


def timed_loop(study):
    run = begin(study)
    started = time.perf_counter()
    run.finish()
    return time.perf_counter() - started, run.current.loop.solve_seconds


def ours(algorithm, wanted):
    run = begin(STUDY.replace(algorithm=algorithm, keep_margin=algorithm == "gerstner-griebel"))
    error = run.current.error_with_margin if run.study.keep_margin else run.current.error
    while error(run.last) > wanted:
        run.step()
    seconds = median(timed_loop(run.study.replace(steps=run.last))[0] for _ in range(REPEATS))
    print(f"{algorithm}: {run.records[-1].solves} solves, {seconds:.2f} s", flush=True)


def quasi_monte_carlo(model):
    reference = begin(STUDY.replace(solves=300))
    reference.finish()
    mean, space = reference.interpolant(reference.last).expansion()[1][0], model.problem.space
    for size in (2**power for power in count(6)):
        started, samples = time.perf_counter(), (quasi_random(size, 8, scramble) for scramble in range(SCRAMBLES))
        means = [sum(map(model.problem.solve, from_uniform(model.rule.distributions, y))) / size for y in samples]
        seconds = (time.perf_counter() - started) / SCRAMBLES
        error = np.sqrt(np.mean(space.norms(np.array(means) - mean) ** 2)) / space.norms(mean[None]).item()
        if error <= TARGET:
            break
    print(f"quasi-Monte Carlo, for the mean: {size} solves, {seconds:.2f} s, error {error:.1e}")


def gauss_hermite(problem, kind, power):
    """Tasmanian cannot adapt these grids, so their weights come from the sizes of the modes."""
    sizes = np.abs(problem.coefficient.modes).max(axis=1) / LIKELY_DEVIATIONS
    weights = np.rint(100 * np.log(1 + 1 / sizes) ** power / np.log(1 + 1 / sizes[0]) ** power).astype(int).tolist()
    for depth in count(2):
        started = time.perf_counter()
        grid = Tasmanian.makeGlobalGrid(8, problem.space.size, depth, kind, "gauss-hermite", weights)
        if grid.getNumNeeded() > MOST_SOLVES:
            return
        grid.loadNeededValues(np.array([problem.solve(y * 2**0.5 / LIKELY_DEVIATIONS) for y in grid.getNeededPoints()]))
        yield grid, time.perf_counter() - started


def tasmanians_best(sample, wanted):
    problem, solutions, modes = sample.model.problem, sample.solutions(), {}
    for kind in ("iptotal", "iphyperbolic"):
        for power in (0.7, 1):
            modes["gauss-hermite", kind, power] = gauss_hermite(problem, kind, power), 2**0.5 / LIKELY_DEVIATIONS
    for cut in CUTS:
        for mode in ADAPTIVE_MODES:
            scale = cut / LIKELY_DEVIATIONS
            modes[*mode, cut] = tasmanian(problem, mode, lambda y, scale=scale: problem.solve(scale * y)), scale
    reached = {}
    for mode, (grids, scale) in modes.items():
        for grid, seconds in grids:
            if sample.norm(problem.space.norms(solutions - grid.evaluateBatch(sample.points / scale))) <= wanted:
                reached[mode] = grid.getNumLoaded(), seconds
            if mode in reached or grid.getNumLoaded() > min([MOST_SOLVES, *(2 * n for n, _ in reached.values())]):
                break
    best = min(reached, key=reached.get)
    print(f"Tasmanian, best of {len(modes)} modes, {best}: {reached[best][0]} solves, {reached[best][1]:.2f} s")


def loop_over_its_solves():
    for algorithm in ("residual", "gerstner-griebel"):
        for solves in (100, 1000):
            rounds = [timed_loop(STUDY.replace(algorithm=algorithm, solves=solves)) for _ in range(3)]
            ratio = median(whole / solving for whole, solving in rounds)
            print(f"{algorithm}, {solves} solves: the loop takes {ratio:.2f} times its solves", flush=True)


if __name__ == "__main__":
    threadpool_limits(1)
    stage = begin(STUDY).current
    sample = stage.context.sample
    wanted = TARGET * sample.norm(stage.problem.space.norms(sample.solutions()))
    for algorithm in ("residual", "gerstner-griebel"):
        ours(algorithm, wanted)
    quasi_monte_carlo(stage.model)
    tasmanians_best(sample, wanted)
    loop_over_its_solves()
