"""Choosing among scored candidates. A score below zero belongs to an index that is no candidate."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from explorer.base.types import Array
from explorer.sparse.indices import Index, tie_order

TIE = 1e-9  # scores within this relative distance count as equal


def best(scores: Array, indices: Sequence[Index]) -> int:
    """The number of the candidate with the highest score. `tie_order` settles a tie."""
    tied = (scores >= scores[scores.argmax()] * (1 - TIE)).nonzero()[0].tolist()
    return tied[0] if len(tied) == 1 else min(tied, key=lambda number: tie_order(indices[number]))


def ranked(scores: Array, indices: Sequence[Index]) -> Iterator[int]:
    """The numbers of the candidates from best to worst. `tie_order` settles a tie."""
    order = np.argsort(-scores, kind="stable")[: np.count_nonzero(scores >= 0)]
    falling = -scores[order]
    start = 0
    while start < len(order):
        end = int(np.searchsorted(falling, falling[start] * (1 - TIE), side="right"))
        yield from sorted(order[start:end].tolist(), key=lambda number: tie_order(indices[number]))
        start = end


def maximum(scores: Array, indices: Sequence[Index], theta: float) -> list[int]:
    return [best(scores, indices)]


def doerfler(scores: Array, indices: Sequence[Index], theta: float) -> list[int]:
    """The smallest set that holds the share theta of the total score."""
    missing = theta * float(scores[scores > 0].sum()) * (1 - 1e-12)
    chosen = []
    for number in ranked(scores, indices):
        chosen.append(number)
        missing -= scores[number]
        if missing <= 0:
            break
    return chosen


def fraction(scores: Array, indices: Sequence[Index], theta: float) -> list[int]:
    """The best share theta of the candidates by count, rounded up."""
    count = math.ceil(theta * np.count_nonzero(scores >= 0) * (1 - 1e-12))
    return list(islice(ranked(scores, indices), count))


MARKINGS = {"max": maximum, "doerfler": doerfler, "fraction": fraction}
