"""Upper limits on the size of the work, checked before it starts."""

import os
from dataclasses import dataclass, fields, replace

from explorer.base.errors import InputError, LimitError, quoted, suggestion

MEGABYTE = 2**20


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

    def check(self, name: str, amount: float, subject: str) -> None:
        """Refuse an `amount` above the limit called `name`. `subject` completes "… needs 5 cells"."""
        limit = getattr(self, name)
        if amount > limit:
            shown = f"{amount:,.0f}" if amount < 1e12 else f"{amount:.1e}"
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
