"""Moving through a run: Reset, Back, Step, Play, the slider, running to the end, and taking over."""

import time
from functools import partial

from explorer.base.errors import InputError
from explorer.dashboard.state.comparing import pinned
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import PHASES, Notice
from explorer.dashboard.state.worker import Job
from explorer.sparse.indices import Index

_MEASURING_SECONDS = 0.04
_SLOW_MOTION = 4  # a phase lasts this many times as long as a step, to leave time for its caption
_FRAME_SECONDS = 0.1


def _phase(store: Store, place: int) -> str:
    return "off" if store.view.phase == "off" else PHASES[place]


def seek(store: Store, step: int) -> None:
    store.interrupt(step=min(max(step, 0), store.view.run.last), playing=False)


def back(store: Store) -> None:
    def move(job: Job) -> None:
        view = store.view
        if view.phase in PHASES[1:]:
            store.update(job, phase=PHASES[PHASES.index(view.phase) - 1])
        elif view.step:
            store.update(job, step=view.step - 1, phase=_phase(store, -1))

    store.interrupt(playing=False)
    store.start(move)


def step(store: Store) -> None:
    store.interrupt(playing=False)
    store.start(partial(_forward, store))


def _forward(store: Store, job: Job) -> None:
    view, run = store.view, store.view.run
    if view.phase in PHASES[:-1]:
        store.update(job, phase=PHASES[PHASES.index(view.phase) + 1])
        return
    if view.step == run.last:
        if obstacle := run.obstacle():
            store.update(job, playing=False, notice=Notice(obstacle.message))
            return
        run.step(store.progress(job))
        store.measure_briefly(job, run, _MEASURING_SECONDS)
    store.update(job, step=view.step + 1, phase=_phase(store, 0), busy=None)


def toggle_play(store: Store) -> None:
    store.player = partial(_play, store)
    store.interrupt(playing=not store.view.playing)


def _play(store: Store, job: Job) -> None:
    """Play pauses where the stopping rule is first met, and goes on from there if asked again."""
    run, progress = store.view.run, store.progress(job)
    already_met = run.stop(progress) is not None
    while store.view.playing:
        started = time.monotonic()
        _forward(store, job)
        view = store.view
        if not already_met and view.step == run.last and (stop := run.stop(progress)):
            store.update(job, playing=False, notice=Notice(stop.message))
            return
        due = started + (1 if view.phase == "off" else _SLOW_MOTION) / float(view.speed)
        if len(run.curves.errors) <= run.last and due > time.monotonic():
            store.measure_briefly(job, run, due - time.monotonic())
            store.refresh()
        job.cancelled.wait(max(due - time.monotonic(), 0))
        job.check()


def finish(store: Store) -> None:
    def work(job: Job) -> None:
        run, progress, due = store.view.run, store.progress(job), time.monotonic() + _FRAME_SECONDS

        def after_step() -> None:
            nonlocal due
            job.check()
            if time.monotonic() > due:
                store.update(job, step=run.last, busy=("Running", 0, 0))
                due = time.monotonic() + _FRAME_SECONDS

        try:
            stop = run.finish(progress, after_step)
        finally:
            store.refresh()
        store.measure_briefly(job, run, 2 * _FRAME_SECONDS)
        store.update(job, step=run.last, notice=Notice(stop.message))

    store.interrupt(playing=False, notice=None)
    store.start(work, yields=True)


def reset(store: Store) -> None:
    def work(job: Job) -> None:
        view = store.view
        by_hand = any(record.manual for record in view.run.records)
        pins = pinned(view, view.run, "by hand") if by_hand else view.pins
        changes = {"step": 0, "phase": _phase(store, 0), "selected": None, "earlier": None, "notice": None}
        store.update(job, run=view.run.branch(0), pins=pins, **changes)

    store.interrupt(playing=False)
    store.start(work)


def mark_by_hand(store: Store, index: Index) -> None:
    """Take `index` at the step on screen. The path that this leaves stays for comparison."""
    run, n = store.view.run, store.view.step

    def work(job: Job) -> None:
        view, progress = store.view, store.progress(job)
        if view.run is not run:
            raise InputError("The run changed before the choice could be made.")
        other = run.branch(n)
        other.step(progress, [index])
        if run.last == n and not run.obstacle():
            run.step(progress)
        store.measure_briefly(job, other, _MEASURING_SECONDS)
        pins = pinned(view, run, f"before the choice at step {n}")
        store.update(job, run=other, step=n + 1, phase=_phase(store, 0), selected=None, earlier=run, pins=pins)

    store.interrupt(playing=False)
    store.start(work)


def audit(store: Store, whole_margin: bool) -> None:
    view = store.view
    indices = view.snapshot.where(view.snapshot.eta >= 0) if whole_margin else [view.focus]

    def work(job: Job) -> None:
        view.run.audit.examine(view.step, [k for k in indices if k not in view.snapshot], store.progress(job))
        store.refresh()

    store.interrupt(playing=False)
    store.start(work)
