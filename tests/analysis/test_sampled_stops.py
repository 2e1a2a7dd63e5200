"""Sampled errors and the stops on them, against exact integrals and maxima, close to the loss of ellipticity."""

from functools import reduce
from itertools import product

import numpy as np
import pytest

from explorer import Limits, Run, Study
from explorer.analysis.sampling.maximum_search import climb
from explorer.reporting.table import table
from explorer.sparse.nodes import NESTED_FAMILIES
from tests.support import other_than_convergence

pytestmark = pytest.mark.slow

CELLS = 8
CENTRES = (np.arange(CELLS) + 0.5) / CELLS


def rod(seed, families=("symmetric-leja", "clenshaw-curtis"), **settings):
    """Two or three modes of either sign, constant or changing sign at x = 1/2, that leave 0.6% to 5% of the mean."""
    random = np.random.default_rng(seed)
    sizes = random.dirichlet([4] * (2 + seed % 2)) * (1 - 10 ** random.uniform(-2.2, -1.3))
    left = sizes * random.choice([-1, 1], len(sizes))
    right = left * (random.choice([-1, 1], len(sizes)) if seed % 3 else 1)
    modes = [f"{one!r}*(x < 0.5) + {other!r}*(x > 0.5)" for one, other in zip(left.tolist(), right.tolist())]
    nodes = families[seed // 2 % len(families)]
    study = Study(domain="interval", resolution=CELLS, modes=modes, nodes=nodes, **settings)
    return study, np.where(CENTRES < 0.5, left[:, None], right[:, None])


def errors(run, modes, y):
    """The finite element solution of -(a u')' = 1 has the slope (c - x)/a at the centre x of each cell."""
    a = 1 + y @ modes
    slopes = ((CENTRES / a).sum(axis=1, keepdims=True) / (1 / a).sum(axis=1, keepdims=True) - CENTRES) / a
    return np.sqrt(np.mean((slopes - CELLS * np.diff(run.surrogate()(y), axis=1)) ** 2, axis=1))


def exact_error(run, modes, p=2):
    """By a tensor rule that crowds towards both ends."""
    t, weights = np.polynomial.legendre.leggauss(160 if len(modes) == 2 else 44)
    axis, weights = np.sin(np.pi / 2 * t), weights * np.pi / 4 * np.cos(np.pi / 2 * t)
    y = np.stack(np.meshgrid(*[axis] * len(modes), indexing="ij"), axis=-1).reshape(-1, len(modes))
    return (reduce(np.multiply.outer, [weights] * len(modes)).ravel() @ errors(run, modes, y) ** p) ** (1 / p)


def lowest_bound(study):
    """A tolerance that the first sample only just meets within the study's budget."""
    run = Run(study).finish()
    return 1.001 * min(run.sharp_bound(step.n) for step in run.history)


@pytest.mark.parametrize("seed", range(16))
def test_the_sampled_error_is_near_the_exact_integral(seed):
    study, modes = rod(seed, NESTED_FAMILIES, solves=(15, 60, 120)[seed % 3])
    run = Run(study).finish()
    assert run.error() == pytest.approx(exact_error(run, modes), rel=0.15)


@pytest.mark.parametrize("seed", range(16))
def test_a_stop_on_the_sharp_bound_leaves_the_exact_error_within_the_tolerance(seed):
    p = (2, 2, 1, 4, 2)[seed % 5]
    study, modes = rod(seed, criterion="sharp", p=p, solves=60)
    tolerance = lowest_bound(study)
    run = Run(study.replace(solves=2000, tolerance=tolerance)).finish()
    exact, second = exact_error(run, modes, p), run._run.current.confirmations.made_at("sharp", run._run.last)
    assert run.stop_reason == "tolerance" and exact <= second.upper <= tolerance
    if (modes == modes[:, :1]).all():  # then the sharp bound is the error itself
        assert exact == pytest.approx(second.value, abs=second.uncertainty) and second.uncertainty < 0.3 * exact


@pytest.mark.parametrize("p", [40, "inf"])
@pytest.mark.parametrize("seed", [0, 2, 4, 6])
def test_a_maximum_beside_the_vertices_is_found(seed, p):
    study, modes = rod(seed, criterion="sharp", p=p, solves=50)
    tolerance = lowest_bound(study)
    run = Run(study.replace(solves=2000, tolerance=tolerance)).finish()
    axis = np.cos(np.linspace(0, np.pi, 301))
    largest = errors(run, modes, np.stack(np.meshgrid(axis, axis), axis=-1).reshape(-1, 2)).max()
    assert run.stop_reason == "tolerance" and largest <= tolerance
    assert p != "inf" or run.report(error=True)["result"]["error"] == pytest.approx(largest, rel=0.02)


@pytest.mark.parametrize("most_vertices", [64, 4096])
def test_a_stop_in_the_maximum_norm_holds_at_every_vertex(most_vertices, monkeypatch):
    monkeypatch.setattr("explorer.analysis.sampling.second_sample._MOST_VERTICES", most_vertices)
    study = Study(preset="checkerboard", parameters=9, decay=0, amplitude=0.45, resolution=6, p="inf")
    run = Run(study.replace(criterion="sharp", tolerance=2.5e-2)).finish()
    y, space = np.array(list(product((-1, 1), repeat=9))), run._run.model.problem.space
    largest = space.norms((run.solve(y) - run.surrogate()(y))[:, space.vertices]).max()
    last = run.report(error=True)["steps"][-1]
    assert 0.98 * largest <= last["error"] <= last["sharp_bound"] <= 2.5e-2 and largest <= 2.5e-2


@pytest.mark.parametrize(("p", "warned"), [(8, False), (50, True), ("inf", False)])
def test_an_error_in_a_norm_that_the_sample_cannot_vouch_for_is_warned_of(p, warned):
    run = Run(rod(0, p=p, steps=3)[0]).finish()
    assert not other_than_convergence(run.warnings)
    assert bool(other_than_convergence(run.report(error=True)["warnings"])) == warned


def test_climbing_reaches_a_far_vertex_of_many_parameters():
    coefficient = Run(Study(domain="interval", modes="0.01*m/M", parameters=60))._run.model.problem.coefficient
    slope = np.random.default_rng(1).normal(size=60)
    start = -np.sign(slope)[None, :]
    peak = climb(lambda y: 100 + y @ slope, start, 100 + start @ slope, coefficient, rounds=2)
    assert peak.height == pytest.approx(100 + np.abs(slope).sum())


def test_the_uncertainty_is_shown_and_a_reopened_run_stops_at_the_same_step(tmp_path):
    study = Study(resolution=3, modes=["0.49", "-0.5"], criterion="sharp", solves=150)
    tolerance = lowest_bound(study)
    whole = Run(study.replace(solves=2000, tolerance=tolerance)).finish()
    data, last = whole.report(), whole.history[-1].n
    assert f"{data['confirmation']['value']:.3g} ± {data['confirmation']['uncertainty']:.2g}" in table(data, "utf-8")
    first = next(n for n in range(last + 1) if whole.sharp_bound(n) <= tolerance)
    assert first < last
    for n in (first, last - 1, last):
        whole.branch(n).save(tmp_path / "run.zip")
        assert Run.load(tmp_path / "run.zip").finish().report() | {"seconds": 0} == data | {"seconds": 0}


def test_a_stop_that_cannot_be_confirmed_for_want_of_memory_keeps_the_run_and_claims_nothing():
    study = Study(resolution=16, criterion="sharp", tolerance=1e-3, limits=Limits(memory_mb=12))
    data = Run(study).finish().report()
    assert data["stop_reason"] == "limit" and "memory_mb" in data["stop_message"] and len(data["steps"]) > 3
