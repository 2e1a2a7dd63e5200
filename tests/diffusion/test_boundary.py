"""Boundary conditions, against closed forms and plain scikit-fem."""

import meshio
import numpy as np
import pytest

from explorer import InputError, Limits, Run, Study
from explorer.mesh.mesh import built_in, triangulation
from explorer.mesh.tagged_lines import TaggedLines
from explorer.study.study import NamedMesh
from tests import literal
from tests.support import DATA, MIXED, MIXED_AS_FUNCTIONS, PLATE, other_than_convergence

SERIES = {"source": 0, "modes": ["0.8*(x1 < 0.25)", "0.5*(x1 > 0.5)"], "dirichlet": "x1 == 0 or x1 == 1"}


@pytest.mark.parametrize("domain", ["interval", "square"])
@pytest.mark.parametrize(("high", "low"), [(1, 0), (-2, 5), (101_326, 101_325)])
def test_layers_in_series_share_the_drop_by_their_resistances(domain, high, low):
    values = {"boundary_value": f"where(left, {high}, {low})", "relative_tolerance": 1e-7}
    run = Run(Study(**SERIES, **values, domain=domain, resolution=8)).finish()
    y = np.array([-0.7, 0.9])
    resistances = np.cumsum([0, 0.25 / (1 + 0.8 * y[0]), 0.25, 0.5 / (1 + 0.5 * y[1])])
    exact = np.interp(run.vertices[:, 0], [0, 0.25, 0.5, 1], high + (low - high) * resistances / resistances[-1])
    assert run.solve(y) == pytest.approx(exact, abs=1e-10) and run.surrogate()(y) == pytest.approx(exact, abs=1e-7)
    last = run.report(error=True)["steps"][-1]
    assert last["error"] <= last["total_bound"] < 1e-5 and run.stop_reason == "tolerance" and not run.warnings


@pytest.mark.parametrize("end", ["left", "right"])
def test_a_heated_rod_has_its_parabola_and_its_mean(end):
    conditions = {"dirichlet": end, "boundary_value": 20, "boundary_flux": 3, "source": 2}
    run = Run(Study(domain="interval", resolution=10, modes=["0.5"], steps=25, **conditions)).finish()
    s = abs(run.vertices[:, 0] - (end == "right"))
    assert run.statistics().mean == pytest.approx(20 + (5 * s - s**2) * np.log(3), rel=1e-12)
    # Linear pieces miss the slope of the parabola by h/√3, and on the interval the bound is exact.
    assert run.report(error=True)["steps"][-1]["total_bound"] == pytest.approx(0.1 / 3**0.5 * (4 / 3) ** 0.5, rel=0.01)


@pytest.mark.parametrize(("resolution", "mean"), [(5, 1), (128, 1), (8, "1 + 1e7*(x1 < 0.25)")])
def test_every_solver_agrees_with_plain_scikit_fem(resolution, mean):
    run = Run(Study(**PLATE | MIXED | {"resolution": resolution, "mean": mean}))
    contrast = 0 if mean == 1 else 1e7
    modes = [lambda x: 0.5 * (x[0] < 0.5), lambda x: 0.3 * x[0] * x[1], lambda x: 0.15 * np.cos(3 * x[1])]
    plain = literal.Diffusion(
        run.vertices, run.cells, lambda x: 1 + contrast * (x[0] < 0.25), modes, MIXED_AS_FUNCTIONS
    )
    assert run.solve([0.3, -1, 0.8]) == pytest.approx(plain.solve((0.3, -1, 0.8)), rel=1e-8)


def test_the_preset_of_layers_is_antisymmetric_and_warns_of_nothing():
    run = Run(Study(preset="layers", decay=0)).finish()
    assert run.solve([0.5, -0.3, 0.2, 0.9]) == pytest.approx(1 - run.solve([0.9, 0.2, -0.3, 0.5])[::-1])
    assert run.solve([0] * 4) == pytest.approx(1 - run.vertices[:, 0])
    assert not other_than_convergence(run.warnings)


