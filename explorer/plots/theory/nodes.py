"""A node family in one dimension: its nodes, its polynomials and the norms of its operators."""

import holoviews as hv
import numpy as np

from explorer.analysis.theory.operator_norms import detail_bound, interpolation_bound, operator_norms
from explorer.plots.style.axes import integer_axis, linear_axis, log_axis
from explorer.plots.style.layers import dotted_line, line, marks, overlay
from explorer.plots.style.theme import series
from explorer.sparse.indices import subscript
from explorer.sparse.rule import Rule

_MOST_NODES = 33
_MOST_LEVELS = 13
_MOST_POLYNOMIALS = 6


def _levels(rule: Rule) -> list[int]:
    return [k for k in range(_MOST_NODES) if rule.degree(k) < _MOST_NODES]


def span(rule: Rule, level: int) -> tuple[float, float]:
    """The reference interval, or for nodes that fit a distribution the part that they take up to this level."""
    return (rule.level(level).nodes.min(), rule.level(level).nodes.max()) if rule.fitted else (-1, 1)


def nodes(rule: Rule) -> hv.Overlay:
    levels, layers = _levels(rule)[:_MOST_LEVELS], []
    axes = linear_axis("y", "y", span(rule, levels[-1])), integer_axis("level", "level k", 0, levels[-1])
    for role, label, new in (("member", "from earlier levels", False), ("arriving", "new", True)):
        points = [(y, k) for k in levels for y in rule.level(k).nodes if (y in rule.level(k).new_nodes) == new]
        y, k = np.reshape(points, (-1, 2)).T
        layers.append(marks(axes, role, y, k, label, 7, tip=[f"{node:.9g}" for node in y]))
    return overlay("Nodes by level", layers)


def polynomials(rule: Rule) -> hv.Overlay:
    last = next(k for k in _levels(rule) if rule.degree(k) + 1 >= _MOST_POLYNOMIALS)
    y, levels = np.linspace(*span(rule, last), 161), map(rule.level, range(_MOST_POLYNOMIALS))
    curves = [pair for level in levels for pair in zip(level.carriers, level.basis(y).T)][:_MOST_POLYNOMIALS]
    axes, layers = (linear_axis("y", "y", y), linear_axis("value", "hᵢ(y)", [values for _, values in curves])), []
    for i, (node, values) in enumerate(curves):
        layers += [line(axes, series(i), y, values, f"h{subscript(i)}"), marks(axes, series(i), [node], [1], size=7)]
    return overlay("Hierarchical polynomials" if rule.nested else "Lagrange polynomials", layers)


def norms(rule: Rule) -> hv.Overlay:
    levels = _levels(rule)
    measured = np.transpose([operator_norms(rule, k) for k in levels])
    bounds = np.array([[bound(rule, k) for k in levels] for bound in (interpolation_bound, detail_bound)], dtype=float)
    axes = integer_axis("level", "level k", 0, levels[-1]), log_axis("norm", "norm on C[−1, 1]", [measured, bounds])
    layers = []
    for number, (name, role) in enumerate((("‖Iₖ‖", "error"), ("‖Δₖ‖", "level"))):
        layers += dotted_line(axes, series(number), levels, measured[number], name)
        if np.isfinite(bounds[number]).any():
            layers.append(line(axes, role, levels, bounds[number], f"bound on {name}"))
    return overlay("Operator norms", layers)
