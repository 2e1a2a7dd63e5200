"""A plot as SVG, PNG or PDF. It needs no browser."""

import io
import threading
import warnings

import holoviews as hv
import matplotlib as mpl
from holoviews.plotting.mpl import MPLRenderer
from matplotlib.figure import Figure

from explorer.plots.style.layers import by_role
from explorer.plots.style.matplotlib_style import SETTINGS
from explorer.plots.style.styling import styled

_LOCK = threading.Lock()  # Matplotlib's settings are global


def picture(plot: hv.Overlay, kind: str) -> bytes:
    file = io.BytesIO()
    with _LOCK, mpl.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name may hold a letter that the font lacks
        # A figure of our own keeps pyplot, and with it any window system, out of the server's threads.
        figure = Figure(figsize=(5.6, 4.6))
        MPLRenderer.instance().get_plot(
            styled(by_role(plot), "matplotlib", title=plot.label), fig=figure, axis=figure.gca()
        )
        figure.savefig(file, format=kind, dpi=250, bbox_inches="tight")
    return file.getvalue()