def tagged(folder, suffix, **more):
    """The unit square with the line 5, "inlet", on its left, and 6, "weld", through its middle."""
    mesh = built_in("square", 4)
    lines = np.array([[first + 5 * j, first + 5 * j + 5] for first in (0, 2) for j in range(4)])
    tags = [np.repeat([5, 6], 4), np.ones(len(mesh.cells), int)]
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags} if suffix == ".msh" else {"medit:ref": tags}
    points = np.c_[mesh.vertices * (1 - 2e-16), np.zeros(25)][::-1]
    cells, names = [("line", 24 - lines), ("triangle", 24 - mesh.cells)], {"Inlet": [5, 1], "weld": [6, 1]}
    meshio.write(folder / f"a{suffix}", meshio.Mesh(points, cells, cell_data=data, field_data=names), **more)
    return {"mesh": folder / f"a{suffix}", "modes": ["0.5"], "source": 0, "boundary_flux": "x1 == 1"}


@pytest.mark.parametrize(
    ("suffix", "options", "condition"),
    [
        (".msh", {"file_format": "gmsh22", "binary": False}, "inlet"),
        (".msh", {"file_format": "gmsh22", "binary": True}, "line(5)"),
        (".mesh", {}, "line(5)"),
        (".meshb", {}, "line(5)"),
    ],
)
@pytest.mark.parametrize("refine", ["adaptive", "uniform"])
def test_tagged_lines_last_through_refinement_and_saving(tmp_path, suffix, options, condition, refine):
    study = Study(**tagged(tmp_path, suffix, **options), dirichlet=condition, refine=refine)
    run = Run(study)
    run.step(action="refine")
    run.save(tmp_path / "run.zip")
    run = Run.load(tmp_path / "run.zip")
    run.step(action="refine")
    assert run.solve([1]) == pytest.approx(run.vertices[:, 0] / 1.5) and run.study == study


@pytest.mark.parametrize("name", ["lines-4.1-binary.msh", "lines-2.2-binary.msh"])
def test_gmshs_own_lines_are_those_that_meshio_finds(name):
    theirs, ours = meshio.read(DATA / "meshes" / name), Study(mesh=DATA / "meshes" / name)._given["mesh"].mesh
    tags, ends = theirs.cell_data_dict["gmsh:physical"]["line"], theirs.cells_dict["line"]
    assert set(ours.lines.edges) == set(tags) != set()
    for tag, edges in ours.lines.edges.items():
        middles = ours.vertices[edges].mean(axis=1), theirs.points[ends[tags == tag], :2].mean(axis=1)
        assert sorted(middles[0].tolist()) == sorted(middles[1].tolist())


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"dirichlet": "x1 > 2"}, "the body has no prescribed value"),
        ({"dirichlet": "x1 + 0.1"}, "must be a condition"),
        ({"dirichlet": "weld or inlet"}, "'weld' lies inside the mesh"),
        ({"dirichlet": "line(6)"}, "no boundary line with this tag. Its tags: 5"),
        ({"dirichlet": "region(5)"}, r"write line\(tag\)"),
        ({"dirichlet": "inlt"}, "Did you mean 'inlet'"),
        ({"source": "line(5)"}, "'boundary_flux' only"),
        ({"boundary_value": "1/x1"}, "not finite"),
    ],
)
def test_a_senseless_condition_is_refused_with_its_cause(tmp_path, settings, cause):
    with pytest.raises(InputError, match=cause):
        Run(Study(**tagged(tmp_path, ".msh", file_format="gmsh22") | settings))


@pytest.mark.parametrize("shift", [(2, 0), (1, 1)])
def test_a_part_with_no_prescribed_value_is_refused_by_name(shift):
    one = built_in("square", 2)
    vertices, cells = np.vstack([one.vertices, one.vertices + shift]), np.vstack([one.cells, one.cells + 9])
    mesh = triangulation(vertices, cells, {1: np.arange(8), 2: np.arange(8, 16)}, {"island": 2}, Limits())
    with pytest.raises(InputError, match="with the region 'island', has no prescribed value"):
        Run(Study(mesh=NamedMesh("a.msh", mesh), dirichlet="x1 < 1"))


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"boundary_flux": 1}, "has no effect"),
        ({"dirichlet": "x2 < 0.3"}, "changes within the boundary edge near x = (0, 0.3"),
        ({"dirichlet": "x2 < 0.2501"}, "changes within the boundary edge near x = (0, 0.3"),
        ({"boundary_value": "left"}, "jumps near"),
        ({"boundary_value": "abs(x1 - 0.3) < 1e-5"}, "jumps near x = (0.3"),
        ({"boundary_value": "x1 < 0.3"}, "jumps near x = (0.3"),
        ({"boundary_value": "x1 < 0.5"}, "jumps near"),
        ({"dirichlet": "left", "boundary_flux": "abs(x1 - 0.3125) < 0.004"}, "does not resolve the 'boundary_flux'"),
    ],
)
def test_data_that_the_mesh_changes_gets_a_warning(settings, words):
    [warning] = Run(Study(**settings, resolution=8)).warnings
    assert words in warning


