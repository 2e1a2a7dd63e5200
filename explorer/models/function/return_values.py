"""Checking what a user's function returns, and converting it to an array of real numbers."""

from collections.abc import Iterator, Mapping, Set
from typing import Any

import numpy as np
from scipy.sparse import issparse

from explorer.base.errors import quoted
from explorer.base.types import Array

_LARGEST = 1e150  # squares must stay within the range of floats
_WANTED = "It must return a number, or a list or array of numbers."


class UnusableError(Exception):
    """A function's value cannot be used.

    The first argument completes "The function … at y", and the second says what to do.
    """


def as_array(result: Any) -> Array:
    _require_numbers(result)
    try:
        value = np.array(result)
    except ValueError:
        raise _ragged() from None
    if value.dtype == object:
        for entry in value.flat:
            _require_numbers(entry)
            if np.ndim(entry):
                raise _ragged()
    if value.dtype.kind == "c" or (value.dtype == object and any(map(np.iscomplexobj, value.flat))):
        raise UnusableError("is complex", "Return its two parts as a real vector.")
    if value.dtype.kind in "US":
        raise UnusableError(f"returned text, {quoted(result)},", _WANTED)
    try:
        value = value.astype(float, casting="unsafe" if value.dtype == object else "same_kind", copy=False)
    except (TypeError, ValueError, OverflowError):
        raise UnusableError(f"returned {quoted(result)}", _WANTED) from None
    if not value.size:
        raise UnusableError("is empty", _WANTED)
    if not np.isfinite(value).all():
        raise UnusableError("is not finite", "It must have a value on the whole box.")
    if (largest := np.abs(value).max()) > _LARGEST:
        raise UnusableError(f"reaches {largest:.2g}", f"Rescale it to stay below {_LARGEST:g}.")
    return value


def _require_numbers(result: Any) -> None:
    """Refuses what NumPy would turn into a wrong number, or into an error that names no cause."""
    if result is None:
        raise UnusableError("returned None", f"{_WANTED} Is a 'return' missing?")
    if isinstance(result, Mapping):
        raise UnusableError("returned a dict", "Return its values as a list, in a fixed order.")
    if isinstance(result, str | bytes | bytearray):
        raise UnusableError(f"returned text, {quoted(result)},", _WANTED)
    if isinstance(result, Iterator | Set):
        raise UnusableError(f"returned a {type(result).__name__}", "Return a list.")
    if issparse(result):
        raise UnusableError("returned a sparse matrix", "Return its `toarray()`.")
    if np.ma.isMaskedArray(result) and np.ma.is_masked(result):
        raise UnusableError("has masked entries", "Fill them, or leave them out.")


def _ragged() -> UnusableError:
    return UnusableError("returned parts of unequal shapes", "Join them into one array, as with np.hstack.")
