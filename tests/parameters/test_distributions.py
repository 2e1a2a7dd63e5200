"""Parameters that are not uniform, against SciPy's densities and independent quadrature."""

import io
from functools import partial

import numpy as np
import pytest
import skfem
from scipy import stats

from explorer import InputError, Run, Study
from explorer.reporting.exports import expansion_npz
from tests import literal
from tests.support import MIXED, MIXED_AS_FUNCTIONS, NESTED_RULES, PLATE

# On the range [1, 4].
LAWS = {
    "uniform": stats.uniform(1, 3),
    "beta(2, 5)": stats.beta(2, 5, loc=1, scale=3),
    "beta(0.5, 0.7)": stats.beta(0.5, 0.7, loc=1, scale=3),
    "beta(300, 40)": stats.beta(300, 40, loc=1, scale=3),
    "triangular(1.6)": stats.triang(0.2, loc=1, scale=3),
    "triangular(4)": stats.triang(1, loc=1, scale=3),
    "normal(2, 0.8)": stats.truncnorm(-1.25, 2.5, loc=2, scale=0.8),
    "normal(3, 0.05)": stats.truncnorm(-40, 20, loc=3, scale=0.05),
    "normal(0, 1)": stats.truncnorm(1, 4),
}
ROD = {"domain": "interval", "resolution": 2, "mean": 0.5, "modes": ["1"], "ranges": [1, 4], "source": 8}
SKEWED = {**PLATE, **MIXED, "resolution": 4, "modes": PLATE["modes"][:2]}
SKEWED["distributions"] = ["beta(2, 5)", "triangular(0.6)"]
SKEWED_LAWS = [(stats.beta(2, 5, loc=-1, scale=2), 0), (stats.triang(0.8, loc=-1, scale=2), 0.6)]


def expectation(distribution, function):
    return distribution.expect(
        function, points=distribution.ppf([0.01, 0.2, 0.5, 0.99]), epsabs=1e-13, epsrel=1e-12, limit=200
    )


@pytest.mark.filterwarnings("ignore:.*roundoff")
@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize(
    "method",
    [
        {"steps": 34},
        {"nodes": "clenshaw-curtis", "steps": 5, "p": "inf"},
        {"nodes": "gauss-legendre", "algorithm": "smolyak", "steps": 30},
    ],
)
def test_each_distribution_has_its_moments_of_one_over_a(name, method):
    found = Run(Study(**ROD, **method, distributions=name)).finish().statistics()
    mean = expectation(LAWS[name], lambda y: 1 / (0.5 + y))
    variance = expectation(LAWS[name], lambda y: (1 / (0.5 + y) - mean) ** 2)
    assert (found.max_mean, found.max_std) == pytest.approx((mean, variance**0.5), rel=1e-7)


@pytest.mark.filterwarnings("ignore:.*roundoff", "ignore:.*subdivisions")
@pytest.mark.parametrize("name", LAWS)
@pytest.mark.parametrize("p", [1, 2, 3.5])
@pytest.mark.parametrize(("nodes", "steps", "digits"), [("leja", 5, 1e-6), ("clenshaw-curtis", 4, 2e-3)])
def test_in_one_parameter_the_estimator_and_the_errors_are_integrals_over_the_distribution(
    name, p, nodes, steps, digits
):
    run = Run(Study(**ROD, distributions=name, p=p, nodes=nodes, steps=steps)).finish()
    # u = 1/a at the middle vertex, and the residual is a·u_n - 1.
    t = literal.Operators(nodes, run.study.growth).nodes(steps)
    y = LAWS[name].ppf(
        (np.arange(200_000 if name[0] != "n" else 20_000) + 0.5) / (200_000 if name[0] != "n" else 20_000)
    )
    residual = 2 * np.prod((y[:, None] - 2.5 - 1.5 * t) / (3 + 1.5 * t), axis=1)
    eta, error = (np.mean(abs(f) ** p) ** (1 / p) for f in (residual, residual / (0.5 + y)))
    assert run.history[-1].estimate == pytest.approx(eta, rel=max(digits, 1e-3))
    assert run.error() == pytest.approx(error, rel=0.12) and run.sharp_bound() == pytest.approx(run.error(), rel=1e-3)


def norm(function, p=2, count=10):
    y, weights = literal.law_grid(SKEWED_LAWS, count)
    return (weights @ np.linalg.norm(function(y), axis=1) ** p) ** (1 / p)


@pytest.mark.parametrize(("nodes", "growth"), NESTED_RULES)
@pytest.mark.parametrize("p", [2, 3])
def test_the_estimator_and_the_bounds_under_a_skewed_measure_with_mixed_conditions(nodes, growth, p):
    run = Run(Study(**SKEWED, nodes=nodes, growth=growth, p=p))
    for k in [(1, 0), (1, 1), (2, 0)]:
        run.step(mark=[k])
    problem, operators = literal.plate(run, MIXED_AS_FUNCTIONS), literal.Operators(nodes, growth)
    gradient = operators.interpolant(run.indices(), problem.gradient)
    for k, eta in run.candidates().items():
        wanted = norm(partial(operators.detail, k, problem.times_a(gradient)), p, 14 if p == 2 else 40)
        assert eta == pytest.approx(wanted, rel=1e-8 if p == 2 else 1e-3)
    flux = operators.interpolant(run.indices(), problem.times_a(problem.gradient))
    sharp = norm(lambda y: (problem.times_a(gradient)(y) - flux(y)) / problem.a(y).min(axis=1, keepdims=True), p)
    error = norm(lambda y: problem.gradient(y) - gradient(y), p, 6)
    assert (run.error(), run.sharp_bound()) == pytest.approx((error, sharp), rel=0.06)
    assert error <= sharp <= run.history[-1].bound


