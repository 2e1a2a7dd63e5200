"""Panel's layouts, panes and widgets in the page's own style. The style sheets find each by its CSS classes."""

import re
from functools import cache, lru_cache
from html import escape
from pathlib import Path
from typing import Any

import panel as pn
import param
from latex2mathml.converter import convert

from explorer.dashboard.patches import Box, NativeTooltip, Text
from explorer.dashboard.patches import Select as Select

# Panel's extensions for the table of candidates and for uploads.
EXTENSIONS = ("tabulator", "filedropper")


class Button(NativeTooltip, pn.widgets.Button):
    pass


class Toggle(NativeTooltip, pn.widgets.Toggle):
    pass


class Segments(NativeTooltip, pn.widgets.RadioButtonGroup):
    pass


@cache
def static(name: str) -> str:
    """Return the text of a file in the folder `static`."""
    return (Path(__file__).parents[1] / "static" / name).read_text(encoding="utf-8")


def look(classes: str, *sheets: str) -> dict[str, Any]:
    """Return the arguments that give a component these CSS classes and style sheets.

    Each component has a shadow root of its own, so it needs its own copy of each sheet.
    """
    stylesheets = [static(f"{sheet}.css") for sheet in sheets]
    return {"css_classes": classes.split(), "stylesheets": stylesheets, "margin": 0, "sizing_mode": None}


def box(classes: str, *children: Any, sheets: tuple[str, ...] = ("box",), **more: Any) -> Box:
    return Box(*children, **look(classes, *sheets) | more)


def html(classes: str, content: str = "", **more: Any) -> pn.pane.HTML:
    """Make an HTML pane. The caller must `escape` users' text, and must never `typeset` it."""
    return Text(content, disable_math=True, **look(classes, "text") | more)


@lru_cache(maxsize=64)
def typeset(text: str) -> str:
    r"""Replace the LaTeX between \( and \) by MathML, which browsers show without a script."""
    return re.sub(r"\\\((.+?)\\\)", lambda formula: convert(formula[1]), text, flags=re.S)


def widget(kind: Any, parameter: param.Parameter, classes: str = "", **more: Any) -> Any:
    return kind.from_param(
        parameter, **look(classes, "button" if issubclass(kind, NativeTooltip) else "field") | {"width": None} | more
    )


def button(parameter: param.Parameter, classes: str = "", **more: Any) -> pn.widgets.Button:
    return widget(Button, parameter, classes, **more)


def segments(parameter: param.Parameter, classes: str = "", **more: Any) -> pn.widgets.RadioButtonGroup:
    """Make a row of buttons for a selector of the store. It offers only the options that apply to the run."""
    store, name = parameter.owner, parameter.name
    made = widget(Segments, parameter, f"segments {classes}", options=store.options(name), **more)
    store.param.watch(lambda event: made.param.update(options=store.options(name)), "run")
    return made


def _headed_cell(heading: str, text: str) -> str:
    """A cell that knows its heading. It may wrap, but not at the sign of an exponent."""
    unbroken = re.sub(r"[\d.]+e-\d+", r'<span class="unbroken">\g<0></span>', escape(text))
    return f'<td data-heading="{escape(heading)}">{unbroken}</td>'


def table(label: str, rows: list[list[str]], heading: tuple[str, ...] = (), as_lists: bool = False) -> str:
    """Return a few rows of plain text as an HTML table. With `as_lists`, each row becomes a list on a phone."""
    head = "".join(f"<th>{escape(cell)}</th>" for cell in heading)
    if as_lists:
        cells = ["".join(map(_headed_cell, heading, row)) for row in rows]
    else:
        cells = ["".join(f"<td>{escape(cell)}</td>" for cell in row) for row in rows]
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    return f'<table aria-label="{label}"><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>'


def fold(title: str, fill: Any, classes: str = "section", opened: bool = False) -> pn.Card:
    """Make a section that folds. `fill` returns its content, and is called when the section is first opened."""
    card = pn.Card(header=html("fold-title", escape(title)), collapsed=not opened, **look(classes, "box", "fold"))

    def fill_once(collapsed: bool) -> None:
        if not collapsed and not card.objects:
            # A card redraws all its children when one changes, which would lose typed text. So it gets only one.
            card.objects = [box("stack", *fill())]

    fill_once(card.collapsed)
    pn.bind(fill_once, card.param.collapsed, watch=True)
    return card
