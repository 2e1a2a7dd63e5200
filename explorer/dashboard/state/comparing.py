"""Pinned runs and races."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from textwrap import shorten

from explorer.adaptive.algorithms import ALGORITHMS
from explorer.analysis.mean_race import REFERENCE_FACTOR, mean_race
from explorer.base.errors import InputError, LimitError, quoted
from explorer.base.types import Progress
from explorer.dashboard.state.view import Pin, Race, View
from explorer.diffusion.dual_problem import DualProblem
from explorer.diffusion.quantities import parse_quantity
from explorer.plots.convergence import compared_by_total
from explorer.runs.run import AdaptiveRun, begin
from explorer.sparse.nodes import FAMILIES, WEIGHTED_LEJA
from explorer.study.base_study import BaseStudy, given, limits_of, rule_of
from explorer.study.combinations import conflict

RACES = ("algorithms", "nodes", "mean")
FEWEST_RACE_SOLVES = 150
MOST_PINS = 8
_LONGEST_SCORE = 32

_TITLES = {
    "guignard-nobile": "Guignard–Nobile",
    "gerstner-griebel": "Gerstner–Griebel",
    "clenshaw-curtis": "Clenshaw–Curtis",
    "gauss-legendre": "Gauss–Legendre",
    "symmetric-leja": "Symmetric Leja",
    "r-leja": "R-Leja",
    "l-shape": "L-shape",
    "two-step": "Two-step",
    "weighted-leja": "Weighted Leja",
    "doerfler": "Dörfler",
    "max": "Maximum",
    "none": "No",
    "sharp": "Sharp bound",
    "total": "Total bound",
    "energy": "Energy bound",
    "goal": "Goal's half-width",
}


def title(word: str) -> str:
    """A setting's value as the page spells it."""
    return _TITLES.get(word) or word.replace("-", " ").capitalize()


def algorithm_name(study: BaseStudy) -> str:
    """A formula is named by its text."""
    if not study.score:
        return title(study.algorithm)
    return f"η = {study.score if len(study.score) <= _LONGEST_SCORE else study.score[: _LONGEST_SCORE - 1] + '…'}"


def describe(study: BaseStudy) -> str:
    method = f"{algorithm_name(study)}, {title(study.nodes)}"
    method += "" if study.refine == "none" else f", {study.refine} mesh"
    return f"{method}, goal {study.goal}" if "goal" in given(study) else method


def describe_problem(study: BaseStudy) -> str:
    where = study.mesh or f"the {study.domain.replace('l-', 'L-')} at resolution {study.resolution}"
    modes = ", ".join(dict.fromkeys(study.modes))
    what = title(study.preset) if study.preset else f"f = {study.source}, a₀ = {study.mean}, modes {modes}"
    return f"{shorten(what, 120, placeholder=' …')} on {where}, M = {study.parameters}"


def pin_of(run: AdaptiveRun, remark: str = "") -> Pin:
    return Pin(", ".join(filter(None, (describe(run.study), remark))), run, remark)


def pinned(view: View, run: AdaptiveRun, remark: str = "") -> tuple[Pin, ...]:
    """The view's pins with this run added. If there are too many, the oldest is dropped."""
    run.release()
    return (*view.pins, pin_of(run, remark))[-MOST_PINS:]


