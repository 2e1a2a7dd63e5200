"""The bound on the distance to the PDE's own solution, against closed forms and a published figure."""

import csv
import io
from dataclasses import astuple
from itertools import product

import numpy as np
import pytest
import skfem

from explorer import FunctionRun, InputError, Limits, Run, Study
from explorer.analysis.bounds.interpolated_fields import GridFields
from explorer.base.errors import StoppedError
from explorer.diffusion.equilibrated_flux import equilibration
from explorer.diffusion.quadrature.true_data import TrueData
from explorer.diffusion.space import Space
from explorer.mesh.mesh import Mesh, built_in
from explorer.reporting.report import history_csv
from explorer.runs.run import begin
from explorer.sparse.lagrange import Lagrange
from tests.support import PLATE, ROD, other_than_convergence, stage_at_end

PI = np.pi
KEYS = ("total_bound", "space_part", "parameter_part", "energy_bound")
METHODS = [
    {},
    {"algorithm": "guignard-nobile", "nodes": "leja", "buffer": 1},
    {"algorithm": "gerstner-griebel", "nodes": "gauss-legendre"},
    {"algorithm": "smolyak", "nodes": "clenshaw-curtis"},
]


def rod_solution(x, y):
    """a and ∇u for a = 1 + x/2 + y₁x/2 + 0.7·y₂·(x < 1/2) and f = eˣ: a u' = c - eˣ, with c such that ∫u' = 0."""

    def a(x):
        return 1 + x / 2 + y[0] * x / 2 + 0.7 * y[1] * (x < 0.5)

    t, weights = np.polynomial.legendre.leggauss(20)
    t, weights = np.append(t + 1, t + 3) / 4, np.tile(weights, 2)
    return a(x[0]), (np.average(np.exp(t), weights=weights / a(t)) - np.exp(x)) / a(x[0])


def plate_solution(x, y):
    """a = (1 + x₁)·c with c = 1 + 0.5y₁ + 0.3y₂, and u = sin(πx₁)·sin(2πx₂)/c."""
    c = 1 + 0.5 * y[0] + 0.3 * y[1]
    gradient = [np.cos(PI * x[0]) * np.sin(2 * PI * x[1]), 2 * np.sin(PI * x[0]) * np.cos(2 * PI * x[1])]
    return (1 + x[0]) * c, PI * np.array(gradient) / c


CLOSED_FORMS = {
    rod_solution: {"domain": "interval", "mean": "1 + x/2", "modes": ["x/2", "0.7*(x < 0.5)"], "source": "exp(x)"},
    plate_solution: {
        "mean": "1 + x1",
        "modes": ["0.5*(1 + x1)", "0.3*(1 + x1)"],
        "source": "(5*pi^2*(1 + x1)*sin(pi*x1) - pi*cos(pi*x1))*sin(2*pi*x2)",
    },
}


def true_errors(run, solution, n, y):
    """In the norm of H and in the energy norm, for each row of y."""
    mesh = run._run.mesh(run._number(n)).to_skfem()
    basis = skfem.Basis(mesh, mesh.elem(), intorder=8)
    x, rows = np.array(basis.global_coordinates()), []
    for point, values in zip(y, run.surrogate(n)(y)):
        a, gradient = solution(x, point)
        squares = ((gradient - basis.interpolate(values).grad) ** 2).sum(axis=0) * basis.dx
        rows.append(np.sqrt([squares.sum(), (a * squares).sum()]))
    return np.array(rows)


@pytest.mark.filterwarnings("ignore:The surrogate has one point")
@pytest.mark.parametrize("solution", CLOSED_FORMS)
@pytest.mark.parametrize("method", METHODS)
def test_the_total_bound_holds_at_every_sample_point(solution, method):
    run = Run(Study(**CLOSED_FORMS[solution], **method, resolution=8, p="inf", steps=4)).finish()
    y = run._run.current.context.sample.points[::-4]
    for n in (0, 2, 4):
        total, space, parameter, energy = run._run.current.total_bounds.pointwise(n)(y).T
        errors = true_errors(run, solution, n, y)
        assert np.all(errors[:, 0] <= total) and np.all(errors[:, 1] <= energy) and np.all(energy < 2 * errors[:, 1])
        assert np.all(np.abs(space - parameter) <= total * (1 + 1e-12))
        assert np.all(total <= (space + parameter) * (1 + 1e-12))


