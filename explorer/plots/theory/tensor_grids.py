"""A full tensor grid against the sparse grid that has the same nodes along each axis."""

import holoviews as hv
import numpy as np

from explorer.plots.style.axes import integer_axis, linear_axis, log_axis
from explorer.plots.style.layers import dotted_line, marks, overlay
from explorer.plots.theory.nodes import span
from explorer.sparse.rule import Rule

_MOST_NODES = 17
_MOST_PARAMETERS = 10


def _highest_level(rule: Rule) -> int:
    return max(k for k in range(_MOST_NODES) if rule.degree(k) < _MOST_NODES)


def grid_sizes(rule: Rule, parameters: int) -> tuple[int, int]:
    """The numbers of points in the tensor grid and in the Smolyak grid with the same highest level."""
    top = _highest_level(rule)
    by_total = new = np.array([len(rule.level(k).new_nodes) for k in range(top + 1)])
    for _ in range(parameters - 1):
        by_total = np.convolve(by_total, new)[: top + 1]
    return len(rule.level(top).nodes) ** parameters, int(by_total.sum())


def two_grids(rule: Rule) -> tuple[hv.Overlay, hv.Overlay]:
    top = _highest_level(rule)
    axes = linear_axis("y1", "y₁", span(rule, top), "square"), linear_axis("y2", "y₂", span(rule, top))
    full = np.reshape(np.meshgrid(*[rule.level(top).nodes] * 2), (2, -1))
    indices = [tuple(pair for pair in ((0, i), (1, j)) if pair[1]) for i in range(top + 1) for j in range(top + 1 - i)]
    sparse = rule.coordinates([point for index in indices for point in rule.new_points(index)], 2).T
    return (
        overlay("Tensor grid", [marks(axes, "series-1", full[0], full[1], size=5)]),
        overlay("Sparse grid", [marks(axes, "series-0", sparse[0], sparse[1], size=6)]),
    )


def growth(rule: Rule) -> hv.Overlay:
    """Plot the sizes of both grids against the number of parameters."""
    parameters = np.arange(1, _MOST_PARAMETERS + 1)
    sizes = np.array([grid_sizes(rule, count) for count in parameters.tolist()], dtype=float).T
    axes = integer_axis("parameters", "parameters M", 1, _MOST_PARAMETERS), log_axis("points", "points", sizes)
    tensor = dotted_line(axes, "series-1", parameters, sizes[0], "tensor grid")
    return overlay(
        "With more parameters", [*tensor, *dotted_line(axes, "series-0", parameters, sizes[1], "sparse grid")]
    )
