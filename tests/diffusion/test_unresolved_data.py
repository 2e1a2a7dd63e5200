import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from explorer import InputError, Limits, Run, Study
from explorer.diffusion.presets import PRESETS
from explorer.diffusion.problem import Problem
from explorer.expressions.evaluation import Expression, Scope
from explorer.expressions.functions import FUNCTIONS, OPERATORS
from explorer.expressions.intervals import bounds
from explorer.study.study import definition
from tests.support import ROOT


def warnings(study=None, **keys):
    return Problem(definition(study or Study(**keys)), Limits()).warnings


@pytest.mark.parametrize(
    ("keys", "name"),
    [
        ({"modes": ["0.1*x1", "3*(|x2 - 0.5| < 1e-3)"]}, "mode 2"),
        ({"modes": ["0.3*(x1 < 0.5) + 0.2*(0.7501 < x1 < 0.7502)"]}, "mode 1"),
        ({"modes": ["(x1 > 0.5001) - (x1 > 0.5002)"]}, "mode 1"),
        ({"modes": ["0.5*(|x1 - x2| < 1e-5)"]}, "mode 1"),
        ({"modes": ["0.5*(|x1 - 0.5| < 0.01)"]}, "mode 1"),
        ({"modes": ["0.5*sin(40*pi*x2)"], "resolution": 20}, "mode 1"),
        ({"modes": ["0.5*x1 + 0.1*cos(300*x2)"]}, "mode 1"),
        ({"modes": ["1e-9*cos(300*x2)"]}, "mode 1"),
        ({"modes": ["1e-9*cos(300*x2)", "0.1"], "ranges": [[-1e8, 1e8], [-1, 1]]}, "mode 1"),
        ({"modes": "0.2*cos(4^m*pi*x1)", "parameters": 3, "resolution": 40}, "mode 3"),
        ({"modes": ["0.5*cos(2*pi*310*x)"], "domain": "interval", "resolution": 10}, "mode 1"),
        ({"modes": ["0.1*x1", "1.05*cos(8*pi*x1)*(x1 < 0.3)"], "resolution": 16}, "mode 2"),
        ({"modes": ["1.005*x1"]}, "mode 1"),
        ({"mean": "where(|x1 - 0.5| < 1e-4, 1e-6, 1 + 9*x2)"}, "the 'mean'"),
        ({"mean": "(1 + 1e6*(x1 < 0.25))*(1 - 0.999*(|x1 - 0.5| < 1e-4))"}, "the 'mean'"),
        ({"source": "1e9*(hypot(x1 - 0.3137, x2 - 0.7219) < 1e-6)"}, "the 'source'"),
        ({"source": "1 + 1e6*exp(-1e7*((x1 - 0.5)^2 + (x2 - 0.5)^2))"}, "the 'source'"),
        ({"source": "x1 == 0.5"}, "the 'source'"),
        ({"source": "sin(64*pi*x1)"}, "the 'source'"),
        ({"quantity": "(|x - 0.5| < 1e-4)/2e-4", "domain": "interval"}, "the 'quantity'"),
    ],
)
def test_what_the_mesh_loses_is_named(keys, name):
    (warning,) = warnings(**keys)
    assert warning.startswith(f"The mesh does not resolve {name},") and "near x = (" in warning


def test_a_peak_of_which_only_the_far_tail_is_met_is_not_called_small():
    with pytest.raises(InputError, match="does not resolve the 'source'"):
        warnings(source="exp(-2e7*((x1 - 0.5)^2 + (x2 - 0.5)^2))")


@pytest.mark.parametrize("seed", range(10))
def test_a_small_disc_is_found_anywhere_and_passes_once_it_is_resolved(seed):
    random = np.random.default_rng(seed)
    (x1, x2), radius = random.uniform(0.2, 0.8, 2), 10 ** random.uniform(-7, -2)
    assert warnings(source=f"x1 + 50*(hypot(x1 - {x1}, x2 - {x2}) < {radius})")
    assert not warnings(source=f"x1 + 50*(hypot(x1 - {x1}, x2 - {x2}) < 0.07)")


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"resolution": 4},
        *({"preset": name} for name in PRESETS),
        {"preset": "fourier", "resolution": 16, "domain": "l-shape"},
        {"preset": "fourier", "parameters": 200},
        {"preset": "checkerboard", "parameters": 49, "decay": 0},
        {"preset": "rod", "parameters": 50},
        {"modes": ["0.6*(x1 <= 0.5)", "0.6*(x1 >= 0.5)"], "source": "(x1 <= 0.5) + (x1 >= 0.5)"},
        {"modes": ["0.6*(x1 < 0.37)", "0.6*(x1 > 0.37)"], "mean": "sin(99*x1)^2 + cos(99*x1)^2"},
        {"modes": ["0.5*sqrt(x1) + 1e-7*cos(500*x2)", "0"], "source": "0", "quantity": "x1 > 1"},
        {"source": "exp(-100*((x1 - 0.5)^2 + (x2 - 0.5)^2))", "quantity": "sin(pi*x1)/x1"},
        {"domain": "l-shape", "source": "1 + (hypot(x1 + 0.5, x2 + 0.5) < 1e-3)", "quantity": "sin(2/3*atan2(x2, x1))"},
        {"mean": "exp(3*sin(2*pi*x1)*x2)", "modes": ["0.04*tanh(20*(x1 - 0.5))"], "source": "x1*(1 - x1)*x2*(1 - x2)"},
    ],
    ids=str,
)
def test_ordinary_problems_raise_no_warning(keys):
    assert warnings(**keys) == ()


