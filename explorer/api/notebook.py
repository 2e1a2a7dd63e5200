"""Loading what a browser needs, so that users need no set-up."""

import sys
from functools import cache

import holoviews as hv
import panel as pn

from explorer.dashboard import patches
from explorer.dashboard.components.widgets import EXTENSIONS


@cache
def _load_extensions() -> None:
    """Put the libraries' scripts into the cell's output, so that nothing is fetched from the internet."""
    pn.extension(*EXTENSIONS, inline=True)
    if not patches.holoviews_extension_is_loaded():
        hv.extension("bokeh", inline=True, logo=False)
    patches.inline_stylesheets_of_plots()


def prepare_notebook() -> bool:
    """In a notebook, load the extensions of Panel and HoloViews once. Return whether this is a notebook."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if hasattr(shell, "kernel"):
        _load_extensions()
    return hasattr(shell, "kernel")
