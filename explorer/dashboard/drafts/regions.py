"""Saying that the coefficient in a region lies between two values, whatever the draft had there before."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from explorer.base.errors import InputError, quoted
from explorer.base.limits import Limits
from explorer.base.types import Array, Progress
from explorer.diffusion.space import Space
from explorer.expressions import values
from explorer.expressions.evaluation import Expression
from explorer.study import keys
from explorer.study.study import Study, definition


@dataclass(frozen=True)
class Region:
    """As typed. Without `highest`, the coefficient there is known to be `lowest`."""

    name: str
    where: str
    lowest: str
    highest: str


def _ends(region: Region) -> tuple[float, float]:
    low = values.constant("a from", region.lowest)
    high = values.constant("to", region.highest) if region.highest.strip() else low
    if not 0 < low <= high < np.inf:
        raise InputError(f"The values must be finite and above 0, with the lower first. They are {low:g} and {high:g}.")
    return low, high


def _inside(space: Space, where: str, limits: Limits) -> Array:
    """At each quadrature point, whether the condition holds."""
    holds = space.at_quadrature_points(Expression("Where", where, limits))
    if not np.isin(holds, (0, 1)).all():
        raise InputError(f"{quoted(where)} is no condition. Give one such as x1 < 0.3, or the name of a mesh's region.")
    if not holds.any():
        raise InputError(f"{quoted(where)} holds nowhere in the domain, or in too small a place for this mesh.")
    return holds == 1


def _outside_only(text: str, where: str, space: Space, inside: Array, limits: Limits) -> str:
    """An expression that is 0 in the region and otherwise the same. It is empty if nothing is left."""
    expression = Expression("modes", text, limits)
    acts = space.at_quadrature_points(expression) != 0
    if not (acts & inside).any():
        return text
    if not (acts & ~inside).any():
        return ""
    if text == "1":
        return f"not ({where})"
    is_product = expression.tree.kind == "chain" and set(expression.tree.operators) <= {"*", "/"}
    factor = text if is_product or re.fullmatch(r"[\w.]+", text) else f"({text})"
    return f"{factor}*(not ({where}))"


def with_region(draft: Mapping[str, Any], region: Region, limits: Limits, progress: Progress) -> dict[str, Any]:
    """The draft, which must have no preset, with a parameter that is the coefficient in the region.

    The mean and the modes become 0 there. A parameter that acted nowhere else is dropped.
    """
    where, (low, high) = values.text("Where", region.where), _ends(region)
    study = Study(limits=limits, **draft)
    if study.form == "exponential":  # the parameter is then the coefficient's logarithm
        low, high = math.log(low), math.log(high)
    space, _ = definition(study).discretise(limits, progress)
    inside, rows = _inside(space, where, limits), []
    for m, (name, mode, *rest) in enumerate(zip(study.names, study.modes, study.ranges, study.distributions), 1):
        progress("Adding the region", m, study.parameters)
        # A mode must not depend on its place in the list, which may change.
        mode = re.sub(r"\bM\b", str(study.parameters), re.sub(r"\bm\b", str(m), mode))
        if mode := _outside_only(mode, where, space, inside, limits):
            rows.append(("" if name == f"y{m}" else name, mode, *rest))
    mean = _outside_only(study.mean, where, space, inside, limits) or "0"
    if low == high:
        mean = f"{'' if mean == '0' else f'({mean}) + '}{keys.as_text('', low)}*({where})"
    else:
        rows.append((region.name.strip() or (where if where.isidentifier() else ""), where, (low, high), "uniform"))
    if not rows:
        raise InputError("No uncertain parameter would be left. Give this region two different values.")
    names, modes, ranges, distributions = zip(*rows)
    columns = {
        "names": tuple(name or f"y{m}" for m, name in enumerate(names, 1)) if any(names) else None,
        "distributions": distributions if set(distributions) != {"uniform"} else None,
    }
    changed = {**draft, **columns, "mean": mean, "modes": modes, "ranges": ranges, "parameters": None}
    changed = {key: value for key, value in changed.items() if value is not None}
    Study(limits=limits, **changed)  # so that a name which is taken is refused here, and changes nothing
    return changed
