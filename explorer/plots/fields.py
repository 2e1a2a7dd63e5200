"""Functions on the domain: a line on the interval, an image on a plane mesh."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import holoviews as hv
import numpy as np

from explorer.base.types import Array
from explorer.mesh.mesh import Mesh
from explorer.plots.style.axes import Axis, linear_axis
from explorer.plots.style.layers import Axes, curve

_PIXELS = 240  # along the longer side
_MOST_LINE_POINTS = 2000


class _Raster:
    """Turns values on a plane mesh into an image. It knows each pixel's triangle and barycentric coordinates."""

    def __init__(self, mesh: Mesh) -> None:
        low, extent = mesh.vertices.min(axis=0), np.ptp(mesh.vertices, axis=0)
        counts = np.maximum(np.round(_PIXELS * extent / extent.max()).astype(int), 8)
        self.shape = counts[1], counts[0]
        corners = (mesh.vertices[mesh.cells] - low) / extent * counts - 0.5
        first = np.ceil(corners.min(axis=1) - 1e-9).astype(int)
        spans = np.maximum(np.floor(corners.max(axis=1) + 1e-9).astype(int) - first + 1, 0)
        sizes = spans.prod(axis=1)
        found = []
        # Every pixel in a triangle's bounding box is tried, a bounded number at a time.
        for batch in np.array_split(np.arange(len(sizes)), min(len(sizes), 1 + sizes.sum() // 10**6)):
            cells = np.repeat(batch, sizes[batch])
            within = np.arange(len(cells)) - np.repeat(np.cumsum(sizes[batch]) - sizes[batch], sizes[batch])
            pixels = first[cells] + np.column_stack(np.divmod(within, spans[cells, 1]))
            arms = corners[cells] - pixels[:, None, :]
            one, other = np.roll(arms, -1, axis=1), np.roll(arms, -2, axis=1)
            areas = one[..., 0] * other[..., 1] - one[..., 1] * other[..., 0]
            shares = areas / areas.sum(axis=1, keepdims=True)
            inside = shares.min(axis=1) > -1e-9
            found.append((pixels[inside], cells[inside], shares[inside]))
        self._pixels, self._cells, self._shares = (np.concatenate(part) for part in zip(*found))
        self._corners = mesh.cells[self._cells]

    def __call__(self, values: Array, on_cells: bool) -> Array:
        image = np.full(self.shape, np.nan)
        inside = values[self._cells] if on_cells else np.einsum("pc,pc->p", values[self._corners], self._shares)
        image[self._pixels[:, 1], self._pixels[:, 0]] = inside
        return image


_RASTERS: WeakKeyDictionary[Mesh, _Raster] = WeakKeyDictionary()


def rasterised(mesh: Mesh, values: Array, on_cells: bool) -> Array:
    """The values as pixels over the bounding box of a plane mesh, with NaN outside the mesh."""
    if mesh not in _RASTERS:
        _RASTERS[mesh] = _Raster(mesh)
    return _RASTERS[mesh](values, on_cells)


def domain_axes(mesh: Mesh) -> Axes:
    (left, bottom), (right, top) = mesh.vertices.min(axis=0).tolist(), mesh.vertices.max(axis=0).tolist()
    return Axis("x1", label="x₁", range=(left, right), aspect="data"), Axis("x2", label="x₂", range=(bottom, top))


def field(
    title: str,
    symbol: str,
    mesh: Mesh,
    values: Array,
    on_cells: bool = False,
    signed: bool = False,
    covering: Sequence[float] = (),
) -> hv.Overlay:
    """Plot values that belong to the vertices, or with `on_cells` to the cells.

    The scale reaches over the values and over the numbers in `covering`. As a colour scale, it is symmetric about 0 if
    `signed` is set, or if those have both signs.
    """
    low, high = float(min([values.min(), *covering])), float(max([values.max(), *covering]))
    if mesh.dimension == 1:
        stride = -(-len(values) // _MOST_LINE_POINTS)
        x = mesh.vertices[mesh.cells[::stride], 0].ravel() if on_cells else mesh.vertices[::stride, 0]
        y = np.repeat(values[::stride], 2) if on_cells else values[::stride]
        axes = linear_axis("x", "x", x), linear_axis("value", symbol, [low, high])
        return hv.Overlay([curve(axes, "profile", x, y)], label=title)
    largest = max(-low, high) or 1.0
    if signed or min(-low, high) > 1e-12 * largest:
        role, low, high = "signed", -largest, largest
    else:
        role, (low, high) = "field", (low, high) if high - low > 1e-13 * largest else (low - largest, high + largest)
    across, up = domain_axes(mesh)
    pixels, value = rasterised(mesh, values, on_cells), hv.Dimension("value", label=symbol, range=(low, high))
    bounds = across.range[0], up.range[0], across.range[1], up.range[1]
    return hv.Overlay([hv.Image(pixels[::-1], [across, up], [value], bounds=bounds, group=role)], label=title)
