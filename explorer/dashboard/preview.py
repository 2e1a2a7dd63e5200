"""The live picture of the coefficient's lowest value, also for settings that are refused or half typed."""

import base64
import io
from collections.abc import Callable
from html import escape

import numpy as np
import panel as pn
from PIL import Image, ImageColor

from explorer.base.errors import InputError
from explorer.dashboard.look import html
from explorer.dashboard.part import Part
from explorer.dashboard.state import editing
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.diffusion.coefficient import Coefficient
from explorer.diffusion.mesh import Mesh, cell_count
from explorer.plots.fields import rasterised
from explorer.plots.theme import PALETTES, colour
from explorer.study.study import Study, definition

_MOST_VALUES = 1e6  # cells times modes; beyond this a picture of unused settings is not worth the wait
# The palette, then the colours where a can reach 0 and outside the domain.
_RGBA = np.array([ImageColor.getcolor(c, "RGBA") for c in (*PALETTES["field"], colour("red"), "#0000")], dtype=np.uint8)


def _caption(label: str, remark: str, failing: bool) -> str:
    return f'<div><b class="{"failing" if failing else ""}">{label}</b><p class="muted">{escape(remark)}</p></div>'


def _picture(mesh: Mesh, coefficient: Coefficient) -> str:
    lowest = coefficient.lowest
    if mesh.dimension == 1:
        values = np.tile(lowest[np.linspace(0, len(lowest) - 1, 120).round().astype(int)], (40, 1))
    else:
        values = rasterised(mesh, lowest, on_cells=True)[::-2, ::2]
    shades = np.select([values > 0, values <= 0], [255 * values / (abs(lowest.max()) or 1), -2], -1)
    file = io.BytesIO()
    Image.fromarray(_RGBA[shades.astype(int)]).save(file, "PNG")
    failing = coefficient.a_min <= 0
    remark = "Red where a can reach 0." if failing else "The lowest value of a over all y; darker is nearer 0."
    label = f"Ellipticity margin {coefficient.a_min:.3g}".replace("-", "−")
    encoded = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="" src="data:image/png;base64,{encoded}">{_caption(label, remark, failing)}'


class Preview(Part):
    follows = ("run", "typing", "refused", "draft")

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self.pane = html("picture")

    def __panel__(self) -> pn.pane.HTML:
        return self.pane

    def draw(self, view: View) -> str:
        if not view.typing and not view.refused:
            return _picture(view.run.problem.space.mesh, view.run.problem.coefficient)
        limits = self.store.site.limits
        try:
            draft = editing.edited(self.store, *view.typing) if view.typing else view.draft
            study = Study(limits=limits, **draft)
            cells = len(draft["mesh"].mesh.cells) if study.mesh else cell_count(study.domain, study.resolution)
            if cells * (study.parameters + 8) > _MOST_VALUES:
                raise InputError("This problem is too large for a live picture.")
            space, coefficient = definition(study).discretise(limits)
        except InputError as error:
            return _caption("No picture", str(error).partition("\n")[0], failing=True)
        return _picture(space.mesh, coefficient)

    def show(self, view: View, drawn: str) -> None:
        self.pane.object = drawn

    def fail(self, message: str) -> None:
        self.pane.object = _caption("No picture", message, failing=True)
