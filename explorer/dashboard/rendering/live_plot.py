"""Showing one step after another in the same Bokeh figure.

A `DynamicMap` resolves every option and range again for each frame, which takes four times as long as all the rest of
a step. So HoloViews renders a plot once, and later steps copy their columns into its figure.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import holoviews as hv
import numpy as np
from bokeh.core.property.descriptors import UnsetValueError
from bokeh.models import ColorBar, CustomJS, HoverTool

from explorer.dashboard import patches
from explorer.dashboard.components.widgets import static
from explorer.plots.style import bokeh_style
from explorer.plots.style.axes import axes_of
from explorer.plots.style.styling import styled
from explorer.plots.style.theme import colour

# A Bokeh model, the name of one of its properties, and the value for that.
Change = tuple[Any, str, Any]

_LONGEST_LIST = 200


def structure(plot: hv.Overlay) -> tuple[Any, ...]:
    """Return the kinds of the plot's layers and axes. Plots with equal structures can share a figure."""
    layers = tuple((type(layer), layer.group) for layer in plot)
    return layers, *((axis.scale, axis.aspect) for axis in axes_of(plot))


def _columns(layer: hv.Element, first: hv.Element, dark: bool) -> dict[str, Any]:
    """Return the layer's data as Bokeh's columns. HoloViews named them after `first`, the layer that it rendered."""
    if isinstance(layer, hv.Image):
        left, bottom, right, top = layer.bounds.lbrt()
        return {"image": [layer.data[::-1]], "x": [left], "y": [bottom], "dw": [right - left], "dh": [top - bottom]}
    if isinstance(layer, hv.Path):
        lines = {side: [path[axis.name] for path in layer.data] for side, axis in zip(("xs", "ys"), layer.kdims)}
        return lines | bokeh_style.paint_columns(layer, dark)
    names = [dimension.name for dimension in first.dimensions()]
    if isinstance(layer, hv.Rectangles):
        names[:4] = "left", "bottom", "right", "top"
    columns = {name: layer.data[dimension.name] for name, dimension in zip(names, layer.dimensions())}
    if isinstance(layer, hv.Labels):
        columns[names[2]] = np.array([layer.vdims[0].pprint_value(value) for value in columns[names[2]]], dtype=object)
    columns |= bokeh_style.paint_columns(layer, dark)
    return {name: column for name, column in columns.items() if name not in ("index", "label")}


def state_of(rendered: Any, plot: hv.Overlay, dark: bool) -> Iterator[Change]:
    """Yield the properties to set so that the rendered figure shows `plot`, which must have the same structure."""
    figure = rendered.state
    for subplot, layer in zip(rendered.subplots.values(), plot):
        yield subplot.handles["source"], "data", _columns(layer, subplot.hmap.last, dark)
        if isinstance(layer, hv.Image):
            for name, value in zip(("low", "high"), layer.vdims[0].range):
                yield subplot.handles["color_mapper"], name, value
    for dimension, span, axis in zip(
        axes_of(plot), (figure.x_range, figure.y_range), (figure.xaxis[0], figure.yaxis[0])
    ):
        for name, value in zip(("start", "end", "reset_start", "reset_end"), dimension.range * 2):
            yield span, name, value
        yield axis, "axis_label", bokeh_style.axis_label(dimension)
        if dimension.scale == "rows":
            names = bokeh_style.row_names(dimension)
            yield axis.ticker, "ticks", list(names)
            yield axis, "major_label_overrides", names


def same(one: Any, other: Any) -> bool:
    """Whether two values of a Bokeh property are equal. NaN equals NaN."""
    if isinstance(one, dict):
        return one.keys() == other.keys() and all(same(one[key], other[key]) for key in one)
    if isinstance(one, list) and one and isinstance(one[0], np.ndarray):
        return len(one) == len(other) and all(map(same, one, other))
    if isinstance(one, list):
        return one == other if one else not other
    one, other = np.asarray(one), np.asarray(other)
    return bool(np.array_equal(one, other, equal_nan=one.dtype == other.dtype == float))


def _for_sending(value: Any) -> Any:
    """Turn short arrays into lists. Those are quicker to send, as each array takes two websocket frames."""
    if isinstance(value, dict):
        return {name: _for_sending(column) for name, column in value.items()}
    if isinstance(value, list) and value and isinstance(value[0], np.ndarray):
        return list(map(_for_sending, value))
    return (
        value.tolist() if isinstance(value, np.ndarray) and value.ndim == 1 and len(value) <= _LONGEST_LIST else value
    )


def _link_by_hover(figure: Any, renderer: Any, dark: bool) -> None:
    lit = {"line_color": colour("violet", dark), "fill_color": colour("violet", dark, 0.55), "line_width": 4}
    renderer.hover_glyph = renderer.glyph.clone(**lit)
    for tool in figure.toolbar.tools:
        if isinstance(tool, HoverTool) and renderer in tool.renderers:
            tool.callback = CustomJS(args={"renderer": renderer}, code=static("hover.js"))


