"""Measuring the errors and bounds that a page shows, in the background, when no other work is waiting."""

import threading
from contextlib import suppress
from enum import Enum, auto
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from explorer.base.errors import InputError, LimitError, StoppedError
from explorer.base.types import Progress
from explorer.dashboard.state.answering import goal_name, history_steps, shown_quantity
from explorer.dashboard.state.comparing import by_total, catch_up, measure_rival
from explorer.dashboard.state.view import View
from explorer.dashboard.state.worker import Job
from explorer.runs.run import AdaptiveRun
from explorer.runs.stopping import Stop
from explorer.study.base_study import BaseStudy, given

if TYPE_CHECKING:
    from explorer.dashboard.state.store import Store

# Reference solves on every mesh are costly, so a refining run makes them only for the tabs that show errors.
_TABS_WITH_ERRORS = ("inspect", "theory")


class State(Enum):
    DUE = auto()  # something may be left to measure
    TAKEN = auto()  # a job is measuring it, or has done so
    STOPPED = auto()  # the visitor pressed Stop, or closed the page


class Verdicts:
    """Where the stopping rule has found each run to be within its tolerance."""

    def __init__(self) -> None:
        self._met: WeakKeyDictionary[AdaptiveRun, tuple[BaseStudy, int, str]] = WeakKeyDictionary()

    def met(self, run: AdaptiveRun) -> tuple[int, str] | None:
        """The first step that is known to meet the run's present tolerance, and the reason."""
        found = self._met.get(run)
        return found[1:] if found and found[0] == run.study else None

    def note(self, run: AdaptiveRun, stop: Stop | None) -> None:
        """Take in why the run ends at its last step."""
        if stop and stop.reason == "tolerance" and not self.met(run):
            self._met[run] = run.study, run.last, stop.message

    def ask(self, run: AdaptiveRun, progress: Progress) -> None:
        """Apply a given tolerance to the last step. A plain function is left alone, as that would evaluate it."""
        if run.model.problem and given(run.study).keys() & {"tolerance", "relative_tolerance"} and not self.met(run):
            with suppress(InputError):  # Play and To tolerance report a criterion that cannot be measured
                self.note(run, run.stop(progress))


class Measuring:
    """The state machine that decides whether a page has anything to measure, and the job that measures it.

    `run` goes from DUE to TAKEN, and back if it is interrupted. `request` goes from TAKEN to DUE. `stop` leads to
    STOPPED from any state, and only `resume` leads out of it.
    """

    def __init__(self) -> None:
        self._state = State.DUE
        self._lock = threading.Lock()
        # Whether a new run is to be stepped up to the cost of the last pin, once the Compare tab is on show.
        self.behind_the_pin = False
        # The last problem that was too large to measure. The visitor is told once, and not at every step.
        self._too_large: object = None
        self.verdicts = Verdicts()

    @property
    def is_due(self) -> bool:
        return self._state is State.DUE

    def resume(self) -> None:
        """Make measuring due, also after a stop. New work on a run calls for this."""
        with self._lock:
            self._state = State.DUE

    def request(self) -> bool:
        """Make measuring due unless it is stopped, and return whether it is now due."""
        return self._move_unless_stopped(State.DUE)

    def stop(self) -> None:
        with self._lock:
            self._state = State.STOPPED

    def _move_unless_stopped(self, state: State) -> bool:
        with self._lock:
            if self._state is not State.STOPPED:
                self._state = state
            return self._state is state

    def run(self, store: "Store", job: Job) -> None:
        """Measure all that the store's view shows, and redraw if that added anything."""
        view, report = store.copy(), store.progress(job)

        def progress(what: str, done: int, total: int) -> None:
            # Answers come first while they are on show, and are not worked on otherwise.
            if "answers" in (view.tab, store.tab) and (view.tab, view.step) != (store.tab, store.step):
                raise StoppedError
            report(what, done, total)

        before = _measurements(view), self.verdicts.met(view.run)
        self._move_unless_stopped(State.TAKEN)  # at once, so that a failure is not tried again for ever
        try:
            if self.behind_the_pin and view.tab == "compare" and view.pins:
                catch_up(view.run, view.pins[-1].run, view.cost, progress)
                store.update(job, step=view.run.last)
                self.behind_the_pin = False
            _measure_runs(store, view, progress)
        except StoppedError:
            self.request()
        except LimitError as error:
            if view.run.model.problem is not self._too_large:
                self._too_large = view.run.model.problem
                store.tell(str(error))
        finally:
            if (_measurements(view), self.verdicts.met(view.run)) != before:
                store.refresh()


def _measure_runs(store: "Store", view: View, progress: Progress) -> None:
    """Measure the run on show as far as its tab needs, and then the pinned runs."""
    _take_answers(store, view, progress)
    view.run.measure(progress)
    _take_answers(store, view, progress)  # a plain function's rest on the points off the grid, which may be new
    store.measuring.verdicts.ask(view.run, progress)
    if by_total(view) and view.tab == "compare":
        measure_rival(view.run, True, progress)
    if view.run.refinement and view.tab in _TABS_WITH_ERRORS:
        stage = view.run.stage(view.step_view.step, progress)[0].pde
        if len(stage.errors) <= stage.last:
            stage.error_history.error(stage.last, progress)
            stage.error_history.sharp_bound(stage.last, progress)
            store.refresh()
    for pin in view.pins:
        measure_rival(pin.run, by_total(view), progress)
        pin.run.release()


def _take_answers(store: "Store", view: View, progress: Progress) -> None:
    """If answers are on show, take those of the step and then the earlier ones, and redraw after each."""
    if view.tab == "answers":
        step = view.step_view.step
        for n in (step, *history_steps(view.run, step)):
            if store.known_answers.take(view.run, n, progress):
                store.refresh()
            if shown_quantity(view) == goal_name(view.run) is not None:
                return  # the run has the goal's history already


def _measurements(view: View) -> tuple[object, ...]:
    """A value that changes whenever the view's runs gain a measurement."""
    run = view.run
    counts = (len(pin.run.errors) + len(pin.run.totals) + len(pin.run.widths) for pin in view.pins)
    return (
        len(run.errors),
        run.errors[-1:],
        len(run.sharp_bounds),
        run.current.mesh_level,
        len(run.totals),
        len(run.widths),
        run.warnings,
        len(run.current.kept_margin_errors),
        *counts,
    )
