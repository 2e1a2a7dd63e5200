"""A heuristic for the error that the mesh leaves, however many collocation points are added."""

import math
from dataclasses import replace

import numpy as np

from explorer.base.limits import Limits
from explorer.base.types import Progress, silent
from explorer.diffusion.problem import Problem
from explorer.diffusion.solvers.solver import Solver
from explorer.expressions.evaluation import Expression
from explorer.parameters.ranges import Box


def mesh_error(problem: Problem, limits: Limits, progress: Progress = silent) -> float:
    """Estimate ‖u - u_h‖ at the centre of the box, from one solve with every edge halved.

    If halving h halves the error, Galerkin orthogonality gives ‖u_(h/2) - u_h‖² = ¾·‖u - u_h‖².
    """
    definition = problem.definition
    limits.check("cells", len(definition.mesh.cells) * 2**definition.mesh.dimension, "The mesh error")
    mesh, parents = definition.mesh.refined()
    if not definition.box.centre.any():  # then no mode contributes at the centre
        definition = replace(definition, modes=(), box=Box(()))
    space, coefficient = replace(definition, mesh=mesh, bounded=False).discretise(limits, progress)
    load = space.functional(Expression("source", definition.source, limits)) + space.boundary.load()[space.vertices]
    coarse = problem.space.gradients(problem.solve(np.zeros(problem.parameters))[None, :])[0]
    # The finer cells may resolve a sliver on which the coefficient is not positive.
    values = np.where(coefficient.central > 0, coefficient.central, problem.coefficient.central[parents])
    fine = space.gradients(Solver(space).solve(values, load)[None, :])[0]
    shares = np.sqrt(space.volumes / problem.space.volumes[parents])
    return float(np.linalg.norm(fine - shares * coarse[:, parents])) * 2 / math.sqrt(3)
