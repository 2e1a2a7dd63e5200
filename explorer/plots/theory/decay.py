"""The Taylor and Legendre coefficients of u under their envelopes."""

from collections.abc import Callable, Sequence
from functools import partial

import holoviews as hv
import numpy as np

from explorer.analysis.theory.decay import constants, taylor_coefficients
from explorer.base.formatting import short
from explorer.base.types import Array
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import integer_axis, log_axis
from explorer.plots.style.layers import line, marks, overlay
from explorer.sparse.indices import Index, total_level

_MOST_COEFFICIENTS = 400
_TAYLOR_FLOATS = 2e7


def _coefficients(
    step_view: StepView,
    name: str,
    symbol: str,
    degrees: Sequence[Index],
    vectors: Array,
    envelope: Callable[[int], float] | None,
) -> hv.Overlay:
    norms, orders = step_view.on_its_mesh[0].problem.space.norms(vectors), [total_level(degree) for degree in degrees]
    highest = max(1, *orders)
    above = [envelope(order) for order in range(highest + 1)] if envelope else []
    axes = (
        integer_axis("order", "order |k|", 0, highest),
        log_axis("norm", f"‖{symbol}‖ in H¹₀", [*norms, *above]),
    )
    tips = [f"{step_view.label(degree)}: {short(size, 3)}" for degree, size in zip(degrees, norms)]
    layers = [marks(axes, "margin", orders, norms, "coefficients", 9, tip=tips)]
    if envelope:
        layers.append(line(axes, "error", range(len(above)), above, "envelope from δ (proven on this mesh)"))
    return overlay(f"{name} coefficients", layers)


def decay(step_view: StepView) -> tuple[hv.Overlay | None, hv.Overlay]:
    """Plot the Taylor coefficients, and those of the orthonormal expansion.

    A Taylor coefficient costs a solve, so only the lowest orders are shown. The others are spread over all orders.
    The Taylor coefficients and the envelopes need an affine coefficient.
    """
    problem = step_view.on_its_mesh[0].problem
    degrees, vectors = step_view.run.interpolant(step_view.step).expansion()
    order = sorted(range(len(degrees)), key=lambda place: total_level(degrees[place]))
    spread = order[:: -(-len(order) // _MOST_COEFFICIENTS)]
    basis = "Orthonormal" if step_view.run.model.rule.distributions else "Legendre"
    orthonormal = partial(_coefficients, step_view, basis, "uₖ", [degrees[i] for i in spread], vectors[spread])
    if not problem.coefficient.is_affine:
        return None, orthonormal(None)
    rates = constants(problem)
    affordable = int(np.clip(_TAYLOR_FLOATS / problem.space.size / 10, 20, _MOST_COEFFICIENTS))
    taylor = taylor_coefficients(problem, [*step_view.record.marked[:1], *(degrees[i] for i in order[:affordable])])
    return (
        _coefficients(step_view, "Taylor", "tₖ", list(taylor), np.array(list(taylor.values())), rates.taylor_envelope),
        orthonormal(rates.legendre_envelope),
    )
