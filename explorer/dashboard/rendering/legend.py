"""A plot's legend as HTML. Bokeh rebuilds its own legend at each change of data, which doubles the time of a step."""

from collections.abc import Collection
from html import escape
from operator import itemgetter

import holoviews as hv

from explorer.dashboard.text.terms import explained
from explorer.plots.style.layers import roles
from explorer.plots.style.theme import DASHES, colour, style

_SHAPES = {
    "circle": "M8 3a5 5 0 100 10A5 5 0 008 3z",
    "square": "M3.5 3.5h9v9h-9z",
    "diamond": "M8 1.5l4.5 6.5L8 14.5 3.5 8z",
    "triangle": "M8 3l5.5 9.5h-11z",
    "inverted_triangle": "M8 13l5.5-9.5h-11z",
    "hex": "M2.5 8l2.7-4.8h5.6L13.5 8l-2.7 4.8H5.2z",
    "star": "M8 2.5l1.4 4h4.2L10.2 9l1.3 4.1L8 10.6l-3.5 2.5L5.8 9 2.4 6.5h4.2z",
}


def _entry(layer: hv.Element, role: str, label: str, dark: bool) -> str:
    look = style(role)
    if isinstance(layer, hv.Path):
        width, path = 26, f'd="M0 8h26" stroke-width="2.5" stroke-dasharray="{DASHES[look.dash]}"'
    else:
        shape = _SHAPES[look.marker] if isinstance(layer, hv.Points) else "M1.5 4.5h13v7h-13z"
        width, path = 16, f'd="{shape}" stroke-width="1.6" fill="{colour(look.colour, dark, look.fill)}"'
    symbol = f'<svg viewBox="0 0 {width} 16"><path {path} stroke="{colour(look.colour, dark)}"/></svg>'
    return f"{symbol}<span>{explained(label)}</span>"


def legend(plot: hv.Overlay, dark: bool, name: str = "", hidden: Collection[str] = ()) -> str:
    """If the plot has a `name`, each curve's entry is a button. `shell.js` reports a click on it."""
    entries = []
    for layer in plot:
        for role, label in filter(itemgetter(1), roles(layer)):
            entry = _entry(layer, role, label, dark)
            if name and isinstance(layer, hv.Path):
                state = f'data-curve="{escape(name)}:{role}" aria-pressed="{str(role not in hidden).lower()}"'
                entry = f'<button type="button" {state} title="Hide or show this curve">{entry}</button>'
            entries.append(f"<li>{entry}</li>")
    return f"<ul>{''.join(entries)}</ul>"
