"""Exact statistics of a surrogate, from its orthonormal expansion."""

from dataclasses import dataclass, field

import numpy as np

from explorer.base.summary import summary_html
from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import Interpolant

_MOST_SOBOL_ROWS = 6
ONE_POINT = (
    "The surrogate has one point, so it is constant: its mean is one value, and its standard deviation and Sobol "
    "indices are 0 whatever the true ones are. Take more steps, or lower the tolerance."
)


@dataclass(frozen=True, eq=False)
class Statistics:
    """`mean` and `std` have one entry for each mesh vertex. The Sobol indices are those of the quantity."""

    mean: Array
    std: Array
    quantity_mean: float
    quantity_std: float
    sobol_first: Array
    sobol_total: Array
    warnings: list[str] = field(default_factory=list)

    @property
    def max_mean(self) -> float:
        return float(self.mean.max())

    @property
    def max_std(self) -> float:
        return float(self.std.max())

    def _repr_html_(self) -> str:
        largest = np.argsort(-self.sobol_total, kind="stable")[:_MOST_SOBOL_ROWS]
        rows = {
            "quantity": f"mean {self.quantity_mean:.8g}, standard deviation {self.quantity_std:.6g}",
            "largest over the domain": f"mean {self.max_mean:.8g}, standard deviation {self.max_std:.6g}",
            **{
                f"Sobol, parameter {m + 1}": f"first {self.sobol_first[m]:.5f}, total {self.sobol_total[m]:.5f}"
                for m in largest
            },
        }
        return summary_html("Statistics, exact for the surrogate", rows, self.warnings)


def statistics(interpolant: Interpolant, problem: Problem) -> Statistics:
    degrees, coefficients = interpolant.expansion()
    noise = problem.rounding() * float(np.abs(coefficients[0]) @ np.abs(problem.quantity))
    mean, std = problem.space.on_vertices(np.array(moments(coefficients)))
    quantity = quantity_statistics(degrees, coefficients @ problem.quantity, problem.parameters, noise)
    return Statistics(mean, std, *quantity, [*problem.warnings, *([ONE_POINT] if len(degrees) == 1 else [])])


def moments(coefficients: Array) -> tuple[Array, Array]:
    """Mean and standard deviation. A sum of squares cannot go negative, and keeps its digits when it is tiny."""
    return coefficients[0], np.sqrt(np.einsum("i...,i...->...", coefficients[1:], coefficients[1:]))


def quantity_statistics(
    degrees: list[Index], coefficients: Array, parameters: int, noise: float
) -> tuple[float, float, Array, Array]:
    """Mean, standard deviation and Sobol indices. A spread within `noise` has no shares: its indices are 0."""
    mean, std = map(float, moments(coefficients))
    first, total = np.zeros(parameters), np.zeros(parameters)
    if std > noise:
        for degree, share in zip(degrees[1:], (coefficients[1:] / std) ** 2):
            for direction, _ in degree:
                total[direction] += share
                first[direction] += share * (len(degree) == 1)
    return mean, std, first, total
