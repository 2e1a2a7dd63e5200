from functools import cache

import numpy as np
import pytest

from explorer import InputError, Limits, Run, Study
from explorer.analysis.bounds.sharp_bound import SharpBound
from explorer.analysis.errors.sampled_error import SampledError
from explorer.base.errors import StoppedError
from explorer.runs.run import begin
from tests import literal
from tests.support import NESTED_RULES, PLATE, ROD, stage_at_end

BLOCKS = [
    "0.9*(x1 < 0.5)*(x2 < 0.5)",
    "0.6*(x1 > 0.5)*(x2 < 0.5)",
    "0.3*(x1 < 0.5)*(x2 > 0.5)",
    "0.1*(x1 > 0.5)*(x2 > 0.5)",
]


@pytest.mark.parametrize(("nodes", "growth"), [("leja", "linear"), ("clenshaw-curtis", "doubling")])
@pytest.mark.parametrize("most_terms", [0, 1000])
def test_error_and_sharp_bound_equal_their_definitions(nodes, growth, most_terms, monkeypatch):
    monkeypatch.setattr("explorer.analysis.bounds.sharp_bound._MOST_TERMS", most_terms)
    run = Run(Study(**PLATE | {"resolution": 4}, nodes=nodes, growth=growth, p=3, steps=7)).finish()
    problem, operators, y = literal.plate(run), literal.Operators(nodes, growth), run._run.current.context.sample.points
    weights = run._run.current.context.sample.weights
    for n in (0, 4, 7):
        gradient = operators.interpolant(run.indices(n), problem.gradient)
        flux = operators.interpolant(run.indices(n), problem.times_a(problem.gradient))
        errors = np.linalg.norm(problem.gradient(y) - gradient(y), axis=1)
        bounds = np.linalg.norm(problem.times_a(gradient)(y) - flux(y), axis=1) / problem.a(y).min(axis=1)
        assert run.error(n) == pytest.approx((weights @ errors**3) ** (1 / 3), rel=1e-9)
        assert run.sharp_bound(n) == pytest.approx((weights @ bounds**3) ** (1 / 3), rel=1e-9)


@pytest.mark.parametrize(("nodes", "growth"), NESTED_RULES)
@pytest.mark.parametrize(
    "method", [{}, {"algorithm": "gerstner-griebel"}, {"algorithm": "guignard-nobile", "buffer": 1}]
)
def test_the_sharp_bound_holds_at_every_sample_point(nodes, growth, method):
    run = stage_at_end(Study(**ROD, nodes=nodes, growth=growth, p="inf", steps=8, **method))
    error, sharp = SampledError(run.context.sample), SharpBound(run.context.sample)
    for joining in [[()], *(record.marked for record in run.records[:-1])]:
        error.add(joining)
        sharp.add(joining)
        assert np.all(error.sizes() <= sharp.sizes()[1] * (1 + 1e-9) + 1e-13)


def fourier_mode(m, first, second):
    return lambda x: 0.547 / m**2 * np.cos(2 * np.pi * first * x[0]) * np.cos(2 * np.pi * second * x[1])


def block(size, right, upper):
    return lambda x: size * ((x[0] > 0.5) == right) * ((x[1] > 0.5) == upper)


WAVES = [(0, 1), (1, 0), (0, 2), (1, 1), (2, 0), (0, 3), (1, 2), (2, 1)]


@pytest.mark.parametrize(
    ("settings", "modes"),
    [
        ({"preset": "fourier", "parameters": 8}, [fourier_mode(m, *pair) for m, pair in enumerate(WAVES, 1)]),
        ({"modes": BLOCKS}, [block(0.9, 0, 0), block(0.6, 1, 0), block(0.3, 0, 1), block(0.1, 1, 1)]),
    ],
)
def test_the_sharp_bound_overestimates_as_its_definition_does_where_the_papers_is_beyond_fifteen(settings, modes):
    """No theorem limits the sharp bound from above, so its ratio to the error is compared with the literal one."""
    run = Run(Study(**settings, resolution=24, solves=500)).finish()
    problem, operators = (
        literal.Diffusion(run.vertices, run.cells, lambda x: 1.0, modes),
        literal.Operators("symmetric-leja", "linear"),
    )
    sample, history = run._run.current.context.sample, run.history
    y, gradient_at = sample.points, cache(lambda point: problem.scaled_gradient(run.solve(point)))

    def gradients(rows):
        return np.array([gradient_at(tuple(row)) for row in rows])

    for points in (10, 100, 500):
        step = next(step for step in history if step.points >= points)
        grid, weights = operators.lagrange(run.indices(step.n), y)
        surrogate = weights @ gradients(grid)
        residuals = problem.times_a(lambda y, g=surrogate: g)(y) - weights @ problem.times_a(gradients)(grid)
        bounds = np.linalg.norm(residuals, axis=1) / problem.a(y).min(axis=1)
        ratio = np.sqrt(sample.weights @ bounds**2 / (sample.weights @ ((gradients(y) - surrogate) ** 2).sum(axis=1)))
        assert 1 < run.sharp_bound(step.n) / run.error(step.n) == pytest.approx(ratio, rel=1e-7)
        assert step.bound / run.error(step.n) > max(15, 4 * ratio)


