"""The Solution tab: fields at one parameter point, the solution along one parameter, and statistics."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import numpy as np
import panel as pn
import param
from bokeh.models import CustomJSTickFormatter

from explorer.analysis.statistics import FunctionStatistics
from explorer.base.formatting import short
from explorer.base.types import Array
from explorer.dashboard.components.widgets import Toggle, html, segments, widget
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state import editing
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs import scales
from explorer.dashboard.tabs.plane import PlanePicker, offer
from explorer.dashboard.tabs.tab import Tab
from explorer.plots import statistics
from explorer.plots.fields import field
from explorer.plots.grid import grid
from explorer.plots.profile import Profile
from explorer.plots.step_view import StepView
from explorer.plots.style.bokeh_style import inert
from explorer.plots.style.layers import is_empty
from explorer.sparse.indices import subscript

_SLIDERS = ("first", "second", "third")
_FIELDS = ("mode", "coefficient", "surrogate", "direct", "difference", "dual", "mean", "std")
_AT_ONE_Y = ("point", "dual")
_EXACT = "Exact for the surrogate at this step, from its orthonormal expansion."
_NO_VARIANCE = "There is no variance to share at this step."
# JavaScript that shows a slider's value in the parameter's own range.
_IN_OWN_RANGE = "return `${+((low + high) / 2 + ((high - low) / 2) * tick).toPrecision(4)}`"


def _point(view: View) -> Array:
    y = np.zeros(view.run.study.parameters)
    y[list(view.point)] = list(view.point.values())
    return y


def _slid(view: View) -> list[int]:
    """The directions that have a slider."""
    count, plane = view.run.study.parameters, view.step_view.projected().plane
    return list(range(count)) if count <= len(_SLIDERS) else sorted({plane.across, plane.up, view.mode})


class Solution(Tab):
    mode = param.Selector(objects={"y₁": 0}, check_on_set=False, instantiate=True)
    # The sliders for y. With more than three parameters, they set those on the grid's axes and that of the mode.
    first, second, third = (param.Number(0, bounds=(-1, 1), step=0.01) for _ in _SLIDERS)
    picking = param.Boolean(label="Add a point", doc="Then click on a field, to make u there a quantity under Answers.")

    follows = (*Tab.follows, "solution", "y", "mode")

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self._picker, self._directions, self._showing = PlanePicker(store), list[int](), False
        self._sliders = [
            widget(pn.widgets.FloatSlider, self.param[name], "slider", tooltips=False) for name in _SLIDERS
        ]
        self._remark, self._solves = html("summary"), scales.DirectSolves()
        self._pick = widget(Toggle, self.param.picking, "pick")
        self.toolbar.objects = [segments(store.param.solution), *self._sliders, self._remark, self._pick]
        store.param.watch(lambda *events: self.param.update(picking=False), ["tab", "solution"])
        for place, name in enumerate(_SLIDERS):
            self.param.watch(partial(self._slide, place), name)

    def arrangement(self, view: View) -> str:
        return {"point": "six", "profile": "three", "statistics": "four", "dual": "two"}[view.solution]

    def controls(self, name: str) -> Sequence[Any]:
        if name in ("mode", "profile"):
            return [widget(pn.widgets.Select, self.param.mode, "bare")]
        return [self._picker] if name == "grid" else ()

    def draw(self, view: View) -> tuple[dict[str, CaptionedPlot], list[str]]:
        if view.solution == "statistics":
            return _statistics(view.step_view), view.run.statistics_warnings(view.step_view.step)
        if view.solution == "dual":
            return _dual(view), []
        return _at_point(view, self._solves) if view.solution == "point" else _along(view.step_view, view.mode), []

    def show(self, view: View, drawn: Any) -> None:
        plots, warnings = drawn
        self._remark.object = f"<b>Warning.</b>{escape(' '.join(warnings))}" if warnings else _EXACT
        step_view, y = view.step_view.projected(), _point(view)
        self._directions, self._showing = _slid(view) if view.solution in _AT_ONE_Y else [], True
        for place, slider in enumerate(self._sliders):
            slider.visible = place < len(self._directions)
        for name, slider, m in zip(_SLIDERS, self._sliders, self._directions):
            ends = dict(zip(("low", "high"), view.run.model.box.ranges[m]))
            slider.label = inert(step_view.parameter(m))
            if getattr(slider.format, "args", None) != ends:
                slider.format = CustomJSTickFormatter(args=ends, code=_IN_OWN_RANGE)
            # A slider that is being dragged is ahead of this view. Setting it to a rounded value would pull it back.
            if abs(getattr(self, name) - (value := self.store.point.get(m, 0))) > 1e-9:
                setattr(self, name, value)
        offer(self.param.mode, {step_view.parameter(m): m for m in range(len(y))})
        self.mode, self._remark.visible, self._showing = view.mode, view.solution == "statistics", False
        self._picker.show(step_view)
        self._pick.visible = bool(view.run.model.problem) and view.solution != "profile"
        super().show(view, plots)

    def _move(self, entries: dict[int, float]) -> None:
        self.store.y = tuple(sorted((m, float(np.clip(value, -1, 1))) for m, value in entries.items() if value))

    def _slide(self, place: int, event: Any) -> None:
        if not self._showing and place < len(self._directions):
            self._move(self.store.point | {self._directions[place]: round(event.new, 12)})

    @param.depends("mode", watch=True)
    def _choose_mode(self) -> None:
        if not self._showing and self.mode < self.store.run.study.parameters:
            self.store.mode = self.mode

    @param.depends("picking", watch=True)
    def _invite(self) -> None:
        self._pick.label = "Click on a field" if self.picking else self.param.picking.label

    def tapped(self, name: str, x: float, y: float) -> None:
        """A click on a grid point puts y there, with the other parameters at the first node.

        After Add a point, one click on a field makes the value there a quantity.
        """
        if self.picking and name in _FIELDS:
            self.picking = False
            editing.add_point(self.store, (x, y))
        if name == "grid" and (hit := self.cards[name].live.nearest(x, y)):
            step_view, (layer, row) = self.store.step_view.projected(), hit
            box = step_view.run.model.box
            own = box.to_user(step_view.run.model.rule.first_point(step_view.parameters))
            for m, dimension in list(zip((step_view.plane.across, step_view.plane.up), layer.kdims))[
                : step_view.parameters
            ]:
                own[m] = layer.data[dimension.name][row]
            self._move(dict(enumerate(box.from_user(own))))


def _at_point(view: View, solves: scales.DirectSolves) -> dict[str, CaptionedPlot]:
    run, y, m = view.run, _point(view), view.mode
    problem = view.step_view.on_its_mesh[0].problem
    space, coefficient, interpolant = problem.space, problem.coefficient, run.interpolant(view.step_view.step)
    surrogate, direct = interpolant(y[None, :])[0], problem.solve(y)
    error, size = space.norms(np.array([direct - surrogate, direct]))
    points = grid(replace(view.step_view.projected(), phase="estimate"), run.model.box.to_user(y))
    symbol = f"a{subscript(m + 1)}"

    reach = scales.reach(y, _slid(view))
    solved, interpolated = solves.at(problem, reach), interpolant(reach)
    u_n, u = space.on_vertices(surrogate), space.on_vertices(direct)
    of_u = scales.span(u_n, u, space.on_vertices(solved), space.on_vertices(interpolated))
    name, shown = ("a", np.asarray) if coefficient.is_affine else ("ln a", np.log)
    of_a = scales.span(*(shown(coefficient.at(point)) for point in reach))
    of_error = scales.error_span(solved, interpolated[: len(solved)])
    return {
        "grid": CaptionedPlot(points, "Click a point to put y there.", "Grid points"),
        "mode": CaptionedPlot(
            field(f"Mode {symbol}", symbol, space.mesh, coefficient.modes[m] / run.model.box.radius[m], True)
        ),
        "coefficient": CaptionedPlot(
            field(f"Coefficient {name}(y)", name, space.mesh, shown(coefficient.at(y)), on_cells=True, covering=of_a)
        ),
        "surrogate": CaptionedPlot(
            field("Surrogate uₙ(y)", "uₙ", space.mesh, u_n, covering=of_u), "From the grid; no solve."
        ),
        "direct": CaptionedPlot(
            field("Direct solve u(y)", "u", space.mesh, u, covering=of_u), "Not charged to the run."
        ),
        "difference": CaptionedPlot(
            field("Difference u − uₙ", "u − uₙ", space.mesh, u - u_n, signed=True, covering=of_error),
            f"Its norm is {short(error)}" + (f", or {short(error / size)} of the solution's." if size else "."),
        ),
    }


def _dual(view: View) -> dict[str, CaptionedPlot]:
    (stage, step), y = view.step_view.on_its_mesh, _point(view)
    dual, space, points = stage.model.dual, stage.problem.space, np.vstack([y, scales.reach(y, _slid(view))])
    assert dual
    z = dual.problem.space.on_vertices(dual.hierarchy.interpolant(stage.result_indices(step))(points))
    u = space.on_vertices(stage.interpolant(step)(points))
    return {
        "surrogate": CaptionedPlot(
            field("Surrogate uₙ(y)", "uₙ", space.mesh, u[0], covering=scales.span(u)), "From the grid; no solve."
        ),
        "dual": CaptionedPlot(
            field("Dual solution zₙ(y)", "zₙ", space.mesh, z[0], covering=scales.span(z)),
            "How much a unit source here changes the goal.",
        ),
    }


def _along(step_view: StepView, direction: int) -> dict[str, CaptionedPlot]:
    profile = Profile(step_view, direction)
    others = " The other parameters are at their first node." if step_view.parameters > 1 else ""
    plots = {
        "profile": CaptionedPlot(profile.interpolation(), f"Level {profile.level}.{others}"),
        "surpluses": CaptionedPlot(profile.surpluses(), "What each level adds."),
    }
    if not step_view.run.model.problem:
        return plots
    if not step_view.run.model.problem.coefficient.is_affine:
        return plots | {"pole": CaptionedPlot(None, "An exponential never falls to 0.", "Beyond the range")}
    if (pole := profile.pole()) is None:
        return plots | {
            "pole": CaptionedPlot(None, "The coefficient stays above 0 far beyond the range.", "Beyond the range")
        }
    return plots | {"pole": CaptionedPlot(profile.beyond(pole), "The nearer a = 0 is, the slower the surpluses fall.")}


def _function_statistics(step_view: StepView, found: FunctionStatistics) -> dict[str, CaptionedPlot]:
    spread = f"Mean {found.mean.flat[0]:.6g} and standard deviation {found.std.flat[0]:.4g}."
    shares = "Of all entries' variances together." if found.mean.size > 1 else ""
    plots = {
        "histogram": CaptionedPlot(statistics.histogram(step_view, found), spread),
        "sobol": CaptionedPlot(statistics.sobol(step_view, found), shares if found.sobol_total.any() else _NO_VARIANCE),
    }
    if found.mean.size == 1:
        return plots
    return {
        "mean": CaptionedPlot(statistics.mean(step_view, found)),
        "std": CaptionedPlot(statistics.std(step_view, found)),
        **plots,
    }


def _statistics(step_view: StepView) -> dict[str, CaptionedPlot]:
    found = step_view.run.statistics(step_view.step)
    if isinstance(found, FunctionStatistics):
        return _function_statistics(step_view, found)
    histogram, shown = statistics.histogram(step_view, found), statistics.MOST_SOBOL_ROWS
    spread = f"Mean {found.quantity_mean:.6g} and standard deviation {found.quantity_std:.4g}."
    if step_view.record.points == 1:
        spread = f"One point says nothing of the spread. Its value there is {found.quantity_mean:.6g}."
    elif is_empty(histogram):
        spread += " It does not vary at this step."
    shares = f"The largest {shown} of {step_view.parameters:,}." if step_view.parameters > shown else ""
    return {
        "mean": CaptionedPlot(statistics.mean(step_view, found), f"Largest value {found.max_mean:.6g}."),
        "std": CaptionedPlot(statistics.std(step_view, found), f"Largest value {found.max_std:.6g}."),
        "histogram": CaptionedPlot(histogram, spread),
        "sobol": CaptionedPlot(
            statistics.sobol(step_view, found),
            shares if found.sobol_total.any() else _NO_VARIANCE,
        ),
    }
