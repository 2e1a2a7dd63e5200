"""Loading what a browser needs, so that users need no set-up."""

import sys
from functools import cache
from typing import Any

import holoviews as hv
import panel as pn
from bokeh.models import UIElement
from panel.io.notebook import patch_inline_stylesheets

from explorer.dashboard.components.widgets import EXTENSIONS


def _inline_stylesheets(viewable: Any, root: Any) -> None:
    """Panel does this for its own components, but a HoloViews object in a cell would link to the internet."""
    if root.document is None and pn.config.inline:
        for model in root.select({"type": UIElement}):
            patch_inline_stylesheets(model)


@cache
def _prepare_notebook() -> None:
    """The scripts go into the cell's output, so that nothing is fetched from the internet."""
    pn.extension(*EXTENSIONS, inline=True)
    if not hv.extension._loaded:
        hv.extension("bokeh", inline=True, logo=False)
    pn.viewable.Viewable._preprocessing_hooks.append(_inline_stylesheets)


def prepare_notebook() -> bool:
    """Whether this is a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        _prepare_notebook()
    return hasattr(shell, "kernel")
