"""Leaving curves out of a finished plot."""

from collections.abc import Collection

import holoviews as hv
import numpy as np

from explorer.plots.style.axes import axes_of, log_axis
from explorer.plots.style.theme import owner


def _shown_rows(layer: hv.Element, hidden: Collection[str]) -> list[dict] | dict:
    if isinstance(layer, hv.Path):
        return [path for path in layer.data if owner(path["role"]) not in hidden]
    shown = ~np.isin(layer.data["role"], list(hidden))
    return {name: column[shown] for name, column in layer.data.items()}


def without(plot: hv.Overlay, hidden: Collection[str]) -> hv.Overlay:
    """The plot without the lines of these roles, and without their dots. A logarithmic y axis fits what is left."""
    if not hidden:
        return plot
    x, y = axes_of(plot)
    rows = [_shown_rows(layer, hidden) if isinstance(layer, hv.Path | hv.Points) else None for layer in plot]
    if y.scale == "log" and None not in rows:
        parts = [part[y.name] for own in rows for part in (own if isinstance(own, list) else [own]) if part]
        if np.isfinite(heights := np.concatenate([[], *parts])).any():
            y = log_axis(y.name, y.label, heights)
    layers = [layer if own is None else layer.clone(own, kdims=[x, y]) for layer, own in zip(plot, rows)]
    return hv.Overlay(layers, label=plot.label)
