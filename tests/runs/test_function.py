"""Functions whose surpluses vanish on the first nodes, against closed forms and published figures."""

import math
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st

import explorer
from explorer import FunctionRun, InputError, Limits, RuleError
from explorer.models.function.growing_surrogate import GrowingSurrogate
from tests.support import RULES, ishigami

# The function, its parameters, and its mean and variance.
BLIND = {
    "cube": (lambda y: y[0] ** 3, 1, 0, 1 / 7),
    "sine": (lambda y: np.sin(y[0]), 1, 0, 1 / 2 - math.sin(2) / 4),
    "squared sine": (
        lambda y: np.sin(y[0]) ** 2,
        1,
        1 / 2 - math.sin(2) / 4,
        1 / 8 + math.sin(4) / 32 - math.sin(2) ** 2 / 16,
    ),
    "product": (np.prod, 3, 0, 1 / 27),
    "zero on the faces too": (lambda y: np.prod(y - y**3), 2, 0, (8 / 105) ** 2),
    "three of twenty": (lambda y: y[3] * y[11] ** 3 * y[17], 20, 0, 1 / 63),
}


@pytest.mark.parametrize(("nodes", "growth"), RULES)
@pytest.mark.parametrize("name", BLIND)
@pytest.mark.parametrize(("stop", "reason"), [({"tolerance": 1e-10}, "tolerance"), ({"solves": 5000}, "rounding")])
def test_a_stop_is_true_and_every_evaluation_is_counted_once(name, nodes, growth, stop, reason):
    function, parameters, mean, variance = BLIND[name]
    calls = []

    def counted(y):
        calls.append(tuple(y))
        return function(y)

    run = FunctionRun(counted, parameters, nodes=nodes, growth=growth, **stop).finish()
    assert (run.stop_reason, run.warnings) == (reason, [])
    assert (run.surrogate().mean, run.surrogate().std) == pytest.approx((mean, math.sqrt(variance)), abs=1e-10)
    assert run.history[-1].solves == len(calls) == len(set(calls)) < 1000
    assert not any(step.manual for step in run.history)


@pytest.mark.parametrize(
    "settings",
    [{}, *({"nodes": nodes, "growth": growth, "relative_tolerance": 1e-5} for nodes, growth in RULES)],
    ids=str,
)
def test_the_ishigami_function_has_its_published_figures(settings):
    run = FunctionRun(ishigami, 3, ranges=[-math.pi, math.pi], **settings).finish()
    found = run.statistics()
    assert run.stop_reason == "tolerance"
    assert [found.mean, found.std, *found.sobol_first, *found.sobol_total] == pytest.approx(
        [3.5, 3.7208, 0.3139, 0.4424, 0, 0.5576, 0.4424, 0.2437], abs=1e-4
    )


@given(
    st.dictionaries(st.tuples(*[st.integers(0, 4)] * 3), st.sampled_from([-3, 0.01, 1]), min_size=1, max_size=3),
    st.sampled_from(RULES),
    st.sampled_from(
        [{}, {"buffer": 1}, {"profit": True}, {"keep_margin": True}, {"marking": "doerfler"}, {"p": "inf"}]
    ),
    st.sampled_from([1e-30, 1, 1e30]),
)
def test_sparse_polynomials_are_found_in_any_units(terms, rule, method, unit):
    def polynomial(y):
        return unit * (1 + y[..., 0] + sum(factor * np.prod(y**powers, axis=-1) for powers, factor in terms.items()))

    run = FunctionRun(polynomial, 3, nodes=rule[0], growth=rule[1], relative_tolerance=1e-9, **method).finish()
    y = np.random.default_rng(0).uniform(-1, 1, (50, 3))
    assert run.surrogate()(y) == pytest.approx(polynomial(y), abs=1e-8 * unit)


def test_a_smooth_function_keeps_the_algorithms_own_steps():
    def function(y):
        return 1 / (3 + y @ [1, 0.5, 0.2])

    checked, plain = FunctionRun(function, 3, tolerance=1e-5).finish(), FunctionRun(function, 3)
    for _ in checked.history[1:]:
        plain.step()
    assert checked.indices() == plain.indices() and checked.history[-1].solves >= plain.history[-1].solves + 32


def test_an_own_estimator_that_sees_nothing_is_not_believed():
    @explorer.estimator
    def nothing(candidate):
        return 0.0

    run = FunctionRun(lambda y: y[0] * y[1], 2, algorithm="nothing", tolerance=1e-9).finish()
    assert run.surrogate().std == pytest.approx(1 / 3)


