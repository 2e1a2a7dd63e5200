"""The exponential coefficient, against a literal estimator, closed forms, quadrature and published figures."""

import math

import numpy as np
import pytest

from explorer import InputError, Run, Study
from explorer.base.limits import DEFAULT_LIMITS
from explorer.diffusion.coefficients.random_field import karhunen_loeve_modes, share_of_variance
from explorer.expressions.evaluation import Expression, Scope
from explorer.reporting.report import candidate_etas
from explorer.runs.run import begin
from explorer.sparse.indices import to_levels
from explorer.sparse.nodes import sequence
from tests import literal
from tests.support import MIXED, MIXED_AS_FUNCTIONS, PLATE

NORMAL = {"form": "exponential", "distributions": "normal(0, 1)"}
EXPONENTIAL_PLATE = {**PLATE, "resolution": 4, "form": "exponential", "mean": "1"}
WALL = {"domain": "interval", "source": "0", "boundary_value": "left", "quantities": {"flow": "outflow(right)"}}


def literal_parts(run, boundary=None):
    """The literal problem and operators for a run of the plate, and a quadrature of its parameters."""
    study, normal = run.study, run.study.distributions[0] == "normal(0, 1)"
    sequences = [3 * sequence("weighted-leja", 40, run._run.model.rule.distributions[0])] * 3 if normal else None
    grid = (literal.hermite_grid if normal else literal.gauss_grid)(9, study.parameters)
    return literal.plate(run, boundary, form=np.exp), literal.Operators(study.nodes, study.growth, sequences), grid


def members_at(run, n):
    snapshot = run._run.snapshot(n)
    return {to_levels(index, run.study.parameters) for index in snapshot.where(snapshot.member)}


