"""One tab's view, and the rules for changing it from the page and from its background jobs."""

import operator
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import param

from explorer.base.errors import LimitError, StoppedError
from explorer.base.types import Progress
from explorer.dashboard.server.site import Site
from explorer.dashboard.state.answering import KnownAnswers
from explorer.dashboard.state.comparing import by_total
from explorer.dashboard.state.measuring import Measuring
from explorer.dashboard.state.view import Notice, View
from explorer.dashboard.state.worker import Job, Worker
from explorer.runs.run import AdaptiveRun
from explorer.study.base_study import given
from explorer.study.study import NamedMesh

_REPORT_SECONDS = 0.25
_LONGEST_DRAWING = 3  # the most seconds that measuring waits for the browser's plots
# Up to this many cells, measuring a step is quick enough to be done before the step is shown.
_QUICK_CELLS = 5000


class Store(View):
    """The live view of one browser tab, with its background worker.

    Widgets set its parameters, and plots depend on them. A job hands its changes to `update`.
    """

    download = param.Parameter(doc="The name and content of the last file that was made for the visitor.")

    def __init__(self, site: Site) -> None:
        run = site.start.branch(site.start.last, apart=True)
        super().__init__(run=run, step=run.last, draft=given(run.study), welcome=site.is_example)
        self.site = site
        # Runs a callback on the thread that may change parameters. On a server, that is its event loop.
        self.schedule: Callable[[Callable[[], None]], None] | None = None
        # What Play does. It runs whenever the view is playing and no other job waits.
        self.player: Callable[[Job], None] | None = None
        # A typed formula comes back when its algorithm is chosen again.
        self.last_score = ""
        self.uploaded_mesh: NamedMesh | None = None
        self.study_awaiting_mesh: bytes | None = None
        self.measuring, self.known_answers = Measuring(), KnownAnswers()
        # Whether the browser is waiting for plots. Measuring would slow those, and so waits a little.
        self.is_drawing: Callable[[], bool] = lambda: False
        self.lock = threading.RLock()
        # Whether `_apply` is changing parameters, so that watchers can tell that from a widget's change.
        self._updating = False
        self._closed = False
        self._worker = Worker(self._idle_job, self._job_ended)

    def post(self, callback: Callable[[], None]) -> None:
        """Run a callback on the thread that may change parameters. Any thread may post, and the order is kept."""
        with self.lock:
            (self.schedule or operator.call)(callback)

    def _apply(self, changes: dict[str, Any]) -> None:
        with self.lock:
            before, self._updating = self._updating, True
            try:
                self.param.update(**changes)
            finally:
                self._updating = before

    def update(self, job: Job, **changes: Any) -> None:
        """Change the view from a job, and wait until that is done.

        A cancelled job changes nothing, so no stale result shows.
        """
        done = threading.Event()

        def apply() -> None:
            try:
                if not job.cancelled.is_set():
                    self._apply(changes)
            finally:
                done.set()

        self.post(apply)
        while not done.wait(_REPORT_SECONDS):
            job.check()
        job.check()

    def refresh(self) -> None:
        """Redraw, because a run has grown."""
        self.post(lambda: self._apply({"revision": self.revision + 1}))

    def tell(self, text: str, refusal: bool = False) -> None:
        """Show a notice to the visitor."""
        self.post(lambda: self._apply({"notice": Notice(text, refusal)}))

    @param.depends("step", watch=True)
    def _seek(self) -> None:
        """A step that the visitor sets ends Play."""
        if not self._updating:
            self.interrupt(playing=False, step=min(self.step, self.run.last))

    @param.depends("opening", watch=True)
    def _give_up_waiting(self) -> None:
        if not self.opening:
            self.awaited = None

    @param.depends("tab", "step", "answer", watch=True)
    def _measure_what_is_shown(self) -> None:
        if self.tab == "answers" and not self._closed:
            self.measuring.resume()  # also after Stop, since this tab has nothing else to show
            self._worker.wake()
        elif (by_total(self) or self.measuring.behind_the_pin) and self.measuring.request():
            self._worker.wake()

    def start(self, work: Callable[[Job], None], yields: bool = False) -> None:
        """Queue work for the background, with measuring after it. Work that `yields` is cancelled by any later job."""

        def then_measure(job: Job) -> None:
            self.measuring.resume()
            work(job)

        self.site.fair_share.note(self)
        self._worker.submit(Job(then_measure, yields))

    def interrupt(self, everything: bool = False, **changes: Any) -> None:
        """Stop Play and other open-ended work, or all work, and change the view in the same instant."""
        with self.lock:
            self._worker.interrupt(everything)
            self._apply(changes)
        self._worker.wake()

    def stop(self) -> None:
        """Cancel all work, and measure nothing until the visitor starts something new."""
        self.measuring.stop()
        self.measuring.behind_the_pin = False
        self.interrupt(everything=True, playing=False, opening=False)

    def close(self) -> None:
        self._closed = True
        self.measuring.stop()
        self.site.fair_share.forget(self)
        self._worker.interrupt(everything=True)

    def wait(self, seconds: float | None = 120) -> None:
        """Block until no work is left."""
        if not self._worker.idle.wait(seconds):
            raise TimeoutError("The background work did not end.")

    def perform(self, start: Callable[[], None]) -> None:
        """End all work, start other work, and block until that is done. The caller may be the event loop itself."""
        if self._updating:
            return start()  # a watcher of a job's change cannot wait for that job
        schedule, self.schedule, done = self.schedule, None, threading.Event()
        try:
            self.stop()
            start()
            self.start(lambda job: done.set())
            while not done.wait(_REPORT_SECONDS) and not self._worker.idle.is_set():
                continue
        finally:
            self.schedule = schedule
        return None

    def progress(self, job: Job) -> Progress:
        """A progress callback for a job. It shows work that takes a while, and ends it when the job is cancelled."""
        due = time.monotonic() + _REPORT_SECONDS

        def report(what: str, done: int, total: int) -> None:
            nonlocal due
            job.check()
            if time.monotonic() > due:
                due = time.monotonic() + _REPORT_SECONDS
                self.post(lambda: self._apply({"busy": (what, done, total)}))

        return report

    def give_way(self, job: Job, seconds: float) -> None:
        """Pause after `seconds` of open-ended work, so that other tabs get their turn.

        The pause is half that time for each other active tab, and at most ten times that time.
        """
        job.cancelled.wait(seconds * min(self.site.fair_share.others(self) / 2, 10))
        job.check()

    def _job_ended(self, failure: str | None) -> None:
        if failure:
            changes = {
                "busy": None,
                "playing": False,
                "opening": bool(self.awaited),
                "notice": Notice(failure, refusal=True),
            }
            self.player = None
            self.post(lambda: self._apply(changes))
        else:
            self.post(lambda: self._apply({"busy": None}))

    def _idle_job(self) -> Job | None:
        """The job to do when none is waiting: Play, or else measuring if that is due."""
        if self.playing and self.player and not self._closed:
            self.measuring.resume()
            return Job(self.player, yields=True)
        return Job(self._measure_after_drawing, yields=True) if self.measuring.is_due else None

    def _measure_after_drawing(self, job: Job) -> None:
        patience = time.monotonic() + _LONGEST_DRAWING
        while self.is_drawing() and time.monotonic() < patience:
            job.cancelled.wait(_REPORT_SECONDS / 5)
            job.check()
        self.measuring.run(self, job)

    def measure_briefly(self, job: Job, run: AdaptiveRun, seconds: float) -> None:
        """Measure what fits into a short time, so that a step and its error usually appear together."""
        deadline = time.thread_time() + seconds  # CPU time: on a busy server, giving up would cost a second redraw

        def within_time(what: str, done: int, total: int) -> None:
            if time.thread_time() > deadline or job.cancelled.is_set():
                raise StoppedError

        if run.model.cells <= _QUICK_CELLS or seconds > _REPORT_SECONDS:
            with suppress(StoppedError, LimitError):
                run.measure(within_time)