def test_stopping_on_the_sharp_bound_needs_fewer_solves_and_no_extra_one(monkeypatch):
    study = Study(preset="fourier", parameters=4, resolution=8, tolerance=1e-3)
    by_bound, calls = Run(study).finish(), []
    run = Run(study.replace(criterion="sharp"))
    solve = run._run.model.problem.solve
    monkeypatch.setattr(run._run.model.problem, "solve", lambda y: calls.append(y) or solve(y))
    run.finish()
    assert len(calls) + 1 == run.history[-1].solves < by_bound.history[-1].solves / 2
    assert run.error() <= run.sharp_bound() <= 1e-3 < 1.1 * run.sharp_bound(-2)


def test_the_updated_error_keeps_its_digits_down_to_rounding():
    run = Run(Study(domain="interval", resolution=10, modes=["0.5"], steps=20)).finish()
    y, space = run._run.current.context.sample.points, run._run.model.problem.space
    for n in (5, 12, 20):
        sizes = space.norms((run.solve(y) - run.surrogate(n)(y))[:, space.vertices])
        assert run.error(n) == pytest.approx(
            np.sqrt(run._run.current.context.sample.weights @ sizes**2), rel=1e-9, abs=1e-15
        )


@pytest.mark.parametrize("parameters", [3, 12])
def test_the_maximum_error_sees_the_worst_vertex(parameters):
    run = Run(Study(domain="interval", resolution=4, modes="0.9/M*(-1)^m", parameters=parameters, p="inf"))
    assert run.error() == pytest.approx(run._run.model.surplus_norm(()) * (1 / 0.1 - 1), rel=1e-10)


def test_interrupted_measurements_go_on_to_the_same_values():
    study = Study(**ROD, algorithm="smolyak", steps=4)
    whole, run, calls = Run(study).finish(), Run(study).finish(), iter(range(10**6))

    def sometimes(what, done, total):
        if next(calls) % 11 == 10:
            raise StoppedError

    for measure in (run._run.current.error_history.error, run._run.current.error_history.sharp_bound):
        for _ in range(100):
            try:
                measure(4, sometimes)
            except StoppedError:
                continue
    assert run._run.current.error_history.errors == [whole.error(n) for n in range(5)]
    assert run._run.current.error_history.sharp_bounds == [whole.sharp_bound(n) for n in range(5)]


def test_the_mesh_error_of_a_rod_is_the_closed_form():
    # For -u'' = 1 the P1 error is h/√12.
    run = begin(Study(domain="interval", resolution=20, mean="3", modes=["1"], ranges=[-2, 0])).current
    assert run.measure_mesh_error() == pytest.approx(1 / 20 / np.sqrt(12) / 2, rel=1e-10)


def test_the_mesh_error_of_a_square_is_near_the_true_one():
    run = begin(Study(resolution=16, source="2*pi^2*sin(pi*x1)*sin(pi*x2)")).current
    true = np.sqrt(np.pi**2 / 2 - run.model.surplus_norm(()) ** 2)
    assert run.measure_mesh_error() == pytest.approx(true, rel=0.01)


def test_the_mesh_error_is_not_0_where_only_the_central_solution_is_linear():
    # At y = 1/2, u' = -c/a with a = 1 + x/4. The P1 error is h·‖u''‖/√12.
    run = begin(Study(domain="interval", resolution=20, source="0", boundary_value="left", modes=["x/2"])).current
    second_derivative = np.sqrt((1 - 1.25**-3) / 12) / (4 * np.log(1.25))
    assert run.measure_mesh_error() == pytest.approx(second_derivative / 20 / np.sqrt(12), rel=1e-3)


def test_measurements_check_their_memory_first():
    run = Run(Study(resolution=24, limits=Limits(memory_mb=3)))
    for measure in (run.error, run.sharp_bound):
        with pytest.raises(InputError, match="memory_mb"):
            measure()
