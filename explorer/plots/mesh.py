"""The finite element mesh, its indicators, and the cells about to be refined."""

import holoviews as hv
import numpy as np

from explorer.base.types import Array
from explorer.mesh.mesh import Mesh
from explorer.plots.fields import domain_axes, field
from explorer.plots.style.axes import Axis, linear_axis
from explorer.plots.style.layers import line, marks, overlay

MARKED = "to be refined"

_MOST_DRAWN_CELLS = 6000  # beyond this, pixels are much faster than lines
_PIXELS = 700  # along the longer side
_DECADES = 6


def _edges(mesh: Mesh, cells: Array) -> Array:
    """Each edge of the cells once, as its two ends."""
    ends = np.sort(cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)).astype(np.int64)
    numbers = np.unique(ends[:, 0] * len(mesh.vertices) + ends[:, 1])
    return mesh.vertices[np.column_stack(np.divmod(numbers, len(mesh.vertices)))]


def _path(segments: Array) -> Array:
    """The coordinates of one line with gaps, which draws far faster than many lines."""
    return np.pad(segments, ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, segments.shape[2]).T


def _cover(mesh: Mesh, edges: Array) -> Array:
    """For each pixel, top row first: how many of its four quarters the edges meet."""
    low, extent = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)
    counts = 2 * np.maximum(np.round(_PIXELS * extent / extent.max()).astype(int), 4)
    first, last = np.moveaxis((edges - low) / extent * (counts - 1), 1, 0)
    samples = np.ceil(np.abs(last - first).max(axis=1)).astype(int) + 1
    edge = np.repeat(np.arange(len(edges)), samples)
    along = (np.arange(len(edge)) - (np.cumsum(samples) - samples)[edge]) / np.maximum(samples - 1, 1)[edge]
    x, y = (first[edge] + along[:, None] * (last - first)[edge]).round().astype(int).T
    met = np.zeros(counts[::-1], np.int8)
    met[y, x] = 1
    return met.reshape(counts[1] // 2, 2, -1, 2).sum(axis=(1, 3), dtype=np.int8)[::-1]


def mesh(of: Mesh, marked: Array) -> hv.Overlay:
    """Plot a mesh, and highlight the cells whose numbers are in `marked`."""
    title = f"Mesh of {len(of.cells):,} cells"
    if of.dimension == 1:
        x, (marked_edges,) = of.vertices[:, 0], _path(of.vertices[of.cells[marked]])
        axes = linear_axis("x", "x", x), Axis("y", range=(-1, 1), scale="hidden")
        shown = np.sort(x)[:: len(x) // _MOST_DRAWN_CELLS + 1]
        lines = [
            line(axes, "edge", [x.min(), x.max()], [0, 0]),
            line(axes, "marked-edge", marked_edges, 0 * marked_edges + 0.1, MARKED),
        ]
        return overlay(title, [*lines, marks(axes, "member", shown, 0 * shown, size=4)])
    axes, edges, marked_edges = domain_axes(of), _edges(of, of.cells), _edges(of, of.cells[marked])
    if len(of.cells) <= _MOST_DRAWN_CELLS:
        (x, y), (marked_x, marked_y) = _path(edges), _path(marked_edges)
        return overlay(title, [line(axes, "edge", x, y), line(axes, "marked-edge", marked_x, marked_y, MARKED)])
    marked_cover = _cover(of, marked_edges)
    pixels = np.where(marked_cover, -np.minimum(marked_cover + 1, 4), _cover(of, edges))
    (left, right), (bottom, top) = (axis.range for axis in axes)
    image = hv.Image(
        pixels, list(axes), [hv.Dimension("cover", range=(-4.5, 4.5))], bounds=(left, bottom, right, top), group="wire"
    )
    nowhere = np.full(min(len(marked_edges), 1), np.nan)  # gives the legend its entry
    return hv.Overlay([image, *overlay("", [line(axes, "marked-edge", nowhere, nowhere, MARKED)])], label=title)


def indicators(of: Mesh, squares: Array, title: str = "Indicators", whole: Array | None = None) -> hv.Overlay:
    """Plot each cell's share of the squared mesh's part. `squares` may be one part of the `whole` indicators."""
    whole = squares if whole is None else whole
    if not whole.any():
        squares = whole = np.ones(len(squares))
    exponents = np.log10(np.maximum(squares, whole.max() / 10**_DECADES) / whole.sum())
    return field(title, "log₁₀ of the cell's share", of, exponents, on_cells=True)