def test_a_constant_solution_ends_at_once():
    run = Run(Study(source=0, boundary_value=293.15, resolution=7)).finish()
    assert len(run.history) == 1 and run.solve([1, -1]) == pytest.approx(293.15, rel=1e-15)


@pytest.mark.parametrize("shift", [0, 5e6])
@pytest.mark.parametrize("value", ["20 + 5*(x1 - {0})", "x1 - {0} - x2", "where(left, 1, 1 + 3*(x1 - {0}))"])
def test_a_linear_value_does_not_jump_where_a_mesher_has_rounded(shift, value):
    square = built_in("square", 5)
    noise = np.random.default_rng(0).uniform(-4e-12, 4e-12, square.vertices.shape)
    mesh = triangulation(square.vertices + noise + [shift, 0], square.cells, {}, {}, Limits())
    study = Study(mesh=NamedMesh("a.msh", mesh), modes=["0.5"], source=0, boundary_value=value.format(shift))
    run = Run(study.replace(refine="adaptive", tolerance=1e-3)).finish()
    assert run.stop_reason == "tolerance" and len(run.cells) == 50 and "jumps" not in " ".join(run.warnings)


def two_storeys(region_names, line_names):
    """The line 7 is the floor and the ceiling between the storeys, and the line 8 is the roof."""
    square = built_in("square", 4)
    upper = square.vertices[square.cells, 1].mean(axis=1) > 0.5
    floor, ceiling, roof = (np.array([[first + i, first + i + 1] for i in range(4)]) for first in (0, 10, 20))
    lines = TaggedLines({7: np.vstack([floor, ceiling]), 8: roof}, line_names)
    regions = {1: np.flatnonzero(~upper), 2: np.flatnonzero(upper), 3: np.arange(24, 32)}
    mesh = triangulation(square.vertices, square.cells, regions, region_names, Limits(), lines)
    return {"mesh": NamedMesh("a.msh", mesh), "modes": ["0.5"], "source": 0, "boundary_flux": "x2 == 0"}


@pytest.mark.parametrize(
    "keys", [{"dirichlet": "ground"}, {"dirichlet": "line(7)"}, {"dirichlet": "top", "boundary_flux": "2*ground"}]
)
def test_a_line_that_lies_partly_inside_the_mesh_is_refused_with_the_place(keys):
    with pytest.raises(InputError, match=r"A part of the line \S+ lies inside the mesh, near x = \(0.125, 0.5\)"):
        Run(Study(**two_storeys({}, {"ground": 7}) | keys))


def test_a_word_with_two_meanings_on_the_boundary_says_which_is_taken_and_how_to_write_each():
    keys = two_storeys({"bottom": 1, "top": 2}, {})
    [warning] = Run(Study(**keys, dirichlet="top")).warnings
    assert "The region is taken. Write region(2) for the region, or x2 == 1 for the side" in warning
    by_word, region, side = (Run(Study(**keys, dirichlet=text)) for text in ("top", "region(2)", "x2 == 1"))
    assert np.array_equal(by_word.solve([0]), region.solve([0])) and not region.warnings and not side.warnings
    assert side.solve([0]) == pytest.approx(1 - side.vertices[:, 1])


@pytest.mark.parametrize(
    ("regions", "lines", "word", "warned"),
    [
        ({}, {"top": 8}, "top", False),
        ({}, {"left": 8}, "left", True),
        ({"roof": 2}, {"roof": 8}, "roof", True),
        ({"roof": 3}, {"roof": 8}, "roof", False),
    ],
)
def test_a_line_is_ambiguous_only_where_the_other_meaning_differs(regions, lines, word, warned):
    warnings = Run(Study(**two_storeys(regions, lines), dirichlet=word)).warnings
    assert ["The line is taken. Write line(8)" in warning for warning in warnings] == [True] * warned
