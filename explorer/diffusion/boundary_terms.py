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


def _misfits(space: Space) -> tuple[Array, Array, Array]:
    """The prescribed value less the line between its side's vertices, with one row for each smooth stretch.

    Returns the sides, the places on them and the misfits. Those are made continuous, so a jump becomes a steep slope.
    """
    boundary = space.boundary
    stretches = boundary.stretches(boundary.value, boundary.prescribed)
    sides, along = stretches.sides, stretches.along(_ALONG)
    typed = boundary.sample(boundary.value, sides, along)
    first, last = boundary.values[boundary.ends[sides]].T[..., None]
    misfits = typed - (first + along * (last - first))
    misfits[np.abs(misfits).max(axis=1) <= _ROUNDING * np.abs(typed).max() + _noise(space, sides)] = 0
    misfits[stretches.ends == 1, -1] = 0
    misfits[:, 0] = np.roll(misfits[:, -1], 1)
    return sides, along, misfits


def _noise(space: Space, sides: Array) -> Array:
    """By how much the value on each side can change when its coordinates are rounded, or snap to a short decimal."""
    boundary = space.boundary
    corners = space.mesh.vertices[space.mesh.cells[boundary.cells[sides]]]
    centres, sizes = corners.mean(axis=1, keepdims=True), np.ptp(corners, axis=1).min(axis=1)
    # The slope is taken inside the cell, since a condition such as x1 == 1 switches on the side itself.
    points = centres + 1e-3 * sizes[:, None, None] * np.eye(3, 2)
    values = np.broadcast_to(boundary.value.unchecked(boundary.variables.scope(sides, points)), (len(sides), 3))
    with np.errstate(all="ignore"):
        slopes = np.nan_to_num(np.abs(values[:, :2] - values[:, 2:]).sum(axis=1) / (1e-3 * sizes), posinf=0)
    return 4 * slopes * (boundary.variables.snap + np.spacing(np.abs(corners).max(axis=(1, 2))))


def _slopes(misfits: Array, along: Array) -> Array:
    lengths = np.diff(along)
    return np.divide(np.diff(misfits), lengths, out=np.zeros_like(lengths), where=lengths > 0)


def value_terms(space: Space) -> Array:
    """On each cell: ‖∇w‖² for a w that has the misfits on the boundary, and is 0 on all other edges.

    With the hat functions φ and ψ of a side's ends, w = (φ + ψ)·misfit(ψ / (φ + ψ)). Its gradient is constant along
    the rays from the third corner.
    """
    boundary, mesh = space.boundary, space.mesh
    if mesh.dimension == 1 or boundary.conditions.boundary_value == ZERO.boundary_value:
        return np.zeros(len(mesh.cells))
    sides, along, misfits = _misfits(space)
    cells, slopes = boundary.cells[sides], _slopes(misfits, along)
    phi, psi = (
        space.slopes[(space.corners[:, cells] == end).argmax(axis=0), :, cells][:, :, None]
        for end in boundary.ends[sides].T
    )
    gradients = (misfits[:, :-1] - along[:, :-1] * slopes)[:, None] * (phi + psi) + slopes[:, None] * psi
    squares = np.bincount(sides, np.vecdot((gradients**2).sum(axis=1), np.diff(along)), len(boundary.cells))
    return np.bincount(boundary.cells, np.sqrt(squares), len(mesh.cells)) ** 2


def misfit_moments(space: Space) -> tuple[Array, Array]:
    """On each cell: the integrals of misfit·n and of misfit·(x - x_T)·n/d over its sides, with the outer normal n.

    So an equilibrated flux σ_T + f_T·(x - x_T)/d has its integral with the misfit from these two.
    """
    boundary, mesh = space.boundary, space.mesh
    of_flux, of_source = np.zeros(space.slopes.shape[1:]), np.zeros(len(mesh.cells))
    if mesh.dimension == 2 and boundary.conditions.boundary_value != ZERO.boundary_value:
        sides, along, misfits = _misfits(space)
        cells, means = boundary.cells[sides], np.trapezoid(misfits, along)
        opposite = (space.corners[:, cells, None] != boundary.ends[sides]).all(axis=2).argmax(axis=0)
        normals = -2 * space.slopes[opposite, :, cells] * np.sqrt(space.volumes[cells, None])  # times the length
        np.add.at(of_flux.T, cells, means[:, None] * normals)
        np.add.at(of_source, cells, means * space.volumes[cells] / 3)
    return of_flux, of_source


def flux_terms(space: Space, diameters: Array, variations: Array) -> Array:
    """For each cell, a C with ∫ (flux - its mean)·v ≤ C·‖∇v‖ over its sides.

    It comes from the trace and Poincaré inequalities. `variations` are the norms of the flux less its mean.
    """
    boundary, cells = space.boundary, space.boundary.cells
    traces = diameters[cells] * np.sqrt(boundary.lengths / space.volumes[cells] * (1 / np.pi**2 + 1 / np.pi))
    return np.bincount(cells, traces * variations, len(diameters))


def _sides_with_a_jump(space: Space) -> Array:
    sides, along, misfits = _misfits(space)
    fine, coarse = (np.vecdot(_slopes(misfits[:, ::n], along[:, ::n]), np.diff(misfits[:, ::n])) for n in (1, 4))
    return sides[(fine > _GROWTH_OF_A_JUMP * coarse) & (fine > 1e-6 * fine.max())]


def unresolved_boundary(space: Space) -> Iterator[Finding]:
    boundary = space.boundary
    if space.mesh.dimension == 1 or boundary.conditions == ZERO:
        return
    for side in _sides_with_a_jump(space)[:1]:
        yield Finding(
            f"The 'boundary_value', {quoted(boundary.value.text)}, jumps {boundary.near(side)}, or changes much faster "
            "than the mesh. At a jump the gradient of u has no finite norm, so results change with every finer mesh. "
            "Let the value change gradually, or leave a gap in 'dirichlet' there.",
            unseen=True,
        )
    if not (sides := ~boundary.prescribed).any():
        return
    fluxes = boundary.sample(boundary.flux, sides, (np.arange(256) + 0.5) / 256) * boundary.lengths[sides, None]
    cut = np.isin(np.flatnonzero(sides), boundary.flux_stretches.of_cut_sides().sides)
    inflows = np.where(cut, boundary.typed_flux[0][sides], fluxes.mean(axis=1))
    lost = np.abs(inflows - boundary.inflows()[sides])
    allowed = _LARGEST_LOST_FLUX * np.maximum(np.abs(fluxes).mean(axis=1), np.abs(inflows)).sum()
    if lost.sum() > allowed:
        place = boundary.near(np.flatnonzero(sides)[lost.argmax()])
        yield Finding(
            f"The mesh does not resolve the 'boundary_flux', {quoted(boundary.flux.text)}, {place}. "
            "The results may be those of another problem. Use a finer mesh, or put a vertex where it jumps.",
            unseen=lost[~cut].sum() > allowed,
        )
