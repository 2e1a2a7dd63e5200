"""The total bound where an interface cuts cells, against closed forms over seeded sweeps.

Each case has a = (1 + y/2)·a₀, so its solution is known at every y. The errors are exact beside a straight interface
of the coefficient, and otherwise integrated on a fine lattice in each cell.
"""

import json
import zipfile
from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from explorer import InputError, Limits, Run, Study
from explorer.diffusion.quadrature.cutting import cut_pieces
from explorer.diffusion.quadrature.pieces import Pieces
from explorer.diffusion.space import Space
from explorer.expressions.evaluation import Expression
from explorer.mesh.mesh import built_in
from tests.support import DATA

pytestmark = pytest.mark.filterwarnings("ignore:The surrogate has one point")

PI = np.pi
Y = np.array([[-0.9], [0.0], [0.6]])


@dataclass
class Case:
    """`exact` takes the coordinates, and gives a₀ and ∇u at y = 0. With a source or a flux, u scales like 1/a."""

    keys: dict
    exact: object
    driven: bool = False
    plane: tuple = ()

    def study(self, **more):
        mean = self.keys.get("mean", "1")
        return Study(**{"source": 0, "modes": [f"0.5*({mean})"], "resolution": 8} | self.keys | more)


def two_layers(place, left, right, domain="square"):
    flux = 1 / (place / left + (1 - place) / right)

    def exact(x):
        a = np.where(x[0] < place, left, right)
        return a, [flux / a, 0 * a][: len(x)]

    keys = {"mean": f"where(x1 < {place}, {left}, {right})", "dirichlet": "left or right", "boundary_value": "x1"}
    return Case(keys | {"domain": domain}, exact, plane=(np.eye(1 + (domain == "square"))[0], place))


def layers(random, domain):
    return two_layers(random.uniform(0.002, 0.998), 1, 10 ** random.uniform(-3, 3), domain)


def slanted_layers(random, domain):
    angle, contrast = random.uniform(0, PI / 2), 10 ** random.uniform(-2, 2)
    normal = np.array([np.cos(angle), np.sin(angle)])
    offset = normal @ random.uniform(0.1, 0.9, 2)
    distance = f"({normal[0]}*x1 + {normal[1]}*x2 - {offset})"

    def exact(x):
        a = np.where(np.tensordot(normal, x, 1) < offset, 1, contrast)
        return a, np.multiply.outer(normal, 1 / a)

    mean = f"where({distance} < 0, 1, {contrast})"
    return Case({"mean": mean, "boundary_value": f"{distance}/{mean}"}, exact, plane=(normal, offset))


def inclusion(random, domain):
    """A disc in a uniform field."""
    centre, radius = random.uniform(0.4, 0.6, 2), random.uniform(0.05, 0.35)
    contrast = 10 ** random.uniform(-2, 2)
    dipole = radius**2 * (1 - contrast) / (1 + contrast)
    distance = f"hypot(x1 - {centre[0]}, x2 - {centre[1]})"

    def exact(x):
        z = x[0] - centre[0] + 1j * (x[1] - centre[1])
        slope = np.where(abs(z) < radius, 2 / (1 + contrast), 1 - dipole / z**2)
        return np.where(abs(z) < radius, contrast, 1), [slope.real, -slope.imag]

    value = f"(x1 - {centre[0]})*(1 + {dipole}/{distance}^2)"
    return Case({"mean": f"where({distance} < {radius}, {contrast}, 1)", "boundary_value": value}, exact)


def heated_strip(random, domain):
    """It may be much thinner than a cell. All of its heat leaves on the left."""
    start, width = random.uniform(0.05, 0.8), 10 ** random.uniform(-4, -1)

    def exact(x):
        return 1 + 0 * x[0], [np.clip((start + width - x[0]) / width, 0, 1), 0 * x[0]][: len(x)]

    source = f"({start} < x1 < {start + width})/{width}"
    return Case({"domain": domain, "source": source, "dirichlet": "left"}, exact, driven=True)


def heated_stretch_of_the_top(random, domain):
    """The solution is a cosine series."""
    start, width = random.uniform(0.05, 0.7), 10 ** random.uniform(-1.5, -0.6)
    k = PI * np.arange(1, 150)
    sizes = 2 * (np.sin(k * (start + width)) - np.sin(k * start)) / k / (1 + np.exp(-2 * k))

    def exact(x):
        across, rising, falling = (np.multiply.outer(t, k) for t in (x[0], x[1] - 1, -x[1] - 1))
        rising, falling = np.exp(rising), np.exp(falling)
        first, second = -np.sin(across) * (rising - falling), np.cos(across) * (rising + falling)
        return 1 + 0 * x[0], [first @ sizes, width + second @ sizes]

    keys = {"dirichlet": "bottom", "boundary_flux": f"top*({start} < x1 < {start + width})", "resolution": 4}
    return Case(keys, exact, driven=True)