@pytest.mark.parametrize(
    ("settings", "steps"),
    [
        (NORMAL, 14),
        (NORMAL | MIXED | {"algorithm": "guignard-nobile"}, 9),
        (NORMAL | {"growth": "two-step"}, 4),
        ({"nodes": "leja", "marking": "doerfler"}, 5),
        ({"nodes": "clenshaw-curtis", **MIXED}, 4),
        ({"algorithm": "smolyak"}, 3),
    ],
)
def test_every_estimator_is_that_of_the_definition(settings, steps):
    run = Run(Study(**EXPONENTIAL_PLATE | settings, steps=steps)).finish()
    problem, operators, (y, weights) = literal_parts(run, MIXED_AS_FUNCTIONS if "dirichlet" in settings else None)
    for n in (steps // 2, steps):
        members, etas = members_at(run, n), candidate_etas(run._run, n)
        flux = problem.times_a(operators.interpolant(members, problem.gradient))
        assert set(etas) == literal.margin(members)
        expected = [math.sqrt(weights @ (operators.detail(k, flux, y) ** 2).sum(axis=1)) for k in etas]
        assert list(etas.values()) == pytest.approx(expected, rel=1e-8, abs=1e-13)
    assert run.history[-1].bound is None and run.history[-1].solves == run.history[-1].points


@pytest.mark.parametrize("settings", [NORMAL, NORMAL | {"growth": "two-step"}, {"nodes": "leja"}])
def test_the_sharp_bound_is_that_of_its_definition_and_above_the_error(settings):
    run = Run(Study(**EXPONENTIAL_PLATE | settings, steps=6)).finish()
    (problem, operators, _), members, stage = literal_parts(run), members_at(run, 6), run._run.current
    sample = stage.context.sample
    y = stage.model.box.to_user(sample.points)
    gradients, a = operators.interpolant(members, problem.gradient), problem.a(y)
    residual = problem.times_a(gradients)(y) - operators.interpolant(members, problem.times_a(problem.gradient))(y)
    bounds = np.sqrt((residual**2 / np.tile(a, 2)).sum(axis=1) / a.min(axis=1))
    assert stage.sharp_bound(6) == pytest.approx(sample.norm(bounds), rel=1e-8)
    assert stage.context.pointwise(stage.context.members(6), "").sharp_bounds(sample.points) == pytest.approx(bounds)
    assert np.all(np.linalg.norm(problem.gradient(y[::4]) - gradients(y[::4]), axis=1) <= bounds[::4] * (1 + 1e-9))


def test_a_branch_and_a_saved_run_repeat_every_digit(tmp_path):
    whole = Run(Study(preset="groundwater", resolution=6, parameters=4, steps=40)).finish()
    half = Run(whole.study.replace(steps=17)).finish()
    half.save(tmp_path / "run.zip")
    resumed = Run.load(tmp_path / "run.zip")
    resumed.study = resumed.study.replace(steps=40)
    branch = whole._run.branch(9)
    branch.finish()
    assert resumed.finish().history == whole.history and branch.records == whole._run.records
    whole.study.replace(ranges=["-inf", "inf"]).save(tmp_path / "study.toml")
    assert Study.load(tmp_path / "study.toml") == whole.study


@pytest.mark.parametrize("algorithm", ["residual", "guignard-nobile", "gerstner-griebel", "smolyak"])
def test_constant_modes_give_a_log_normal_solution(algorithm):
    """u = exp(-0.3 - 0.5·y₁ - 0.1·y₂)·u₁, with y₂ of mean 1 and standard deviation 2."""
    problem = {"form": "exponential", "resolution": 4, "mean": "0.3", "modes": ["0.5", "0.1"]}
    study = Study(**problem, distributions=["normal(0, 1)", "normal(1, 2)"], algorithm=algorithm)
    run = Run(study.replace(relative_tolerance=1e-7)).finish()
    unit = Run(Study(resolution=4, modes=["0"])).finish().surrogate().mean
    mean = math.exp(-0.4 + 0.29 / 2) * unit
    assert study.criterion == "sharp" and "The sharp bound is within" in run._run.stop().message and not run.warnings
    assert run.statistics().mean == pytest.approx(mean, rel=1e-6)
    assert run.statistics().std == pytest.approx(mean * math.sqrt(math.expm1(0.29)), rel=1e-6)


@pytest.mark.parametrize("settings", [{}, {"goal": "flow", "refine": "adaptive", "tolerance": 2e-3, "steps": 300}])
@pytest.mark.parametrize("interface", [0.5, 0.37, 1 / math.pi])
def test_the_flow_through_layers_in_series_lies_in_its_intervals(interface, settings):
    modes = [f"0.8*(x < {interface!r})", f"0.5*(x > {interface!r})"]
    run = Run(Study(**WALL | NORMAL | {"modes": modes, "resolution": 16, "steps": 40} | settings)).finish()
    y, weights = literal.hermite_grid(60, 2)
    flow = 1 / (np.exp(-y * [0.8, 0.5]) @ [interface, 1 - interface])
    mean, answer = weights @ flow, run.answers()["flow"]
    draws = 1 / (np.exp(-np.random.default_rng(0).normal(size=(10**6, 2)) * [0.8, 0.5]) @ [interface, 1 - interface])
    first = weights.reshape(60, 60).sum(axis=1)
    variance, alone = weights @ (flow - mean) ** 2, first @ (flow.reshape(60, 60) @ first - mean) ** 2
    pairs = [(answer.mean, mean), (answer.std, math.sqrt(variance)), (answer.sobol_first[0], alone / variance)]
    pairs += [(answer.quantile(0.95), np.quantile(draws, 0.95)), (answer.probability(above=2), np.mean(draws > 2))]
    assert answer.kind == "bounded" and answer.mean.high - answer.mean.low < (4e-3 if settings else 0.05)
    assert all(figure.low <= exact <= figure.high for figure, exact in pairs)


@pytest.mark.parametrize("resolution", [3, 8])
@pytest.mark.parametrize("mode", ["0.9*(x < 0.37)", "x - 0.2", "0.6*cos(5*x)"])
def test_the_total_bound_is_above_the_error_to_the_true_solution_at_each_y(mode, resolution):
    """With no source, a·u′ is constant, so u′ = -(1/a) / ∫ 1/a."""
    run = begin(Study(**WALL, **NORMAL, modes=[mode], resolution=resolution, steps=4))
    run.finish()
    y, x = np.linspace(-4, 4, 17)[:, None], (np.arange(240_000) + 0.5) / 240_000
    inverse = np.exp(-y * Expression("", mode, DEFAULT_LIMITS)(Scope({"x": x})))
    order = np.argsort(run.mesh(4).vertices[:, 0])
    slopes = resolution * np.diff(run.model.unpack(run.interpolant(4)(y / 3))[:, order])
    misses = inverse / inverse.mean(axis=1, keepdims=True) + slopes[:, (x * resolution).astype(int)]
    bounds = run.current.total_bounds.pointwise(4)(y / 3)
    assert np.all(np.sqrt((misses**2).mean(axis=1)) <= bounds[:, 0])
    energy = np.sqrt((misses**2 / inverse).mean(axis=1))
    assert np.all(energy <= bounds[:, 3]) and np.all((bounds[:, 3] <= 3 * energy + 1e-6)[4:-4])


def test_the_total_bound_weighs_missed_boundary_values_by_the_coefficient_at_each_y():
    """With a constant a, u does not depend on y, and the energy bound grows like √a."""
    boundary = {"source": "0", "boundary_value": "exp(2*x1)*sin(2*x2)", "resolution": 3, "steps": 6, "tolerance": 0}
    exponential, affine = begin(Study(**boundary, **NORMAL, modes=["0.1"])), begin(Study(**boundary, modes=["0"]))
    exponential.finish()
    y = np.array([[-2.0], [0], [2]])
    [unit] = affine.current.total_bounds.pointwise(0).energy(np.zeros((1, 1)))
    assert exponential.current.total_bounds.pointwise(6).energy(y / 3) == pytest.approx(unit * np.exp(y[:, 0] / 20))


@pytest.mark.parametrize(("modes", "steps"), [(["1"], 12), (["0.7*cos(3*x1)", "0.5*sin(4*x2)"], 30), (["x1 < 0.5"], 8)])
def test_statistics_and_the_sampled_error_agree_with_gauss_hermite_quadrature_of_direct_solves(modes, steps):
    run = Run(Study(**NORMAL, modes=modes, resolution=4, steps=steps)).finish()
    functions = [
        lambda x, text=text: Expression("", text, DEFAULT_LIMITS)(Scope({"x1": x[0], "x2": x[1]})) for text in modes
    ]
    problem = literal.Diffusion(run.vertices, run.cells, lambda x: 0.0, functions, form=np.exp)
    y, weights = literal.hermite_grid(40 if len(modes) == 1 else 18, len(modes))
    solutions = problem.u(y)
    squares = [np.sum(problem.scaled_gradient(miss) ** 2) for miss in solutions - run.surrogate()(y)]
    error, size = math.sqrt(weights @ squares), np.abs(solutions.T @ weights).max()
    assert run.error() == pytest.approx(error, rel=0.2)
    assert run.statistics().mean == pytest.approx(weights @ solutions, abs=min(error, 1e-3 * size))


def test_a_strong_field_gets_a_warning_about_its_sampled_error_and_a_heuristic_interval():
    run = Run(Study(**NORMAL, modes=["2*cos(3*x1)"], resolution=4, steps=10)).finish()
    run.error()
    assert any("sampled error and bounds may be off by more than 20%" in sentence for sentence in run.warnings)
    assert run.answers()["quantity"].kind == "heuristic"


@pytest.mark.parametrize(
    ("mode", "cause"), [("30", "The coefficient overflows"), ("9*(hypot(x1 - 0.5, x2 - 0.5) < 0.3)", "Rounding spoils")]
)
@pytest.mark.parametrize("settings", [{}, {"algorithm": "gerstner-griebel"}, {"growth": "two-step"}])
def test_a_far_node_that_cannot_be_solved_ends_the_run_and_keeps_it(mode, cause, settings):
    run = Run(Study(**NORMAL, modes=[mode], resolution=8, steps=60, **settings)).finish()
    assert cause in run._run.stop().message and len(run.history) > 1
    assert np.isfinite(run.statistics().mean).all() and math.isfinite(run.answers()["quantity"].mean.value)


def test_a_coefficient_given_in_place_of_its_logarithm_is_refused():
    with pytest.raises(InputError, match="'mean' and 'modes' give the logarithm of a"):
        Run(Study(form="exponential", mean="400")).step()


def test_the_modes_of_a_random_field_are_orthogonal_eigenfunctions_of_its_covariance():
    (low, high), length = (2.0, 5.0), 0.7
    x = low + (high - low) * (np.arange(2000) + 0.5) / 2000
    texts = karhunen_loeve_modes(((low, high),), length, 6, 2.0)
    modes = np.array([Expression("", text, DEFAULT_LIMITS)(Scope({"x": x})) for text in texts])
    covariance = 4 * np.exp(-np.abs(x[:, None] - x) / length) * (high - low) / 2000
    eigenvalues = np.linalg.eigvalsh(covariance)[:-7:-1]
    assert modes @ modes.T * (high - low) / 2000 == pytest.approx(np.diag(eigenvalues), abs=1e-5)
    assert modes @ covariance == pytest.approx(eigenvalues[:, None] * modes, abs=1e-5)
    assert share_of_variance(((low, high),), length, 6) == pytest.approx(eigenvalues.sum() / 12, rel=1e-5)


def test_the_published_figures_of_adaptive_ml_scfem():
    shares = [4 * share_of_variance(((-1, 1), (-1, 1)), 1.0, count) for count in range(1, 6)]
    assert np.diff([0, *shares]) == pytest.approx([1.32091447, *[0.44931284] * 2, *[0.18049830] * 2], abs=1e-8)
    field = {"preset": "random-field", "domain": "l-shape", "parameters": 4, "amplitude": 0.5, "correlation": 1}
    study = Study(**field, form="exponential", mean="1", resolution=32, relative_tolerance=1e-3)
    assert "sin(2.0287578381" in study.modes[1].split("*cos")[0] and "x1" in study.modes[1].split("*cos")[0]
    assert "variance kept: 60.0%" in str(study)
    found = Run(study).finish().statistics()
    assert [found.max_mean, found.max_std] == pytest.approx([0.055829, 0.010663], rel=0.012)


def test_an_error_that_lies_beyond_the_sample_gets_a_warning():
    run = Run(Study(**NORMAL, domain="interval", resolution=4, modes=["x < 0.5", "x > 0.5"], steps=200)).finish()
    run.error(10)
    assert not run.warnings
    run.error()
    assert "The sampled error may be off by more than 20%" in run.warnings[0]
