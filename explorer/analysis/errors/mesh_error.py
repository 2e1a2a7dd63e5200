"""A heuristic for the error that the mesh leaves, however many collocation points are added."""

import math
from dataclasses import replace

import numpy as np

from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.problem import Problem
from explorer.diffusion.solvers.solver import Solver
from explorer.expressions.evaluation import Expression
from explorer.parameters.ranges import Box

_NO_ERROR = 1e-6  # of the solution's norm


def mesh_error(problem: Problem, limits: Limits, progress: Progress = silent) -> float:
    """Estimate ‖u - u_h‖ from one solve with every edge halved.

    It is taken at the centre of the box. If the solution there is linear, as it is for a flow through a uniform field,
    it is taken halfway to a corner.
    """
    limits.check("cells", len(problem.definition.mesh.cells) * 2**problem.definition.mesh.dimension, "The mesh error")
    error, size = _at(np.zeros(problem.parameters), problem, limits, progress)
    if error > _NO_ERROR * size:
        return error
    return _at(0.5 * (-1.0) ** np.arange(problem.parameters), problem, limits, progress)[0]


def _at(y: Array, problem: Problem, limits: Limits, progress: Progress) -> tuple[float, float]:
    """The estimate at y, and the norm of u there.

    If halving h halves the error, Galerkin orthogonality gives ‖u_(h/2) - u_h‖² = ¾·‖u - u_h‖².
    """
    definition, at = problem.definition, y
    mesh, parents = definition.mesh.refined()
    if not y.any() and not definition.box.centre.any():  # then no mode contributes
        definition, at = replace(definition, modes=(), box=Box(())), y[:0]
    space, coefficient = replace(definition, mesh=mesh, bounded=False).discretise(limits, progress)
    load = space.functional(Expression("source", definition.source, limits)) + space.boundary.load()[space.vertices]
    coarse, values = problem.space.gradients(problem.solve(y)[None, :])[0], coefficient.at(at)
    # The finer cells may resolve a sliver on which the coefficient is not positive.
    values = np.where(values > 0, values, problem.coefficient.at(y)[parents])
    fine = space.gradients(Solver(space).solve(values, load)[None, :])[0]
    shares = np.sqrt(space.volumes / problem.space.volumes[parents])
    return float(np.linalg.norm(fine - shares * coarse[:, parents])) * 2 / math.sqrt(3), float(np.linalg.norm(fine))