def share_below(distances):
    """Of each cell: the share on which a linear function with these values at the corners is negative."""
    low, *_, high = ordered = np.sort(distances).T
    cut = np.clip(0, low, high)
    if len(ordered) == 2:
        return (cut - low) / (high - low)
    near_low = (cut - low) ** 2 / np.maximum((ordered[1] - low) * (high - low), 1e-300)
    near_high = (high - cut) ** 2 / np.maximum((high - ordered[1]) * (high - low), 1e-300)
    return np.where(cut <= ordered[1], np.where(high <= 0, 1, near_low), 1 - near_high)


def quadrature(case, corners, lattice):
    """Points and weights in each cell. Beside a straight interface ∇u is constant, so one point a side is exact."""
    if case.plane:
        normal, offset = case.plane
        share = share_below(corners @ normal - offset)
        return np.outer(normal, [offset - 1, offset + 1])[:, None], np.column_stack([share, 1 - share])
    places = np.array(list(product((np.arange(lattice) + 0.5) / lattice, repeat=corners.shape[2])))
    places = np.where(places.sum(axis=1, keepdims=True) > 1, 1 - places, places)
    return np.moveaxis(corners[:, :1] + places @ (corners[:, 1:] - corners[:, :1]), 2, 0), 1 / len(places)


def errors(run, case, n, lattice=0, at=Y):
    """In the norm of H and in the energy norm, at each y."""
    surrogate = run.surrogate(n)
    corners = surrogate.vertices[surrogate.cells]
    edges, (x, weights) = corners[:, 1:] - corners[:, :1], quadrature(case, corners, lattice)
    (a, gradient), volumes, rows = case.exact(x), abs(np.linalg.det(edges)) / corners.shape[2], []
    for [y], values in zip(at, surrogate(at)[:, surrogate.cells]):
        slopes = np.linalg.solve(edges, (values[:, 1:] - values[:, :1])[..., None])
        squares = weights * ((np.array(gradient) / (1 + y / 2 * case.driven) - slopes.swapaxes(0, 1)) ** 2).sum(axis=0)
        rows.append([volumes @ squares.sum(axis=1), (1 + y / 2) * volumes @ (a * squares).sum(axis=1)])
    return np.sqrt(rows).T


def bounds(run, n):
    stage, step = run._run.stage(n)
    return stage.total_bounds.pointwise(step)(Y)[:, [0, 3]].T


KINDS = [
    (layers, "interval", 0),
    (layers, "square", 0),
    (slanted_layers, "square", 0),
    (inclusion, "square", 40),
    (heated_strip, "interval", 4000),
    (heated_strip, "square", 40),
    (heated_stretch_of_the_top, "square", 12),
]


@pytest.mark.parametrize(("kind", "domain", "lattice"), KINDS)
def test_on_a_fixed_mesh_the_bounds_are_above_the_errors_wherever_the_interface_lies(kind, domain, lattice):
    for seed in range(12):
        case = kind(np.random.default_rng(seed), domain)
        run = Run(case.study(steps=2, tolerance=0)).finish()
        assert np.all(errors(run, case, 2, lattice) <= bounds(run, 2)), seed


@pytest.mark.parametrize(("kind", "domain", "lattice"), KINDS)
@pytest.mark.parametrize("seed", [20, 21])
def test_with_refinement_the_bounds_stay_above_the_errors_and_fall(kind, domain, lattice, seed):
    case = kind(np.random.default_rng(seed), domain)
    run = Run(case.study(refine="adaptive", resolution=4, steps=8, tolerance=0)).finish()
    for n in (0, 3, 8):
        assert np.all(errors(run, case, n, lattice) <= bounds(run, n))
    assert np.all(bounds(run, 8)[:, 0] < bounds(run, 0)[:, 0])


def wall(place, **more):
    keys = {"mean": f"where(x1 < {place}, 1, 10)", "modes": [f"0.3*(x1 < {place})"], "source": 0, "resolution": 8}
    return Study(**keys | more, dirichlet="left or right", boundary_value="x1")


def wall_error(run, n, place):
    y, weights = np.polynomial.legendre.leggauss(8)
    sizes = [errors(run, two_layers(place, 1 + 0.3 * t, 10), n, at=np.array([[t]]))[0, 0] for t in y]
    return np.sqrt(weights / 2 @ np.square(sizes))


@pytest.mark.parametrize("place", [0.37, 0.47, 0.005, 0.8123])
def test_on_a_wall_every_step_has_a_bound_within_three_times_its_error(place):
    run = Run(wall(place, refine="adaptive", steps=10, tolerance=0.02)).finish()
    for step in run.report()["steps"]:
        assert 1 < step["total_bound"] / wall_error(run, step["n"], place) < 3


def test_what_the_cell_means_miss_is_the_meshs_part_and_not_the_parameters():
    run = Run(wall(0.37, steps=6)).finish()
    last = run.report(error=True)["steps"][-1]
    assert wall_error(run, 6, 0.37) == pytest.approx(0.146, abs=1e-3) and last["parameter_part"] < 1e-7
    assert last["space_part"] == pytest.approx(last["total_bound"])


