"""Weighted Leja nodes, unbounded parameters, and the logarithmic distributions."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from explorer import FunctionRun, InputError, Run, Study
from explorer.parameters.parameter import Parameter
from explorer.sparse.nodes import sequence
from explorer.sparse.rule import rule

LINE = -math.inf, math.inf
# A distribution, its range, and SciPy's for the same before it is cut to that.
KINDS = [
    ("normal(0, 1)", LINE, stats.norm()),
    ("normal(0.5, 0.05)", (-1, 1), stats.norm(0.5, 0.05)),
    ("normal(0, 2)", (-1, 3), stats.norm(0, 2)),
    ("beta(2, 5)", (0, 1), stats.beta(2, 5)),
    ("beta(3, 3)", (0, 1), stats.beta(3, 3)),
    ("triangular(0.3)", (0, 1), stats.triang(0.3)),
    ("loguniform", (0.01, 5), stats.loguniform(0.01, 5)),
    ("lognormal(0.2, 0.5)", (0, 9), stats.lognorm(0.5, scale=math.exp(0.2))),
    ("lognormal(0, 1)", (0.3, 4), stats.lognorm(1)),
]


def nodes_of(text, ends, count):
    parameter = Parameter(text, *ends)
    low, high = parameter.likely_range
    return (low + high) / 2 + (high - low) / 2 * sequence("weighted-leja", count, parameter.measure)


def mean_of(function, ends, distribution):
    low, high = max(ends[0], distribution.ppf(1e-30)), min(ends[1], distribution.isf(1e-30))
    cuts = [0.3] if low < 0.3 < high else None
    top, bottom = (
        integrate.quad(lambda y, f=f: f(y) * distribution.pdf(y), low, high, points=cuts, epsabs=0, limit=200)[0]
        for f in (function, np.ones_like)
    )
    return top / bottom


def test_the_standard_normal_begins_with_0_and_the_roots_of_2():
    assert nodes_of("normal(0, 1)", LINE, 3) == pytest.approx([0, -math.sqrt(2), math.sqrt(2)], abs=1e-14)


@pytest.mark.parametrize(("text", "ends", "distribution"), KINDS)
def test_each_node_maximises_the_weighted_product(text, ends, distribution):
    nodes, y = nodes_of(text, ends, 24), np.linspace(*np.clip(ends, -12, 12), 100_001)
    assert nodes[0] == pytest.approx(mean_of(lambda y: y + 1, ends, distribution) - 1, abs=1e-9)
    mirrored = text in ("normal(0, 1)", "beta(3, 3)")
    for count in range(1, 24, 1 + mirrored):
        points = np.append(y, np.clip(nodes[count], *ends))
        product = np.sqrt(distribution.pdf(points)) * np.abs(points[:, None] - nodes[:count]).prod(axis=1)
        assert product[-1] >= product.max() * (1 - 1e-9)
    assert not mirrored or nodes[1:-1:2] + nodes[2::2] == pytest.approx(2 * nodes[0], abs=1e-13)


@pytest.mark.parametrize("text", ["beta(0.5, 0.5)", "beta(0.05, 3)", "beta(1, 0.3)"])
def test_no_node_lies_at_an_end_with_an_infinite_density(text):
    nodes, (alpha, beta) = nodes_of(text, (0, 1), 40), Parameter(text, 0, 1).measure.shape
    assert (alpha >= 1 or nodes.min() > 0) and (beta >= 1 or nodes.max() < 1)
    assert len(set(nodes)) == 40


@pytest.mark.parametrize("growth", ["linear", "doubling"])
@pytest.mark.parametrize(("text", "ends", "distribution"), KINDS)
def test_the_moments_of_a_rod_are_those_of_a_quadrature(text, ends, distribution, growth):
    form, a = ("exponential", lambda y: np.exp(1 + y / 4)) if ends == LINE else ("affine", lambda y: 1 + y / 4)
    problem = {"domain": "interval", "resolution": 2, "mean": "1", "modes": ["1/4"], "quantity": "16", "form": form}
    method = {"nodes": "weighted-leja", "growth": growth, "solves": 30}
    found = Run(Study(**problem, distributions=text, ranges=ends, **method)).finish().statistics()
    mean, square = (mean_of(lambda y, power=power: a(y) ** -power, ends, distribution) for power in (1, 2))
    assert [found.quantity_mean, found.quantity_std] == pytest.approx([mean, math.sqrt(square - mean**2)], rel=1e-8)


@pytest.mark.parametrize("growth", ["linear", "two-step"])
def test_a_hermite_polynomial_of_high_degree_keeps_its_norm(growth):
    """The weights of its Gauss rule fall to 1e-100, and must keep their digits."""
    nodes, degree = rule("weighted-leja", growth, (Parameter("normal(0, 1)", *LINE).measure,)), 120
    level = nodes.level(degree if growth == "linear" else degree // 2)
    z = 3 * level.nodes
    # The last basis function has the leading coefficient 1 / Π(z_k - z_j), and He_k has the norm √k!.
    expected = math.lgamma(degree + 1) / 2 - np.log(np.abs(z[-1] - z[:-1])).sum()
    assert math.log(abs(level.to_expansion[-1, -1])) == pytest.approx(expected, abs=1e-9)


def test_a_narrow_normal_takes_few_solves_on_its_own_nodes_and_gets_a_hint_on_others():
    study = Study(modes=["0.9"], distributions="normal(0.5, 0.05)", resolution=4, relative_tolerance=1e-8)
    plain, weighted = (Run(study.replace(nodes=nodes)).finish() for nodes in (None, "weighted-leja"))
    assert plain.study.nodes == "symmetric-leja" and 'nodes = "weighted-leja"' in plain.warnings[0]
    assert not weighted.warnings and weighted.history[-1].solves <= 8 < plain.history[-1].solves / 2
    assert weighted.statistics().quantity_std == pytest.approx(plain.statistics().quantity_std, rel=1e-6)
    assert not Run(study.replace(distributions="beta(2, 3)")).finish().warnings


def test_a_function_of_unlike_parameters_has_its_closed_form_moments():
    distributions = ["lognormal(1, 0.5)", "loguniform", "normal(2, 0.3)", "beta(2, 3)"]
    ranges = [(0, math.inf), (1e-3, 10), LINE, (0, 1)]
    run = FunctionRun(
        lambda y: y[0] * np.log(y[1]) + np.exp(y[2]) * y[3],
        4,
        distributions=distributions,
        ranges=ranges,
        tolerance=1e-8,
    ).finish()
    low, high = math.log(1e-3), math.log(10)
    means = math.exp(1.125) * (low + high) / 2, math.exp(2.045) * 0.4
    squares = math.exp(2.5) * (low**2 + low * high + high**2) / 3, math.exp(4.18) * 0.2
    found = run.statistics()
    assert "weighted-leja" in str(run) and not run.warnings
    assert found.mean == pytest.approx(sum(means), abs=1e-7)
    assert found.std == pytest.approx(math.sqrt(sum(squares) - means[0] ** 2 - means[1] ** 2), abs=1e-7)
    assert run.surrogate()([20, 0.5, 3.2, 0.1]) == pytest.approx(20 * math.log(0.5) + math.exp(3.2) / 10, abs=1e-5)
    median = FunctionRun(lambda y: y[0], 1, distributions="lognormal(1, 0.5)", tolerance=1e-8).finish()
    assert median.answers()["value"].quantile(0.5).value == pytest.approx(math.e, rel=1e-3)
    with pytest.raises(InputError, match=r"is -1, outside its range \[0, inf\]"):
        median.surrogate()([-1])


def test_a_function_is_interpolated_in_the_logarithm_and_resumes_from_its_file(tmp_path):
    def function(y):
        return np.log(y[0]) ** 2 + np.log(y[1])

    settings = {"distributions": ["lognormal(0, 2)", "loguniform"], "ranges": [(0, "inf"), (1e-8, 1e8)]}
    run = FunctionRun(function, 2, **settings, steps=4).finish()
    assert run.statistics().mean == pytest.approx(4, abs=1e-12)
    run.save(tmp_path / "run.zip")
    loaded = FunctionRun.load(tmp_path / "run.zip", function)
    assert loaded.history == run.history and loaded.surrogate()([5, 1e6]) == pytest.approx(function([5, 1e6]))


def test_a_normal_parameter_of_a_function_is_still_cut_by_default():
    run = FunctionRun(np.sum, 1, distributions="normal(0, 0.4)", steps=2).finish()
    assert run.statistics().std == pytest.approx(stats.truncnorm(-2.5, 2.5, scale=0.4).std())


def test_a_kink_uses_up_the_nodes_of_a_normal_and_the_run_says_so():
    settings = {"distributions": "normal(0, 1)", "ranges": LINE, "growth": "doubling", "tolerance": 1e-9}
    run = FunctionRun(lambda y: abs(y[0] - 0.1), 1, **settings).finish()
    assert "weighted Leja nodes before its density is too small" in run._run.stop().message
    assert run.statistics().mean == pytest.approx(stats.foldnorm(0.1).mean(), rel=0.01)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ranges": LINE}, "needs a finite range, or an affine coefficient would fall below 0"),
        ({"form": "exponential", "p": "inf"}, "no maximum over an unbounded parameter"),
        ({"form": "exponential", "p": 12}, "tails that no sample reaches"),
        ({"form": "exponential", "nodes": "leja"}, "need a finite range. An unbounded parameter takes weighted-leja"),
        ({"form": "exponential", "ranges": (0, "inf")}, "To cut one tail alone"),
        ({"form": "exponential", "distributions": "uniform", "ranges": LINE}, "Only a normal parameter"),
        ({"form": "exponential", "distributions": "normal(0, 0)"}, "std must be positive"),
        ({"distributions": "lognormal(0, 1)"}, "needs a finite range here"),
        ({"distributions": "lognormal(0, 1)", "form": "exponential", "ranges": (0, "inf")}, "needs a finite range"),
        ({"distributions": "lognormal(0, -1)", "ranges": (1, 2)}, "σ must be positive"),
        ({"distributions": "lognormal(300, 1)", "ranges": (1, 2)}, "Both are of the logarithm"),
        ({"distributions": "lognormal(20, 1)", "ranges": (1, 2)}, "μ and σ for its logarithm"),
        ({"distributions": "loguniform"}, "the range must be positive"),
        ({"distributions": "loguniform", "ranges": (1e-20, 1)}, "times as wide as its likely values"),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(settings, cause):
    with pytest.raises(InputError, match=cause):
        Study(**{"distributions": "normal(0, 1)"} | settings)


@pytest.mark.parametrize("steps", [4, 12])
def test_a_long_tail_does_not_spoil_an_answer_on_weighted_nodes(steps):
    """The product of two interpolants is far off there, where either alone is good enough."""
    problem = {"domain": "interval", "resolution": 64, "mean": "0", "modes": ["1"], "quantity": "12"}
    study = Study(**problem, distributions="lognormal(0, 0.5)", ranges=(0.05, 20), nodes="weighted-leja", steps=steps)
    std = Run(study).finish().answers()["quantity"].std
    mean, square = (mean_of(lambda y, n=n: y**-n, (0.05, 20), stats.lognorm(0.5)) for n in (1, 2))
    assert std.low <= math.sqrt(square - mean**2) <= std.high < 3 * math.sqrt(square - mean**2)
