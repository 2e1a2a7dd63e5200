"""A quantity as a second load case of the same equation.

    Q(u) = ∫ q u + ∫_N r u - ∫_D w·a ∂u/∂n + offset

Its dual solution z has the source q, the flux r where the problem has a given flux, and the value w elsewhere.
A maximum is the value at one fixed point, plus the `excess` of the maximum over that value.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from explorer.base.errors import InputError, quoted
from explorer.base.limits import DEFAULT_LIMITS
from explorer.base.types import Array
from explorer.diffusion.edge_energies import EdgeEnergies
from explorer.diffusion.load_case import load_case, pieces_cut_by, point_load, reach_in_cells
from explorer.diffusion.problem import Problem
from explorer.diffusion.quadrature.pieces import Pieces
from explorer.diffusion.quantities import Quantity
from explorer.expressions.evaluation import Expression

_NOTHING = Expression("quantities", "0", DEFAULT_LIMITS)
_INSIDE = -1e-9  # the lowest value of a hat function at a point that counts as inside its cell
_TOUCHING = (
    "It ends where u is still prescribed, {place}, and such an outflow has no bound. Take the outflow through a "
    "whole stretch on which u is prescribed, or leave a gap in 'dirichlet' there."
)


class DualProblem:
    """A quantity on one mesh. It raises an InputError if the quantity has no meaning there."""

    def __init__(self, problem: Problem, quantity: Quantity) -> None:
        self.primal, self.quantity, self.coefficient = problem, quantity, problem.coefficient
        self.offset = 0.0
        self.is_bounded = True
        # Why there can be no interval, if that is so.
        self.why_no_interval = ""
        # For a maximum or minimum: the map from a solution to its values at the points where that may lie.
        self._at_candidates: sparse.csr_array | None = None
        {
            "integral": self._integral,
            "average": self._average,
            "boundary_average": self._boundary_average,
            "outflow": self._outflow,
            "value": self._value,
            "maximum": self._extreme,
            "minimum": self._extreme,
        }[quantity.kind]()
        self.why_no_interval = self.why_no_interval or self.case.unseen
        self.space = self.case.space
        self.solver, self.load = problem.solver.for_space(self.space), self.case.load[self.space.vertices]
        # The part of the quantity that is a fixed linear functional of a solution.
        self.functional = self.case.load[problem.space.vertices]

    @cached_property
    def edges(self) -> EdgeEnergies:
        same = np.array_equal(self.space.vertices, self.primal.space.vertices)
        return self.primal.edges if same else EdgeEnergies(self.space)

    def excess(self, solution: Array) -> float:
        """What the quantity has beyond its linear part. That is 0, except for a maximum or a minimum."""
        if self._at_candidates is None:
            return 0.0
        values = self._at_candidates @ solution
        return float((values.max() if self.quantity.kind == "maximum" else values.min()) - self.functional @ solution)

    @property
    def is_linear(self) -> bool:
        return self._at_candidates is None

    def of_solution(self, y: Array, solution: Array) -> float:
        """The quantity of the finite element solution at y. An outflow is the reaction at its vertices."""
        value = self.offset + self.functional @ solution + self.excess(solution)
        if self.quantity.kind == "outflow":
            loads, lifting = self._reaction
            value += loads - np.vdot(self.coefficient.at(y) * lifting, self.primal.space.gradients(solution[None]))
        return float(value)

    @cached_property
    def _reaction(self) -> tuple[float, Array]:
        """The problem's load on the function that is w where u is prescribed and else 0, and its gradient."""
        space, w = self.primal.space, np.nan_to_num(self.space.boundary.values)
        source = space.at_quadrature_points(Expression("source", self.primal.definition.source, DEFAULT_LIMITS))
        loads = ((w[space.corners].T @ space.barycentric.T) * source) @ space.weights @ space.volumes
        return loads + space.boundary.load() @ w, np.einsum("idc,ic->dc", space.slopes, w[space.corners])

    def _integral(self) -> None:
        self.case = load_case(self.primal.space.with_data(_NOTHING), self.quantity.argument)

    def _average(self) -> None:
        self._require_a_condition(self.primal.space.at_quadrature_points(self.quantity.argument))
        self._integral()
        self.case = self.case.scaled(1 / self._require_some(self.case.load.sum(), "in the domain"))

    def _boundary_average(self) -> None:
        boundary, where = self.primal.space.boundary, self.quantity.argument
        lengths = self._lengths_on_the_boundary()
        of_values = boundary.integrals(boundary.prescribed, where, boundary.value).sum()
        self.case = load_case(self.primal.space.with_data(where), _NOTHING).scaled(1 / lengths.sum())
        self.offset = float(of_values / lengths.sum())

    def _outflow(self) -> None:
        boundary, where = self.primal.space.boundary, self.quantity.argument
        shares = self._lengths_on_the_boundary() / boundary.lengths
        space = self.primal.space.with_data(_NOTHING, np.round(shares, 9))
        self.case = load_case(space, _NOTHING)
        self.offset = -float(boundary.integrals(~boundary.prescribed, where, boundary.flux).sum())
        for side in np.flatnonzero(boundary.prescribed & (space.boundary.values[boundary.ends] % 1).any(axis=1))[:1]:
            self.why_no_interval = _TOUCHING.format(place=boundary.near(side))

    def _lengths_on_the_boundary(self) -> Array:
        """How much of each side meets the condition."""
        boundary, where = self.primal.space.boundary, self.quantity.argument
        sides = np.ones(len(boundary.ends), dtype=bool)
        self._require_a_condition(boundary.sample(where, sides, np.array([0.3, 0.5])))
        for finding in boundary.variables.findings([where]):
            if finding.refusal:
                raise InputError(f"{self.quantity.key}: {finding.sentence}")
        lengths = boundary.integrals(sides, where)
        self._require_some(lengths.sum(), "on the boundary")
        return lengths

    def _value(self) -> None:
        space, point = self.primal.space, self.quantity.point
        written = f"{self.quantity.key}: the point ({', '.join(f'{x:g}' for x in point)})"
        if len(point) != space.mesh.dimension:
            raise InputError(f"{written} needs {('one coordinate', 'two coordinates')[space.mesh.dimension - 1]} here.")
        cells = np.arange(len(space.volumes))
        hats = space.hats(cells, np.broadcast_to(point, (len(cells), 1, len(point))))[:, 0]
        if not hats.min(axis=1).max() >= _INSIDE:
            raise InputError(f"{written} lies outside the mesh.")
        cell = int(hats.min(axis=1).argmax())
        self._at_point(cell, hats[cell])
        self.is_bounded = space.mesh.dimension == 1

    def _at_point(self, cell: int, hats: Array) -> None:
        hats = np.where(hats < -_INSIDE, 0, hats)
        self.case = point_load(self.primal.space.with_data(_NOTHING), cell, hats / hats.sum())
        corners, prescribed = self.case.space.corners[hats > 0, cell], ~np.isnan(self.case.space.boundary.values)
        if len(corners) == 1 and prescribed[corners[0]]:  # the value there is known
            self.case = replace(self.case.scaled(0), load=self.case.load)

    def _extreme(self) -> None:
        """Its fixed point is where it lies at the centre of the parameter box."""
        space, where = self.primal.space, self.quantity.argument
        whole, cut = Pieces.whole(space.mesh.vertices[space.mesh.cells]), pieces_cut_by(space, where)
        pieces = Pieces.joined([whole[~np.isin(whole.cells, cut.cells)], cut])
        holds = where(space.scope(pieces.cells, pieces.corners.mean(axis=1, keepdims=True)))
        self._require_a_condition(holds)
        pieces = pieces[np.broadcast_to(holds, (len(pieces), 1))[:, 0] > 0]
        self._require_some(len(pieces), "in the domain")
        corners = pieces.corners.shape[1]
        first = np.unique(pieces.corners.reshape(len(pieces) * corners, -1), axis=0, return_index=True)[1]
        cells, hats = (
            pieces.cells[first // corners],
            space.hats(pieces.cells, pieces.corners).reshape(-1, corners)[first],
        )
        columns = space.unknowns[:, cells].T
        places = (columns >= 0).nonzero()[0], columns[columns >= 0]
        self._at_candidates = sparse.csr_array((hats[columns >= 0], places), shape=(len(cells), space.size))
        values = self._at_candidates @ self.primal.solve(np.zeros(self.primal.parameters))
        best = int(values.argmax() if self.quantity.kind == "maximum" else values.argmin())
        self._at_point(int(cells[best]), hats[best])
        # The true peak may lie between the vertices of any cell around, also beside a prescribed value.
        around = np.isin(space.corners, space.corners[hats[best] > -_INSIDE, cells[best]]).any(axis=0)
        self.case = replace(self.case, oscillations=np.maximum(self.case.oscillations, around * reach_in_cells(space)))
        self.is_bounded = False

    def _require_a_condition(self, values: Array) -> None:
        if ((values != 0) & (values != 1)).any():
            raise InputError(
                f"{self.quantity.key}: {quoted(self.quantity.argument.text)} must be a condition, such as x1 < 0.5. "
                "Join conditions with 'and' or 'or'. For a weight, write integral(weight)."
            )

    def _require_some(self, size: float, place: str) -> float:
        if size <= 0:
            raise InputError(f"{self.quantity.key}: {quoted(self.quantity.argument.text)} holds nowhere {place}.")
        return size
