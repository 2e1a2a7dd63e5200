"""A figure is printed to the digits that its interval supports."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import Figure


@pytest.mark.parametrize(
    ("numbers", "text"),
    [
        ((309.4231, 309.4081, 309.4381), "309.42 ± 0.02"),
        ((-0.0004, -0.0304, 0.0296), "0.00 ± 0.04"),
        ((12345.0, 12200.0, 12490.0), "12300 ± 200"),
        ((3.21e-7, 3.18e-7, 3.24e-7), "(3.21 ± 0.04)e-7"),
        ((0.98, 0.853, 1.0), "0.8 to 1.0"),
        ((1.5e-5, 0.0, 2.3e-4), "0.0000 to 0.0003"),
        ((0.25222, None, None), "0.252 ± ?"),
        ((0.0, 0.0, 0.0), "0"),
    ],
)
def test_how_a_figure_prints(numbers, text):
    assert str(Figure(*numbers)) == text


@given(st.floats(-1e3, 1e3), st.floats(1e-6, 1e3), st.floats(1e-6, 1e3), st.integers(-30, 30))
def test_what_is_printed_encloses_the_interval_and_is_not_much_wider(value, below, above, power):
    low, high = value - below, value + above
    printed = str(Figure(*(number * 10.0**power for number in (value, low, high))))
    first, sign, second, exponent = re.fullmatch(r"\(?(\S+) (±|to) ([^)]+)\)?(?:e(\S+))?", printed).groups()
    first, second = (float(number) * 10.0 ** (int(exponent or 0) - power) for number in (first, second))
    ends, reach = (first - second, first + second) if sign == "±" else (first, second), max(below, above)
    assert ends[0] <= low + 1e-6 * reach and high - 1e-6 * reach <= ends[1] and ends[1] - ends[0] <= 5 * reach
