"""Every use of a private or undocumented name of Dask, or of the standard executors. This module never imports Dask."""

import logging
from collections.abc import Callable
from typing import Any

# Dask logs a traceback to these at each attempt to reach a lost scheduler.
RECONNECTION_LOGGERS = ("distributed", "distributed.client", "tornado.application")


def client_of(executor: Any) -> Any:
    """The Dask client behind an executor from `Client.get_executor`, or None for any other executor.

    Only the client can tell that its cluster is gone. This can go when Dask's executor has a public `client`.
    """
    return executor._client if type(executor).__module__ == "distributed.cfexecutor" else None


def is_connected(client: Any) -> bool:
    """Whether a Dask client still has its scheduler.

    The documented calls block while the scheduler is silent. This can go when Dask documents `Client.status`.
    """
    return client.status == "running"


def scheduler_address(client: Any) -> str | None:
    """The address of a Dask client's scheduler, or None once the client is closed.

    The documented `scheduler_info` asks the scheduler, and may block. This can go when the client has a public address.
    """
    return client.scheduler.address if client.scheduler else None


def silence_reconnection() -> Callable[[], None]:
    """Silence Dask's attempts to reach a lost scheduler, and return a function that undoes this.

    The user gets one message of ours instead. This can go when a client can be told not to reconnect.
    """
    levels = {logger: logger.level for logger in map(logging.getLogger, RECONNECTION_LOGGERS)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)

    def restore() -> None:
        for logger, level in levels.items():
            logger.setLevel(level)

    return restore


def worker_count(executor: Any) -> int:
    """How many workers a thread or process pool has, or 1 for any other executor.

    This can go when `concurrent.futures` has a public name for it.
    """
    return getattr(executor, "_max_workers", 1)
