"""The Taylor and Legendre coefficients of u under their envelopes."""

from collections.abc import Callable, Sequence

import holoviews as hv
import numpy as np

from explorer.analysis.theory.decay import constants, taylor_coefficients
from explorer.base.formatting import short
from explorer.base.types import Array
from explorer.plots.step_view import Moment
from explorer.plots.style.axes import integer_axis, log_axis
from explorer.plots.style.layers import line, marks, overlay
from explorer.sparse.indices import Index, total_level

_MOST_COEFFICIENTS = 400
_TAYLOR_FLOATS = 2e7


def _coefficients(
    moment: Moment, name: str, symbol: str, degrees: Sequence[Index], vectors: Array, envelope: Callable[[int], float]
) -> hv.Overlay:
    norms, orders = moment.on_its_mesh[0].problem.space.norms(vectors), [total_level(degree) for degree in degrees]
    above = [envelope(order) for order in range(max(1, *orders) + 1)]
    axes = (
        integer_axis("order", "order |k|", 0, len(above) - 1),
        log_axis("norm", f"‖{symbol}‖ in H¹₀", [*norms, *above]),
    )
    tips = [f"{moment.label(degree)}: {short(size, 3)}" for degree, size in zip(degrees, norms)]
    layers = [
        marks(axes, "margin", orders, norms, "coefficients", 9, tip=tips),
        line(axes, "error", range(len(above)), above, "envelope from δ (proven on this mesh)"),
    ]
    return overlay(f"{name} coefficients", layers)


def decay(moment: Moment) -> tuple[hv.Overlay, hv.Overlay]:
    """The Taylor coefficients cost a solve each, so they are the lowest orders. The others are evenly spread."""
    problem, rates = moment.on_its_mesh[0].problem, constants(moment.on_its_mesh[0].problem)
    degrees, vectors = moment.run.interpolant(moment.step).expansion()
    order = sorted(range(len(degrees)), key=lambda place: total_level(degrees[place]))
    spread = order[:: -(-len(order) // _MOST_COEFFICIENTS)]
    affordable = int(np.clip(_TAYLOR_FLOATS / problem.space.size / 10, 20, _MOST_COEFFICIENTS))
    taylor = taylor_coefficients(problem, [*moment.record.marked[:1], *(degrees[i] for i in order[:affordable])])
    basis = "Orthonormal" if moment.run.model.rule.distributions else "Legendre"
    return (
        _coefficients(moment, "Taylor", "tₖ", list(taylor), np.array(list(taylor.values())), rates.taylor_envelope),
        _coefficients(moment, basis, "uₖ", [degrees[i] for i in spread], vectors[spread], rates.legendre_envelope),
    )
