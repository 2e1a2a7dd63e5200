"""The live picture of the coefficient and of the boundary, also for refused or half typed settings."""

import base64
import io
from collections.abc import Callable
from html import escape

import numpy as np
import panel as pn
from PIL import Image, ImageColor, ImageDraw

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.dashboard.components.widgets import html
from explorer.dashboard.rendering.lazy_view import LazyView
from explorer.dashboard.state import editing
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.diffusion.boundary import ZERO, Boundary
from explorer.diffusion.coefficients.coefficient import Coefficient
from explorer.mesh.mesh import cell_count
from explorer.parameters.measures import from_uniform
from explorer.plots.fields import rasterised
from explorer.plots.style.theme import PALETTES, colour
from explorer.sparse.sampling import latin_hypercube
from explorer.study.base_study import BaseStudy, rule_of
from explorer.study.study import Study, definition, variance_kept

_MOST_VALUES = 1e6  # cells times modes; beyond this a picture of unused settings is not worth the wait
_GAP, _SEED = 8, 3
_BAND = 9  # the width of the frame for the boundary's lines, in pixels
# The palette, then red for where a can reach 0, and a transparent colour for outside the domain.
_RGBA = np.array([ImageColor.getcolor(c, "RGBA") for c in (*PALETTES["field"], colour("red"), "#0000")], dtype=np.uint8)


def _caption(label: str, remark: str, failing: bool) -> str:
    return f'<div><b class="{"failing" if failing else ""}">{label}</b><p class="muted">{escape(remark)}</p></div>'


def _with_boundary(image: Image.Image, boundary: Boundary) -> Image.Image:
    """Frame the image with lines for the boundary conditions. It covers the inner half of each line."""
    mesh, size = boundary.mesh, np.array(image.size)
    framed = Image.new("RGBA", tuple(size + 2 * _BAND))
    ends = ((mesh.vertices - mesh.vertices.min(axis=0)) / np.ptp(mesh.vertices, axis=0))[boundary.ends]
    if mesh.dimension == 1:
        ends = np.stack(np.broadcast_arrays(ends[:, :, 0], [0, 1]), axis=2)
    pixels, pen = _BAND + size * ([0, 1] + [1, -1] * ends), ImageDraw.Draw(framed)
    for prescribed, name, width in ((False, "grey", _BAND // 2 + 2), (True, "violet", 2 * _BAND)):
        for side in pixels[boundary.prescribed == prescribed]:
            pen.line(side.ravel().tolist(), colour(name), width)
    framed.alpha_composite(image, (_BAND, _BAND))
    return framed


def _image(boundary: Boundary, shades: Array) -> Image.Image:
    """The shades on the cells go from 0 to 1. Those up to 0 are red."""
    if (mesh := boundary.mesh).dimension == 1:
        values = np.tile(shades[np.linspace(0, len(shades) - 1, 120).round().astype(int)], (40, 1))
    else:
        values = rasterised(mesh, shades, on_cells=True)[::-2, ::2]
    image = Image.fromarray(_RGBA[np.select([values > 0, values <= 0], [255 * values, -2], -1).astype(int)])
    return image if boundary.conditions == ZERO else _with_boundary(image, boundary)


def _draws(study: BaseStudy, boundary: Boundary, coefficient: Coefficient) -> tuple[Image.Image, str]:
    """Four random draws on one colour scale, and a sentence on that scale."""
    uniform = latin_hypercube(4, study.parameters, np.random.default_rng(_SEED))
    a = coefficient.on_cells(from_uniform(rule_of(study).distributions, uniform))
    shown = a if coefficient.is_affine else np.log(a)
    tiles = [_image(boundary, row) for row in 1e-3 + 0.998 * (shown - shown.min()) / (np.ptp(shown) or 1)]
    width, height = tiles[0].size
    image = Image.new("RGBA", (len(tiles) * (width + _GAP) - _GAP, height))
    for place, tile in enumerate(tiles):
        image.paste(tile, (place * (width + _GAP), 0))
    return image, f"From {a.min():.2g}, dark, to {a.max():.2g}."


def _picture(study: BaseStudy, boundary: Boundary, coefficient: Coefficient) -> str:
    """HTML with a picture and its caption: of the coefficient's lowest value, or of some draws of a random field."""
    failing, share = coefficient.is_affine and coefficient.a_min <= 0, variance_kept(study)
    label = f"Ellipticity margin {coefficient.a_min:.3g}".replace("-", "−")
    if failing or (coefficient.is_affine and share is None):
        image = _image(boundary, coefficient.lowest / (abs(coefficient.lowest.max()) or 1))
        kind = "margin"
        remark = "Red where a can reach 0." if failing else "The lowest value of a over all y; darker is nearer 0."
    else:
        kind, (image, remark) = "draws", _draws(study, boundary, coefficient)
        label, remark = "Four random draws of a", f"{remark} {label}." if coefficient.is_affine else remark
    if share is not None:
        remark += f" The modes keep {share:.0%} of the field's variance."
    if boundary.conditions != ZERO:
        remark += " Thick violet: u is prescribed. Thin grey: its flux is."
    image.save(file := io.BytesIO(), "PNG")
    encoded = base64.b64encode(file.getvalue()).decode()
    return f'<img alt="" class="{kind}" src="data:image/png;base64,{encoded}">{_caption(label, remark, failing)}'


class Preview(LazyView):
    follows = ("run", "typing", "refused", "draft")

    def __init__(self, store: Store, on_stale: Callable[[], None]) -> None:
        super().__init__(store, on_stale)
        self.pane = html("picture")

    def __panel__(self) -> pn.pane.HTML:
        return self.pane

    def draw(self, view: View) -> str:
        if not (problem := view.run.model.problem):
            return ""
        if not view.typing and not view.refused:
            return _picture(view.run.study, problem.space.boundary, problem.coefficient)
        limits = self.store.site.limits
        try:
            draft = editing.edited(self.store, *view.typing) if view.typing else view.draft
            study = Study(limits=limits, **draft)
            cells = len(draft["mesh"].mesh.cells) if study.mesh else cell_count(study.domain, study.resolution)
            if cells * (study.parameters + 8) > _MOST_VALUES:
                raise InputError("This problem is too large for a live picture.")
            space, coefficient = definition(study).discretise(limits)
            return _picture(study, space.boundary, coefficient)
        except InputError as error:
            return _caption("No picture", str(error).partition("\n")[0], failing=True)

    def show(self, view: View, drawn: str) -> None:
        self.pane.object = drawn

    def fail(self, message: str) -> None:
        self.pane.object = _caption("No picture", message, failing=True)
