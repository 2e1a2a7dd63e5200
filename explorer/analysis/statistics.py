"""Exact statistics of a surrogate, from its orthonormal expansion."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from explorer.base.summary import summary_html
from explorer.base.types import Array
from explorer.diffusion.problem import Problem
from explorer.models.function.function_model import FunctionModel
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import Interpolant

_MOST_SOBOL_ROWS = 6
_ROUNDINGS = 16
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
        rows = {
            "quantity": f"mean {self.quantity_mean:.8g}, standard deviation {self.quantity_std:.6g}",
            "largest over the domain": f"mean {self.max_mean:.8g}, standard deviation {self.max_std:.6g}",
        }
        return _summary(rows, self)


@dataclass(frozen=True, eq=False)
class FunctionStatistics:
    """`mean` and `std` have the function's shape. The Sobol indices have the parameters along one more, first axis."""

    mean: Array
    std: Array
    sobol_first: Array
    sobol_total: Array
    warnings: list[str] = field(default_factory=list)

    def _repr_html_(self) -> str:
        mean, std = (np.array2string(np.asarray(values), threshold=6) for values in (self.mean, self.std))
        return _summary({"mean": mean, "standard deviation": std}, self)


def overall_sobol(found: Statistics | FunctionStatistics) -> tuple[Array, Array]:
    """First and total indices. For an array they are the shares of its entries' variances added up."""
    if found.sobol_total.ndim == 1:
        return found.sobol_first, found.sobol_total
    variances = found.std.ravel() ** 2
    first, total = (sobol.reshape(len(sobol), -1) @ variances for sobol in (found.sobol_first, found.sobol_total))
    return first / (variances.sum() or 1), total / (variances.sum() or 1)


def _summary(rows: dict[str, str], found: Statistics | FunctionStatistics) -> str:
    first, total = overall_sobol(found)
    for m in np.argsort(-total, kind="stable")[:_MOST_SOBOL_ROWS]:
        rows[f"Sobol, parameter {m + 1}"] = f"first {first[m]:.5f}, total {total[m]:.5f}"
    return summary_html("Statistics, exact for the surrogate", rows, found.warnings)


def statistics(interpolant: Interpolant, problem: Problem, warnings: list[str]) -> Statistics:
    degrees, coefficients = interpolant.expansion()
    noise = problem.rounding() * float(np.abs(coefficients[0]) @ np.abs(problem.quantity))
    if problem.space.boundary.level:  # its rounding is relative to the variation, and not to this level
        noise *= float(np.ptp(coefficients[0]) / np.abs(coefficients[0]).max())
    mean, std = problem.space.on_vertices(np.array(moments(coefficients)))
    quantity = coefficients @ problem.quantity
    quantity_mean, quantity_std = map(float, moments(quantity))
    first, total = sobol_indices(degrees, quantity, problem.parameters, noise)
    return Statistics(mean, std, quantity_mean, quantity_std, first, total, warnings)


def function_statistics(interpolant: Interpolant, model: FunctionModel, warnings: list[str]) -> FunctionStatistics:
    degrees, rows = interpolant.expansion()
    coefficients = model.unpack(rows)
    sobol = sobol_indices(degrees, coefficients, model.parameters, _ROUNDINGS * model.rounding * abs(coefficients[0]))
    return FunctionStatistics(*moments(coefficients), *sobol, warnings)


def moments(coefficients: Array) -> tuple[Array, Array]:
    """Mean and standard deviation. A sum of squares cannot go negative, and keeps its digits when it is tiny."""
    return coefficients[0], np.sqrt(np.einsum("i...,i...->...", coefficients[1:], coefficients[1:]))


def sobol_indices(degrees: list[Index], coefficients: Array, parameters: int, noise: Any) -> tuple[Array, Array]:
    """First and total ones. A spread within `noise` has no shares: its indices are 0."""
    std = moments(coefficients)[1]
    first, total = np.zeros((2, parameters, *std.shape))
    for degree, share in zip(degrees[1:], (coefficients[1:] / np.where(std > noise, std, np.inf)) ** 2):
        for direction, _ in degree:
            total[direction] += share
        if len(degree) == 1:
            first[degree[0][0]] += share
    return first, total