@pytest.mark.parametrize("path", sorted(ROOT.glob("assets/studies/*.toml")), ids=lambda path: path.stem)
def test_the_example_studies_raise_no_warning(path):
    assert warnings(Study.load(path)) == ()


def _called(name, parts):
    return f"{name}({', '.join(parts[: FUNCTIONS[name][0][-1]])})"


TEXTS = st.recursive(
    st.sampled_from(["x1", "x2", "x1", "x2", "2", "3", "0.5", "(-1)", "pi", "(x1 < x2 < 1 or not x1 > 0)"]),
    lambda text: (
        st.builds(_called, st.sampled_from(sorted(FUNCTIONS)), st.tuples(text, text, text))
        | st.builds("({} {} {})".format, text, st.sampled_from(sorted(OPERATORS)), text)
    ),
    max_leaves=5,
)


@settings(max_examples=300)
@given(TEXTS)
def test_bounds_hold_every_value(text):
    random = np.random.default_rng(0)
    lows = random.uniform(-4, 3, (2, 60, 1))
    highs = lows + 10 ** random.uniform(-2, 0.7, lows.shape)
    points = random.uniform(lows, highs, (2, 60, 30))
    expression = Expression("mean", f"{text} + 0*x1", Limits())
    values = expression.unchecked(Scope(dict(zip(("x1", "x2"), points))))
    low, high = bounds(expression.tree, dict(zip(("x1", "x2"), zip(lows, highs))), {})
    values = np.where(np.isfinite(values), values, np.nan)
    slack = 1e-9 * (1 + np.abs(values))
    assert not ((values < low - slack) | (values > high + slack)).any()


def rod_with_stiff_middle(contrast):
    return Study(domain="interval", resolution=12, mean=f"1 + {contrast}*(1/4 < x < 3/4)", modes=["0.5*(x < 1/4)"])


@pytest.mark.parametrize("contrast", [1.1e6, 1.1e9, 1.1e12, 1.1e13])
def test_a_high_contrast_keeps_its_digits(contrast):
    run = Run(rod_with_stiff_middle(contrast))
    distance = np.minimum(run.vertices[:, 0], 1 - run.vertices[:, 0])
    exact = np.where(distance < 1 / 4, distance * (1 - distance) / 2, 3 / 32)
    exact += np.maximum(distance * (1 - distance) / 2 - 3 / 32, 0) / (1 + contrast)
    assert run.solve([0]) == pytest.approx(exact, rel=1e-12) and not run._run.model.problem.warnings


@pytest.mark.parametrize("exponent", range(10, 41, 2))
def test_an_inclusion_is_rigid_or_refused(exponent):
    def solution(contrast):
        return Run(Study(resolution=12, mean=f"1 + {contrast}*(|x1 - 0.5| < 0.25)*(|x2 - 0.5| < 0.25)")).solve([1, -1])

    if exponent < 14:
        assert solution(10.0**exponent) == pytest.approx(solution(1e7), rel=1e-6)
    else:
        with pytest.raises(InputError, match=r"contrast of \d"):
            solution(10.0**exponent)


def test_a_contrast_that_does_no_harm_is_not_refused():
    run = Run(Study(domain="interval", resolution=8, mean="1 + 1e30*(x > 0.5)", modes=["0.5"]))
    x = run.vertices[:, 0]
    assert run.solve([0]) == pytest.approx(np.maximum(x * (0.5 - x) / 2, 0), abs=1e-15)


def test_a_contrast_that_only_a_vertex_has_is_refused_at_the_start():
    inside = "(1/4 < x < 3/4)"
    with pytest.raises(InputError, match="contrast"):
        warnings(domain="interval", mean=0, modes=[inside, f"1 - {inside}"], ranges=[[1, 1e8], [1e-8, 1]])


def test_a_range_too_wide_for_its_lower_end_is_noticed():
    assert "relative error" in warnings(mean=0, modes=["1"], ranges=[1e-6, 1e6])[0]


def test_a_tiny_coefficient_keeps_its_digits_in_the_message():
    with pytest.raises(InputError, match=r"falls to -3e-18,"):
        warnings(mean=2e-18, modes=["5e-18"])
