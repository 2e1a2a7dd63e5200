"""A number with its interval, printed to the digits that the interval supports."""

import math
from dataclasses import dataclass

_LOPSIDED = 1.5  # an interval that reaches this much further on one side is printed by its ends
_MOST_DIGITS = 13


@dataclass(frozen=True, repr=False)
class Figure:
    """A number with an interval. It prints as 309.42 ± 0.02, and what is printed encloses the interval.

    Attributes
    ----------
    value : float
        The best estimate.
    low : float or None
        The lower end of the interval, or None if there is no interval.
    high : float or None
        The upper end.
    """

    value: float
    low: float | None = None
    high: float | None = None

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        if self.low is None or self.high is None:
            return f"{self.value:.3g} ± ?"
        below, above = self.value - self.low, self.high - self.value
        reach = max(below, above, abs(self.value) * 10.0**-_MOST_DIGITS)
        if not reach:
            return "0"
        if min(below, above) * _LOPSIDED < max(below, above) == reach:
            return self._by_its_ends(self.low, self.high, reach)
        exponent = math.floor(math.log10(reach))
        while (units := math.ceil((reach + abs(_rounded(self.value, exponent) - self.value)) / 10.0**exponent)) > 9:
            exponent += 1
        return _written([_rounded(self.value, exponent), units * 10.0**exponent], exponent, "{} ± {}")

    def _by_its_ends(self, low: float, high: float, reach: float) -> str:
        exponent = math.floor(math.log10(reach))
        unit = 10.0**exponent
        # A nudge keeps an end that is a round number from moving by a whole unit.
        low, high = math.floor(low / unit + 1e-9) * unit, math.ceil(high / unit - 1e-9) * unit
        return _written([low, high], exponent, "{} to {}")


def _rounded(value: float, exponent: int) -> float:
    return round(value, -exponent) + 0.0


def _written(numbers: list[float], exponent: int, form: str) -> str:
    """Down to the digit of this exponent. Very large or small numbers share one power of ten."""
    power = math.floor(math.log10(max(map(abs, numbers))) + 1e-9)
    if -4 <= power < 6:
        return form.format(*(f"{number:.{max(-exponent, 0)}f}" for number in numbers))
    return f"({form.format(*(f'{number / 10.0**power:.{max(power - exponent, 0)}f}' for number in numbers))})e{power}"
