"""A thread-safe cache with a budget in bytes."""

from collections import OrderedDict
from collections.abc import Hashable
from threading import Lock
from typing import Generic, Protocol, TypeVar


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Value = TypeVar("Value", bound=_Sized)

_OVERHEAD = 300  # bytes for a key and its bookkeeping, so that tiny values are bounded too


class BoundedCache(Generic[Value]):
    """A cache that drops the least recently used values when it is over budget. It always keeps the newest."""

    def __init__(self, budget: int) -> None:
        self.nbytes = 0
        self.budget = budget
        self._values: OrderedDict[Hashable, Value] = OrderedDict()
        self._lock = Lock()

    def get(self, key: Hashable) -> Value | None:
        with self._lock:
            value = self._values.get(key)
            if value is not None:
                self._values.move_to_end(key)
            return value

    def clear(self) -> None:
        with self._lock:
            self._values.clear()
            self.nbytes = 0

    def discard(self, key: Hashable) -> None:
        with self._lock:
            if key in self._values:
                self.nbytes -= self._values.pop(key).nbytes + _OVERHEAD

    def put(self, key: Hashable, value: Value) -> Value:
        with self._lock:
            if key not in self._values:
                self._values[key] = value
                self.nbytes += value.nbytes + _OVERHEAD
            while self.nbytes > self.budget and len(self._values) > 1:
                self.nbytes -= self._values.popitem(last=False)[1].nbytes + _OVERHEAD
        return value
