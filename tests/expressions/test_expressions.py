import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explorer import InputError, Limits, Run, Study
from explorer.expressions.evaluation import Expression, Scope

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
    ("text", "expected"),
    [
        ("np.sin(np.pi*x) + numpy.e + math.sqrt(x)", np.sin(np.pi * X) + np.e + np.sqrt(X)),
        ("x1.^2.*x2./(1 + x1) - 2.^-x1;", X**2 * 2 * X / (1 + X) - 2**-X),
        ("x[0] + 10*x[1] + 100*x[:, 1]", 221 * X),
        ("x(1) + 10*x(2) + 100*x(:,2) + x_1", 222 * X),
        ("1d-3 + 2.5D2 + 1_000", 1250.001),
        ("√x1 + √(x + 1)*2", np.sqrt(X) + 2 * np.sqrt(X + 1)),
        ("sin²(x) - cos^2(x) + x⁴ + 10⁻¹", -np.cos(2 * X) + X**4 + 0.1),
        ("2*|x - 0.5| + ||x| - 1|", 2 * abs(X - 0.5) + abs(X - 1)),
        ("2*(x > 0.3).astype(float)", [0, 2, 2]),
        ("(x > 0.3) & (x < 1)", [0, 1, 0]),
        ("x > 0.3 && x < 1 || x == 2", [0, 1, 1]),
        ("(x < 0.3) | (|x| > 1)", [1, 0, 1]),
        ("not x < 0.3 and x ~= 2 or ~(x > 0)", [0, 1, 0]),
        ("np.logical_or(x < 0.3, np.logical_not(x < 1))", [1, 0, 1]),
        ("3 if x < 0.3 else 4 if x < 1 else 5", [3, 4, 5]),
        ("np.power(x, 2) + np.clip(x, 0.3, 1) + x // 0.2", X**2 + [1.3, 2.5, 10]),
        ("heaviside(x - 0.5) + np.heaviside(x - 0.5, 1)", [0, 1.5, 2]),
        ("rem(-x, 2) + fix(-x) + cosd(60)*pi()", np.array([-0.25, -0.5, -2]) + np.pi / 2),
    ],
)
def test_the_habits_of_numpy_and_matlab(text, expected):
    assert value(text) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("text", ["0.5*x1, 0.2*x2", "0.5,0.2", "x1,2*x2", "x1; x2"])
def test_two_modes_on_one_line_are_not_taken_for_a_decimal_comma(text):
    with pytest.raises(InputError, match="line of its own"):
        Expression("modes, mode 1", text, Limits())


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
        ("0.5*(x < 1) & (x > 0)", 1, "Bracket them"),
        ("2|x| + 1", 1, "abs("),
        ("2|x|", 5, "2*abs(x1)"),
        ("|x - 1", 1, "never closed"),
        ("x.^2.^3", 6, "(a^b)^c"),
        ("x[2]", 1, "x[0] and x[1]"),
        ("x(0)", 1, "x(1) and x(2)"),
        ("x(1 - x)", 1, "'*' is missing"),
        ("sin x", 5, "is a function"),
        ("sin²x", 1, "is a function"),
        ("sin⁻¹(x)", 1, "asin"),
        ("1 + 0.5*y1*cos(x)", 9, "'mean' and 'modes'"),
        ("1 + y[0]*x", 5, "'mean' and 'modes'"),
        ("kappa*x", 1, "multiplies its mode"),
        ("@(x) x.^2", 1, "formula alone"),
        ("lambda x: x", 8, "formula alone"),
        ("x < 1 ? 2 : 3", 7, "where("),
        ("2*[x + 1]", 3, "round brackets"),
        ("np.linalg.norm(x)", 1, "hypot"),
        ("np.round(x)", 1, "rint"),
        ("max(x, 1, 2)", 1, "max(a, max(b, c))"),
        ("0.5*x, 2", 6, "one expression"),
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
        ("not " * 900 + "1", "depth"),
        ("1 if 1 else " * 300 + "1", "depth"),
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
        st.sampled_from([*"()[]+-*/^,;.<=x129e ²π|&~√", "sin", "max(", "where(", "region(", " if ", "not "])
        | st.characters(),
        max_size=12,
    )
)
def test_any_text_gives_finite_numbers_or_a_message(pieces):
    try:
        assert np.isfinite(value("".join(pieces))).all()
    except InputError as error:
        assert str(error).startswith("mean")


@pytest.mark.parametrize("text", ["20 + y1", "20 + y[0]"])
def test_only_the_coefficient_is_told_how_to_take_a_parameter(text):
    for key, cure in (
        ("mean", "Split the coefficient"),
        ("source", "Only the coeff"),
        ("boundary_value", "Only the c"),
    ):
        with pytest.raises(InputError, match=cure):
            Run(Study(**{key: text}, resolution=2))
