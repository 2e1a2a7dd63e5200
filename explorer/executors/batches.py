"""Handing batches of solves to any `concurrent.futures` executor."""

import uuid
from collections import OrderedDict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from explorer.base.types import Array
from explorer.executors.cluster import Cluster, watch_over
from explorer.executors.patches import worker_count

_UNKNOWNS_PER_TASK = 8000  # enough work, a few milliseconds, to outweigh handing it over
_TASKS_IN_FLIGHT = 256
_KEPT_BY_A_WORKER = 4


@dataclass(frozen=True)
class WorkerPayload:
    """A function that solves at one point, and the name under which workers keep it."""

    solve_one: Callable[[Array], Array]
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def solve(self, points: Array) -> list[Array]:
        return [self.solve_one(y) for y in points]


_RECEIVED: OrderedDict[str, WorkerPayload] = OrderedDict()


def receive(payload: WorkerPayload) -> None:
    """Keep a payload in this worker, and drop the oldest if there are too many."""
    _RECEIVED.setdefault(payload.token, payload)
    while len(_RECEIVED) > _KEPT_BY_A_WORKER:
        _RECEIVED.popitem(last=False)


def _solve_in_worker(token: str, points: Array, payload: WorkerPayload | None = None) -> list[Array] | None:
    """Solve at the points. Returns None if this worker has to be sent the payload first."""
    if payload is not None:
        receive(payload)
    known = _RECEIVED.get(token, payload)
    return None if known is None else known.solve(points)


class Solves:
    """Solves at the rows of an array, in order. The results do not depend on who computes them.

    `here` and `on_workers` both solve at one point. Only the second has to be picklable.
    """

    def __init__(
        self,
        here: Callable[[Array], Array],
        on_workers: Callable[[Array], Array],
        unknowns: int,
        executor: Executor | None,
    ) -> None:
        self._here = here
        self._executor, self._watch = executor, watch_over(executor)
        self._payload = WorkerPayload(on_workers)
        self._per_task = max(1, _UNKNOWNS_PER_TASK // unknowns)
        self._delivered = False

    @property
    def batch(self) -> int:
        """The number of points that keeps all workers busy.

        It is 1 where solves are too quick to be worth making in advance.
        """
        if self._per_task > 1:
            return 1
        if isinstance(self._executor, Cluster):
            return self._executor.width
        return worker_count(self._executor)

    def __call__(self, points: Array) -> Iterator[Array]:
        if self._executor is None or len(points) <= self._per_task:
            return map(self._here, points)
        return self._solve_on_workers(self._executor, np.array_split(points, -(-len(points) // self._per_task)))

    def _solve_on_workers(self, executor: Executor, tasks: list[Array]) -> Iterator[Array]:
        if isinstance(executor, Cluster) and not self._delivered:
            executor.on_every_worker(f"explorer-{self._payload.token}", partial(receive, self._payload))
            self._delivered = True
        waiting = deque(tasks)
        running: deque[tuple[Array, Future[Any]]] = deque()
        try:
            while waiting or running:
                while waiting and len(running) < _TASKS_IN_FLIGHT:
                    task = waiting.popleft()
                    running.append((task, self._submit(executor, task)))
                task, future = running.popleft()
                yield from self._watch.result(future) or self._watch.result(self._submit(executor, task, self._payload))
        finally:
            self._watch.cancel([future for _, future in running])

    def _submit(self, executor: Executor, points: Array, payload: WorkerPayload | None = None) -> Future[Any]:
        if isinstance(executor, ThreadPoolExecutor):
            return executor.submit(self._payload.solve, points)
        with self._watch.explaining():
            return executor.submit(_solve_in_worker, self._payload.token, points, payload)
