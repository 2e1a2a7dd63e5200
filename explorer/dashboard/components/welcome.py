"""The words and the two pictures that a first visit opens with."""

import base64
import io
from functools import lru_cache

import numpy as np
from PIL import Image, ImageColor

from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.plots.fields import rasterised
from explorer.plots.style.theme import PALETTES

# The left half conducts badly, and the right half well.
_Y = np.array([-0.7, 0.8])
_WORDS = """<p>A plate is heated evenly and cooled at its edge. How well its halves conduct depends on two uncertain
numbers <i>y</i>. Each grid point is one finite element solve for one <i>y</i>, as here. The algorithm picks them so
that a polynomial through the solutions serves for every <i>y</i>.</p>"""


def _figure(pixels: Array, caption: str, description: str) -> str:
    file, image = io.BytesIO(), Image.fromarray((255 * pixels[::-2, ::2] / pixels.max()).clip(0).astype(np.uint8))
    image.putpalette([channel for shade in PALETTES["field"] for channel in ImageColor.getrgb(shade)])
    image.save(file, "PNG")
    source = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<figure><img alt="{description}" src="{source}"><figcaption>{caption}</figcaption></figure>'


@lru_cache(maxsize=1)
def welcome(problem: Problem) -> str:
    """HTML for the problem of the built-in example. It is made once for all visitors."""
    mesh, temperature = problem.space.mesh, problem.space.on_vertices(problem.solve(_Y))
    figures = (
        _figure(
            rasterised(mesh, problem.coefficient.at(_Y), on_cells=True),
            "conductivity <i>a</i>",
            "A square plate whose left half conducts less well than its right",
        ),
        _figure(
            rasterised(mesh, temperature, on_cells=False),
            "temperature <i>u</i>",
            "The plate is hottest in its left half, and cold along its edge",
        ),
    )
    return f'<div class="plates">{"".join(figures)}</div>{_WORDS}'
