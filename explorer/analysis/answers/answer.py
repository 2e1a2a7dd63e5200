"""`Answer`: the statistics of one quantity, each with its interval."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from explorer.analysis.answers.distribution import Distribution
from explorer.analysis.answers.enclosure import Enclosure
from explorer.analysis.answers.figure import Figure
from explorer.base.errors import InputError
from explorer.base.summary import summary_html
from explorer.base.types import Array
from explorer.expressions import values
from explorer.sparse.expansion import Expansion

BOUNDED, HEURISTIC = "bounded", "heuristic"
QUANTILES = (0.05, 0.5, 0.95)

_ROUNDING = 1e-13  # a standard deviation below this share of the mean has no Sobol indices
_MOST_SOBOL_ROWS = 6


class Answer:
    """The statistics of one quantity. Each is a `Figure`, whose interval covers the mesh, the parameters and sampling.

    Get one from a run's `answers`.

    Attributes
    ----------
    kind : {"bounded", "heuristic"}
        "bounded" if the intervals enclose the figures of the PDE's own solution, up to quadrature and sampling.
    note : str
        Why the intervals are heuristic, wider than they could be, or missing. It is empty if there is nothing to say.
    mean : Figure
        The mean over the parameters.
    std : Figure
        The standard deviation.
    """

    def __init__(
        self, known: Expansion, enclosure: Enclosure | None, names: Sequence[str], kind: str, note: str = ""
    ) -> None:
        self.kind, self.note, self._names, self._enclosure = kind, note, names, enclosure
        self._centre = known.stretched(enclosure.shift, enclosure.factor) if enclosure else known
        mean, std = self._centre.mean, self._centre.std
        self.mean, self.std = Figure(mean), Figure(std)
        if enclosure:
            self.mean = Figure(mean, mean - enclosure.mean_margin, mean + enclosure.mean_margin)
            self.std = Figure(std, max(std - enclosure.margin, 0.0), std + enclosure.margin)

    def __repr__(self) -> str:
        return f"<Answer, {self.kind}: mean {self.mean}, standard deviation {self.std}>"

    def _repr_html_(self) -> str:
        rows = {"mean": str(self.mean), "standard deviation": str(self.std)}
        rows |= {f"{level:.0%} quantile": str(self.quantile(level)) for level in QUANTILES}
        first, total = self.sobol_first, self.sobol_total
        for m in sorted(range(len(total)), key=lambda m: -total[m].value)[:_MOST_SOBOL_ROWS]:
            rows[f"Sobol, {self._names[m]}"] = f"first {first[m]}, total {total[m]}"
        return summary_html(f"Answer, {self.kind}", rows, [self.note] if self.note else [])

    @cached_property
    def _distribution(self) -> Distribution:
        return Distribution(self._centre, self._enclosure)

    def quantile(self, level: float) -> Figure:
        """Find the value below which the quantity lies with a given probability.

        Parameters
        ----------
        level : float
            That probability, between 0 and 1.

        Returns
        -------
        Figure
            It has no interval if the level lies too far out in a tail for the sample.
        """
        if not 0 < (level := values.number("level", level)) < 1:
            raise InputError(f"A quantile's level must lie between 0 and 1, as in 0.95, and {level:g} does not.")
        return self._distribution.quantile(level)

    def probability(self, *, above: float | None = None, below: float | None = None) -> Figure:
        """Find the probability that the quantity lies above a threshold, below one, or between two.

        Parameters
        ----------
        above : float, optional
            The lower threshold.
        below : float, optional
            The upper threshold.

        Returns
        -------
        Figure
            Its value is never 0 or 1. For an event that is too rare for the sample, only `high` says anything.
        """
        if above is None and below is None:
            raise InputError("A probability needs a threshold, as in probability(above=310).")
        return self._distribution.probability(
            -math.inf if above is None else values.number("above", above),
            math.inf if below is None else values.number("below", below),
        )

    @cached_property
    def _shares(self) -> tuple[Array, Array]:
        """Each varying term's share of the variance, and the parameters on which it depends."""
        centre = self._centre
        std = centre.std if centre.std > _ROUNDING * abs(centre.mean) else math.inf
        return (centre.coefficients[1:] / std) ** 2, centre.degrees[1:] > 0

    def _with_intervals(self, indices: Array) -> list[Figure]:
        """An index is the squared sine of an angle. The margin limits how far that angle can be off."""
        indices = np.minimum(indices, 1)
        if not self._enclosure:
            return [Figure(index) for index in indices.tolist()]
        margin, std = self._enclosure.margin, self._centre.std
        angles, turn = np.arcsin(np.sqrt(indices)), math.asin(margin / std) if margin < std else math.pi
        lows, highs = (np.sin(np.clip(angles + change, 0, math.pi / 2)) ** 2 for change in (-turn, turn))
        rows = np.column_stack([indices, np.minimum(lows, indices), np.maximum(highs, indices)])
        return [Figure(*row) for row in rows.tolist()]

    @property
    def sobol_first(self) -> list[Figure]:
        """For each parameter, the share of the variance that it causes alone.

        Returns
        -------
        list of Figure
        """
        shares, depends = self._shares
        alone = depends.sum(axis=1) == 1
        return self._with_intervals(shares[alone] @ depends[alone])

    @property
    def sobol_total(self) -> list[Figure]:
        """For each parameter, the share of the variance in which it has a part.

        Returns
        -------
        list of Figure
        """
        shares, depends = self._shares
        return self._with_intervals(shares @ depends)

    @property
    def sobol_pairs(self) -> Array:
        """The second-order indices: the share of the variance that two parameters cause together, and neither alone.

        Returns
        -------
        ndarray
            Symmetric, M × M, and 0 on the diagonal. `sobol_pair` gives an entry with its interval.
        """
        shares, depends = self._shares
        by_two = depends.sum(axis=1) == 2
        pairs = (depends[by_two].T * shares[by_two]) @ depends[by_two]
        np.fill_diagonal(pairs, 0)
        return pairs

    def sobol_pair(self, first: int, second: int) -> Figure:
        """Give one second-order index with its interval.

        Parameters
        ----------
        first : int
            One parameter, counted from 0.
        second : int
            The other.

        Returns
        -------
        Figure
        """
        return self._with_intervals(self.sobol_pairs[first, second, None])[0]


def likely_values(answer: Answer) -> Array:
    """Many equally likely values of the quantity, in rising order."""
    return answer._distribution.values