@pytest.mark.parametrize("solution", CLOSED_FORMS)
@pytest.mark.parametrize("p", [1, 2, 5, "inf"])
@pytest.mark.parametrize(("resolution", "steps"), [(8, 12), (20, 1)])
def test_the_total_bound_holds_in_norm(solution, p, resolution, steps):
    run = Run(Study(**CLOSED_FORMS[solution], resolution=resolution, p=p, steps=steps)).finish()
    axis, weights = np.polynomial.legendre.leggauss(9)
    axis = np.linspace(-1, 1, 9) if p == "inf" else axis
    errors = true_errors(run, solution, steps, np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2))
    error, energy = (
        errors.max(axis=0) if p == "inf" else (np.outer(weights, weights).ravel() / 4 @ errors**p) ** (1 / p)
    )
    last = run.report(error=True)["steps"][-1]
    assert error <= last["total_bound"] < 2.5 * error and energy <= last["energy_bound"] < 1.7 * energy


@pytest.mark.parametrize(
    ("resolution", "solves", "refine"), [(8, 4, "none"), (16, 12, "none"), (40, 25, "none"), (8, 30, "adaptive")]
)
def test_the_energy_bound_is_within_one_and_a_half_times_the_error_from_the_published_energy(
    resolution, solves, refine
):
    run = begin(Study(preset="fourier", parameters=24, resolution=resolution, solves=solves, refine=refine))
    run.finish()
    # ‖u - u_n‖² = E[∫fu] - 2E[∫fu_n] + E[∫a|∇u_n|²], where E[y·L_d·L_(d+1)] = (d + 1)/√((2d + 1)(2d + 3)).
    degrees, coefficients = run.interpolant(run.last).expansion()
    gradients, a = dict(zip(degrees, run.model.problem.space.gradients(coefficients))), run.model.problem.coefficient
    energy = sum(np.sum(a.mean * gradient**2) for gradient in gradients.values())
    for degree in degrees:
        for m, d in degree:
            lower = tuple((k, level - (k == m)) for k, level in degree if level > (k == m))
            energy += 2 * d / np.sqrt(4 * d * d - 1) * np.sum(a.modes[m] * gradients[degree] * gradients[lower])
    error = np.sqrt(0.190117**2 - 2 * run.model.problem.load @ coefficients[0] + energy)
    assert 1 < run.current.total(run.current.last).energy_bound / error < 1.5


def test_the_bound_its_parts_and_its_indicators_equal_their_definitions(monkeypatch):
    monkeypatch.setattr("explorer.analysis.bounds.equilibrated_bound._CELLS_AT_ONCE", 25)
    monkeypatch.setattr("explorer.analysis.bounds.interpolated_fields.MOST_WEIGHTS", 200)
    run = stage_at_end(Study(**PLATE, source="1 + 3*x1*x2", steps=4))
    space, data, lagrange = (
        run.model.problem.space,
        TrueData(run.problem, Limits()),
        Lagrange(run.model.rule, run.result_indices(4)),
    )
    means = [run.model.problem.coefficient.at(y) for y in run.model.rule.coordinates(lagrange.points, 3)]
    gradients = space.gradients([run.model.hierarchy.values[point] for point in lagrange.points])
    fluxes = np.array([equilibration(space, data.source_means, data.inflows)(a) for a in means])
    ys, rows, shares = np.random.default_rng(0).uniform(-1, 1, (70, 3)), [], 0
    for y, weights in zip(ys, lagrange(ys).T):
        a, g = np.tensordot([1, *y], data.terms(slice(None)), 1), np.tensordot(weights, gradients, 1)
        v = np.tensordot(weights, fluxes, 1)[:, None] + data.source_flux + a * g[:, None]
        r = run.model.problem.coefficient.at(y) * g - np.tensordot(weights, np.array(means)[:, None] * gradients, 1)
        squares = [(data.weights * field**2 / a).sum(axis=(0, 1)) for field in (v, v - r[:, None], r[:, None])]
        (whole, s, parameter), root = np.sqrt(np.sum(squares, axis=1)), np.sqrt(a.min())
        osc = np.sqrt(data.oscillations.sum()) / root
        rows.append([(whole + osc) / root, (s + osc) / root, parameter / root, whole + osc])
        shares += squares[1] + data.oscillations / a.min()
    bound = run.total_bounds.pointwise(4)
    columns, indicators = bound.with_indicators(ys, np.ones(70))
    assert columns == pytest.approx(np.array(rows), rel=1e-9) and indicators == pytest.approx(shares, rel=1e-9)
    assert bound.alone(ys) == pytest.approx(columns[:, 0], rel=1e-12)


def test_on_a_very_fine_rod_rounding_leaves_the_bound_above_the_error_and_sharp():
    run = begin(Study(domain="interval", resolution=300_000, modes=["0.5"])).current
    [[total, *_]] = run.total_bounds.pointwise(0)(np.zeros((1, 1)))
    assert 1 <= total * 300_000 * np.sqrt(12) < 1.001


