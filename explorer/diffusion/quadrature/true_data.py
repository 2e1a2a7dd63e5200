"""The coefficient and the source as they were typed, at the quadrature points, where the solver has only cell means."""

import numpy as np

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress, silent
from explorer.diffusion.boundary_terms import flux_terms, value_terms
from explorer.diffusion.problem import Problem
from explorer.expressions.evaluation import Expression


class TrueData:
    """Arrays end in the axes (quadrature point, cell). `weights` add up to 1 on each cell."""

    def __init__(self, problem: Problem, limits: Limits, progress: Progress = silent) -> None:
        if problem.unseen_data:
            raise InputError(f"There is no total bound, as the quadrature misses something. {problem.unseen_data[0]}")
        space, box = problem.space, problem.definition.box
        mean, *modes = problem.coefficient.expressions
        self.weights = space.weights[:, None]
        self.mean = np.array(space.at_quadrature_points(mean).T, dtype=float, order="C")
        self._modes, self._radii = list[Array](), box.radius
        spread = np.zeros_like(self.mean)
        for m, expression in enumerate(modes):
            progress("Evaluating the modes", m, len(modes))
            mode = space.at_quadrature_points(expression, m=m + 1, M=len(modes)).T
            self._modes.append(mode)  # as it is: these are the largest arrays of a run
            if box.centre[m]:
                self.mean += box.centre[m] * mode
            spread += box.radius[m] * np.abs(mode)
        points, lowest = space.points.transpose(0, 2, 1), self.mean - spread
        if lowest.min() <= 0:
            place = space.mesh.near_cell(int(lowest.min(axis=0).argmin()))
            raise InputError(
                f"There is no total bound: the coefficient falls to {lowest.min():.3g} {place}, "
                "and only its cell means stay above 0."
            )

        source = space.at_quadrature_points(Expression("source", problem.definition.source, limits))
        self.source_means = space.means(source)
        # The part of an equilibrated flux that no parameter changes: √volume·f_T·(x - x_T)/d.
        corners = space.mesh.vertices[space.mesh.cells]
        offsets = points - corners.mean(axis=1).T[:, None, :]
        self.source_flux = np.ascontiguousarray(np.sqrt(space.volumes) * self.source_means * offsets / len(points))
        # (h_T/π)²·‖f - f_T‖² on each cell. h/π is the Poincaré constant of a convex set (Payne and Weinberger).
        diameters = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
        oscillations = diameters / np.pi * np.sqrt(space.volumes * space.variances(source))
        self.oscillations = (oscillations + flux_terms(space, diameters)) ** 2
        # ‖√a ∇w‖² on each cell, at any y, for a w that makes up for the prescribed values between the vertices.
        self.misfits = (self.mean + spread).max(axis=0) * value_terms(space)

    def terms(self, cells: slice) -> Array:
        """The mean and then the modes, for parameters in [-1, 1]."""
        terms = np.array([term[:, cells] for term in (self.mean, *self._modes)])
        terms[1:] *= self._radii[:, None, None]
        return terms
