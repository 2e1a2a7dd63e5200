"""Giving a closed tab's memory back to the system. Linux's C library would keep it."""

import ctypes
import gc
import sys
from contextlib import suppress

_M_ARENA_MAX = -8


def _call_libc(name: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has these
            getattr(ctypes.CDLL(None), name)(*arguments)


def keep_one_heap() -> None:
    """Make all threads share one heap. The free end of a thread's own heap is never given back."""
    _call_libc("mallopt", _M_ARENA_MAX, 1)


def give_back() -> None:
    """Collect garbage, and return the free memory to the system."""
    if sys.platform == "linux":  # elsewhere, Bokeh's own collection is all that can be done
        gc.collect()
        _call_libc("malloc_trim", 0)
