import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explorer import InputError, Limits
from explorer.diffusion.expressions import Expression, Scope

X = np.array([0.25, 0.5, 2.0])


def value(text):
    return np.broadcast_to(Expression("mean", text, Limits())(Scope({"x": X, "x1": X, "x2": 2 * X})), X.shape)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^2", -4),
        ("2**3**2", 512),
        ("2^-1*4", 2),
        ("8/4/2 - 3 - 1", -3),
        ("7 % 4 + 1e-1 + .5 + 5.", 8.6),
        ("0.25 < x <= 0.5", [0, 1, 0]),
        ("(x < 1) + (x < 1)", [2, 2, 0]),
        ("-(x > 1) - (x > 1)", [0, 0, -2]),
        ("where(x > 1, log(x - 1), 3)", [3, 3, 0]),
        ("max(x, 0.4) + min(x2, 1)", [0.9, 1.5, 3]),
        ("COS(2*Pi*X1)", [0, -1, 1]),
        ("−x₁² × π·(x ≥ 0.5)", [0, -math.pi / 4, -4 * math.pi]),
        ("+".join(["1"] * 1500), 1500),
    ],
)
def test_values(text, expected):
    assert value(text) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("text", "character", "cause"),
    [
        ("0,5*x", 2, "decimal comma"),
        ("2*(0,5 + x)", 5, "decimal comma"),
        ("1 + cos(0,5*x)", 5, "decimal comma"),
        ("2x", 2, "'*' is missing"),
        ("2 pi", 3, "'*' is missing"),
        ("(x)(x)", 4, "'*' is missing"),
        ("2*pi(x)", 3, "'*' is missing"),
        ("x*y", 3, "x2"),
        ("y_2", 1, "names the parameters"),
        ("1 + log(x - 0.5)", 5, "not finite at x1 = 0.25"),
        ("3 + 1/(x - 0.5)", 5, "not finite at x1 = 0.5"),
        ("sqrt(x - 1) > 0", 1, "not finite"),
        ("9**9**9", 1, "not finite"),
        ("coss(x)", 1, "Did you mean 'cos'"),
        ("sin*x", 1, "is a function"),
        ("(1 + x", 1, "never closed"),
        ("1 +", 4, "should come here"),
        ("x < 1 and x > 0", 7, "multiply"),
        ("x.real", 2, "does not belong"),
        ("__import__('os')", 12, "should come here"),
        ("m", 1, "modes only"),
        ("region(2)", 1, "no region"),
    ],
)
def test_faults_point_to_their_place(text, character, cause):
    with pytest.raises(InputError) as caught:
        value(text)
    assert str(caught.value).startswith(f"mean, at character {character}:") and cause in str(caught.value)


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        ("(" * 500 + "1" + ")" * 500, "depth"),
        ("-" * 999 + "1", "depth"),
        ("1^" * 999 + "1", "depth"),
        ("1" * 5000, "length"),
    ],
)
def test_size_is_limited(text, limit):
    with pytest.raises(InputError, match=f"expression_{limit}"):
        value(text)


def _joined(parts):
    """Text with only the brackets that precedence needs, beside its value and precedence."""
    (left, a, p), (symbol, rank, operation), (right, b, q) = parts
    return f"{f'({left})' if p < rank else left} {symbol} {f'({right})' if q <= rank else right}", operation(a, b), rank


TREES = st.recursive(
    st.just(("x", X, 9)) | st.floats(0, 9).map(lambda number: (repr(number), number, 9)),
    lambda tree: (
        st.tuples(tree, st.sampled_from([("+", 1, np.add), ("-", 1, np.subtract), ("*", 2, np.multiply)]), tree).map(
            _joined
        )
        | tree.map(lambda t: (f"sin({t[0]})", np.sin(t[1]), 9))
        | tree.map(lambda t: (f"-({t[0]})^2", -np.square(t[1]), 3))
    ),
    max_leaves=12,
)


@settings(max_examples=200)
@given(TREES)
def test_printed_trees_are_read_back_to_their_values(tree):
    assert value(tree[0]) == pytest.approx(tree[1], rel=1e-12)


@settings(max_examples=500)
@given(
    st.lists(
        st.sampled_from([*"()+-*/^,.<=x129e ²π", "sin(", "max(", "where(", "region("]) | st.characters(), max_size=12
    )
)
def test_any_text_gives_finite_numbers_or_a_message(pieces):
    try:
        assert np.isfinite(value("".join(pieces))).all()
    except InputError as error:
        assert str(error).startswith("mean")