@pytest.mark.parametrize("side", ["(x1 < 3/7)", "(x1 <= 3/7)", "((1 + x1 - x2)/2 < 2/7)", "floor(7*x2)/7"])
def test_an_interface_along_the_edges_costs_nothing(side):
    space = Space(built_in("square", 7))
    assert not len(pieces_of(space, side)[0])


def test_a_coefficient_that_fails_only_in_a_sliver_has_no_bound():
    with pytest.raises(InputError, match=r"no total bound: the coefficient falls to -0\.2"):
        Run(Study(modes=["0.6*(x1 < 0.3701)", "0.6*(x1 > 0.37)"], resolution=8, refine="adaptive"))


def pieces_of(space, text):
    expression = Expression("mean", text, Limits())
    whole = Pieces.whole(space.mesh.vertices[space.mesh.cells])
    return cut_pieces(whole, space.scope, [(expression, {})]), expression


R = "hypot(x1 - 0.47, x2 - 0.52)"


@pytest.mark.parametrize(
    ("text", "integral", "accuracy"),
    [
        ("x1 + x2 < 0.77", 0.77**2 / 2, 1e-12),
        ("abs(x1 - 0.4) < 1e-7", 2e-7, 1e-8),
        ("max(abs(x1 - 0.4), abs(x2 - 0.45)) < 0.11", 0.22**2, 1e-12),
        ("floor(7*x1) + rint(3*x2) + x1 // 0.3", 3 + 1.5 + 1.2, 1e-12),
        ("sign(x1 - 0.2)*heaviside(x2 - 0.3)", 0.6 * 0.7, 1e-12),
        ("x1 % 0.2 < 0.03", 0.15, 1e-8),
        ("sin(20*x1) > 0", 1 - 3 * PI / 20, 1e-8),
        ("clip(1e3*(x1 - 0.37), 0, 1)", 0.6295, 1e-12),
        ("(x1 - 0.37)/abs(x1 - 0.37)", 0.26, 1e-12),
        ("tanh(1e4*(x1 - 0.37))", 0.26, 1e-6),
        ("1/(1 + exp(-1e3*(x1 - 0.37)))", 0.63, 1e-4),
        ("exp(-1e7*((x1 - 0.3)^2 + (x2 - 0.31)^2))", PI / 1e7, 1e-3),
        (f"{R} < 0.3", PI * 0.09, 1e-3),
        (f"{R} < 1e-6", PI * 1e-12, 1e-3),
        (f"({R} < 0.3) + ((x1 - 0.47)^2 + (x2 - 0.52)^2 < 0.09)", PI * 0.18, 1e-3),
        (f"abs({R} - 0.3) < 1e-4", PI * 0.6 * 2e-4, 1e-2),
        ("hypot(x1 % 0.5 - 0.2, x2 % 0.5 - 0.2) < 0.05", 4 * PI * 0.0025, 1e-3),
    ],
)
def test_the_pieces_integrate_each_kind_of_jump(text, integral, accuracy):
    space = Space(built_in("square", 8))
    pieces, expression = pieces_of(space, text)
    values = expression(space.scope(pieces.cells, pieces.points(space.barycentric)))
    means, cut = space.cell_means(expression), np.unique(pieces.cells)
    means[cut] = np.bincount(pieces.cells, pieces.shares * (values @ space.weights))[cut]
    assert means @ space.volumes == pytest.approx(integral, rel=accuracy, abs=0)
    assert np.bincount(pieces.cells, pieces.shares)[cut] == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize(("name", "place"), [("cut-cells", 0.37), ("cut-cells-refined", 0.41)])
def test_a_saved_run_whose_bounds_missed_the_interface_gets_them_corrected_and_goes_on(name, place, tmp_path):
    path = DATA / f"format-2/{name}.zip"
    stored, run = json.loads(zipfile.ZipFile(path).read("run.json")), Run.load(path)
    claimed = [total["total_bound"] for stage in (stored, *stored["refined"]) for total in stage["totals"]]
    true, steps = [wall_error(run, n, place) for n in range(len(claimed))], run.report()["steps"]
    assert claimed[-1] < true[-1] and "computed again" in run.warnings[0]
    assert all(error < step["total_bound"] for error, step in zip(true, steps, strict=True))
    run.save(tmp_path / "run.zip")
    again = Run.load(tmp_path / "run.zip")
    assert again.history == run.history and not again.warnings
    assert again.finish().stop_reason == "tolerance" and wall_error(again, -1, place) < again.study.tolerance


def test_saved_bounds_that_cannot_be_corrected_keep_their_warning(monkeypatch, tmp_path):
    with monkeypatch.context() as patch:
        patch.setattr("explorer.base.memory.equilibrated_fluxes", lambda *counts: 10**12)
        run = Run.load(DATA / "format-2/cut-cells.zip")
        assert "could not be computed again" in run.warnings[0]
        run.save(tmp_path / "run.zip")
    assert "have been computed again" in Run.load(tmp_path / "run.zip").warnings[0]
