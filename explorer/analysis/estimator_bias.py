"""Comparing an estimator with the true surpluses: their usual ratio, outliers, and a parameter that it misjudges."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from explorer.sparse.indices import Index, level_of

# Heuristics: the factors by which the ratio of an index, and that of a parameter, must differ from the usual one.
_OUTLIER, _MISJUDGED = 10, 30
_ROUNDING = 1e-12  # of the largest value; a smaller one counts as this


@dataclass(frozen=True)
class Bias:
    """How an estimator differs from the true surpluses.

    `usual` is the median of η / surplus. If a parameter `direction` is misjudged, the indices with a level in it have
    `factor` times the usual ratio, which is then the median of the others.
    """

    usual: float
    outliers: list[Index]
    direction: int | None = None
    factor: float = 1.0


def bias(etas: Mapping[Index, float], surpluses: Mapping[Index, float]) -> Bias | None:
    """Compare the estimators with the surpluses. Returns None if all of either kind are 0."""
    values = np.array([(etas[index], surplus) for index, surplus in surpluses.items()]).reshape(-1, 2)
    floors = _ROUNDING * values.max(axis=0, initial=0)
    kept = (values > floors).any(axis=1)
    if not kept.any() or not floors.all():
        return None
    indices = [index for index, keep in zip(surpluses, kept) if keep]
    ratios = np.log(np.maximum(values[kept], floors)) @ [1, -1]
    shifts = {}
    for m in sorted({direction for index in indices for direction, _ in index}):
        inside = np.array([level_of(index, m) > 0 for index in indices])
        if not inside.all():
            own, others = np.median(ratios[inside]), np.median(ratios[~inside])
            # Of two parameters that split the indices alike, the one that leaves less unexplained is the cause.
            if abs(own - others) > np.log(_MISJUDGED):
                shifts[m] = abs(ratios - np.where(inside, own, others)).sum(), own - others, others
    direction = min(shifts, key=shifts.__getitem__, default=None)
    _, shift, usual = (0, 0, np.median(ratios)) if direction is None else shifts[direction]
    distances = abs(ratios - usual)
    outliers = [indices[place] for place in np.argsort(-distances) if distances[place] > np.log(_OUTLIER)]
    return Bias(float(np.exp(usual)), outliers, direction, float(np.exp(shift)))
