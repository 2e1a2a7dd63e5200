"""One tab's present view, and the rules for changing it from the page and from its background jobs."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from explorer.base.cache import BoundedCache
from explorer.base.errors import LimitError, StoppedError
from explorer.base.limits import MEGABYTE, Limits
from explorer.base.types import Progress
from explorer.dashboard.state.lessons import Lesson
from explorer.dashboard.state.view import Notice, View
from explorer.dashboard.state.worker import Job, Worker
from explorer.diffusion.mesh import Mesh
from explorer.runs.experiment import Experiment
from explorer.study.study import NamedMesh, given

_REPORT_SECONDS = 0.25
# Up to this many cells, measuring a step is quick enough to be done before the step is shown.
_QUICK_CELLS = 5000


@dataclass(frozen=True)
class Site:
    """What all tabs of one server share. Meshes are kept by fingerprint, so that a link can find one again."""

    start: Experiment
    limits: Limits
    lessons: dict[str, Lesson]
    meshes: BoundedCache[Mesh] = field(default_factory=lambda: BoundedCache(256 * MEGABYTE))


class Store:
    """`on_change` is called, from any thread, after the view was replaced. `on_file` hands the user a download."""

    def __init__(self, site: Site) -> None:
        self.site = site
        run = site.start.branch(site.start.last, apart=True)
        self.view = View(run, run.last, draft=given(run.study))
        self.on_change: Callable[[], None] = lambda: None
        self.on_file: Callable[[str, bytes], None] = lambda name, data: None
        # What Play does. It runs whenever the view is playing and no other job waits.
        self.player: Callable[[Job], None] | None = None
        self.uploaded_mesh: NamedMesh | None = None
        self.study_awaiting_mesh: bytes | None = None
        self._lock = threading.RLock()
        # Whether nothing is left to measure; whether the visitor stopped that; the last problem too large for it.
        self._measured = self._stopped = False
        self._too_large: object = None
        self._worker = Worker(self._idle_job, self._job_ended)

    def update(self, job: Job | None = None, **changes: Any) -> None:
        """A job that was cancelled changes nothing, so no result of an old request shows after a new one."""
        with self._lock:
            if job:
                job.check()
            self.view = replace(self.view, **changes)
        self.on_change()

    def refresh(self) -> None:
        """Redraw, because a run has grown."""
        with self._lock:
            self.update(revision=self.view.revision + 1)

    def tell(self, text: str, refusal: bool = False) -> None:
        self.update(notice=Notice(text, refusal))

    def start(self, work: Callable[[Job], None], yields: bool = False) -> None:
        def then_measure(job: Job) -> None:
            self._measured = self._stopped = False
            work(job)

        self._worker.submit(Job(then_measure, yields))

    def interrupt(self, everything: bool = False, **changes: Any) -> None:
        """Stop Play and other open-ended work, or all work, and change the view in the same instant."""
        with self._lock:
            self._worker.interrupt(everything)
            if any(getattr(self.view, name) is not value for name, value in changes.items()):
                self.update(**changes)
        self._worker.wake()

    def stop(self) -> None:
        self._measured = self._stopped = True
        self.interrupt(everything=True, playing=False, opening=False)

    def close(self) -> None:
        self.on_change = lambda: None
        self.stop()

    def wait(self, seconds: float = 120) -> None:
        """Block until no work is left."""
        if not self._worker.idle.wait(seconds):
            raise TimeoutError("The background work did not end.")

    def progress(self, job: Job) -> Progress:
        """Shows work that lasts, and ends it when the job is cancelled."""
        due = time.monotonic() + _REPORT_SECONDS

        def report(what: str, done: int, total: int) -> None:
            nonlocal due
            job.check()
            if time.monotonic() > due:
                due = time.monotonic() + _REPORT_SECONDS
                self.update(busy=(what, done, total))

        return report

    def _job_ended(self, failure: str | None) -> None:
        if failure:
            self.update(busy=None, playing=False, opening=False, notice=Notice(failure, refusal=True))
        elif self.view.busy:
            self.update(busy=None)

    def _idle_job(self) -> Job | None:
        if self.view.playing and self.player:
            self._measured = self._stopped = False
            return Job(self.player, yields=True)
        return None if self._measured else Job(self._measure_all, yields=True)

    def _measure_all(self, job: Job) -> None:
        view, progress = self.view, self.progress(job)
        before = _measurements(view)
        self._measured = True  # also if this fails: it must not be tried for ever
        try:
            view.run.measure(progress)
            for pin in view.pins:
                pin.run.curves.error(pin.run.last, progress)
                pin.run.curves.release()
        except StoppedError:
            self._measured = self._stopped
        except LimitError as error:
            # Said once for each problem, not again at every step.
            if view.run.problem is not self._too_large:
                self._too_large = view.run.problem
                self.tell(str(error))
        finally:
            if _measurements(view) != before:
                self.refresh()

    def measure_briefly(self, job: Job, run: Experiment, seconds: float) -> None:
        """Measure what fits into a short time, so that a step and its error usually appear together."""
        deadline = time.monotonic() + seconds

        def within_time(what: str, done: int, total: int) -> None:
            if time.monotonic() > deadline or job.cancelled.is_set():
                raise StoppedError

        if len(run.problem.space.volumes) <= _QUICK_CELLS or seconds > _REPORT_SECONDS:
            with suppress(StoppedError, LimitError):
                run.measure(within_time)


def _measurements(view: View) -> tuple[object, ...]:
    run = view.run
    counts = (len(pin.run.curves.errors) for pin in view.pins)
    return len(run.curves.errors), len(run.curves.sharp_bounds), run.mesh_error, len(run.kept_margin_errors), *counts
