"""What the buttons do with a run: Reset, Back, Step, Play, running to the end, taking over, and racing."""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial

from explorer.base.errors import InputError, LimitError
from explorer.dashboard.state.comparing import FEWEST_RACE_SOLVES, pinned, run_race
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import Notice, Race
from explorer.dashboard.state.worker import Job
from explorer.plots.step_view import PHASES
from explorer.sparse.indices import Index

MARK_HELP = "Take this index and its envelope at this step. The earlier path stays, under Compare."

_MEASURING_SECONDS = 0.04
_SLOW_MOTION = 4  # a phase lasts this many times as long as a step, to leave time for its caption
_FRAME_SECONDS = 0.1
_FASTEST_SHOWN = 20  # steps a second; faster Play takes several steps for each one that it shows


def _phase(store: Store, place: int) -> str:
    """The phase at this place in `PHASES`, or "off" if slow motion is off."""
    return "off" if store.phase == "off" else PHASES[place]


def go_to(store: Store, n: int) -> None:
    """Show step n, and take the steps up to it if the run has not yet."""

    def work(job: Job) -> None:
        run, progress, obstacle = store.run, store.progress(job), None
        while run.last < n and not (obstacle := run.obstacle()):
            progress("Running", run.last, n)
            with suppress(LimitError):  # `obstacle` reports it in the next round
                run.step(progress)
        store.update(job, step=min(n, run.last), notice=obstacle and Notice(obstacle.message))

    if n <= store.run.last:
        store.interrupt(playing=False, step=n)
    else:
        store.interrupt(playing=False)
        store.start(work)


def browse(store: Store, order: list[Index], by: int) -> None:
    """Select the next or the previous of these candidates."""
    if order:
        store.selected = order[(order.index(store.selected) + by) % len(order) if store.selected in order else 0]


def back(store: Store) -> None:
    """Go back one step, or one phase in slow motion."""

    def move(job: Job) -> None:
        view = store.copy()
        if view.phase in PHASES[1:]:
            store.update(job, phase=PHASES[PHASES.index(view.phase) - 1])
        elif view.step:
            store.update(job, step=view.step - 1, phase=_phase(store, -1))

    store.interrupt(playing=False)
    store.start(move)


def step(store: Store) -> None:
    store.interrupt(playing=False)
    store.start(partial(_forward, store))


def _forward(store: Store, job: Job, steps: int = 1, until_stop: bool = False) -> None:
    """Go forward by `steps`, or one phase in slow motion. At the end of the run, this takes new steps."""
    run, n, phase, progress = store.run, store.step, store.phase, store.progress(job)
    if phase in PHASES[:-1]:
        store.update(job, phase=PHASES[PHASES.index(phase) + 1])
        return
    if n == run.last:
        if obstacle := run.obstacle():
            store.update(job, playing=False, notice=Notice(obstacle.message))
            return
        due = time.monotonic() + _FRAME_SECONDS
        for _ in range(steps):
            run.step(progress)
            if steps == 1 or time.monotonic() > due or (run.stop(progress) if until_stop else run.obstacle()):
                break
        store.measure_briefly(job, run, _MEASURING_SECONDS)
    store.update(job, step=min(n + steps, run.last), phase=_phase(store, 0), busy=None)


def toggle_play(store: Store) -> None:
    store.player = partial(_play, store)
    store.interrupt(playing=not store.playing)


def _play(store: Store, job: Job) -> None:
    """The job behind Play.

    It pauses where the stopping rule is first met, and goes past that if it is started again.
    """
    run, progress = store.run, store.progress(job)
    already_met = run.stop(progress) is not None
    while store.playing:
        started = time.monotonic()
        steps = max(int(store.speed / _FASTEST_SHOWN), 1) if store.phase == "off" else 1
        _forward(store, job, steps, until_stop=not already_met)
        view = store.copy()
        if not already_met and view.step == run.last and (stop := run.stop(progress)):
            store.measuring.verdicts.note(run, stop)
            store.update(job, playing=False, revision=store.revision + 1, notice=Notice(stop.message))
            return
        if view.tab == "answers" and store.known_answers.take(run, view.step_view.step, progress):
            store.refresh()
        due = started + (steps if view.phase == "off" else _SLOW_MOTION) / view.speed
        if not run.refinement and len(run.errors) <= run.last and due > time.monotonic():
            store.measure_briefly(job, run, due - time.monotonic())
            store.refresh()
        if due < time.monotonic():
            store.give_way(job, _FRAME_SECONDS)
        job.cancelled.wait(max(due - time.monotonic(), 0))
        job.check()


