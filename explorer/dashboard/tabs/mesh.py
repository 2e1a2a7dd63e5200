"""The Mesh tab: the mesh of this step, its indicators, and the cells about to be refined."""

from collections.abc import Callable
from html import escape
from typing import Any

import numpy as np
import param

from explorer.adaptive.loop import ENLARGE, REFINE
from explorer.base.errors import InputError
from explorer.base.formatting import short
from explorer.dashboard.components.widgets import button, html
from explorer.dashboard.rendering.captioned_plot import CaptionedPlot
from explorer.dashboard.state import transport
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.tabs.tab import Tab
from explorer.dashboard.text.narration import counted
from explorer.plots.mesh import indicators, mesh
from explorer.plots.step_view import StepView

_GAPS = {"indicators": "Indicators from the solution", "dual-indicators": "Indicators from the dual solution"}


def _parts(name: str, whole: float, space: float, parameter: float) -> str:
    return (
        f"{name} {short(whole, 3)}: the mesh's part is {short(space, 3)} "
        f"and the parameters' {short(parameter, 3)}. Their norms over y are sampled."
    )


def _of_the_total_bound(step_view: StepView) -> tuple[dict[str, CaptionedPlot], str]:
    plot = indicators(step_view.mesh, step_view.run.indicators(step_view.step))
    total = step_view.run.totals[step_view.step]
    shares = {"indicators": CaptionedPlot(plot, "log₁₀ of each cell's share of the mesh's part, squared.")}
    return shares, _parts("Total bound", total.total_bound, total.space_part, total.parameter_part)


def _of_the_goal(step_view: StepView) -> tuple[dict[str, CaptionedPlot], str]:
    """A cell's indicator is the sum of the two plots."""
    whole, (stage, step) = step_view.run.indicators(step_view.step), step_view.on_its_mesh
    assert stage.goal
    shares, width = {}, stage.goal.at(step)
    for (name, title), part in zip(_GAPS.items(), stage.goal.indicators(step)):
        note = f"log₁₀ of each cell's share. Together, {part.sum():.0%} of the mesh's part, squared."
        shares[name] = CaptionedPlot(indicators(step_view.mesh, part, title, whole), note)
    return shares, _parts("Goal's half-width", width.half_width, width.space_part, width.parameter_part)


class MeshTab(Tab):
    refine = param.Action(
        lambda self: transport.overrule(self.store, action=REFINE),
        label="Refine instead",
        doc="Refine the mesh at this step. The earlier path stays, under Compare.",
    )
    enlarge = param.Action(
        lambda self: transport.overrule(self.store, action=ENLARGE),
        label="Enlarge Λ instead",
        doc="Keep the mesh at this step. The earlier path stays, under Compare.",
    )

    follows = ("run", "step", "phase", "dark", "enlarged")

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self._summary, self._refine, self._enlarge = (
            html("summary"),
            button(self.param.refine),
            button(self.param.enlarge),
        )
        self.toolbar.objects = [self._summary, self._refine, self._enlarge]

    def arrangement(self, view: View) -> str:
        return "three" if view.run.model.dual else "two"

    def draw(self, view: View) -> Any:
        step_view, run, none = view.step_view, view.run, np.empty(0, int)
        n, cells = step_view.step, step_view.mesh
        try:
            shares, summary = _of_the_goal(step_view) if run.model.dual else _of_the_total_bound(step_view)
        except InputError as error:
            return {
                "mesh": CaptionedPlot(mesh(cells, none)),
                "indicators": CaptionedPlot(None, str(error), "Indicators"),
            }, ""
        marked = run.marked_cells(n) if step_view.reached("mark") else none
        note = f"{counted(len(marked), 'cell')} marked; some neighbours are split with them." if len(marked) else ""
        if not step_view.decision:
            summary += " This run keeps its mesh; see Refine the mesh, under Method."
        if not step_view.reached("estimate"):
            shares = {"indicators": CaptionedPlot(None, "Not estimated yet.", "Indicators")}
        return {"mesh": CaptionedPlot(mesh(cells, marked), note), **shares}, summary

    def show(self, view: View, drawn: Any) -> None:
        step_view, (plots, summary) = view.step_view, drawn
        self._summary.object = escape(summary)
        action = step_view.record.action if step_view.decision else None
        self._refine.visible, self._enlarge.visible = action == ENLARGE, action == REFINE
        super().show(view, plots)