def render(plot: hv.Overlay, dark: bool, streams: tuple[hv.streams.Stream, ...] = (), **where: Any) -> Any:
    """Render a plot as a figure that fills its container. `where` has `doc`, `root` and `comm` for a live page."""
    shown = styled(plot, "bokeh", dark, responsive=True, show_legend=False)
    for stream in streams:
        stream.source = shown
    mode = "server" if where and not where["comm"] else "default"
    rendered = hv.plotting.bokeh.BokehRenderer.instance(mode=mode, theme=None).get_plot(shown, **where)
    figure, (x, y) = rendered.state, axes_of(plot)
    figure.update(title=None, background_fill_color=None, border_fill_color=None)
    figure.update(min_border=2, min_border_top=2, min_border_right=2, min_border_bottom=2)
    figure.min_border_left = 2 if y.scale == "hidden" else 50
    if x.name == "x1":  # the domain needs no axes
        figure.axis.visible = figure.grid.visible = False
        figure.select(ColorBar).title = None
    if x.scale == y.scale == "hidden":
        figure.toolbar_location = figure.toolbar.active_drag = None
    labels = None
    for subplot, layer in zip(rendered.subplots.values(), plot):
        renderer = subplot.handles["glyph_renderer"]
        renderer.update(selection_glyph=None, nonselection_glyph=None, muted_glyph=None)  # less to send
        if isinstance(layer, hv.Labels):  # in a narrow card the frame would cut a number short
            renderer.level = "overlay"
            labels = renderer if layer.group == "value" else labels
        if "index" in layer.vdims and streams:
            _link_by_hover(figure, renderer, dark)
    arguments = {"figure": figure, "aspect": x.aspect, "labels": labels}
    fit = CustomJS(args=arguments, code=static("patches.js") + static("fit.js"))
    figure.js_on_change("inner_height", fit)
    if labels:
        for model, name in ((figure, "outer_width"), (figure, "inner_width"), (labels.data_source, "data")):
            model.js_on_change(name, fit)
    if x.aspect:
        for model, name in ((figure, "outer_width"), (figure, "outer_height"), (figure, "inner_width")):
            model.js_on_change(name, fit)
        for span in (figure.x_range, figure.y_range):
            span.js_on_change("end", fit)
    return rendered


class LivePlot(patches.ReusedFigurePane):
    """A pane for plots that have no options yet. It renders a new figure only if the structure or theme changes."""

    def __init__(self, **params: Any) -> None:
        self.tap, self.size = hv.streams.Tap(transient=True), hv.streams.PlotSize()
        self.dark = False
        super().__init__(
            None,
            backend="bokeh",
            linked_axes=False,
            sizing_mode="stretch_both",
            margin=0,
            **params,
        )

    def show(self, plot: hv.Overlay, dark: bool) -> None:
        if plot is not self.object or dark != self.dark:
            self.dark = dark
            self.object = plot

    def render_figure(self, **place: Any) -> Any:
        rendered = render(self.object, self.dark, (self.tap, self.size), **place)
        rendered.handles.update(made_for=(structure(self.object), self.dark), last_sent={})
        self.reuse_figure(rendered)
        return rendered

    def reuse_figure(self, rendered: Any) -> bool:
        """Copy the plot into the figure. Only changes are sent, so a visitor's zoom lasts until the axes move."""
        if rendered.handles["made_for"] != (structure(self.object), self.dark):
            return False
        last_sent = rendered.handles["last_sent"]
        for model, name, value in state_of(rendered, self.object, self.dark):
            if (model, name) not in last_sent or not same(value, last_sent[model, name]):
                last_sent[model, name] = value
                setattr(model, name, _for_sending(value))
        return True

    def report_size(self) -> None:
        """Pass the size that the browser has reported to the `size` stream now. HoloViews would wait for more."""
        for figure in self.figures[:1]:
            with suppress(UnsetValueError):  # the browser has not laid it out yet
                width, height = figure.inner_width, figure.inner_height
                if width and height and height != self.size.height:
                    self.size.event(width=width, height=height)

    def nearest(self, x: float, y: float, reach: float = 22) -> tuple[hv.Element, int] | None:
        """Find the nearest mark or bar of an index, within `reach` pixels of (x, y). Return its layer and row."""
        figure, found = next(iter(self.figures), None), None
        axes, pixels = axes_of(self.object), (self.size.width or 400, self.size.height or 300)
        spans = [(r.start, r.end) for r in (figure.x_range, figure.y_range)] if figure else [a.range for a in axes]

        def pixels_apart(side: int, places: Any, place: float) -> Any:
            along = np.log if axes[side].scale == "log" else np.asarray
            return abs(along(places) - along(place)) * pixels[side] / np.ptp(along(spans[side]))

        for layer in self.object:
            if "index" in layer.vdims and len(layer):
                first, second, *rest = layer.data.values()
                if isinstance(layer, hv.Rectangles):
                    distances = pixels_apart(1, (second + rest[1]) / 2, y)
                    # A ranked bar has a log axis, and only its row counts. For an upright bar, x decides.
                    if axes[0].scale != "log":
                        distances = pixels_apart(0, np.clip(x, first, rest[0]), x) + distances / pixels[1]
                else:
                    distances = np.nan_to_num(
                        np.hypot(pixels_apart(0, first, x), pixels_apart(1, second, y)), nan=np.inf
                    )
                distances[(layer.data["index"] == "") | (layer.data.get("role") == "latent")] = np.inf
                if distances.min() <= reach:
                    reach, found = distances.min(), (layer, int(distances.argmin()))
        return found
