"""Polynomials that stand for a quantity. Any one gives a valid interval, and a closer one a narrower interval."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from explorer.analysis.answers.intervals import IntervalMaker
from explorer.analysis.answers.scalar_fit import fit
from explorer.base.types import Array, Progress
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.models.pde.dual import Dual
from explorer.sparse.expansion import Expansion, degree_table, measures_of, sum_of_products
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.indices import Index
from explorer.sparse.rule import Point

# Limits on the terms of u_n and z_n that are multiplied, and on those of the result.
_HIGHEST_DEGREE, _FEWEST_ROWS, _MOST_ROWS, _MOST_TERMS = 64, 48, 256, 4000
_MOST_ENTRIES, _MOST_PRODUCTS = 1.5e6, 1e9
# Limits on the points at which J is interpolated: in all, and times the cells.
_MOST_POINTS, _MOST_CELL_VALUES = 2500, 1.5e7
_TIMES_THE_GRID = 15  # so many are allowed in any case
_CELL_VALUES_AT_ONCE = 2**18


def interpolated(model: DiffusionModel, indices: Sequence[Index], value: Callable[[Point, Array], float]) -> Expansion:
    """The interpolant of a number, given as a function of a grid point and its y."""
    scalars = Hierarchy(model.rule, model.parameters, lambda y: ())
    points = scalars.unknown_points(indices)
    for point, y in zip(points, model.rule.coordinates(points, model.parameters)):
        scalars.values[point] = np.array([value(point, y)])
    degrees, coefficients = scalars.interpolant(indices).expansion()
    measures = measures_of(model.rule, model.parameters)
    return Expansion(measures, degree_table(degrees, model.parameters), coefficients[:, 0])


def corrected(maker: IntervalMaker, dual: Dual, indices: Sequence[Index]) -> Expansion:
    """J = G(u_n) + F(z_n) - a(u_n, z_n), whose error is the product of those of u_n and z_n.

    For an affine coefficient it is a polynomial.
    """
    model, problem, terms = maker.model, dual.problem, maker.typed_means
    (degrees, solutions), (_, duals) = (each.hierarchy.interpolant(indices).expansion() for each in (model, dual))
    table = degree_table(degrees, model.parameters)
    loads = solutions @ problem.functional + duals @ maker.case.load[problem.space.vertices]
    loads[0] += problem.offset
    if not problem.is_linear:
        loads += interpolated(
            model, indices, lambda point, _: problem.excess(model.hierarchy.values[point])
        ).coefficients
    solutions[0] -= model.problem.space.boundary.level
    duals[0] -= problem.space.boundary.level

    left, right = model.problem.space.gradients(solutions), problem.space.gradients(duals)
    sizes = sum(norms / (norms.max() or 1) for norms in (np.linalg.norm(g, axis=(1, 2)) for g in (left, right)))
    sizes = np.where(table.max(axis=1) > _HIGHEST_DEGREE, -1, np.append(np.inf, np.asarray(sizes)[1:]))
    affordable = max(_FEWEST_ROWS, math.sqrt(_MOST_PRODUCTS / terms.size))
    count = min(int(min(_MOST_ROWS, math.sqrt(_MOST_ENTRIES / len(terms)), affordable)), int((sizes >= 0).sum()))
    rows = np.argsort(-sizes, kind="stable")[:count]
    left, right = left[rows], right[rows].reshape(count, -1)
    matrices = np.array([-(left * term).reshape(count, -1) @ right.T for term in terms])
    matrices[0, 0] += loads[rows]
    return sum_of_products(measures_of(model.rule, model.parameters), table[rows], matrices, _MOST_TERMS)


def fitted(maker: IntervalMaker, dual: Dual, indices: Sequence[Index], allowed: float, progress: Progress) -> Expansion:
    """A polynomial within about `allowed` of J, for any coefficient. J needs no solve, so many points are cheap."""
    model, problem = maker.model, dual.problem
    spaces, coefficient = (model.problem.space, problem.space), model.problem.coefficient
    solutions, duals = (each.hierarchy.interpolant(indices) for each in (model, dual))
    on_dual, typed = maker.case.load[problem.space.vertices], maker.typed_over_solved

    def corrected_values(y: Array) -> Array:
        progress("Expanding the quantity", 0, 1)
        u, z = solutions(y), duals(y)
        values = u @ problem.functional + z @ on_dual + problem.offset
        if not problem.is_linear:
            values += [problem.excess(row) for row in u]
        left, right = (space.gradients(rows - space.boundary.level) for space, rows in zip(spaces, (u, z)))
        return values - np.vecdot(np.einsum("ydc,ydc->yc", left, right), typed * coefficient.on_cells(y))

    def in_pieces(y: Array) -> Array:
        count = max(16, _CELL_VALUES_AT_ONCE // model.cells)
        return np.concatenate([corrected_values(y[start : start + count]) for start in range(0, len(y), count)])

    points = sum(map(model.rule.work, indices))
    most = max(_TIMES_THE_GRID * points, int(min(_MOST_CELL_VALUES / model.cells, _MOST_POINTS)))
    return fit(in_pieces, model.rule.distributions, model.parameters, allowed, most)
