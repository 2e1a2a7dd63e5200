"""Controls and text as plain data. The browser builds them from these, and sets every string as text."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

# `kind` picks the builder in controls.js. `name` is the action that a change is sent to.
Control = dict[str, Any]


def select(
    name: str,
    label: str,
    value: object,
    options: Mapping[Any, str],
    help: str = "",
    unavailable: Mapping[Any, str] | None = None,
    kind: str = "select",
) -> Control:
    """`unavailable` gives the reason for each option that cannot be chosen."""
    entries = [[str(key), text, (unavailable or {}).get(key, "")] for key, text in options.items()]
    return {"kind": kind, "name": name, "label": label, "value": str(value), "options": entries, "help": help}


def segments(name: str, label: str, value: object, options: Mapping[Any, str], help: str = "") -> Control:
    return select(name, label, value, options, help, kind="segments")


def entry(name: str, label: str, value: str, help: str, placeholder: str = "", lines: int = 1, **more: Any) -> Control:
    kind = "lines" if lines > 1 else "text"
    described = {"label": label, "help": help, "placeholder": placeholder, "lines": lines}
    return {"kind": kind, "name": name, "value": value, **described, **more}


def check(name: str, label: str, value: bool, help: str, disabled: bool = False) -> Control:
    return {"kind": "check", "name": name, "label": label, "value": value, "help": help, "disabled": disabled}


def button(name: str, label: str, help: str, value: object = None, disabled: bool = False, style: str = "") -> Control:
    described = {"label": label, "help": help, "disabled": disabled, "style": style}
    return {"kind": "button", "name": name, "value": value, **described}


def slider(name: str, label: str, value: float, bounds: tuple[float, float, float], shown: str, help: str) -> Control:
    """`bounds` are the lowest value, the highest, and the step."""
    described = {"label": label, "shown": shown, "help": help}
    return {"kind": "slider", "name": name, "value": value, "bounds": list(bounds), **described}


def text(content: str, style: str = "") -> Control:
    return {"kind": "note", "value": content, "style": style}


def table(label: str, columns: Iterable[Mapping[str, Any]], rows: Iterable[Mapping[str, Any]]) -> Control:
    """A column has a `label`, and a row has `cells`. Either becomes a button if it has a `name` and a `value`."""
    return {"kind": "table", "label": label, "columns": list(columns), "rows": list(rows)}


def figures(label: str, pairs: Mapping[str, str]) -> Control:
    return table(label, (), ({"cells": list(pair)} for pair in pairs.items()))


def group(label: str, children: Sequence[Control], style: str = "", opened: bool | None = None) -> Control:
    """With `opened`, a section that folds."""
    kind = "group" if opened is None else "section"
    return {"kind": kind, "label": label, "children": list(children), "style": style, "opened": opened}
