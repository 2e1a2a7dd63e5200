"""Time to a true relative L² error, against Tasmanian. Run with: python -m tests.benchmarks.peer

Both sides stop at the first iteration whose error on the same sample is small enough. Finding that iteration, and
setting the problem up, is timed for neither.
"""

import sys
import time
from statistics import median

import numpy as np
import skfem
import Tasmanian
from skfem.helpers import dot, grad
from threadpoolctl import threadpool_limits

from explorer import Study
from explorer.runs.run import begin

CASES = {
    "fourier-8": (Study(preset="fourier", parameters=8, resolution=64), 1e-4),
    "fourier-16": (Study(preset="fourier", parameters=16, resolution=64), 1e-4),
    "cookies": (Study(preset="cookies", resolution=65), 1e-3),
}
MODES = [
    *(
        (rule, kind, batch)
        for rule in ("leja", "min-delta", "clenshaw-curtis")
        for kind in ("iptotal", "ipcurved")
        for batch in (20, 100)
    ),
    ("leja", "iphyperbolic", 50),
    ("rleja", "iptotal", 50),
    ("leja", "surplus", 2),
    ("leja", "surplus", 4),
    ("min-delta", "surplus", 2),
]
REPEATS = 5


def our_seconds(study, steps):
    run = begin(study.replace(steps=steps))
    started = time.perf_counter()
    run.finish()
    return time.perf_counter() - started, run.current.loop


def plain_solver(problem):
    """Assemble, condense and solve, with the basis, the load and the modes' cell values made in advance."""
    basis = skfem.Basis(problem.space.mesh.to_skfem(), skfem.ElementTriP1())
    load, boundary = problem.space.on_vertices(problem.load), basis.get_dofs()

    def solve(y):
        a = problem.coefficient.at(y)[:, None]
        matrix = skfem.BilinearForm(lambda u, v, w: a * dot(grad(u), grad(v))).assemble(basis)
        return skfem.solve(*skfem.condense(matrix, load, D=boundary))[problem.space.vertices]

    return solve


def tasmanian(problem, mode, solve):
    """Yields the grid and the time so far after each refinement."""
    (rule, kind, batch), started, elapsed = mode, time.perf_counter(), 0.0
    is_global = rule == "clenshaw-curtis"
    make = Tasmanian.makeGlobalGrid if is_global else Tasmanian.makeSequenceGrid
    grid = make(problem.parameters, problem.space.size, 1 if kind == "surplus" or is_global else 2, "level", rule)
    tolerance, output = 0.1, -1
    while True:
        values = np.array([solve(y) for y in grid.getNeededPoints()])
        grid.loadNeededValues(values)
        elapsed += time.perf_counter() - started
        yield grid, elapsed
        started = time.perf_counter()
        if is_global and output < 0:  # a global grid refines by one output
            output = int(values.std(axis=0).argmax())
        if kind != "surplus":
            grid.setAnisotropicRefinement(kind, batch, output)
        while not grid.getNumNeeded():
            grid.setSurplusRefinement(tolerance, output)
            tolerance /= 1 if grid.getNumNeeded() else batch


def tasmanian_seconds(problem, mode, solve, solves):
    return next(seconds for grid, seconds in tasmanian(problem, mode, solve) if grid.getNumLoaded() >= solves)


def compare(name, study, target):
    run = begin(study)
    problem, sample = run.current.problem, run.current.context.sample
    solutions = sample.solutions()
    wanted = target * sample.norm(problem.space.norms(solutions))
    while run.current.error(run.last) > wanted:
        run.step()
    solves, patience = run.records[-1].solves, 12 * our_seconds(study, run.last)[0]
    print(f"{name}, relative error {target:g}: {solves} solves", flush=True)

    reached = {}
    for mode in MODES:
        for grid, seconds in tasmanian(problem, mode, problem.solve):
            if sample.norm(problem.space.norms(solutions - grid.evaluateBatch(sample.points))) <= wanted:
                reached[mode] = seconds, grid.getNumLoaded()
            if mode in reached or seconds > patience or grid.getNumLoaded() > 12 * solves:
                break
        print(
            f"  {mode}: {grid.getNumLoaded()} solves, {seconds:.2f} s" + ", given up" * (mode not in reached),
            flush=True,
        )
        patience = min([patience, *(1.5 * seconds for seconds, _ in reached.values())])
    if not reached:
        return
    fastest, thriftiest = (min(reached, key=lambda mode: reached[mode][place]) for place in (0, 1))
    rounds = [
        (*our_seconds(study, run.last), tasmanian_seconds(problem, fastest, problem.solve, reached[fastest][1]))
        for _ in range(REPEATS)
    ]
    ours, theirs = median(row[0] for row in rounds), median(row[2] for row in rounds)
    plain = tasmanian_seconds(problem, thriftiest, plain_solver(problem), reached[thriftiest][1])
    overhead = median(loop.seconds / loop.solve_seconds for _, loop, _ in rounds)
    print(f"  ours: {ours:.2f} s, {overhead:.2f} times its solves")
    print(f"  our solver, {fastest}: {reached[fastest][1]} solves, {theirs:.2f} s, ratio {theirs / ours:.1f}")
    print(f"  plain scikit-fem, {thriftiest}: {reached[thriftiest][1]} solves, {plain:.1f} s, ratio {plain / ours:.1f}")


if __name__ == "__main__":
    threadpool_limits(1)
    for case in sys.argv[1:] or CASES:
        compare(case, *CASES[case])
