"""A quantity's interval at any y, from the equilibrated fluxes of the problem and of its dual.

For any u_n and z_n with the prescribed values,

    Q(u) = J + a(u - u_n, z - z_n),        J = G(u_n) + F(z_n) - a(u_n, z_n),

where F and G are the loads of the problem and the dual. The last term lies between -B₋²/4 and B₊²/4, where B± is the
energy bound of the combined problem s·u ± z/s. So the width is the product of two energy bounds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from explorer.analysis.answers.flux_gaps import Gaps, GridCase, Interpolation, flux_gaps
from explorer.analysis.sampling.sample import Crowding, errs_in_the_tails
from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.boundary_terms import misfit_moments
from explorer.diffusion.equilibrated_flux import CrouzeixRaviartFlux, Equilibration, equilibration
from explorer.diffusion.load_case import LoadCase, load_case
from explorer.diffusion.quadrature.true_data import TrueData
from explorer.expressions.evaluation import Expression
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.models.pde.dual import Dual
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index
from explorer.sparse.lagrange import Lagrange
from explorer.sparse.rule import Point

_ROUNDING = 256 * float(np.finfo(float).eps)
# Where the flux is exact, the true value lies at an end of its interval. This covers the quadrature there.
_QUADRATURE = 1.01
# On so many cells, and if a can fall by no more than this factor, its mean stands for it in the equilibration.
_MANY_CELLS, _MILD_FALL = 4000, 10
_PEAKEDNESS = 4  # a width is a square, so its L² norm is as peaked as an error's L⁴ norm


@dataclass(frozen=True, eq=False)
class Intervals:
    """The quantity lies within `halves` of `middles` at each y."""

    middles: Array
    halves: Array
    gaps: Gaps
    # The energy bounds of the problem and of the dual at each y.
    bounds: Array

    @property
    def corrected(self) -> Array:
        """J, up to terms as small as the half-widths."""
        return self.middles - self.gaps.product / 2


class _Solved:
    """A load case with its solutions, and with its flux and gradient at the grid points so far."""

    def __init__(self, case: LoadCase, hierarchy: Hierarchy, like: Equilibration | None = None) -> None:
        self.case, self.hierarchy = case, hierarchy
        self.flux = equilibration(case.space, case.source_means, case.inflows, like)
        self.fields: dict[Point, Array] = {}

    def on(self, points: Sequence[Point]) -> GridCase:
        return GridCase(self.case, [self.fields[point] for point in points])

    def add(self, point: Point, coefficient: Array, typical: Array | None) -> None:
        if point not in self.fields:
            self.fields[point] = self.fields_of(self.hierarchy.values[point], coefficient, typical)

    def fields_of(self, solution: Array, coefficient: Array, typical: Array | None = None) -> Array:
        """With a `typical` coefficient the flux is not quite the best, but all points share one factorisation."""
        space = self.case.space
        [gradient] = space.gradients(solution[None] - space.boundary.level)
        if typical is not None and isinstance(self.flux, CrouzeixRaviartFlux):
            return np.array([self.flux.nearest(-coefficient * gradient, typical), gradient])
        return np.array([self.flux(coefficient), gradient])


class IntervalMaker:
    """The intervals on one mesh. It raises an InputError if the problem has none. One thread may use it at a time."""

    def __init__(self, model: DiffusionModel, limits: Limits, progress: Progress) -> None:
        problem, self.model = model.problem, model
        self.data = TrueData(problem, limits, progress, unit_source=True)
        self.case = load_case(problem.space, Expression("source", problem.definition.source, limits))
        if self.case.unseen:
            raise InputError(self.case.unseen)
        self._primal = _Solved(self.case, model.hierarchy)
        self.has_wide_tails = errs_in_the_tails(model, model.rule.distributions)
        self._duals: dict[Dual, _Solved] = {}
        # Middles and half-widths from the solutions at one point alone, by a grid point or by the bytes of a y.
        self._alone: dict[tuple[Dual, Point | bytes], tuple[float, float]] = {}
        mean, lowest = problem.coefficient.central, problem.coefficient.lowest
        self._typical = mean if model.cells >= _MANY_CELLS and (mean <= _MILD_FALL * lowest).all() else None

    def sample(self, count: int, scramble: int) -> tuple[Array, Array]:
        """Points and weights. Half of the points crowd where the intervals are wide."""
        return self._crowding.sample(count // 2, count // 2, scramble)

    @cached_property
    def _crowding(self) -> Crowding:
        return Crowding(self.model, self.model.rule.distributions, _PEAKEDNESS)

    @cached_property
    def typed_means(self) -> Array:
        """The cell means of the coefficient's terms, with the cut cells as they were typed."""
        coefficient = self.model.problem.coefficient
        means = np.vstack([coefficient.mean, coefficient.modes])
        for rule in self.data.cut.rules(2**14):
            means[:, rule.cells] = np.einsum("mqc,qc->mc", rule.terms, rule.weights)
        return means

    @cached_property
    def typed_over_solved(self) -> Array:
        """On each cell: the mean of a as it was typed, over the solver's value, at the centre of the box."""
        means = np.empty(self.model.cells)
        for rule in self.data.rules(2**12):
            means[rule.cells] = (rule.weights * rule.form.of_sum(rule.terms[0].copy())).sum(axis=0)
        return means / self.model.problem.coefficient.central

    def prepare(self, duals: Sequence[Dual], points: Sequence[Point], progress: Progress) -> None:
        """Solve the duals and equilibrate all fluxes. Going point by point, the load cases share their factors."""
        model = self.model
        for dual in duals:
            if dual not in self._duals:
                self._duals[dual] = _Solved(dual.problem.case, dual.hierarchy, self._primal.flux)
        cases = [self._primal, *(self._duals[dual] for dual in duals)]
        missing = [point for point in points if any(point not in case.fields for case in cases)]
        for done, (point, y) in enumerate(zip(missing, model.rule.coordinates(missing, model.parameters))):
            progress("Solving the dual problems", done, len(missing))
            coefficient = model.problem.coefficient.at(y)
            for case in cases:
                case.hierarchy.evaluate([point] if point not in case.hierarchy.values else [])
                case.add(point, coefficient, self._typical)

    def at(
        self, dual: Dual, indices: Sequence[Index], y: Array, progress: Progress, weights: Array | None = None
    ) -> Intervals:
        """For the surrogates on these indices. Given the `weights` of the y, the gaps come with their parts."""
        model, lagrange = self.model, Lagrange(self.model.rule, indices)
        points = lagrange.points
        self.prepare([dual], points, progress)
        interpolation = Interpolation(model.rule.coordinates(points, model.parameters), lagrange(y).T.copy())
        return self._intervals(dual, *self._on(dual, points), interpolation, y, weights, progress)

    def _on(self, dual: Dual, points: Sequence[Point]) -> tuple[tuple[GridCase, GridCase], list[Array]]:
        """The fields and the solutions of the problem and of its dual."""
        primal, other = self._primal, self._duals[dual]
        solutions = [np.array([case.hierarchy.values[point] for point in points]) for case in (primal, other)]
        return (primal.on(points), other.on(points)), solutions

    def at_grid_point(self, dual: Dual, point: Point) -> tuple[float, float]:
        """The middle and the half-width at a point that has been prepared."""
        if (dual, point) not in self._alone:
            [y] = self.model.rule.coordinates([point], self.model.parameters)
            self._alone[dual, point] = self._from_one_point(dual, *self._on(dual, [point]), y)
        return self._alone[dual, point]

    def by_solving(self, dual: Dual, y: Array) -> tuple[float, float]:
        """The middle and the half-width from solves at y itself. Only the mesh then causes a width."""
        if (key := (dual, y.tobytes())) not in self._alone:
            a, problems = self.model.problem.coefficient.at(y), (self.model.problem, dual.problem)
            solutions = [problem.solver.solve(a, problem.load) for problem in problems]
            primal, other = (
                GridCase(case.case, [case.fields_of(solution, a)])
                for case, solution in zip((self._primal, self._duals[dual]), solutions)
            )
            self._alone[key] = self._from_one_point(dual, (primal, other), [each[None] for each in solutions], y)
        return self._alone[key]

    def _from_one_point(
        self, dual: Dual, cases: tuple[GridCase, GridCase], solutions: list[Array], y: Array
    ) -> tuple[float, float]:
        found = self._intervals(dual, cases, solutions, Interpolation(y[None], np.ones((1, 1))), y[None], None, silent)
        return found.middles.item(), found.halves.item()

    def _intervals(
        self,
        dual: Dual,
        cases: tuple[GridCase, GridCase],
        on_the_grid: list[Array],
        interpolation: Interpolation,
        y: Array,
        weights: Array | None,
        progress: Progress,
    ) -> Intervals:
        gaps = flux_gaps(self.data, self.model.problem.coefficient, cases, interpolation, y, weights, progress)
        bounds = np.sqrt(gaps.squares) + np.sqrt(gaps.oscillations)
        middles, halves = _by_polarisation(gaps, bounds) if dual.problem.is_bounded else _cell_by_cell(gaps)

        on_primal, on_dual = dual.problem.functional, self.case.load[dual.problem.space.vertices]
        solutions, duals = on_the_grid
        loads = solutions @ on_primal + duals @ on_dual + dual.problem.offset
        misfit = np.sqrt(self.data.misfits(y)[1].sum(axis=1))
        if misfit.any():
            loads += self._flux_through_misfit(cases[1])
            halves += misfit * (bounds[1] + 2 * np.sqrt(gaps.oscillations[1]))
        middles += loads[0] + interpolation.weights @ (loads - loads[0]) - gaps.work
        if not dual.problem.is_linear:
            excess = np.array([dual.problem.excess(row @ solutions) for row in interpolation.weights])
            # The dual vouches for the fixed point alone. The excess is taken to be as accurate as the gradient.
            middles, halves = middles + excess, halves + np.abs(excess) * _ratio(bounds[0], np.sqrt(gaps.energies[0]))
        sizes = np.abs(solutions) @ np.abs(on_primal) + np.abs(duals) @ np.abs(on_dual) + abs(dual.problem.offset)
        noise = _ROUNDING * (np.abs(interpolation.weights) @ sizes + np.sqrt(gaps.energies.prod(axis=0)))
        return Intervals(
            middles, _QUADRATURE * halves + noise, gaps, np.array([np.hypot(bounds[0], misfit), bounds[1]])
        )

    def _flux_through_misfit(self, dual: GridCase) -> Array:
        """At each grid point: ∫ (u - u_n)·τ·n where u is prescribed. It is what the misfit adds to the quantity."""
        space = self.model.problem.space
        of_flux, of_source = misfit_moments(space)
        of_flux /= np.sqrt(space.volumes)
        return np.array([np.vdot(field[0], of_flux) for field in dual.fields]) + of_source @ dual.case.source_means


def _ratio(top: Array, bottom: Array) -> Array:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 0)


def _by_polarisation(gaps: Gaps, bounds: Array) -> tuple[Array, Array]:
    """The middle and the half-width for a(u - u_n, z - z_n), with the scale s that makes the two bounds equal."""
    both = bounds.prod(axis=0)
    squares, product = _ratio(gaps.squares, bounds**2).sum(axis=0), _ratio(gaps.product, both)
    oscillation = _ratio(np.sqrt(gaps.oscillations), bounds).sum(axis=0)
    plus, minus = (both * (np.sqrt(np.maximum(squares + s * product, 0)) + oscillation) ** 2 for s in (2, -2))
    return (plus - minus) / 8, (plus + minus) / 8


def _cell_by_cell(gaps: Gaps) -> tuple[Array, Array]:
    """A heuristic for a point, whose dual has no finite energy: the errors are taken to be as local as the gaps."""
    return gaps.product / 2, gaps.local_product.copy()
