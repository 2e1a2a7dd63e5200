"""The finite element mesh."""

import holoviews as hv
import numpy as np

from explorer.diffusion.mesh import Mesh
from explorer.plots.axes import Axis, linear_axis
from explorer.plots.fields import domain_axes
from explorer.plots.layers import curve, marks, overlay


def mesh(of: Mesh) -> hv.Overlay:
    title = f"Mesh of {len(of.cells):,} cells"
    if of.dimension == 1:
        x = of.vertices[:, 0]
        axes = linear_axis("x", "x", x), Axis("y", range=(-1, 1), scale="hidden")
        return overlay(title, [curve(axes, "edge", x, 0 * x), marks(axes, "member", x, 0 * x, size=4)])
    # One line with gaps draws far faster than a triangle each.
    edges = np.unique(np.sort(of.cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)), axis=0)
    path = np.pad(of.vertices[edges], ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    return overlay(title, [curve(domain_axes(of), "edge", *path.T)])
