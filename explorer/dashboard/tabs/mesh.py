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
        return "two"

    def draw(self, view: View) -> Any:
        step_view, run, none = view.step_view, view.run, np.empty(0, int)
        n, cells = step_view.step, step_view.mesh
        try:
            squares, total = run.indicators(n), run.totals[n]
        except InputError as error:
            return {
                "mesh": CaptionedPlot(mesh(cells, none)),
                "indicators": CaptionedPlot(None, str(error), "Indicators"),
            }, ""
        marked = run.marked_cells(n) if step_view.reached("mark") else none
        note = f"{counted(len(marked), 'cell')} marked; some neighbours are split with them." if len(marked) else ""
        shares = CaptionedPlot(indicators(cells, squares), "log₁₀ of each cell's share of the mesh's part, squared.")
        summary = (
            f"Total bound {short(total.total_bound, 3)}: the mesh's part is {short(total.space_part, 3)} "
            f"and the parameters' {short(total.parameter_part, 3)}. Their norms over y are sampled."
        )
        if not step_view.decision:
            summary += " This run keeps its mesh; see Refine the mesh, under Method."
        shares = shares if step_view.reached("estimate") else CaptionedPlot(None, "Not estimated yet.", "Indicators")
        return {"mesh": CaptionedPlot(mesh(cells, marked), note), "indicators": shares}, summary

    def show(self, view: View, drawn: Any) -> None:
        step_view, (plots, summary) = view.step_view, drawn
        self._summary.object = escape(summary)
        action = step_view.record.action if step_view.decision else None
        self._refine.visible, self._enlarge.visible = action == ENLARGE, action == REFINE
        super().show(view, plots)