def test_a_clear_stop_takes_few_points_and_a_close_one_many():
    study = Study(preset="fourier", parameters=2, resolution=8, criterion="total", steps=0)
    level = Run(study).report()["steps"][0]["total_bound"]
    reports = [Run(study.replace(tolerance=share * level)).report() for share in (1.3, 1.04)]
    assert [(data["stop_reason"], data["confirmation"]["points"]) for data in reports] == [
        ("tolerance", 384),
        ("tolerance", 3072),
    ]
    few, many = (data["confirmation"] for data in reports)
    assert abs(few["value"] - many["value"]) < few["uncertainty"]


def test_in_the_maximum_norm_the_total_bound_is_above_the_error_at_every_vertex():
    study = Study(preset="rod", parameters=10, decay=0, amplitude=0.5, resolution=200, p="inf", solves=120)
    run = Run(study).finish()
    y, space = np.array(list(product((-1, 1), repeat=10))), run._run.model.problem.space
    largest = space.norms((run.solve(y) - run.surrogate()(y))[:, space.vertices]).max()
    assert largest <= run.report(error=True)["steps"][-1]["total_bound"] < 2 * largest


def test_the_flux_is_equilibrated_on_a_crooked_mesh_with_a_hole_at_high_contrast():
    random, square = np.random.default_rng(3), built_in("square", 9)
    cells = square.cells[np.abs(square.vertices[square.cells].mean(axis=1) - 0.5).max(axis=1) > 1 / 6]
    used, cells = np.unique(random.permuted(cells, axis=1), return_inverse=True)
    vertices, cells = square.vertices[used] + random.uniform(-0.02, 0.02, (len(used), 2)), cells.reshape(-1, 3)
    space, source = Space(Mesh(vertices, cells)), random.normal(size=len(cells))
    fluxes = equilibration(space, source, space.boundary.inflows())(10 ** random.uniform(-5, 5, len(cells))) / np.sqrt(
        space.volumes
    )
    through = {}
    for cell, flux, f in zip(cells, fluxes.T, source):
        for edge in map(sorted, (cell[:2], cell[1:], cell[::2])):
            start, end = vertices[edge]
            value = flux + f * ((start + end) / 2 - vertices[cell].mean(axis=0)) / 2
            through.setdefault(tuple(edge), []).append(value @ [(end - start)[1], (start - end)[0]])
    pairs = np.array([values for values in through.values() if len(values) == 2])
    assert len(through) - len(pairs) == 36 + 12 and np.abs(np.diff(pairs)).max() < 1e-9 * np.abs(pairs).max()


def test_the_mesh_part_of_a_rod_is_the_closed_form():
    # For -(a u')' = 1 with a constant in x, the P1 error is h/(a√12), and E[1/a²] = 4/3 for a = 1 + y/2.
    run = stage_at_end(Study(domain="interval", resolution=10, modes=["0.5"], steps=12))
    assert (
        run.total(run.last).space_part == run.mesh_level == pytest.approx(0.1 / np.sqrt(12) * np.sqrt(4 / 3), rel=2e-3)
    )


def test_a_mode_that_the_cell_means_wipe_out_shows_in_the_mesh_part():
    # a = 1 + 0.9·y·cos(20πx) has the cell means 1, and u' = (1/2 - x)/a.
    run = stage_at_end(Study(domain="interval", resolution=10, modes=["0.9*cos(20*pi*x)"], steps=3))
    x, (y, weights) = (np.arange(2000) + 0.5) / 2000, np.polynomial.legendre.leggauss(30)
    errors = (0.5 - x) / (1 + 0.9 * y[:, None] * np.cos(20 * PI * x)) - (0.45 - np.floor(10 * x) / 10)
    assert run.total(run.last).space_part >= np.sqrt(weights / 2 @ (errors**2).mean(axis=1)) > 0.2


def test_the_report_has_the_total_bound_where_the_grid_doubles_and_at_the_end():
    run = Run(Study(**ROD, algorithm="gerstner-griebel", steps=10)).finish()
    assert "total_bound" not in run.report()["steps"][-1]
    steps = run.report(error=True)["steps"]
    for key in KEYS:
        assert [step["points"] for step in steps if step[key] is not None] == [1, 2, 4, 8, 11]
    assert all(step["cells"] == 20 and step["action"] == "enlarge" for step in steps)
    assert (
        float(list(csv.DictReader(io.StringIO(history_csv(run._run))))[-1]["total_bound"]) == steps[-1]["total_bound"]
    )


