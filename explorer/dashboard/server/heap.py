"""Giving a closed tab's memory back to the system. Linux's C library would keep it."""

import ctypes
import gc
import sys
from contextlib import suppress

_M_ARENA_MAX = -8


def _ask(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has these
            getattr(ctypes.CDLL(None), name)(*arguments)


def keep_one_heap() -> None:
    """Each thread would get a heap of its own, whose free end is never given back."""
    _ask("mallopt", _M_ARENA_MAX, 1)


def give_back() -> None:
    if sys.platform == "linux":  # elsewhere, Bokeh's own collection is all that can be done
        gc.collect()
        _ask("malloc_trim", 0)
