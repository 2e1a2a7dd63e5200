"""Giving a plot its options."""

import threading
from importlib import import_module
from typing import Any

import holoviews as hv

from explorer.plots.style.layers import by_role

_LOCK = threading.Lock()  # HoloViews numbers all options in one global store


def styled(plot: hv.Overlay, backend: str, dark: bool = False, **more: Any) -> hv.Overlay:
    """Return a copy of the plot with the options of one back end added. `more` are further options of the figure."""
    # Matplotlib is slow to import, and the page rarely needs it.
    look = import_module(f"explorer.plots.style.{backend}_style")
    options = [look.layer_options(layer, dark) | look.COMMON for layer in plot]
    figure = look.figure_options(plot, dark)
    options[0] |= figure | more | {"hooks": [*options[0].get("hooks", ()), *figure.get("hooks", ())]}
    with _LOCK:
        layers = [layer.opts(backend=backend, clone=True, **own) for layer, own in zip(plot, options)]
        whole = hv.Overlay(layers, label=plot.label, id=plot.id)
        return whole.opts(backend=backend, clone=True, **look.overlay_options() | look.COMMON | more)


def for_users(plot: hv.Overlay) -> hv.Element | hv.Overlay:
    """Return the plot with the options of both back ends, for `run.plot`.

    A plot of one layer is returned as that element, so that users can set the element's options.
    """
    current = hv.Store.current_backend if hv.Store.current_backend in hv.Store.renderers else "bokeh"
    plot = by_role(plot)
    for backend in ("matplotlib", "bokeh"):
        more = import_module(f"explorer.plots.style.{backend}_style").notebook_options(plot)
        plot = styled(plot, backend, title=plot.label, **more)
    hv.Store.set_current_backend(current)
    return plot if len(plot) > 1 else plot.get(0)
