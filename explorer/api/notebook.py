"""Loading what a browser needs, so that users need no set-up."""

import sys

_loaded: set[str] = set()


def in_notebook() -> bool:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return hasattr(shell, "kernel")


def load_extensions(*names: str) -> None:
    """In a notebook the scripts go into the cell's output, once, so that nothing is fetched from the internet."""
    import holoviews as hv
    import panel as pn

    if not in_notebook():
        if names:
            pn.extension(*names)
    elif not _loaded >= {"holoviews", *names}:
        _loaded.update(("holoviews", *names))
        pn.extension(*names, inline=True)
        if not hv.extension._loaded:
            hv.extension("bokeh", inline=True, logo=False)
