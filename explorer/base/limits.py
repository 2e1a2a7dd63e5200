"""Upper limits on the size of the work, checked before it starts."""

import math
import os
import sys
from dataclasses import asdict, dataclass, fields, replace
from pathlib import Path

from explorer.base.errors import InputError, LimitError, quoted, suggestion

MEGABYTE = 2**20

# How every message starts that blames the system, and not a limit that a user can raise.
OUT_OF_MEMORY = "Out of memory"

_RESERVED_MB = 100  # address space for the libraries that are loaded late, and for the buffers of BLAS


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How large a study and its files may be. Sizes ending in `_mb` are in megabytes."""

    parameters: int = 2000
    cells: int = 1_100_000
    nodes: int = 1025
    points: int = 50_000
    expression_length: int = 4000
    expression_depth: int = 40
    file_mb: int = 2000
    unpacked_mb: int = 4000
    memory_mb: int = 4000
    stored_mb: int = 500

    def check(self, name: str, amount: float, subject: str) -> None:
        """Refuse an `amount` above the limit called `name`. `subject` completes "… needs 5 cells"."""
        limit = getattr(self, name)
        if amount > limit:
            shown = f"{math.ceil(amount):,}" if amount < 1e12 else f"{amount:.1e}"
            raise LimitError(f"{subject} needs {shown} {_UNITS[name]}; the limit '{name}' is {limit:,}.")

    def check_memory(self, floats: float, subject: str) -> None:
        self.check("memory_mb", 8 * floats / MEGABYTE, subject)

    def changed(self, settings: str) -> "Limits":
        """These limits with settings such as "points=2000, cells=20000" applied."""
        names = [field.name for field in fields(self)]
        values = {}
        for setting in settings.replace(",", " ").split():
            name, _, value = setting.partition("=")
            if name not in names:
                raise InputError(f"There is no limit {quoted(name)}.{suggestion(name, names)}")
            if not value.isdecimal() or len(value) > 15 or int(value) < 1:
                raise InputError(f"The limit '{name}' takes a whole number from 1, as in {name}=1000.")
            values[name] = int(value)
        return replace(self, **values)

    def within_system(self) -> "Limits":
        """These limits, with no more memory than `ulimit -v` leaves. Not every library survives being refused some."""
        room = _address_space_left() / MEGABYTE - _RESERVED_MB
        return self if room >= self.memory_mb else _Confined(**asdict(self) | {"memory_mb": max(int(room), 16)})


class _Confined(Limits):
    def check(self, name: str, amount: float, subject: str) -> None:
        if name == "memory_mb" and amount > self.memory_mb:
            raise LimitError(
                f"{OUT_OF_MEMORY}. {subject} needs {math.ceil(amount):,} MB, "
                f"and the system leaves this process {self.memory_mb:,} MB (see ulimit -v)."
            )
        super().check(name, amount, subject)


def _address_space_left() -> float:
    if sys.platform != "linux":
        return math.inf
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_AS)[0]
    if allowed == resource.RLIM_INFINITY:
        return math.inf
    return allowed - int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()


DEFAULT_LIMITS = Limits()


def from_environment() -> Limits:
    """The limits that the operator set in EXPLORER_LIMITS."""
    return DEFAULT_LIMITS.changed(os.environ.get("EXPLORER_LIMITS", ""))


_UNITS = {
    "parameters": "parameters",
    "cells": "cells",
    "nodes": "nodes in one direction",
    "points": "points",
    "expression_length": "characters",
    "expression_depth": "levels of nesting",
    "file_mb": "MB",
    "unpacked_mb": "MB when unpacked",
    "memory_mb": "MB of memory",
}
