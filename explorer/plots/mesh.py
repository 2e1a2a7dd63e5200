"""The finite element mesh, its indicators, and the cells about to be refined."""

import holoviews as hv
import numpy as np
from PIL import Image, ImageDraw

from explorer.base.types import Array
from explorer.mesh.mesh import Mesh
from explorer.plots.fields import domain_axes, field
from explorer.plots.style.axes import Axis, linear_axis
from explorer.plots.style.layers import Axes, boxes, line, marks, overlay

MARKED = "to be refined"

_MOST_DRAWN_CELLS = 6000  # beyond this, pixels are much faster than lines
_PIXELS = 700  # along the longer side
_FILL_PIXELS = 400  # under edges that are lines, which hide the steps
_FILL = -3  # in the palette "wire"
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


def _filled(mesh: Mesh, cells: Array, shape: tuple[int, ...]) -> Array:
    """For each pixel, top row first: whether it lies in one of the cells."""
    low, extent = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)
    corners = (mesh.vertices[cells] - low) / extent * shape[::-1]
    picture = Image.new("1", (shape[1], shape[0]))
    pen = ImageDraw.Draw(picture)
    for triangle in corners[np.ptp(corners, axis=1).min(axis=1) > 2]:  # a smaller one is filled by its edges
        pen.polygon(triangle.ravel().tolist(), fill=1)
    return np.asarray(picture)[::-1]


def _wire(axes: Axes, pixels: Array) -> hv.Image:
    (left, right), (bottom, top) = (axis.range for axis in axes)
    cover = hv.Dimension("cover", range=(-4.5, 4.5))
    return hv.Image(pixels.astype(np.int8), list(axes), [cover], bounds=(left, bottom, right, top), group="wire")


def mesh(of: Mesh, marked: Array) -> hv.Overlay:
    """Plot a mesh, and fill the cells whose numbers are in `marked`."""
    title = f"Mesh of {len(of.cells):,} cells"
    if of.dimension == 1:
        x, (left, right) = of.vertices[:, 0], of.vertices[of.cells[marked], 0].T
        axes = linear_axis("x", "x", x), Axis("y", range=(-1, 1), scale="hidden")
        shown = np.sort(x)[:: len(x) // _MOST_DRAWN_CELLS + 1]
        layers = [
            boxes(axes, "marked-cell", (left, -0.1, right, 0.1), MARKED),
            line(axes, "edge", [x.min(), x.max()], [0, 0]),
            marks(axes, "member", shown, 0 * shown, size=4),
        ]
        return overlay(title, layers)
    axes, edges, marked_edges = domain_axes(of), _edges(of, of.cells), _edges(of, of.cells[marked])
    # This gives the legend its entry.
    layers = [boxes(axes, "marked-cell", [np.full(min(len(marked), 1), np.nan)] * 4, MARKED)]
    if len(of.cells) <= _MOST_DRAWN_CELLS:
        (x, y), (marked_x, marked_y) = _path(edges), _path(marked_edges)
        layers += [line(axes, "edge", x, y), line(axes, "marked-edge", marked_x, marked_y)]
        pixels = _FILL * _filled(of, of.cells[marked], (_FILL_PIXELS if len(marked) else 2,) * 2)
    else:
        cover, marked_cover = _cover(of, edges), _cover(of, marked_edges)
        pixels = np.select([marked_cover > 0, _filled(of, of.cells[marked], cover.shape)], [-4, _FILL], cover)
    return hv.Overlay([_wire(axes, pixels), *overlay("", layers)], label=title)


def indicators(of: Mesh, squares: Array, title: str = "Indicators", whole: Array | None = None) -> hv.Overlay:
    """Plot each cell's share of the squared mesh's part.

    `squares` may be one part of the `whole` indicators. All such parts have one colour scale.
    """
    is_part, whole = whole is not None, squares if whole is None else whole
    if not whole.any():
        squares = whole = np.ones(len(squares))
    exponents = np.log10(np.maximum(squares, whole.max() / 10**_DECADES) / whole.sum())
    top = float(np.log10(whole.max() / whole.sum()))
    scale = (top - _DECADES, top) if is_part else ()
    return field(title, "log₁₀ of the cell's share", of, exponents, on_cells=True, covering=scale)
