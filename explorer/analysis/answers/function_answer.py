"""The answer of a plain function, with a heuristic interval."""

from collections.abc import Sequence

import numpy as np

from explorer.analysis.answers.answer import HEURISTIC, Answer
from explorer.analysis.answers.enclosure import enclose
from explorer.analysis.sampling.sample import PARTS
from explorer.base.types import Array
from explorer.models.function.function_model import FunctionModel
from explorer.sparse.expansion import Expansion, degree_table, measures_of
from explorer.sparse.indices import Index

_SAFETY, _STANDARD_ERRORS, _ROUNDINGS = 2, 4, 16
_CHECKED = "The interval is heuristic. It comes from the last surpluses, and from the errors at {} points off the grid."
_UNCHECKED = (
    "The interval is heuristic. It comes from the last surpluses alone, and they can miss a feature. "
    "Stop on a 'tolerance' to have it checked off the grid."
)
_UNKNOWN = "There is no interval: no surplus shows any error, and no point off the grid has been tried."


def function_answer(
    model: FunctionModel,
    indices: Sequence[Index],
    newest: Sequence[Index],
    probes: tuple[Array, Array],
    names: Sequence[str],
) -> Answer:
    """Of the surrogate on `indices`, for a scalar function. `probes` are points off the grid, and its values there."""
    degrees, rows = model.hierarchy.interpolant(indices).expansion()
    measures = measures_of(model.rule, model.parameters)
    centre = Expansion(measures, degree_table(degrees, model.parameters), rows[:, 0])
    surpluses = sum(float(np.linalg.norm(model.hierarchy.orthonormal_surplus(index))) for index in newest)
    noise = _ROUNDINGS * model.rounding * float(np.abs(rows).sum())
    points, values = probes
    if len(points):
        known, note = centre(points), _CHECKED.format(len(points))
        halves = _SAFETY * np.abs(values[: len(points), 0] - known) + surpluses + noise
    elif surpluses > noise:
        known, halves, note = np.full(PARTS, centre.mean), np.full(PARTS, _SAFETY * surpluses), _UNCHECKED
    else:
        return Answer(centre, None, names, HEURISTIC, _UNKNOWN)
    weights = np.full(len(known), 1 / len(known))
    return Answer(centre, enclose(known, centre.mean, known, halves, weights, _STANDARD_ERRORS), names, HEURISTIC, note)
