import gc
import weakref

import numpy as np
import pytest
import skfem

from explorer import InputError, Run, Study
from explorer.base.cache import BoundedCache
from explorer.diffusion.presets import PRESETS
from explorer.diffusion.solvers.conjugate_gradients import ByFactors, BySines
from explorer.expressions.functions import Waves
from explorer.mesh.bisection import split
from explorer.mesh.mesh import built_in
from explorer.runs.run import begin
from tests import literal
from tests.support import PLATE


@pytest.mark.parametrize("domain", ["square", "l-shape"])
@pytest.mark.parametrize("y", [(0.3, -0.7, 0.9), (-1, -1, 0.2), (1, 0, 1)])
def test_solves_equal_plain_assembly(domain, y):
    run = Run(Study(**PLATE, domain=domain))
    assert run.solve(y) == pytest.approx(literal.plate(run).solve(y), abs=1e-14)


@pytest.mark.parametrize(
    ("settings", "kind"),
    [
        ({"preset": "fourier", "resolution": 128}, BySines),
        ({"preset": "fourier", "resolution": 203}, ByFactors),
        ({"preset": "cookies", "resolution": 160}, type(None)),
    ],
)
def test_fine_meshes_iterate_only_where_that_pays_and_give_the_factorised_solution(settings, kind):
    problem = begin(Study(**settings)).model.problem
    assert isinstance(problem.solver.preconditioner, kind)
    rough = problem.coefficient.mean * np.random.default_rng(0).uniform(0.01, 1, len(problem.coefficient.mean))
    for coefficient in (problem.coefficient.at(np.linspace(-1, 1, 8)), problem.coefficient.mean, rough):
        with problem.solver.factorised(coefficient) as factors:
            exact = factors.solve(problem.load)
        assert problem.solver.solve(coefficient, problem.load) == pytest.approx(exact, rel=1e-10)
    assert not problem.solver.solve(rough, 0 * problem.load).any()


def test_solutions_converge_at_second_order():
    source = "pi^2*2*(1 + x1/2)*sin(pi*x1)*sin(pi*x2) - pi/2*cos(pi*x1)*sin(pi*x2)"
    errors = []
    for resolution in (8, 16, 32):
        run = Run(Study(resolution=resolution, source=source, modes=["x1/2"]))
        errors.append(np.abs(run.solve([1]) - np.sin(np.pi * run.vertices).prod(axis=1)).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx(2, abs=0.1)


def test_the_l_shape_lacks_its_lower_left_quarter():
    run = Run(Study(domain="l-shape", resolution=3))
    assert run._run.model.problem.space.volumes.sum() == pytest.approx(3)
    assert (run.vertices[run.cells].mean(axis=1).max(axis=1) > 0).all()


WALL = {"mean": "0", "modes": ["x1 < 0.25", "0.25 < x1 < 0.5", "x1 > 0.5"], "resolution": 4}


@pytest.mark.parametrize(
    ("settings", "key", "words", "cure"),
    [
        (WALL, "ranges", "parameter 1 a range far enough above 0", [1, 2]),
        (WALL | {"ranges": [[1, 2], [0, 1], [3, 4]]}, "ranges", "parameter 2 a range", [1, 2]),
        (WALL | {"modes": ["-1"]}, "ranges", "far enough below 0", [-2, -1]),
        (WALL | {"modes": WALL["modes"][:2], "ranges": [1, 2]}, "mean", "cover that place", "x1 > 0.5"),
        (WALL | {"modes": ["cos(pi*x1)"]}, "mean", "'mean' itself", "2"),
        (WALL | {"mean": "1", "ranges": [-2, 2]}, "ranges", "Scaling all 'modes' by 0.499", [-0.5, 2]),
        (WALL | {"mean": "x1 > 0.5", "ranges": [[1, 2], [1, 2], [-2, 0]]}, "ranges", "act there.$", [1, 2]),
        (WALL | {"mean": "1"}, "modes", "Scaling all 'modes' by 0.99", ["0.5"]),
    ],
)
def test_a_refusal_of_the_coefficient_names_a_key_that_cures_it(settings, key, words, cure):
    with pytest.raises(InputError, match=words) as refusal:
        Run(Study(**settings))
    assert refusal.value.key == key
    Run(Study(**settings | {key: cure}))


def test_a_coefficient_that_is_not_elliptic_is_refused_with_place_size_and_cure():
    study = Study(domain="interval", resolution=10, modes=["0.9", "0.7*(0.3 < x < 0.4)"])
    with pytest.raises(InputError, match=r"near x = \(0.35\) it falls to -0.6,.* by 0.624 or less"):
        Run(study)
    assert Run(study.replace(modes=[f"0.624*{mode}" for mode in study.modes])).report()["a_min"] == pytest.approx(
        0.0016
    )


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        ({"modes": ["0.7", "0.2", "0.1"]}, "falls to 0,"),
        ({"mean": "x1 - 0.5"}, "'mean' itself is not positive"),
        ({"modes": ["1"], "ranges": [-2, 5]}, "by 0.499 or less"),
        ({"mean": "1e200"}, "Rescale"),
        ({"mean": "1e-200", "modes": ["1e-201"]}, "Rescale"),
        ({"source": "1e-200"}, "Rescale"),
    ],
)
def test_other_unusable_coefficients(problem, message):
    with pytest.raises(InputError, match=message):
        Run(Study(resolution=4, **problem))


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_runs_and_equals_its_expressions(name):
    study = Study(preset=name, steps=3)
    keys = ("domain", "resolution", "source", "mean", "modes", "quantity", "dirichlet", "boundary_value")
    spelled = {key: getattr(study, key) for key in (*keys, "form", "distributions")}
    assert Run(study).finish().history == Run(Study(**spelled, steps=3)).finish().history


