"""One parameter: its distribution on its range, as a measure in the engine's coordinate."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from explorer.base.errors import InputError, quoted
from explorer.base.findings import Finding
from explorer.parameters.distributions import parsed
from explorer.parameters.measures import LIKELY_DEVIATIONS, UNBOUNDED_NORMAL, UNIFORM, Measure
from explorer.parameters.ranges import check_range

DEFAULT_RANGE = -1.0, 1.0
WHOLE_RANGES = {"normal": (-math.inf, math.inf), "lognormal": (0.0, math.inf)}

_CUT_TO_WARN, _CUT_TO_REFUSE = 0.05, 0.5  # shares of the probability
_SHAPES = 0.05, 1000
_FARTHEST_MEAN = 6  # standard deviations outside the range
_WIDTHS = 1e-4, 1e4  # of a standard deviation, beside the range
_WIDEST_RATIO = 1e12  # of a range's ends, where the engine's y is not its logarithm
_LARGEST_LOGARITHM = 138
_NARROW = 0.15  # a standard deviation, as a share of half the range


@dataclass(frozen=True)
class Parameter:
    """`distribution` is its text. With `by_logarithm`, a log-normal or log-uniform one is interpolated in that."""

    distribution: str
    low: float
    high: float
    by_logarithm: bool = False

    @cached_property
    def _kind_and_shape(self) -> tuple[str, tuple[float, ...]]:
        return parsed(self.distribution)

    @property
    def kind(self) -> str:
        return self._kind_and_shape[0]

    @property
    def is_unbounded(self) -> bool:
        return (self.low, self.high) == WHOLE_RANGES.get(self.kind)

    @property
    def is_logarithmic(self) -> bool:
        return self.by_logarithm and self.kind in ("lognormal", "loguniform")

    @property
    def likely_range(self) -> tuple[float, float]:
        """What the engine's [-1, 1] stands for."""
        if not self.is_unbounded and not (self.is_logarithmic and self.low == 0):
            return self.low, self.high
        mean, std = self._kind_and_shape[1]
        if not self.is_unbounded:  # below this end there is no probability to speak of
            return math.exp(min(mean, math.log(self.high)) - 2 * _FARTHEST_MEAN * std), self.high
        low, high = mean - LIKELY_DEVIATIONS * std, mean + LIKELY_DEVIATIONS * std
        return (math.exp(low), math.exp(high)) if self.is_logarithmic else (low, high)

    def check(self, name: str) -> None:
        if math.isinf(self.low) or math.isinf(self.high):
            self._check_unbounded(name)
        else:
            check_range(name, self.low, self.high)
        self.measure  # noqa: B018

    def _check_unbounded(self, name: str) -> None:
        if not self.is_unbounded:
            raise InputError(
                f"'ranges': the range [{self.low:.15g}, {self.high:.15g}] of {quoted(name)} must be finite. Only a "
                "normal parameter can have [-inf, inf], and a log-normal one [0, inf]. To cut one tail alone, put the "
                "other end ten standard deviations away."
            )

    def _refusal(self, cause: str) -> InputError:
        return InputError(
            f"'distributions': in {self.distribution} on the range [{self.low:.15g}, {self.high:.15g}], {cause}"
        )

    @cached_property
    def measure(self) -> Measure:
        kind, shape = self._kind_and_shape
        if kind in ("lognormal", "loguniform"):
            return self._logarithmic_measure()
        if kind == "normal":
            return self._normal(self.low, self.high)
        if kind == "beta" and not all(_SHAPES[0] <= number <= _SHAPES[1] for number in shape):
            raise self._refusal(f"α and β must lie between {_SHAPES[0]} and {_SHAPES[1]}.")
        if kind == "triangular":
            if not self.low <= shape[0] <= self.high:
                raise self._refusal("the mode must lie in that range, and is in its units.")
            centre, radius = (self.low + self.high) / 2, (self.high - self.low) / 2
            shape = (min(max((shape[0] - centre) / radius, -1.0), 1.0),)
        return UNIFORM if kind == "beta" and shape == (1, 1) else Measure(kind, shape)

    def _normal(self, low: float, high: float) -> Measure:
        """Cut to these ends, which are logarithms for a log-normal parameter."""
        (mean, std), centre, radius = self._kind_and_shape[1], (low + high) / 2, (high - low) / 2
        if self.is_unbounded:
            if not max(1e-60, 1e-12 * abs(mean)) < std < 1e60:
                raise self._refusal("std must be positive, finite, and at least 1e-12 times the mean.")
            return UNBOUNDED_NORMAL
        if not _WIDTHS[0] <= std / (high - low) <= _WIDTHS[1]:
            raise self._refusal(f"std must be {_WIDTHS[0]:g} to {_WIDTHS[1]:g} times as wide as that range.")
        if not abs(mean - centre) <= radius + _FARTHEST_MEAN * std:
            units = "mean and std" if self.kind == "normal" else "the parameter, and μ and σ for its logarithm"
            raise self._refusal(f"the mean lies far outside. Give 'ranges' in the units of {units}.")
        return Measure("normal", ((mean - centre) / radius, std / radius))

    def _logarithmic_measure(self) -> Measure:
        kind, shape = self._kind_and_shape
        if self.low < 0 or (self.low == 0 and kind == "loguniform"):
            raise self._refusal("the range must be positive. Give it under 'ranges'.")
        if shape and not (shape[1] > 0 and abs(shape[0]) + LIKELY_DEVIATIONS * shape[1] < _LARGEST_LOGARITHM):
            raise self._refusal(
                f"σ must be positive, and |μ| + 3σ below {_LARGEST_LOGARITHM}. Both are of the logarithm."
            )
        if shape:
            of_logarithm = self._normal(
                *map(math.log, Parameter(self.distribution, self.low, self.high, True).likely_range)
            )
        if self.is_logarithmic or self.is_unbounded:
            return of_logarithm if shape else UNIFORM
        radius = (self.high - self.low) / 2
        if (math.exp(shape[0]) * shape[1] if shape else self.low) * _WIDEST_RATIO < self.high:
            raise self._refusal(f"the range is over {_WIDEST_RATIO:g} times as wide as its likely values. Narrow it.")
        return Measure(kind, (self.low / radius, *((shape[0] - math.log(radius), shape[1]) if shape else ())))


