"""What the mesh leaves out of the boundary data, as terms of the total bound."""

from collections.abc import Iterator

import numpy as np

from explorer.base.errors import quoted
from explorer.base.findings import Finding
from explorer.base.types import Array
from explorer.diffusion.boundary import ZERO
from explorer.diffusion.space import Space

# Places along a side. They crowd towards its ends, where data tends to be singular.
_ALONG = (1 - np.cos(np.linspace(0, np.pi, 65))) / 2
_ROUNDING = 1e-13
_GROWTH_OF_A_JUMP = 1.5  # of the squared slopes on four times the places; for a true jump it is 4 or more
_LARGEST_LOST_FLUX = 0.05


def _misfits(space: Space) -> Array:
    """The prescribed value less the line between its side's vertices, at the places."""
    boundary = space.boundary
    typed = boundary.sample(boundary.value, boundary.prescribed, _ALONG)
    first, last = boundary.values[boundary.ends[boundary.prescribed]].T[..., None]
    misfits = typed - (first + _ALONG * (last - first))
    misfits[np.abs(misfits).max(axis=1) <= _ROUNDING * np.abs(typed).max()] = 0
    misfits[:, [0, -1]] = 0
    return misfits


def value_terms(space: Space) -> Array:
    """On each cell: ‖∇w‖² for a w that has the misfits on the boundary, and is 0 on all other edges.

    With the hat functions φ and ψ of a side's ends, w = (φ + ψ)·misfit(ψ / (φ + ψ)). Its gradient is constant along
    the rays from the third corner.
    """
    boundary, mesh = space.boundary, space.mesh
    if mesh.dimension == 1 or boundary.conditions.boundary_value == ZERO.boundary_value:
        return np.zeros(len(mesh.cells))
    cells, misfits = boundary.cells[boundary.prescribed], _misfits(space)
    phi, psi = (
        space.slopes[(space.corners[:, cells] == end).argmax(axis=0), :, cells][:, :, None]
        for end in boundary.ends[boundary.prescribed].T
    )
    lengths, slopes = np.diff(_ALONG), np.diff(misfits) / np.diff(_ALONG)
    gradients = (misfits[:, :-1] - _ALONG[:-1] * slopes)[:, None] * (phi + psi) + slopes[:, None] * psi
    return np.bincount(cells, np.sqrt((gradients**2).sum(axis=1) @ lengths), len(mesh.cells)) ** 2


def flux_terms(space: Space, diameters: Array) -> Array:
    """On each cell: a C with ∫ (flux - its mean)·v ≤ C·‖∇v‖ over its sides, by the trace and Poincaré inequalities."""
    boundary, cells = space.boundary, space.boundary.cells
    traces = diameters[cells] * np.sqrt(boundary.lengths / space.volumes[cells] * (1 / np.pi**2 + 1 / np.pi))
    return np.bincount(cells, traces * boundary.flux_variations(), len(diameters))


def unresolved_boundary(space: Space) -> Iterator[Finding]:
    boundary = space.boundary
    if space.mesh.dimension == 1 or boundary.conditions == ZERO:
        return
    misfits = _misfits(space)
    fine, coarse = ((np.diff(misfits[:, ::n]) ** 2 / np.diff(_ALONG[::n])).sum(axis=1) for n in (1, 4))
    for side in np.flatnonzero(boundary.prescribed)[(fine > _GROWTH_OF_A_JUMP * coarse) & (fine > 1e-6 * fine.max())][
        :1
    ]:
        yield Finding(
            f"The 'boundary_value', {quoted(boundary.value.text)}, jumps {boundary.near(side)}, or changes much faster "
            "than the mesh. At a jump the gradient of u has no finite norm, so results change with every finer mesh. "
            "Let the value change gradually, or leave a gap in 'dirichlet' there.",
            unseen=True,
        )
    if not (sides := ~boundary.prescribed).any():
        return
    fluxes = boundary.sample(boundary.flux, sides, (np.arange(256) + 0.5) / 256) * boundary.lengths[sides, None]
    lost = np.abs(fluxes.mean(axis=1) - boundary.inflows()[sides])
    if lost.sum() > _LARGEST_LOST_FLUX * np.abs(fluxes).mean(axis=1).sum():
        place = boundary.near(np.flatnonzero(sides)[lost.argmax()])
        yield Finding(
            f"The mesh does not resolve the 'boundary_flux', {quoted(boundary.flux.text)}, {place}. "
            "The results may be those of another problem. Use a finer mesh, or put a vertex where it jumps.",
            unseen=True,
        )
