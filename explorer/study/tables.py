"""The keys of a study that are tables by name: `quantities` and `thresholds`."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NoReturn

from explorer.base.errors import InputError, quoted, suggestion
from explorer.base.limits import Limits
from explorer.diffusion.presets import PRESETS
from explorer.diffusion.quantities import parse_quantity
from explorer.expressions import values

TABLES = ("quantities", "thresholds")
DEFAULT_QUANTITY = "quantity"

_MOST_ENTRIES = 50
_EXAMPLES = {"quantities": "heat = outflow(left)", "thresholds": "heat = 2.5"}


class Table(dict[str, Any]):
    """A dictionary that does not change, as a study does not."""

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return Table, (dict(self),)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("A study does not change. Use study.replace(…) for a changed copy.")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse


def read_quantities(key: str, value: Any) -> Table:
    table = _read(key, value, values.text)
    if not table:
        raise InputError(f"'{key}' needs at least one entry, such as {_EXAMPLES[key]}.")
    return table


def read_thresholds(key: str, value: Any) -> Table:
    table = _read(key, value, values.constant)
    for name in (name for name, threshold in table.items() if math.isinf(threshold)):
        raise InputError(f"The threshold of {quoted(name)} must be finite.")
    return table


def _read(key: str, value: Any, read_entry: Callable[[str, Any], Any]) -> Table:
    """From a mapping, or from text with one `name = entry` on each line."""
    if isinstance(value, str):
        pairs = [_pair(key, line) for line in value.splitlines() if line.strip()]
    elif isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        raise InputError(f"'{key}' must be a table of names, such as {_EXAMPLES[key]}, not {quoted(value)}.")
    if len(pairs) > _MOST_ENTRIES:
        raise InputError(f"'{key}' may have at most {_MOST_ENTRIES} entries.")
    names = values.names(key, [name for name, _ in pairs]) if pairs else ()
    for name in (name for name in names if "=" in name):
        raise InputError(f"'{key}': the name {quoted(name)} must not hold a '='.")
    return Table({name: read_entry(f"{key}, {name}", entry) for name, (_, entry) in zip(names, pairs)})


def _pair(key: str, line: str) -> tuple[str, str]:
    name, equals, entry = line.partition("=")
    if not equals or entry.startswith("=") or name.count("(") != name.count(")"):
        raise InputError(f"'{key}' takes one name on each line, as in {_EXAMPLES[key]}, not {quoted(line.strip())}.")
    return name, entry.strip().strip('"')


def as_text(table: Mapping[str, Any]) -> str:
    entries = ((name, repr(e).removesuffix(".0") if isinstance(e, float) else e) for name, e in table.items())
    return "\n".join(f"{name} = {entry}" for name, entry in entries)


def default_quantities(given: Mapping[str, Any], weight: str) -> dict[str, str]:
    """For a study with these keys, and this `quantity`. A preset's own belong to its own boundary."""
    integral = {DEFAULT_QUANTITY: f"integral({weight})"}
    if "preset" not in given or given.keys() & {"mesh", "dirichlet"}:
        return integral
    preset = PRESETS[given["preset"]]
    return preset.quantities if preset.alone and "quantity" not in given else integral | preset.quantities


def checked_tables(settings: Mapping[str, Any], given: Mapping[str, Any], limits: Limits) -> dict[str, Table]:
    """Both tables with their defaults. The thresholds and the goal must name quantities."""
    quantities = settings["quantities"] or default_quantities(given, settings["quantity"])
    for name, text in (settings["quantities"] or {}).items():
        parse_quantity(name, text, limits)
    named = [("thresholds", name) for name in settings["thresholds"] or ()]
    for key, name in (*named, ("goal", settings["goal"])):
        if name is not None and name not in quantities:
            cure = suggestion(name, quantities) or f" The quantities are: {', '.join(quantities)}."
            raise InputError(f"'{key}' names {quoted(name)}, which is none of the 'quantities'.{cure}")
    return {"quantities": Table(quantities), "thresholds": Table(settings["thresholds"] or {})}
