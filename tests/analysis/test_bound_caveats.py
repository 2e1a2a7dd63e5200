"""The total bound at a high contrast, and on a polygon that stands for a curve."""

import re

import numpy as np
import pytest
import skfem

from explorer import FunctionRun, InputError, Limits, Run, Study
from explorer.mesh.curves import chords
from explorer.mesh.mesh import built_in, triangulation
from explorer.study.study import NamedMesh

pytestmark = pytest.mark.filterwarnings("ignore:The surrogate has one point")

BLOCK = "(abs(x1 - 0.5) < 0.25 and abs(x2 - 0.5) < 0.25)"


def soft_block(softness, unit=1, **more):
    keys = {"mean": f"{unit}*where({BLOCK}, {softness}, 1)", "modes": [f"{0.3 * unit * softness}*{BLOCK}"], "source": 0}
    return Study(**keys, resolution=8, dirichlet="left or right", boundary_value="x1", **more)


def energy(run):
    """E[∫ a|∇u_n|²]. It exceeds that of u by the square of the energy error."""
    problem, (y, weights) = run._run.model.problem, np.polynomial.legendre.leggauss(5)
    gradients = problem.space.gradients(run.surrogate()(y[:, None])[:, problem.space.vertices])
    return weights / 2 @ [(problem.coefficient.at(t) * g**2).sum() for t, g in zip(y[:, None], gradients)]


@pytest.mark.parametrize("softness", [1e-2, 1e-4, 1e-8])
def test_the_energy_criterion_stops_with_a_sharp_bound_at_any_contrast(softness):
    run = Run(soft_block(softness, refine="adaptive", criterion="energy", tolerance=0.1)).finish()
    data, fine = run.report(), Run(run.study.replace(tolerance=0.025)).finish()
    assert data["stop_reason"] == "tolerance" and "energy bound is within" in data["stop_message"]
    assert len(run.cells) < 500 and not any("lowest value" in warning for warning in data["warnings"])
    # The finer run's own error is between 0 and its bound.
    least, most = np.sqrt(energy(run) - energy(fine) + np.array([0, 0.025**2]))
    assert most < data["steps"][-1]["energy_bound"] < min(0.1, 2 * least)


def test_a_relative_energy_tolerance_is_over_the_energy_norm_in_any_units():
    keys = {"refine": "adaptive", "criterion": "energy", "relative_tolerance": 0.1}
    small, large = (Run(soft_block(1e-4, unit, **keys)).finish() for unit in (1e-9, 1e9))
    assert [step.cells for step in small.history] == [step.cells for step in large.history]
    *_, before, last = (step["energy_bound"] / np.sqrt(energy(large)) for step in large.report()["steps"])
    assert last < 0.1 < 1.1 * before


def test_on_a_fixed_mesh_the_energy_criterion_is_met_or_the_mesh_is_blamed():
    met, missed = (Run(soft_block(1e-4, criterion="energy", tolerance=t)).finish().report() for t in (0.3, 0.01))
    assert met["stop_reason"] == "tolerance" and met["confirmation"]["value"] < 0.3
    assert missed["stop_reason"] == "mesh" and "Of the energy bound" in missed["stop_message"]
    with pytest.raises(InputError, match="plain function"):
        FunctionRun(np.sum, 2, criterion="energy")


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(("softness", "warned"), [(0.1, False), (1e-4, True)])
def test_a_total_bound_that_the_contrast_spoils_says_so_in_any_units(unit, softness, warned):
    run = Run(soft_block(softness, unit, refine="adaptive", steps=2)).finish()
    assert any('criterion = "energy"' in warning for warning in run.warnings) == warned


def polygon(corners, refinements=0):
    angles = 2 * np.pi * np.arange(corners) / corners
    vertices = np.vstack([np.column_stack([np.cos(angles), np.sin(angles)]), [0, 0]])
    cells = np.array([[k, (k + 1) % corners, corners] for k in range(corners)])
    mesh = skfem.MeshTri1(vertices.T.copy(), cells.T.copy()).refined(refinements)
    return triangulation(mesh.p.T, mesh.t.T, {}, {}, Limits())


def polygon_warnings(mesh, **keys):
    run = Run(Study(mesh=NamedMesh("a.msh", mesh), modes=["0.5"], **keys)).finish()
    return run, [warning for warning in run.report(error=True)["warnings"] if "chords of a curve" in warning]


@pytest.mark.parametrize(("corners", "tolerance"), [(8, 0.04), (16, 0.03)])
def test_the_warning_about_a_polygon_has_the_distance_to_the_solution_on_the_disc(corners, tolerance):
    run, [warning] = polygon_warnings(polygon(corners), refine="adaptive", tolerance=tolerance)
    basis = skfem.Basis(run._run.mesh(run._run.last).to_skfem(), skfem.ElementTriP1())
    # On the disc, ∇u = -x/2 at y = 0, which is the first node.
    differences = basis.interpolate(run.solve([0])).grad + np.array(basis.global_coordinates()) / 2
    mesh_error = run.report()["steps"][-1]["space_part"] / 1.5
    distance = np.sqrt(np.sum(differences**2 * basis.dx) - mesh_error**2)
    assert 0.5 < float(re.search(r"by about (\S+)", warning)[1]) / distance < 2


@pytest.mark.parametrize(("corners", "refinements", "warned"), [(16, 4, True), (64, 0, False), (6, 4, False)])
def test_a_polygon_gets_its_warning_only_where_it_is_round_and_its_edges_matter(corners, refinements, warned):
    assert bool(polygon_warnings(polygon(corners, refinements), steps=4)[1]) == warned


def test_an_interface_between_regions_can_be_a_curve_and_a_square_has_none():
    outer = polygon(12, 1)
    inner = np.flatnonzero(np.hypot(*outer.vertices[outer.cells].T).max(axis=0) < 0.51)
    found = chords(triangulation(outer.vertices, outer.cells, {1: inner}, {}, Limits()))
    assert np.count_nonzero(found.neighbours >= 0) == 24 and found.shares.sum() == pytest.approx(36)
    assert found.bulges[found.neighbours < 0] == pytest.approx(1 - np.cos(np.pi / 12), rel=0.01)
    assert not len(chords(built_in("l-shape", 3)).cells)