def _entrants(study: BaseStudy, race: Race) -> Iterator[tuple[str, BaseStudy]]:
    """The name and the study of each run in a race: one for each node family, or for each algorithm."""
    plain = dict.fromkeys(("steps", "tolerance", "relative_tolerance", "criterion", "keep_margin"))
    study = study.replace(solves=race.solves, **plain)
    if race.kind == "nodes":
        # For uniform parameters the weighted Leja nodes are the symmetric ones, and one curve would hide the other.
        repeated = () if rule_of(study).distributions else (WEIGHTED_LEJA,)
        for nodes in FAMILIES:
            if nodes not in repeated and not conflict("nodes", nodes, study.param.values()):
                yield nodes, study.replace(nodes=nodes, growth=None)
        return
    if race.kind == "mean":
        study = study.replace(refine=None, solves=REFERENCE_FACTOR * race.solves)
    elif study.nodes == "gauss-legendre":
        study = study.replace(nodes=None, growth=None, score=study.score)
    for algorithm in dict.fromkeys(
        (study.algorithm, "smolyak") if race.kind == "mean" else (*ALGORITHMS, study.algorithm)
    ):
        others = {**study.param.values(), "algorithm": algorithm}
        unfit = [key for key in ("score", "marking", "buffer", "profit") if conflict(key, others[key], others)]
        yield algorithm, study.replace(algorithm=algorithm, **dict.fromkeys(unfit))


def by_total(view: View) -> bool:
    """Whether the run and its pins are compared by their total bounds."""
    return compared_by_total([view.run, *(pin.run for pin in view.pins)])


def measure_rival(run: AdaptiveRun, totals: bool, progress: Progress) -> None:
    """Measure the curve by which a run is compared: its total bounds, or else its errors. A goal's widths come too."""
    (run.measure_totals if totals else run.measure_errors)(progress)
    if run.model.dual:
        run.measure(progress)


def _race_on_the_mean(study: BaseStudy, race: Race, progress: Progress) -> Race:
    """On the study's first mesh. Without a quantity's name, it is the goal's mean or else the first quantity's."""
    name = race.quantity or study.goal or next(iter(study.quantities))
    if name not in study.quantities:
        raise InputError(f"'race' names {quoted(name)}, which is none of the 'quantities'.")
    limits_of(study).check("points", race.solves, "This race")
    runs: list[AdaptiveRun] = []
    for _, entrant in _entrants(study, race):
        runs.append(begin(entrant.replace(solves=race.solves) if runs else entrant, progress=progress, shared=True))
        runs[-1].finish(progress)
    quantity = DualProblem(runs[0].current.pde.problem, parse_quantity(name, study.quantities[name], limits_of(study)))
    names = f"Collocation ({algorithm_name(study)})", title("smolyak")
    loops = [(label, run.current.loop) for label, run in zip(names, runs)]
    return replace(race, quantity=name, means=mean_race(loops, quantity, race.solves, progress))


def run_race(study: BaseStudy, race: Race, progress: Progress) -> Race:
    """Run and measure every entrant, and return the race with its `rivals` filled in."""
    if race.kind == "mean":
        return _race_on_the_mean(study, race, progress)
    rivals = []
    for name, entrant in _entrants(study, race):

        def report(what: str, done: int, total: int, name: str = name) -> None:
            progress(f"Racing {title(name)}: {what.lower()}", done, total)

        run = begin(entrant, progress=report, shared=True)
        run.finish(report)
        measure_rival(run, compared_by_total([run]), report)
        run.release()
        rivals.append(Pin(title(name) if race.kind == "nodes" else algorithm_name(entrant), run))
    return replace(race, rivals=tuple(rivals))


def cost_of(run: AdaptiveRun, n: int, cost: str) -> int:
    return n if cost == "steps" else getattr(run.records[n], cost)


def catch_up(run: AdaptiveRun, rival: AdaptiveRun, cost: str, progress: Progress) -> None:
    """Step `run` until it has cost as much as `rival`, or can go no further."""
    target = cost_of(rival, rival.last, cost)
    while cost_of(run, run.last, cost) < target and not run.obstacle():
        progress("Reaching the pinned run's cost", cost_of(run, run.last, cost), target)
        with suppress(LimitError):  # `obstacle` reports it in the next round
            run.step(progress)


def step_within(run: AdaptiveRun, cost: str, budget: int) -> int:
    """The last step that costs no more than `budget`, or step 0."""
    return max((n for n in range(run.last + 1) if cost_of(run, n, cost) <= budget), default=0)
