"""The boundary conditions on one mesh: u prescribed on some sides, and the flux a·∂u/∂n on the others."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sparse

from explorer.base.errors import InputError, quoted
from explorer.base.findings import Finding
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.diffusion.boundary_variables import BoundaryVariables
from explorer.diffusion.quadrature.cutting import cut_pieces
from explorer.diffusion.quadrature.interfaces import Datum
from explorer.diffusion.quadrature.pieces import Pieces
from explorer.expressions.evaluation import Expression, Scope
from explorer.mesh.adjacency import components
from explorer.mesh.mesh import Mesh

KEYS = ("dirichlet", "boundary_value", "boundary_flux")

# Places along a side, from 0 to 1, and weights that add up to 1.
_ALONG, _WEIGHTS = (part / 2 for part in np.polynomial.legendre.leggauss(6))
_ALONG += 0.5
_NEAR_THE_ENDS = np.array([0.01, 0.25, 0.75, 0.99])


@dataclass(frozen=True)
class Conditions:
    dirichlet: str = "1"
    boundary_value: str = "0"
    boundary_flux: str = "0"


ZERO = Conditions()


@dataclass(frozen=True)
class Stretches:
    """Parts of sides, in order. Each leads from one place to another, where a whole side leads from 0 to 1."""

    sides: Array
    starts: Array
    ends: Array

    def of_cut_sides(self) -> "Stretches":
        cut = self.ends - self.starts < 1
        return Stretches(self.sides[cut], self.starts[cut], self.ends[cut])

    def along(self, places: Array) -> Array:
        """Places from 0 to 1 on each stretch, as places on its side."""
        return self.starts[:, None] + (self.ends - self.starts)[:, None] * places


class Boundary:
    """Arrays have one row for each side on the boundary. On the interval, a side is a vertex."""

    def __init__(
        self, mesh: Mesh, conditions: Conditions = ZERO, limits: Limits = DEFAULT_LIMITS, topology: Any = None
    ) -> None:
        topology = topology or mesh.to_skfem()
        self.mesh, self.conditions = mesh, conditions
        self.facets = topology.boundary_facets()
        self.ends, self.cells = topology.facets.T[self.facets], topology.f2t[0, self.facets]
        self._corners = mesh.vertices[self.ends[:, [0, -1]]]
        self.lengths = np.linalg.norm(np.diff(self._corners, axis=1)[:, 0], axis=1) + (mesh.dimension == 1)
        self.variables = BoundaryVariables(mesh, self.ends, self.cells)
        self.condition, self.value, self.flux = (Expression(key, getattr(conditions, key), limits) for key in KEYS)
        self.prescribed = self._where_prescribed(np.array([0.5]))[:, 0]
        self._neighbours = None if self.prescribed.all() else topology.f2t

    def with_data(self, flux: Expression, side_values: Array | None) -> "Boundary":
        """With another flux, and with one prescribed value for each side, by default 0."""
        other = copy.copy(self)
        for name, member in vars(Boundary).items():
            if isinstance(member, cached_property):
                vars(other).pop(name, None)
        other.flux, other.conditions = flux, Conditions(self.conditions.dirichlet, boundary_flux=flux.text)
        values = np.zeros(len(self.ends)) if side_values is None else side_values
        other.values_at_ends = np.repeat(values[self.prescribed, None], self.mesh.dimension, axis=1)
        return other

    def points(self, sides: Array, along: Array) -> Array:
        """At these places from 0 to 1, with the axes (side, place, coordinate). Each side may have its own places."""
        first, last = self._corners[sides].transpose(1, 0, 2)[:, :, None]
        return np.where(along[..., None] == 1, last, first + along[..., None] * (last - first))

    def sample(self, expression: Expression, sides: Array, along: Array) -> Array:
        """The values at `points`. `sides` is a mask, or their numbers."""
        points = self.points(sides, along)
        constant = all(node.kind not in ("name", "call") for node in expression.tree.walk())
        values = np.broadcast_to(
            expression(Scope({}) if constant else self.variables.scope(sides, points)), points.shape[:2]
        )
        if (largest := np.abs(values).max(initial=0)) > 1e60 or 0 < largest < 1e-60:
            raise InputError(f"'{expression.key}' has the size {largest:.2g}. Rescale it, to between 1e-60 and 1e60.")
        return values

    def stretches(self, expression: Expression, sides: Array, *others: Expression) -> Stretches:
        """The masked sides, cut wherever one of the expressions jumps or is steep."""
        data: list[Datum] = [(each, {}) for each in (expression, *others) if each.tree.names]
        numbers, starts = np.flatnonzero(sides), np.zeros(np.count_nonzero(sides))
        if len(numbers) and self.mesh.dimension == 2 and data:
            pieces = cut_pieces(Pieces.whole(self._corners)[sides], self.variables.scope, data)
            distances = np.linalg.norm(pieces.corners - self._corners[pieces.cells, :1], axis=2)
            cuts = distances.min(axis=1) / self.lengths[pieces.cells]
            rows = np.unique(np.column_stack([np.append(numbers, pieces.cells), np.append(starts, cuts)]), axis=0)
            numbers, starts = rows[:, 0].astype(int), rows[:, 1]
        following = np.append(starts[1:], 0)[: len(starts)]
        return Stretches(numbers, starts, np.where(following > 0, following, 1))

    def _where_prescribed(self, along: Array) -> Array:
        values = self.sample(self.condition, np.ones(len(self.ends), dtype=bool), along)
        if ((values < 0) | (values % 1 != 0)).any():
            raise InputError(
                "'dirichlet' must be a condition that says where u is prescribed, such as x1 == 0. "
                "The value of u there is 'boundary_value'."
            )
        return values > 0

    @cached_property
    def values_at_ends(self) -> Array:
        """The prescribed value at both ends of each side that has one. Two sides may disagree at a vertex."""
        return self.sample(self.value, self.prescribed, np.array([0.0, 1.0]))[:, : self.mesh.dimension]

    @cached_property
    def values(self) -> Array:
        """At every vertex: u if it is prescribed, and else NaN. Where two sides disagree it is halfway."""
        low, high = np.full((2, len(self.mesh.vertices)), np.nan)
        np.fmin.at(low, self.ends[self.prescribed], self.values_at_ends)
        np.fmax.at(high, self.ends[self.prescribed], self.values_at_ends)
        return (low + high) / 2

    @cached_property
    def level(self) -> float:
        """The prescribed value nearest to 0. Solving for u less this keeps the digits of a small variation."""
        return float(np.clip(0, np.nanmin(self.values), np.nanmax(self.values)))

    @cached_property
    def _fluxes(self) -> Array:
        fluxes = np.zeros((len(self.ends), len(_ALONG)))
        if not self.prescribed.all():
            fluxes[~self.prescribed] = self.sample(self.flux, ~self.prescribed, _ALONG)
        return fluxes

    def inflows(self) -> Array:
        """The integral of the given flux over each side."""
        return self.lengths * (self._fluxes @ _WEIGHTS)

    @cached_property
    def flux_stretches(self) -> Stretches:
        return self.stretches(self.flux, ~self.prescribed)

    @cached_property
    def typed_flux(self) -> tuple[Array, Array]:
        """On each side: the integral of the given flux, and the norm of that flux less its mean.

        Unlike `inflows`, which belong to the discrete problem, these follow the flux across its jumps.
        """
        differences = self._fluxes - self._fluxes[:, :1]
        inflows, variances = self.inflows(), np.maximum(differences**2 @ _WEIGHTS - (differences @ _WEIGHTS) ** 2, 0)
        if len((cut := self.flux_stretches.of_cut_sides()).sides):
            values, shares, sides = (
                self.sample(self.flux, cut.sides, cut.along(_ALONG)),
                cut.ends - cut.starts,
                cut.sides,
            )
            means = np.bincount(sides, shares * (values @ _WEIGHTS))[sides]
            inflows[sides] = self.lengths[sides] * means
            variances[sides] = np.bincount(sides, shares * ((values - means[:, None]) ** 2 @ _WEIGHTS))[sides]
        return inflows, np.sqrt(self.lengths * variances)

    def load(self) -> Array:
        """For every vertex: the integral of the given flux times its hat function."""
        shares = self.lengths[:, None] * (self._fluxes * _WEIGHTS) @ np.column_stack([1 - _ALONG, _ALONG])
        return np.bincount(self.ends[:, [0, -1]].ravel(), shares.ravel(), len(self.mesh.vertices))

    def typed_load(self) -> Array:
        """Like `load`, but it follows the flux across its jumps."""
        if not len((parts := self.flux_stretches).of_cut_sides().sides):
            return self.load()
        along, lengths = parts.along(_ALONG), self.lengths[parts.sides] * (parts.ends - parts.starts)
        weighted = self.sample(self.flux, parts.sides, along) * _WEIGHTS * lengths[:, None]
        shares = np.column_stack([np.vecdot(weighted, 1 - along), np.vecdot(weighted, along)])
        return np.bincount(self.ends[parts.sides].ravel(), shares.ravel(), len(self.mesh.vertices))

    def integrals(self, sides: Array, factor: Expression, *others: Expression) -> Array:
        """The integral of a product over each side, across any jumps. It is 0 where the mask `sides` is false."""
        if not sides.any():
            return np.zeros(len(sides))
        parts = self.stretches(factor, sides, *others)
        product = np.prod([self.sample(each, parts.sides, parts.along(_ALONG)) for each in (factor, *others)], axis=0)
        return self.lengths * np.bincount(parts.sides, (parts.ends - parts.starts) * (product @ _WEIGHTS), len(sides))

    def require_a_value_on_every_part(self) -> None:
        mesh, cure = self.mesh, "Then u is known only up to a constant. Let 'dirichlet' hold on some of its boundary."
        if not self.prescribed.any():
            subject = f"'dirichlet', {quoted(self.condition.text)}, holds at the midpoint of no boundary edge"
            raise InputError(f"{subject}, so the body has no prescribed value. {cure}")
        if self._neighbours is None:
            return
        pairs = self._neighbours[:, self._neighbours[1] >= 0]
        parts = components(sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(len(mesh.cells),) * 2))
        for part in np.setdiff1d(parts, parts[self.cells[self.prescribed]])[:1]:
            tags = [tag for tag, cells in mesh.regions.items() if (parts[cells] == part).any()]
            words = {tag: repr(name) for name, tag in mesh.names.items()}
            named = f", with the region {' and '.join(words.get(tag, str(tag)) for tag in tags[:4])}," if tags else ""
            place = mesh.near_cell(int(np.argmax(parts == part)))
            raise InputError(f"The separate part of the mesh {place}{named} has no prescribed value. {cure}")

    def near(self, side: int) -> str:
        return self.mesh.near(self._corners[side].mean(axis=0), self.cells[side])

    def findings(self) -> Iterator[Finding]:
        if self.conditions == ZERO:
            return
        yield from self.variables.findings([self.condition, self.value, self.flux])
        if self.prescribed.all() and self.conditions.boundary_flux != ZERO.boundary_flux:
            yield Finding("'boundary_flux' has no effect: u is prescribed on the whole boundary. See 'dirichlet'.")
        changing = (self._where_prescribed(_NEAR_THE_ENDS) != self.prescribed[:, None]).any(axis=1)
        cut = self.stretches(self.condition, np.ones(len(self.ends), dtype=bool)).of_cut_sides()
        if len(cut.sides):
            holds = self.sample(self.condition, cut.sides, cut.along(np.array([0.5])))[:, 0] > 0
            changing[cut.sides[holds != self.prescribed[cut.sides]]] = True
        for side in np.flatnonzero(changing)[:1]:
            yield Finding(
                f"'dirichlet' changes within the boundary edge {self.near(side)}. The whole edge is taken as its "
                "midpoint is, and all results and bounds are those of that problem. Put a vertex where it changes."
            )