def finish(store: Store) -> None:
    """Run until the stopping rule is met, and show steps on the way."""

    def work(job: Job) -> None:
        run, progress, due = store.run, store.progress(job), time.monotonic() + _FRAME_SECONDS

        def after_step() -> None:
            nonlocal due
            job.check()
            if time.monotonic() > due:
                store.update(job, step=run.last, busy=("Running", 0, 0))
                store.give_way(job, 2 * _FRAME_SECONDS)
                due = time.monotonic() + _FRAME_SECONDS

        try:
            stop = run.finish(progress, after_step)
            store.measuring.verdicts.note(run, stop)
        finally:
            store.refresh()
        store.measure_briefly(job, run, 2 * _FRAME_SECONDS)
        store.update(job, step=run.last, revision=store.revision + 1, notice=Notice(stop.message))

    store.interrupt(playing=False, notice=None)
    store.start(work, yields=True)


def reset(store: Store) -> None:
    """Go back to a run at step 0. A run with choices by hand is pinned first."""

    def work(job: Job) -> None:
        view = store.copy()
        by_hand = any(record.manual for record in view.run.records)
        pins = pinned(view, view.run, "by hand") if by_hand else view.pins
        changes = {"step": 0, "phase": _phase(store, 0), "selected": None, "earlier": None, "notice": None}
        store.update(job, run=view.run.branch(0), pins=pins, **changes)

    store.interrupt(playing=False)
    store.start(work)


def overrule(store: Store, choice: Sequence[Index] = (), action: str | None = None) -> None:
    """Take these indices, or this action, at the step on screen. The run as it was is pinned for comparison."""
    run, n = store.run, store.step

    def work(job: Job) -> None:
        view, progress = store.copy(), store.progress(job)
        if view.run is not run:
            raise InputError("The run changed before the choice could be made.")
        other = run.branch(n)
        other.step(progress, choice, action=action)
        if run.last == n and not run.obstacle():
            run.step(progress)
        store.measure_briefly(job, other, _MEASURING_SECONDS)
        pins = pinned(view, run, f"before the choice at step {n}")
        store.update(job, run=other, step=n + 1, phase=_phase(store, 0), selected=None, earlier=run, pins=pins)

    store.interrupt(playing=False)
    store.start(work)


def mark(store: Store) -> None:
    """Mark the index in focus by hand."""
    overrule(store, [store.step_view.focus])


def audit(store: Store, whole_margin: bool) -> None:
    """Audit the index in focus, or every candidate."""
    view = store.copy()
    indices = (
        view.step_view.snapshot.where(view.step_view.snapshot.eta >= 0) if whole_margin else [view.step_view.focus]
    )

    def work(job: Job) -> None:
        stage, step = view.run.stage(view.step, store.progress(job))
        stage.audit.examine(step, [k for k in indices if k not in view.step_view.snapshot], store.progress(job))
        store.refresh()

    store.interrupt(playing=False)
    store.start(work)


def pin(store: Store) -> None:
    store.start(lambda job: store.update(job, pins=pinned(store, store.run.branch(store.run.last))))


def race(store: Store, kind: str, quantity: str = "") -> None:
    def work(job: Job) -> None:
        # On a mesh that keeps growing, further solves take ever longer.
        fewest = FEWEST_RACE_SOLVES // 10 if store.run.refinement else FEWEST_RACE_SOLVES
        entry = Race(kind, max(store.run.records[-1].solves, fewest), quantity=quantity)
        store.update(job, race=run_race(store.run.study, entry, store.progress(job)), budget=None)

    store.interrupt(playing=False)
    store.start(work)