def test_the_users_norm_measures_the_error_off_the_grid():
    run = FunctionRun(lambda y: [y[0], 1e-9 * y[0] ** 3], 1, norm=lambda v: abs(v) @ [1, 1e9], tolerance=1e-3).finish()
    assert run.surrogate().std[1] == pytest.approx(1e-9 / math.sqrt(7), abs=1e-15)


def test_a_tolerance_below_rounding_error_is_not_claimed():
    assert FunctionRun(lambda y: 0.3 * y[0] ** 2, 2, tolerance=1e-25).finish().stop_reason == "rounding"


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"steps": 1}, "steps"), ({"limits": Limits(nodes=3)}, "limit"), ({"limits": Limits(points=19)}, "limit")],
)
def test_a_run_that_cannot_go_on_warns_of_what_it_has_seen(settings, reason):
    run = FunctionRun(lambda y: y[0] ** 3, 1, tolerance=1e-10, **settings).finish()
    assert run.stop_reason == reason and "Off the grid the surrogate is wrong by about 0.3" in run.warnings[0]


def test_values_whose_squares_underflow_get_a_warning():
    assert "Rescale" in FunctionRun(lambda y: 1e-200 * y[0], 1).finish().warnings[-1]


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ({"a": 1.0}, "returned a dict"),
        ([{"a": 1.0}], "returned a dict"),
        (None, "'return' missing"),
        ([1.0, None], "returned None"),
        ("1.5", "returned text"),
        ([1.0, "2"], "returned text"),
        ((1.0, np.ones(2)), "unequal shapes"),
        (np.array([1.0, [2.0, 3.0]], dtype=object), "unequal shapes"),
        (1j, "is complex"),
        ([Fraction(1, 2), 1j], "is complex"),
        ([], "is empty"),
        (1e200, "Rescale"),
        ({1.0}, "returned a set"),
        (iter([1.0]), "Return a list"),
        (np.ma.masked_equal([1.0, 2.0], 2), "masked"),
        (scipy.sparse.eye_array(2), "sparse matrix"),
        (np.datetime64("2020-01-01"), "must return a number"),
        (object(), "must return a number"),
    ],
)
def test_a_value_that_is_no_real_array_gets_its_cause_and_place(value, message):
    with pytest.raises(RuleError, match=message) as caught:
        FunctionRun(lambda y: value, 1)
    assert "at y = [0.0]" in str(caught.value)


@pytest.mark.parametrize("value", [True, 1, Fraction(1), np.float32(1), np.ma.array(1.0)])
def test_any_kind_of_real_number_will_do(value):
    assert FunctionRun(lambda y: value, 1, steps=1, tolerance=0).finish().surrogate().mean == 1


@pytest.mark.parametrize("norm", [abs, lambda v: None, lambda v: -1, lambda v: "1", lambda v: 1j])
def test_a_norm_must_give_one_size(norm):
    with pytest.raises(RuleError, match="The norm returned"):
        FunctionRun(lambda y: y, 2, norm=norm)


def test_arguments_in_the_wrong_order_are_refused():
    with pytest.raises(InputError, match="'function' must be something to call"):
        FunctionRun(2, np.sum)


def test_a_function_that_is_zero_but_for_a_corner_is_not_taken_for_zero():
    run = FunctionRun(lambda y: max(0, y[0] + y[1] - 1.5) ** 2, 2, nodes="clenshaw-curtis", tolerance=1e-4).finish()
    assert run.surrogate().mean == pytest.approx(0.5**4 / 48, abs=1e-4)


@pytest.mark.parametrize(("nodes", "growth"), RULES)
def test_the_surrogate_that_searches_use_equals_the_interpolant(nodes, growth):
    run = FunctionRun(lambda y: [np.exp(y.sum()), y[0] / (2 + y[2])], 3, nodes=nodes, growth=growth, steps=12).finish()
    growing, y = GrowingSurrogate(run._run.model.hierarchy), np.array([[0.3, -0.7, 0.9], [0.0, 1.0, 0.3]])
    for n in (1, 2, 12, 5, 9):
        growing.follow(run._run.snapshot(n).result_indices_in_order(False))
        assert np.array([growing(row) for row in y]) == pytest.approx(run.surrogate(n)(y), rel=1e-12, abs=1e-14)
