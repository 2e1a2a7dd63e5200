"""One tab's background work: jobs in order, on a thread that exists only while there are any."""

import atexit
import logging
import threading
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from weakref import WeakSet

from explorer.base.errors import InputError, RuleError, StoppedError

_MOST_WAITING = 50  # a key held down must not queue minutes of work
_SECONDS_TO_END = 5


@dataclass(eq=False)
class Job:
    """A piece of background work, which can be cancelled."""

    work: Callable[["Job"], None]
    # Whether any other job may interrupt this one.
    yields: bool = False
    cancelled: threading.Event = field(default_factory=threading.Event)

    def check(self) -> None:
        """Raise `StoppedError` if the job has been cancelled."""
        if self.cancelled.is_set():
            raise StoppedError


def explanation(error: Exception) -> str:
    """The message that tells the user about an error. An unexpected error is also logged."""
    if isinstance(error, InputError | RuleError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server ran out of memory."
    logging.getLogger("explorer").error("Unexpected error", exc_info=error)
    return f"Something went wrong ({type(error).__name__}). The server's log has the details."


class Worker:
    """Runs jobs one after another on a background thread.

    `when_idle` returns a job to do when none is waiting, or None. `when_done` is called after each job, with the
    message of its failure or None.
    """

    def __init__(self, when_idle: Callable[[], Job | None], when_done: Callable[[str | None], None]) -> None:
        self._when_idle, self._when_done = when_idle, when_done
        self._jobs: deque[Job] = deque()
        self._lock = threading.Lock()
        self.idle = threading.Event()
        self.idle.set()
        _WORKERS.add(self)

    def submit(self, job: Job) -> None:
        self.interrupt()
        with self._lock:
            if len(self._jobs) < _MOST_WAITING:
                self._jobs.append(job)
        self.wake()

    def interrupt(self, everything: bool = False) -> None:
        with self._lock:
            for job in self._jobs:
                if everything or job.yields:
                    job.cancelled.set()

    def wake(self) -> None:
        with self._lock:
            if self.idle.is_set():
                self.idle.clear()
                threading.Thread(target=self._work, name="explorer-tab", daemon=True).start()

    def _next(self) -> Job | None:
        with self._lock:
            if not self._jobs and not _EXITING.is_set() and (job := self._when_idle()):
                self._jobs.append(job)
            if not self._jobs:
                self.idle.set()
            return self._jobs[0] if self._jobs else None

    def _work(self) -> None:
        while job := self._next():
            failure = None
            try:
                job.check()
                job.work(job)
            except StoppedError:
                pass
            except Exception as error:
                failure = explanation(error)
            with self._lock:
                self._jobs.popleft()
            self._when_done(failure)


_WORKERS: WeakSet[Worker] = WeakSet()
_EXITING = threading.Event()


@atexit.register
def _end_all_work() -> None:
    """Cancel all jobs and wait for them.

    A thread that is inside a factorisation when Python ends would abort the process.
    """
    _EXITING.set()
    for worker in (workers := list(_WORKERS)):
        worker.interrupt(everything=True)
    for worker in workers:
        worker.idle.wait(_SECONDS_TO_END)
