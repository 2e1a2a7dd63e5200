"""A run as one HTML file with a step slider. It needs no server and no network."""

from dataclasses import replace
from typing import Any

import numpy as np
from bokeh.embed import file_html
from bokeh.models import CustomJS, Div, Slider
from bokeh.resources import Resources

from explorer.base.types import Progress
from explorer.dashboard.components.widgets import static
from explorer.dashboard.rendering import live_plot
from explorer.dashboard.rendering.overview import overview
from explorer.dashboard.state.comparing import describe, describe_problem
from explorer.dashboard.state.view import View
from explorer.dashboard.text import narration
from explorer.dashboard.text.terms import announced

_MOST_FRAMES = 400
# A track has the distinct values of one property of a model. For each frame, `places` says which of them to show.
_SHOW = "for (const [model, name, values, places] of tracks) model[name] = values[places[cb_obj.value]]"


def _text(name: str) -> Div:
    return Div(
        name=name, css_classes=[name.partition("_")[0]], stylesheets=[static("text.css")], margin=0, disable_math=True
    )


def standalone_html(view: View, progress: Progress) -> str:
    """Return the web page of the view's run. Of more than 400 steps it shows 400, evenly spread."""
    start = replace(view.step_view, phase="off", selected=None)
    steps = sorted({start.step, *np.linspace(0, view.run.last, _MOST_FRAMES).round().astype(int).tolist()})
    first = overview(start, view.cost, view.earlier)
    rendered = {name: live_plot.render(drawn.plot, view.dark) for name, drawn in first.items()}
    texts = {name: _text(name) for name in ("status", "caption", *(f"heading_{name}" for name in first))}
    tracks: dict[tuple[Any, str], tuple[list[Any], list[int]]] = {}
    for done, step in enumerate(steps):
        progress("Writing the web page", done, len(steps))
        step_view = replace(start, step=step)
        words = {"status": narration.status(step_view), "caption": announced(narration.caption(step_view))}
        changes: list[live_plot.Change] = []
        for name, drawn in overview(step_view, view.cost, view.earlier).items():
            words[f"heading_{name}"] = drawn.heading(view.dark)
            changes += live_plot.state_of(rendered[name], drawn.plot, view.dark)
        for model, name, value in (*changes, *((texts[name], "text", text) for name, text in words.items())):
            values, places = tracks.setdefault((model, name), ([], []))
            if not values or not live_plot.same(value, values[-1]):
                values.append(value)
            places.append(len(values) - 1)
            if step == start.step:
                setattr(model, name, value)
    slider = Slider(start=0, end=max(len(steps) - 1, 1), value=steps.index(start.step), disabled=len(steps) == 1)
    slider.update(name="steps", title="Step", css_classes=["slider", "history"], stylesheets=[static("field.css")])
    slider.update(sizing_mode="stretch_width", margin=0, tooltips=False)  # its value is a frame, not a step
    slider.js_on_change(
        "value", CustomJS(args={"tracks": [[*key, *track] for key, track in tracks.items()]}, code=_SHOW)
    )
    for name, plot in rendered.items():
        plot.state.name = name
    study = view.run.study
    return file_html(
        [slider, *texts.values(), *(plot.state for plot in rendered.values())],
        title=f"{describe_problem(study)} · Collocation Explorer",
        template=static("standalone.html"),
        template_variables={
            "colours": static("colours.css").replace(":host(.dark)", ".dark").replace(":host", "body"),
            "scripts": Resources(mode="inline", components=["bokeh", "bokeh-widgets"]).js_raw,
            "dark": view.dark,
            "problem": describe_problem(study),
            "method": describe(study),
            "warnings": view.run.warnings,
            "names": list(first),
        },
    )