def cut_by_the_default_range(names: Sequence[str], parameters: Sequence[Parameter]) -> Iterator[Finding]:
    """For parameters that were given no range: the normal distributions of which [-1, 1] cuts off much."""
    for parameter in dict.fromkeys(parameters):
        if parameter.kind != "normal" or parameter.is_unbounded:
            continue
        (mean, std), name = parsed(parameter.distribution)[1], quoted(names[parameters.index(parameter)])
        lost = (math.erfc((1 - mean) / std / math.sqrt(2)) + math.erfc((1 + mean) / std / math.sqrt(2))) / 2
        if lost > _CUT_TO_WARN:
            yield Finding(
                f"{name} is {parameter.distribution}, but has no range, so it is cut to the default one, [-1, 1]. That "
                f"takes {'over 99%' if lost > 0.99 else f'{lost:.0%}'} of its probability. "
                f"Give 'ranges', such as [{mean - 4 * std:.6g}, {mean + 4 * std:.6g}].",
                refusal=lost > _CUT_TO_REFUSE,
            )


def hint_at_weighted_nodes(names: Sequence[str], parameters: Sequence[Parameter]) -> list[str]:
    """For nodes that spread over the whole range: a hint if a distribution fills little of that."""
    for parameter in dict.fromkeys(parameters):
        if parameter.measure.mean_and_std[1] < _NARROW:
            return [
                f"{quoted(names[parameters.index(parameter)])} is {parameter.distribution}, which fills little of its "
                "range, so most nodes lie where it has almost no probability. "
                'With nodes = "weighted-leja" the run needs far fewer solves.'
            ]
    return []
