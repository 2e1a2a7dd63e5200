"""A user's function with all its values so far. They may have taken hours, so none is lost or asked for twice."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any

import numpy as np

from explorer.base.errors import RuleError
from explorer.base.types import Array
from explorer.executors.cluster import ClusterError, watch_over
from explorer.models.function.return_values import UnusableError, as_array
from explorer.parameters.ranges import Box


def keys_of(points: Array) -> list[bytes]:
    """A dictionary key for each point.

    It is rounded, so that a saved run finds its values on a machine whose nodes differ in the last bit.
    """
    return [y.tobytes() for y in np.round(points, 12) + 0.0]  # -0.0 is 0.0


class Evaluations:
    """Evaluates a user's function at points of [-1, 1]^M, and keeps every value.

    The copies and branches of a run share one.
    """

    def __init__(
        self,
        function: Callable[[Array], Any],
        norm: Callable[[Array], float] | None,
        box: Box,
        executor: Executor | None,
    ) -> None:
        self.norm, self.box = norm, box
        self.shape: tuple[int, ...] | None = None
        self.known: dict[bytes, Array] = {}
        self._function, self._executor, self._watch = function, executor, watch_over(executor)
        self._under_way: dict[bytes, tuple[Array, Future[Any]]] = {}

    def at(self, keys: Sequence[bytes], points: Array) -> Iterator[Array]:
        """Yield the function's value at each point, as a vector.

        Without an executor, each is computed only when it is asked for.
        """
        unknown = {key: y for key, y in zip(keys, self.box.to_user(points)) if key not in self.known}
        if self._executor:
            with self._watch.explaining():
                for key, y in unknown.items():
                    if key not in self._under_way:
                        self._under_way[key] = y, self._executor.submit(self._function, y.copy())
        try:
            for key in keys:
                if key in self._under_way:
                    self._receive(key)
                if key not in self.known:
                    self._keep(key, unknown[key], partial(self._function, unknown[key].copy()))
                yield self.known[key]
        except ClusterError:
            raise
        except Exception:
            self.collect(wait=True)
            raise
        finally:
            self._cancel_waiting(list(unknown))

    def collect(self, wait: bool = False) -> None:
        """Keep the values that the workers have finished. A failed evaluation is tried again when it is needed."""
        for key, (_, future) in list(self._under_way.items()):
            if wait or future.done():
                try:
                    self._receive(key)
                except ClusterError:
                    wait = False
                except Exception:
                    continue

    def _cancel_waiting(self, keys: list[bytes]) -> None:
        """Cancel those of these evaluations that have not begun. The others are left to finish."""
        futures = {key: self._under_way[key][1] for key in keys if key in self._under_way}
        waiting = [key for key, future in futures.items() if not (future.running() or future.done())]
        self._watch.cancel([self._under_way.pop(key)[1] for key in waiting])

    def _receive(self, key: bytes) -> None:
        y, future = self._under_way[key]
        try:
            self._keep(key, y, partial(self._watch.result, future))
        finally:
            if future.done():
                self._under_way.pop(key, None)

    def _keep(self, key: bytes, y: Array, result: Callable[[], Any]) -> None:
        """Call `result` for the value at y, check it, and store it."""
        try:
            value = as_array(result())
        except UnusableError as error:
            raise RuleError(f"The function {error.args[0]} at y = {y.tolist()}. {error.args[1]}") from None
        except Exception as error:
            error.add_note(f"This was at y = {y.tolist()}. All other evaluations are kept.")
            raise
        self.shape = value.shape if self.shape is None else self.shape
        if value.shape != self.shape:
            raise RuleError(f"The function's shape changed from {self.shape} to {value.shape} at y = {y.tolist()}.")
        self.known[key] = value.ravel()
