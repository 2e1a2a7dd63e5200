"""Load cases: a source and boundary data as they were typed, integrated on one mesh."""

from dataclasses import dataclass, replace

import numpy as np

from explorer.base.errors import InputError
from explorer.base.types import Array
from explorer.diffusion.boundary_terms import flux_terms
from explorer.diffusion.checks.unresolved_data import unresolved_load
from explorer.diffusion.quadrature.cutting import cut_pieces
from explorer.diffusion.quadrature.pieces import Pieces
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression

# A chord misses a curve by O(h²), which is the order of a quantity's interval. Each halving divides that by four.
_HALVINGS_ALONG_CURVES = 2


@dataclass(frozen=True, eq=False)
class LoadCase:
    """The right-hand side of one problem. Its prescribed values are those of its `space`."""

    space: Space
    # For every vertex: the integral of the source and of the boundary's flux, times its hat function.
    load: Array
    source_means: Array
    # For each side of the boundary, the integral of its given flux.
    inflows: Array
    # For each cell, a C² such that those means leave out at most C·‖∇v‖ of the load on any v.
    oscillations: Array
    # What the quadrature misses of the source, if anything.
    unseen: str = ""

    def scaled(self, factor: float) -> "LoadCase":
        """For a case whose prescribed values are 0."""
        return replace(
            self,
            load=factor * self.load,
            source_means=factor * self.source_means,
            inflows=factor * self.inflows,
            oscillations=factor**2 * self.oscillations,
        )


def pieces_cut_by(space: Space, expression: Expression) -> Pieces:
    whole = Pieces.whole(space.mesh.vertices[space.mesh.cells])
    if not expression.tree.names:
        return whole[:0]
    return cut_pieces(whole, space.scope, [(expression, {})], least_halvings=_HALVINGS_ALONG_CURVES)


def load_case(space: Space, source: Expression) -> LoadCase:
    """With this source, and the boundary data of the space."""
    values, pieces, unseen = space.at_quadrature_points(source), pieces_cut_by(space, source), ""
    means, variances = space.means(values), space.variances(values)
    shares = (space.barycentric.T * space.weights) @ values.T
    points = pieces.points(space.barycentric)
    if len(pieces):
        try:
            values = np.broadcast_to(source(space.scope(pieces.cells, points)), points.shape[:2])
        except InputError as error:
            unseen = f"The data fails beside an interface. In {error}"
        else:
            cells, first = np.unique(pieces.cells, return_index=True)
            weights = np.outer(pieces.shares, space.weights)
            means[cells] = np.add.reduceat(np.vecdot(weights, values), first)
            variances[cells] = np.add.reduceat(np.vecdot(weights, (values - means[pieces.cells, None]) ** 2), first)
            hats = space.hats(pieces.cells, points)
            shares[:, cells] = np.add.reduceat(np.einsum("pq,pqi->pi", weights * values, hats), first).T
    load = np.bincount(space.corners.ravel(), (shares * space.volumes).ravel(), len(space.mesh.vertices))
    if source.tree.names and not unseen:
        lost = unresolved_load(space, source, load, (pieces.cells, points) if len(pieces) else None)
        unseen = next((finding.sentence for finding in lost if finding.unseen), "")
    inflows, flux_variations = space.boundary.typed_flux
    of_source = space.diameters / np.pi * np.sqrt(space.volumes * variances)
    oscillations = (of_source + flux_terms(space, space.diameters, flux_variations)) ** 2
    return LoadCase(space, load + space.boundary.typed_load(), means, inflows, oscillations, unseen)


def reach_in_cells(space: Space) -> Array:
    """For each cell, a heuristic C² such that an error v varies by about C·‖∇v‖ there."""
    return space.diameters**2 / space.volumes / (4 if space.mesh.dimension == 1 else 16)


def point_load(space: Space, cell: int, hats: Array) -> LoadCase:
    """A unit source at the point of this cell where its hat functions have these values.

    Its oscillation is exact on the interval. In the plane there is no finite one, and this is a rule of thumb.
    """
    load, (means, oscillations) = np.zeros(len(space.mesh.vertices)), np.zeros((2, len(space.volumes)))
    load[space.corners[:, cell]] = hats
    if space.mesh.dimension == 1:
        oscillations[cell] = space.volumes[cell] * (hats**3).sum() / 3
    else:
        oscillations[cell] = reach_in_cells(space)[cell]
    means[cell] = 1 / space.volumes[cell]
    return LoadCase(space, load, means, np.zeros(len(space.boundary.ends)), oscillations)