def test_the_sobol_indices_equal_their_definition():
    run = Run(Study(**SKEWED, steps=40)).finish()
    (y, weights), problem = literal.law_grid(SKEWED_LAWS, 9), literal.plate(run, MIXED_AS_FUNCTIONS)
    q = (problem.u(y) @ skfem.LinearForm(lambda v, w: w.x[0] * v).assemble(problem.basis)).reshape(18, 18)
    weights, found = weights.reshape(18, 18), run.statistics()
    q -= (mean := np.sum(weights * q))
    first = np.array([np.sum((weights * q).sum(axis) ** 2 / weights.sum(axis)) for axis in (1, 0)]) / np.sum(
        weights * q**2
    )
    assert found.quantity_mean == pytest.approx(mean, rel=1e-7) and found.sobol_first == pytest.approx(first, rel=1e-4)
    assert found.sobol_total == pytest.approx(1 - first[::-1], rel=1e-4)


HARMONIC = {"source": 0, "modes": ["0.5", "0.3"], "distributions": SKEWED["distributions"], "resolution": 2}


@pytest.mark.parametrize("refine", ["none", "adaptive"])
@pytest.mark.parametrize("given", ["values", "fluxes"])
def test_the_total_bound_covers_boundary_data_that_the_mesh_misses(given, refine):
    """u = sin(2πx₁)·exp(-2πx₂)·c(y) is 0 at all vertices of the first mesh."""
    wave = "sin(2*pi*x1)*exp(-2*pi*x2)"
    data = {"boundary_value": wave}
    if given == "fluxes":
        data = {"dirichlet": "left or right", "boundary_flux": f"2*pi*{wave}*(bottom - top)"}
    run = Run(Study(**HARMONIC, **data, refine=refine, criterion="total", tolerance=0.4)).finish()
    mesh = run._run.mesh(len(run.history) - 1).to_skfem()
    basis, (y, weights) = skfem.Basis(mesh, mesh.elem(), intorder=12), literal.law_grid(SKEWED_LAWS, 3)
    x = 2 * np.pi * np.array(basis.global_coordinates())
    exact, a = 2 * np.pi * np.exp(-x[1]) * np.array([np.cos(x[0]), -np.sin(x[0])]), 1 + y @ [0.5, 0.3]
    squares = np.array(
        [
            np.sum((exact / (c if given == "fluxes" else 1) - basis.interpolate(u).grad) ** 2 * basis.dx)
            for c, u in zip(a, run.surrogate()(y))
        ]
    )
    total, *_, energy = run._run.current.total_bounds.pointwise(run._run.current.last)(y).T
    assert np.all(squares**0.5 <= total) and np.all((a * squares) ** 0.5 <= energy)
    error = (weights @ squares) ** 0.5
    assert error <= run.report(error=True)["steps"][-1]["total_bound"] < 3 * error
    assert (run.stop_reason, error < 0.4) == (("tolerance", True) if refine == "adaptive" else ("mesh", False))


def test_the_npz_names_its_basis_and_holds_enough_to_evaluate_it():
    run = Run(Study(**SKEWED, steps=6)).finish()
    file, y = np.load(io.BytesIO(expansion_npz(run._run, 6))), [0.3, -0.8]
    values = []
    for t, (centres, links) in zip(y, file["recurrence"]):
        p = [0, 1]
        for n in range(len(centres)):
            p.append(((t - centres[n]) * p[-1] - links[n - 1] * p[-2]) / links[n])
        values.append(np.array(p[1:]))
    basis = values[0][file["degrees"][:, 0]] * values[1][file["degrees"][:, 1]]
    assert basis @ file["coefficients"] == pytest.approx(run.surrogate()(y))
    assert list(file["distributions"]) == SKEWED["distributions"] and "not Legendre" in str(file["basis"])
    uniform = Run(Study(**PLATE, distributions="beta(1, 1)"))
    assert len(np.load(io.BytesIO(expansion_npz(uniform._run, 0))).files) == 7


@pytest.mark.parametrize(
    "text",
    ["Beta(2,5), Gaussian(0, 1/4)", "beta(b=5, a=2)\nnormal(sigma=0.25, mu=0)", ["beta (2.0, 5)", "norm(0,.25)"]],
)
def test_distributions_are_read_as_people_write_them(text):
    assert Study(distributions=text).distributions == ("beta(2, 5)", "normal(0, 0.25)")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("gamma(2, 1)", "is unknown.*Offered are uniform, beta"),
        ("zipf", "is unknown.*Offered are"),
        (stats.beta(2, 5), "must be text.*Offered are"),
        ("uniform(0, 1)", "go under 'ranges'"),
        ("triangular(-1, 0, 1)", r"triangular\(mode\)"),
        ("normal", r"normal\(mean, std\)"),
        ("beta(0, 1)", "must lie between"),
        ("triangular(3)", "must lie in that range"),
        ("normal(0, -1)", "std must be"),
        ("normal(200, 1)", "far outside"),
        (["uniform"] * 3, "3 entries"),
    ],
)
def test_a_distribution_that_is_not_offered_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        Study(distributions=text)
