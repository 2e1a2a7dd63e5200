"""A Dask cluster as an executor. Every wait for the cluster can be interrupted, and ends if the cluster fails."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, wait
from contextlib import contextmanager
from threading import Thread
from typing import Any

from explorer.base.errors import InputError, quoted
from explorer.base.types import Progress, silent
from explorer.executors import patches

_POLL_SECONDS = 0.2
_PATIENCE_SECONDS = 30.0
_CLOSING_SECONDS = 2.0


class ClusterError(InputError):
    """The cluster is gone, or cannot do the work. The run is as it was before the step."""


def _in_background(call: Callable[[], Any]) -> Future[Any]:
    """Make a call in a daemon thread. Most calls to a client block while its scheduler is silent, even at exit."""
    future: Future[Any] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    Thread(target=work, daemon=True).start()
    return future


class Watch:
    """Waits for an executor's futures. This base class waits without limit, which suits threads and processes."""

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def cancel(self, futures: Sequence[Future[Any]]) -> None:
        for future in futures:
            future.cancel()

    @contextmanager
    def explaining(self) -> Iterator[None]:
        """Turn the executor's own failures inside the block into messages for users."""
        yield


class DaskWatch(Watch):
    """Waits for Dask's futures for as long as the scheduler answers and has a worker."""

    def __init__(self, client: Any, progress: Progress = silent) -> None:
        from dask import config
        from dask.utils import parse_timedelta

        self._client, self._progress = client, progress
        address = patches.scheduler_address(client)
        self._name = f"The Dask scheduler at {address}" if address else "The Dask scheduler"
        configured = parse_timedelta(config.get("distributed.scheduler.no-workers-timeout", None))
        self._patience_for_workers = configured or _PATIENCE_SECONDS

    def result(self, future: Future[Any]) -> Any:
        # Time is measured by counting polls, because the clock would also run while this process is suspended.
        unanswered = without_workers = 0.0
        ping: Future[Any] | None = None
        has_workers = True
        while not wait([future], _POLL_SECONDS).done:
            self._require_connection()
            unanswered += _POLL_SECONDS
            if ping and ping.done() and not ping.exception():
                has_workers, unanswered = bool(ping.result()), 0.0
            if not ping or ping.done():
                ping = _in_background(self._client.nthreads)
            without_workers = 0.0 if has_workers else without_workers + _POLL_SECONDS
            if unanswered > _PATIENCE_SECONDS:
                raise ClusterError(f"{self._name} has not answered for {_PATIENCE_SECONDS:g} s.")
            if without_workers > self._patience_for_workers:
                raise ClusterError(f"{self._name} has had no worker for {self._patience_for_workers:g} s.")
            if without_workers:
                self._progress("Seconds without a Dask worker", int(without_workers), int(self._patience_for_workers))
            elif unanswered >= 1:
                self._progress("Seconds without an answer from Dask", int(unanswered), int(_PATIENCE_SECONDS))
            else:
                self._progress("Waiting for the cluster", 0, 1)
        with self.explaining():
            return future.result()

    def cancel(self, futures: Sequence[Future[Any]]) -> None:
        if futures:
            _in_background(lambda: Watch().cancel(futures))

    def _require_connection(self) -> None:
        if not patches.is_connected(self._client):
            raise ClusterError(f"{self._name} has gone away.")

    @contextmanager
    def explaining(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise ClusterError("Dask's workers keep dying at one task. They may have too little memory.") from None
        except CancelledError:
            self._require_connection()
            raise ClusterError(f"{self._name} has cancelled the work.") from None
        except Exception:
            self._require_connection()
            raise


class Cluster(Executor):
    """An executor on a Dask client. `progress` is called during every wait, and may raise to end it."""

    def __init__(self, client: Any, progress: Progress = silent) -> None:
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._plugins: list[str] = []
        self.watch = DaskWatch(client, progress)
        self.width = max(1, sum(self.watch.result(_in_background(client.nthreads)).values()))

    def submit(self, fn: Any, /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(fn, *args, **kwargs)

    def on_every_worker(self, name: str, prepare: Callable[[], None]) -> None:
        """Have each worker call `prepare` once. That includes workers that join later."""
        from distributed import WorkerPlugin

        class Preparation(WorkerPlugin):
            def setup(self, worker: Any) -> None:
                prepare()

        self._plugins.append(name)
        try:
            self.watch.result(_in_background(lambda: self._client.register_plugin(Preparation(), name=name)))
        except (ImportError, AttributeError) as error:
            cure = "Install the same version of this package on them."
            raise ClusterError(f"Dask's workers cannot load the problem ({error}). {cure}") from None
        except OSError as error:
            raise ClusterError(f"The problem could not be sent to Dask's workers ({error}).") from None

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._executor.shutdown(wait=False)
        while self._plugins:
            self._client.unregister_worker_plugin(self._plugins.pop())


def watch_over(executor: Any) -> Watch:
    """The right way to wait for this executor's futures."""
    if isinstance(executor, Cluster):
        return executor.watch
    client = patches.client_of(executor)
    return Watch() if client is None else DaskWatch(client)


@contextmanager
def cluster_at(address: str, progress: Progress = silent) -> Iterator[Cluster]:
    """Connect to the Dask scheduler at this address, for the length of the block."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask: install this package with its extra, as '.[cluster]'.") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler: no Dask scheduler answers at {quoted(address)} ({error}).") from None
    cluster = None

    def close() -> None:
        try:
            if cluster and patches.is_connected(client):
                cluster.shutdown()
        finally:
            client.close()

    restore_logging = patches.silence_reconnection()
    try:
        yield (cluster := Cluster(client, progress))
    finally:
        if wait([_in_background(close)], _CLOSING_SECONDS).done:
            restore_logging()
