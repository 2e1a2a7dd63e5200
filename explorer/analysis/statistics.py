"""Exact statistics of a surrogate, from its orthonormal expansion."""

from collections.abc import Sequence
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
    """The statistics of a diffusion problem's surrogate. They are exact for the surrogate.

    Attributes
    ----------
    mean : ndarray
        The mean of u at each vertex of the mesh.
    std : ndarray
        The standard deviation of u at each vertex.
    quantity_mean : float
        The mean of the quantity of interest.
    quantity_std : float
        Its standard deviation.
    sobol_first : ndarray
        For each parameter, the share of the quantity's variance that it causes alone.
    sobol_total : ndarray
        For each parameter, the share of that variance in which it has a part.
    warnings : list of str
        Reasons why these may not be the statistics of the true solution.
    """

    mean: Array
    std: Array
    quantity_mean: float
    quantity_std: float
    sobol_first: Array
    sobol_total: Array
    warnings: list[str] = field(default_factory=list)
    _names: Sequence[str] = field(default=(), repr=False)

    @property
    def max_mean(self) -> float:
        """The largest mean of u over the domain."""
        return float(self.mean.max())

    @property
    def max_std(self) -> float:
        """The largest standard deviation of u over the domain."""
        return float(self.std.max())

    def _repr_html_(self) -> str:
        rows = {
            "quantity": f"mean {self.quantity_mean:.8g}, standard deviation {self.quantity_std:.6g}",
            "largest over the domain": f"mean {self.max_mean:.8g}, standard deviation {self.max_std:.6g}",
        }
        return _summary(rows, self)


@dataclass(frozen=True, eq=False)
class FunctionStatistics:
    """The statistics of a plain function's surrogate. They are exact for the surrogate.

    Attributes
    ----------
    mean : ndarray
        In the shape of the function's value.
    std : ndarray
        The standard deviation, in the same shape.
    sobol_first : ndarray
        The share of each entry's variance that a parameter causes alone. The first axis is that of the parameters.
    sobol_total : ndarray
        The share in which a parameter has a part, in the same shape.
    warnings : list of str
        Reasons why these may not be the statistics of the function itself.
    """

    mean: Array
    std: Array
    sobol_first: Array
    sobol_total: Array
    warnings: list[str] = field(default_factory=list)
    _names: Sequence[str] = field(default=(), repr=False)

    def _repr_html_(self) -> str:
        mean, std = (np.array2string(np.asarray(values), threshold=6) for values in (self.mean, self.std))
        return _summary({"mean": mean, "standard deviation": std}, self)


def overall_sobol(found: Statistics | FunctionStatistics) -> tuple[Array, Array]:
    """The first-order and total indices. For an array they are shares of the sum of its entries' variances."""
    if found.sobol_total.ndim == 1:
        return found.sobol_first, found.sobol_total
    variances = found.std.ravel() ** 2
    first, total = (sobol.reshape(len(sobol), -1) @ variances for sobol in (found.sobol_first, found.sobol_total))
    return first / (variances.sum() or 1), total / (variances.sum() or 1)


def _summary(rows: dict[str, str], found: Statistics | FunctionStatistics) -> str:
    first, total = overall_sobol(found)
    for m in np.argsort(-total, kind="stable")[:_MOST_SOBOL_ROWS]:
        rows[f"Sobol, {found._names[m] if found._names else m + 1}"] = f"first {first[m]:.5f}, total {total[m]:.5f}"
    return summary_html("Statistics, exact for the surrogate", rows, found.warnings)


def statistics(interpolant: Interpolant, problem: Problem, names: Sequence[str], warnings: list[str]) -> Statistics:
    degrees, coefficients = interpolant.expansion()
    noise = problem.rounding() * float(np.abs(coefficients[0]) @ np.abs(problem.quantity))
    if problem.space.boundary.level:  # its rounding is relative to the variation, and not to this level
        noise *= float(np.ptp(coefficients[0]) / np.abs(coefficients[0]).max())
    mean, std = problem.space.on_vertices(np.array(moments(coefficients)))
    quantity = coefficients @ problem.quantity
    quantity_mean, quantity_std = map(float, moments(quantity))
    first, total = sobol_indices(degrees, quantity, problem.parameters, noise)
    return Statistics(mean, std, quantity_mean, quantity_std, first, total, warnings, names)


def function_statistics(
    interpolant: Interpolant, model: FunctionModel, names: Sequence[str], warnings: list[str]
) -> FunctionStatistics:
    degrees, rows = interpolant.expansion()
    coefficients = model.unpack(rows)
    sobol = sobol_indices(degrees, coefficients, model.parameters, _ROUNDINGS * model.rounding * abs(coefficients[0]))
    return FunctionStatistics(*moments(coefficients), *sobol, warnings, names)


def moments(coefficients: Array) -> tuple[Array, Array]:
    """Mean and standard deviation. A sum of squares cannot go negative, and keeps its digits when it is tiny."""
    return coefficients[0], np.sqrt(np.einsum("i...,i...->...", coefficients[1:], coefficients[1:]))


def sobol_indices(degrees: list[Index], coefficients: Array, parameters: int, noise: Any) -> tuple[Array, Array]:
    """The first-order and total indices. They are 0 where the standard deviation is within `noise`."""
    std = moments(coefficients)[1]
    first, total = np.zeros((2, parameters, *std.shape))
    for degree, share in zip(degrees[1:], (coefficients[1:] / np.where(std > noise, std, np.inf)) ** 2):
        for direction, _ in degree:
            total[direction] += share
        if len(degree) == 1:
            first[degree[0][0]] += share
    return first, total
