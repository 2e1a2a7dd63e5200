"""The highest level of Λ in every parameter, as a strip of bars."""

from itertools import count

import holoviews as hv
import numpy as np

from explorer.plots.step_view import StepView
from explorer.plots.style.axes import Axis
from explorer.plots.style.layers import boxes, overlay, words

_MOST_NAMED = 10
_LETTERS = 40  # the room for all parameters' names together


def highest_levels(step_view: StepView) -> list[int]:
    """The highest level of Λ in each parameter that the margin reaches."""
    watched, snapshot = step_view.record.extent.directions, step_view.snapshot
    return [next(k for k in count() if ((m, k + 1),) not in snapshot) for m in range(watched)]


def levels(step_view: StepView) -> hv.Overlay:
    """Plot the highest levels, with the two parameters of the plane highlighted."""
    highest = np.array(highest_levels(step_view))
    watched = len(highest)
    top = max(int(highest.max()), 1)
    axes = (
        Axis("parameter", range=(0.5, watched + 0.5), scale="hidden"),
        Axis("level", label="highest level", range=(0, top), scale="hidden"),
    )
    tips = [f"{step_view.parameter(m)}: highest level {level}" for m, level in enumerate(highest)]
    place = np.arange(1, watched + 1)
    on_an_axis = np.isin(place - 1, (step_view.plane.across, step_view.plane.up))
    sides = place - 0.46, 0, place + 0.46, np.fmax(highest, top / 20)
    strip = boxes(axes, np.where(on_an_axis, "strip-shown", "strip"), sides, tip=tips)
    named = place if watched <= _MOST_NAMED else place[:0]
    texts = [f"{step_view.parameter(m - 1)[: _LETTERS // watched]}: {highest[m - 1]}" for m in named]
    return overlay("Highest levels", [strip, words(axes, named, np.full(len(named), top / 2), texts)])
