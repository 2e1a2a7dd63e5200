"""A run on the diffusion problem, on a fixed mesh (`Experiment`) or on one that is refined (`Refining`).

`begin` makes either. Both are a `Stopping`, and both offer all of the following, with steps numbered 0 to `last` over
the whole run. One thread steps and measures; any may read.

To read, with nothing to compute
    study (may be set, to one with the same path), limits, method, sampled, warnings, last
    records[n]      `points`; `solves` and `unknowns` (solved for), both summed over all meshes; `cells`; `action`,
                    "enlarge" or "refine", whichever comes next; `manual`, also for an overruled action. Where the
                    action is "refine", `marked` is empty and `selected` None: the stage's own record has what
                    would have been marked.
    snapshot(n), mesh(n), bound(n), result_indices(n), has_one_point(n)
    errors, sharp_bounds    lists from step 0, as far as measured; each is the distance on its step's own mesh
    totals          step -> `TotalBound`, where taken; on a refined run that is everywhere
    last_stage      the `Experiment` on the last mesh. `problem` and `model` are its.

To compute
    stage(n, progress)      the `Experiment` on the mesh of step n, and the step's number there: for its `loop`,
                    `model`, `problem`, `audit` and `curves`. An earlier one may have to be put together again, which
                    needs no solve; never step it. On a fixed mesh this is (the run, n).
    interpolant(n), statistics(n)       on the mesh of step n, through `stage`
    decision(n, progress)   the two parts, the factor, and the action that follows; free where `totals` has n
    indicators(n, progress) each cell's share of the squared mesh's part, in the energy norm; recent ones are kept
    marked_cells(n, progress)   the cells that are refined next, or would be. Some neighbours are split with them.
    measure(progress)       what a convergence plot shows. On a refined run that leaves out errors and sharp bounds;
    measure_errors(progress) and measure_sharp_bounds(progress) take those, and release() frees working arrays.

To move
    step(progress, choice, manual, action)      `action` overrules the run's own, and a `choice` means "enlarge".
                    `step(choice=r.choice, manual=r.manual, action=r.action)` repeats the record r. A LimitError
                    leaves the run as it was, and unless the step was overruled it becomes the `obstacle`.
    stop(progress), obstacle(), finish(progress, after_step), branch(n, apart)
    shared_copy(limits)     the same run for a server, untouched by what its owner does later; it needs no solve
"""

from concurrent.futures import Executor

from explorer.base.types import Progress, silent
from explorer.runs.experiment import Experiment
from explorer.runs.function import FunctionRunner
from explorer.runs.refining import Refining
from explorer.study.study import Study

Course = Experiment | Refining
AnyRun = Course | FunctionRunner


def begin(study: Study, executor: Executor | None = None, progress: Progress = silent, shared: bool = False) -> Course:
    """A run at step 0. With `shared`, it reuses the factorisations and recent solves of others on an equal problem."""
    stage = Experiment(study, executor, progress, shared)
    return stage if study.refine == "none" else Refining(stage, progress=progress)


def begin_like(run: AnyRun, study: Study, progress: Progress) -> AnyRun:
    """A new run for a page: on the same plain function as `run`, if that has one."""
    if isinstance(run, FunctionRunner):
        return FunctionRunner(study, run.model.function, progress)
    return begin(study, progress=progress, shared=True)
