"""The live picture of the coefficient's lowest value, also for settings that are refused or half typed."""

import base64
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
from PIL import Image

from explorer.base.errors import InputError
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.charts.fields import rasterised
from explorer.dashboard.charts.theme import coloured
from explorer.dashboard.state import editing
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.diffusion.coefficient import Coefficient
from explorer.diffusion.mesh import Mesh, cell_count
from explorer.study.study import Study, definition

_MOST_VALUES = 1e6  # cells times modes; beyond this a picture of unused settings is not worth the wait
_RED = 0xFF2C38D3


def preview(store: Store, view: View) -> Control:
    if not view.typing and not view.refused:
        return _picture(view.run.problem.space.mesh, view.run.problem.coefficient)
    try:
        return _of_draft(store, editing.edited(store, *view.typing) if view.typing else view.draft)
    except InputError as error:
        return {"kind": "picture", "label": "No picture", "help": str(error).partition("\n")[0], "failing": True}


def _of_draft(store: Store, draft: Mapping[str, Any]) -> Control:
    study = Study(limits=store.site.limits, **draft)
    cells = len(draft["mesh"].mesh.cells) if study.mesh else cell_count(study.domain, study.resolution)
    if cells * (study.parameters + 8) > _MOST_VALUES:
        raise InputError("This problem is too large for a live picture.")
    space, coefficient = definition(study).discretise(store.site.limits)
    return _picture(space.mesh, coefficient)


def _picture(mesh: Mesh, coefficient: Coefficient) -> Control:
    lowest = coefficient.lowest
    if mesh.dimension == 1:
        values = np.tile(lowest[np.linspace(0, len(lowest) - 1, 120).round().astype(int)], (40, 1))
    else:
        values = rasterised(mesh, lowest, on_cells=True)[::-2, ::2]
    pixels = np.where(values <= 0, _RED, coloured(values, 0, float(lowest.max()), diverging=False)).astype("<u4")
    file = io.BytesIO()
    Image.frombytes("RGBA", pixels.shape[::-1], pixels.tobytes()).save(file, "PNG")
    failing = coefficient.a_min <= 0
    return {
        "kind": "picture",
        "image": "data:image/png;base64," + base64.b64encode(file.getvalue()).decode(),
        "label": f"Ellipticity margin {coefficient.a_min:.3g}".replace("-", "−"),
        "help": "Red where a can reach 0." if failing else "The lowest value of a over all y; darker is nearer 0.",
        "failing": failing,
    }