def test_fourier_modes_follow_the_published_formula():
    for count in (12, 40):
        run = Run(Study(preset="fourier", parameters=count, resolution=5))
        m = np.arange(1, count + 1)
        k = np.floor(-0.5 + np.sqrt(0.25 + 2 * m))
        first = m - k * (k + 1) / 2
        modes = [
            lambda x, a=a, b=b, c=c: a * np.cos(2 * np.pi * b * x[0]) * np.cos(2 * np.pi * c * x[1])
            for a, b, c in zip(0.547 / m**2, first, k - first)
        ]
        expected = literal.Diffusion(run.vertices, run.cells, lambda x: 1.0, modes).modes
        assert run._run.model.problem.coefficient.modes == pytest.approx(expected, abs=1e-14)
    assert Study(preset="fourier", decay="fast").amplitude == 0.832


@pytest.mark.parametrize(("preset", "count"), [("rod", 5), ("rod", 20), ("checkerboard", 6), ("checkerboard", 16)])
def test_pieces_tile_the_domain_equally(preset, count):
    problem = begin(Study(preset=preset, parameters=count, amplitude=0.5, decay=0)).model.problem
    assert problem.coefficient.modes.sum(axis=0) == pytest.approx(0.5)
    assert problem.coefficient.modes @ problem.space.volumes == pytest.approx(0.5 / count)


def test_nine_cookies_have_their_amplitudes():
    modes = begin(Study(preset="nine-cookies")).model.problem.coefficient.modes
    assert modes.max(axis=1) == pytest.approx([0.5, 0.7, 0.5, 0.7, 0.9, 0.7, 0.5, 0.7, 0.5])


def test_equal_problems_share_solves_until_the_last_user_goes():
    first, second = (begin(Study(**PLATE, algorithm=name), shared=True) for name in ("residual", "smolyak"))
    assert first.model.hierarchy.values[()] is second.model.hierarchy.values[()]
    assert begin(Study(**PLATE, source="2"), shared=True).model.problem is not first.model.problem
    problem = weakref.ref(first.model.problem)
    del first, second
    gc.collect()
    assert problem() is None


def test_the_cache_forgets_what_was_used_least_recently():
    cache = BoundedCache(20_000)
    for key in "ab":
        cache.put(key, np.zeros(1000))
    cache.get("a")
    cache.put("c", np.zeros(1000))
    assert [cache.get(key) is not None for key in "abc"] == [True, False, True] and cache.nbytes <= 20_000


def test_waves_that_are_remembered_are_told_apart_by_every_angle():
    waves, angles = Waves(), np.array([0.5, 1.0, 2.0])
    for name, given in [("cos", angles), ("cos", angles[::-1]), ("sin", angles), ("cos", angles)]:
        assert np.array_equal(waves(name, given), getattr(np, name)(given))


def test_edges_and_their_triangles_are_those_of_scikit_fem():
    mesh = split(built_in("l-shape", 3), np.array([0, 7, 20]))
    ours, theirs = mesh.to_skfem(), skfem.MeshTri1(mesh.vertices.T, mesh.cells.T)
    for name in ("facets", "t2f", "f2t"):
        assert np.array_equal(getattr(ours, name), getattr(theirs, name))
