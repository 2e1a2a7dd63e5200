"""A quantity's dual solutions on the sparse grid."""

from explorer.base.types import Array
from explorer.diffusion.dual_problem import DualProblem
from explorer.sparse.hierarchy import Hierarchy
from explorer.sparse.rule import Rule


class Dual:
    def __init__(self, problem: DualProblem, rule: Rule) -> None:
        def solve(y: Array) -> Array:
            return problem.solver.solve(problem.coefficient.at(y), problem.load)

        self.problem = problem
        self.hierarchy = Hierarchy(rule, problem.primal.parameters, lambda points: map(solve, points))
