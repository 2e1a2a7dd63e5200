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
    """Upper limits on the size of a study, its runs and its files.

    Each is checked before the work that would pass it, which is then refused with an `InputError`.

    Parameters
    ----------
    parameters : int, optional
        The number M of parameters.
    cells : int, optional
        The cells of a mesh, also when it is refined.
    nodes : int, optional
        The nodes in one direction.
    points : int, optional
        The solves of a run, on all its meshes.
    expression_length : int, optional
        The characters in one expression.
    expression_depth : int, optional
        The levels of nesting in one expression.
    file_mb : int, optional
        The size of a mesh file or a saved run, in megabytes.
    unpacked_mb : int, optional
        The size of such a file when it is unpacked.
    memory_mb : int, optional
        The estimated peak memory of a run, without Python and the libraries.
    stored_mb : int, optional
        The size of all the meshes that a server keeps on disk.
    """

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
        """Refuse an amount that is above one of the limits.

        Parameters
        ----------
        name : str
            The name of the limit.
        amount : float
            How much the work needs.
        subject : str
            What needs it. The message begins with this, as in "The mesh needs 5 cells".

        Raises
        ------
        InputError
            If the amount is above the limit.
        """
        limit = getattr(self, name)
        if amount > limit:
            shown = f"{math.ceil(amount):,}" if amount < 1e12 else f"{amount:.1e}"
            raise LimitError(f"{subject} needs {shown} {_UNITS[name]}; the limit '{name}' is {limit:,}.")

    def check_memory(self, floats: float, subject: str) -> None:
        """Refuse work that needs more memory than `memory_mb`.

        Parameters
        ----------
        floats : float
            The memory that the work needs, as a number of 8-byte floats.
        subject : str
            What needs it. The message begins with this.

        Raises
        ------
        InputError
            If that is above the limit.
        """
        self.check("memory_mb", 8 * floats / MEGABYTE, subject)

    def changed(self, settings: str) -> "Limits":
        """Make a copy with some limits changed.

        Parameters
        ----------
        settings : str
            The changes as `--limits` takes them, such as "points=2000, cells=20000".

        Returns
        -------
        Limits

        Raises
        ------
        InputError
            If a name is unknown, or a value is not a whole number from 1.
        """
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
        """Lower `memory_mb` to what `ulimit -v` leaves this process, on Linux.

        Some libraries crash when the system refuses them memory, so such work has to be refused first.

        Returns
        -------
        Limits
            A changed copy, or these limits if the system leaves enough.
        """
        room = _address_space_left() / MEGABYTE - _RESERVED_MB
        return self if room >= self.memory_mb else _SystemLimits(**asdict(self) | {"memory_mb": max(int(room), 16)})


class _SystemLimits(Limits):
    """Limits whose `memory_mb` comes from `ulimit -v`, and whose refusal says so."""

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
    "stored_mb": "MB on disk",
}