def test_the_mesh_level_is_renewed_now_and_then_and_survives_interruptions():
    run, levels, calls = begin(Study(**PLATE)), [], iter(range(10**6))

    def sometimes(what, done, total):
        if what.startswith("Equilibrating") and next(calls) % 3 == 2:
            raise StoppedError

    assert run.current.mesh_level is None
    for _ in range(30):
        while True:
            try:
                run.measure(sometimes)
                break
            except StoppedError:
                continue
        levels.append(run.current.mesh_level)
        run.step()
    whole = begin(Study(**PLATE, steps=30))
    whole.finish()
    renewed = [levels.index(level) for level in dict.fromkeys(levels)]
    assert 3 <= len(renewed) <= 5 and [levels[n] for n in renewed] == [
        whole.current.total(n).space_part for n in renewed
    ]


@pytest.mark.parametrize(
    "problem",
    [
        {"source": "1 + 1e5/(1 + 1e24*((x1 - 0.25)^2 + (x2 - 0.5)^2)^4)"},
        {"modes": ["0.3", "0.6/(1 + 1e12*(x2 - 0.5)^4)"]},
        {"modes": ["0.3*(x1 < 0.37)", "0.6/(1 + 1e12*(x2 - 0.5)^4)"]},
        {"modes": ["0.3", "1.4*cos(16*pi*x2)"]},
    ],
)
def test_data_that_the_quadrature_cannot_vouch_for_gets_no_total_bound(problem):
    study = Study(**problem, resolution=8, steps=3)
    data = Run(study).finish().report(error=True)
    assert data["steps"][-1]["total_bound"] is None
    assert "There is no total bound" in other_than_convergence(data["warnings"])[-1]
    with pytest.raises(InputError, match="no total bound"):
        Run(study.replace(criterion="total", tolerance=1)).finish()


def test_a_total_bound_without_room_is_null_with_a_warning():
    data = Run(Study(resolution=16, steps=3, limits=Limits(memory_mb=7))).finish().report(error=True)
    assert data["steps"][-1]["total_bound"] is None and data["steps"][-1]["error"] > 0
    assert "total bound" in data["warnings"][0] and "memory_mb" in data["warnings"][0]


@pytest.mark.parametrize("solution", CLOSED_FORMS)
def test_a_total_tolerance_is_met_or_the_mesh_is_blamed(solution):
    study = Study(**CLOSED_FORMS[solution], resolution=16, criterion="total")
    level = Run(study.replace(steps=30)).finish().report()["steps"][-1]["space_part"]
    run = Run(study.replace(tolerance=1.1 * level)).finish()
    axis, weights = np.polynomial.legendre.leggauss(7)
    errors = true_errors(run, solution, -1, np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2))[:, 0]
    assert run.stop_reason == "tolerance" and np.outer(weights, weights).ravel() / 4 @ errors**2 <= (1.1 * level) ** 2
    for share in (0.01, 0.9, 1.001):
        data = Run(study.replace(tolerance=share * level)).finish().report()
        assert data["stop_reason"] == "mesh" and "finer mesh" in data["stop_message"] and len(data["steps"]) < 60


def test_a_plain_function_has_no_total_bound():
    with pytest.raises(InputError, match="plain function"):
        FunctionRun(np.sum, 2, criterion="total")


@pytest.mark.parametrize("method", METHODS)
def test_on_a_large_grid_the_bound_that_is_carried_along_equals_the_one_from_all_points(method, monkeypatch):
    study = Study(**PLATE | {"source": "1 + (x1 < 0.4)", "resolution": 3}, **method, refine="adaptive")
    runs = []
    for large in (3, 10**9):
        monkeypatch.setattr("explorer.analysis.bounds.total_bound_history._LARGE_GRID", large)
        runs.append(run := begin(study))
        for action in ("enlarge", "enlarge", "enlarge", "refine", "enlarge"):
            run.step(action=action)
    for n in range(6):
        assert astuple(runs[0].totals[n]) == pytest.approx(astuple(runs[1].totals[n]), rel=1e-9)
        assert runs[0].indicators(n) == pytest.approx(runs[1].indicators(n), rel=1e-8)


def test_on_a_large_grid_a_step_forms_the_fields_of_few_points(monkeypatch):
    study = Study(domain="interval", resolution=8, source=0, boundary_value="x1", refine="adaptive", parameters=8,
                  modes="0.7*((m - 1)/8 < x1 < m/8)", solves=200)  # fmt: skip
    run, counts, form = Run(study).finish(), [], GridFields.__init__
    monkeypatch.setattr(GridFields, "__init__", lambda *given: counts.append(len(given[2])) or form(*given))
    marked = run.history[-1].marked
    run.step()
    assert counts == [np.prod(np.add(index, 1)) for index in marked]
