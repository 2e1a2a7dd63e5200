"""Pinned runs and races."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from textwrap import shorten

from explorer.adaptive.algorithms import ALGORITHMS
from explorer.base.errors import LimitError
from explorer.base.types import Progress
from explorer.dashboard.state.view import Pin, Race, View
from explorer.plots.convergence import compared_by_total
from explorer.runs.run import AdaptiveRun, begin
from explorer.sparse.nodes import FAMILIES
from explorer.study.base_study import BaseStudy, given
from explorer.study.combinations import conflict

RACES = ("algorithms", "nodes")
FEWEST_RACE_SOLVES = 150
_MOST_PINS = 8

_TITLES = {
    "guignard-nobile": "Guignard–Nobile",
    "gerstner-griebel": "Gerstner–Griebel",
    "clenshaw-curtis": "Clenshaw–Curtis",
    "gauss-legendre": "Gauss–Legendre",
    "symmetric-leja": "Symmetric Leja",
    "r-leja": "R-Leja",
    "l-shape": "L-shape",
    "two-step": "Two-step",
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


def describe(study: BaseStudy) -> str:
    method = f"{title(study.algorithm)}, {title(study.nodes)}"
    method += "" if study.refine == "none" else f", {study.refine} mesh"
    return f"{method}, goal {study.goal}" if "goal" in given(study) else method


def describe_problem(study: BaseStudy) -> str:
    where = study.mesh or f"the {study.domain.replace('l-', 'L-')} at resolution {study.resolution}"
    modes = ", ".join(dict.fromkeys(study.modes))
    what = title(study.preset) if study.preset else f"f = {study.source}, a₀ = {study.mean}, modes {modes}"
    return f"{shorten(what, 120, placeholder=' …')} on {where}, M = {study.parameters}"


def pinned(view: View, run: AdaptiveRun, remark: str = "") -> tuple[Pin, ...]:
    """The view's pins with this run added. If there are too many, the oldest is dropped."""
    run.release()
    return (*view.pins, Pin(", ".join(filter(None, (describe(run.study), remark))), run))[-_MOST_PINS:]


def _entrants(study: BaseStudy, race: Race) -> Iterator[tuple[str, BaseStudy]]:
    """The name and the study of each run in a race: one for each node family, or for each algorithm."""
    plain = dict.fromkeys(("steps", "tolerance", "relative_tolerance", "criterion", "keep_margin"))
    study = study.replace(solves=race.solves, **plain)
    if race.kind == "nodes":
        for nodes in FAMILIES:
            if not conflict("nodes", nodes, study.param.values()):
                yield nodes, study.replace(nodes=nodes, growth=None)
        return
    if study.nodes == "gauss-legendre":
        study = study.replace(nodes=None, growth=None)
    for algorithm in dict.fromkeys((*ALGORITHMS, study.algorithm)):
        others = {**study.param.values(), "algorithm": algorithm}
        unfit = [key for key in ("marking", "buffer", "profit") if conflict(key, others[key], others)]
        yield algorithm, study.replace(algorithm=algorithm, **dict.fromkeys(unfit))


def by_total(view: View) -> bool:
    """Whether the run and its pins are compared by their total bounds."""
    return compared_by_total([view.run, *(pin.run for pin in view.pins)])


def measure_rival(run: AdaptiveRun, totals: bool, progress: Progress) -> None:
    """Measure the curve by which a run is compared: its total bounds, or else its errors. A goal's widths come too."""
    (run.measure_totals if totals else run.measure_errors)(progress)
    if run.model.dual:
        run.measure(progress)


def run_race(study: BaseStudy, race: Race, progress: Progress) -> Race:
    """Run and measure every entrant, and return the race with its `rivals` filled in."""
    rivals = []
    for name, entrant in _entrants(study, race):

        def report(what: str, done: int, total: int, name: str = name) -> None:
            progress(f"Racing {title(name)}: {what.lower()}", done, total)

        run = begin(entrant, progress=report, shared=True)
        run.finish(report)
        measure_rival(run, compared_by_total([run]), report)
        run.release()
        rivals.append(Pin(title(name), run))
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


def first_difference(one: AdaptiveRun, other: AdaptiveRun) -> int | None:
    """The first step at which the two runs' index sets differ, or None. A refinement counts as marking no index."""
    pairs = zip(one.records[:-1], other.records[:-1])
    return next((a.n + 1 for a, b in pairs if set(a.marked) != set(b.marked)), None)
