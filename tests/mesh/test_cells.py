"""Quadrilaterals and curved cells, in every format that has them."""

import meshio
import numpy as np
import pytest

from explorer import InputError, Limits, Run, Study
from explorer.dashboard.server.mesh_store import MeshStore
from explorer.mesh.bisection import split
from tests.mesh import samples
from tests.mesh.samples import COLD, HOT, LEFT_QUADS, POINTS, QUADS, RIGHT_TRIANGLES, TRIANGLES, area, mesh_in, rows
from tests.support import DATA

NEEDS = {".xdmf": "h5py", ".med": "h5py", ".exo": "netCDF4"}


def through(path, points, blocks, tags=None):
    pytest.importorskip(NEEDS.get(path.suffix, "meshio"))
    options = {"file_format": "gmsh22", "binary": True} if path.suffix == ".msh" else {}
    meshio.write(path, meshio.Mesh(points, blocks, cell_data=tags), **options)
    return samples.mesh_at(path)


@pytest.mark.parametrize("suffix", [".vtk", ".vtu", ".mesh", ".meshb", ".avs", ".vol", ".xdmf", ".med"])
@pytest.mark.parametrize("blocks", [[("quad", QUADS)], [("quad", LEFT_QUADS), ("triangle", RIGHT_TRIANGLES)]], ids=len)
def test_quadrilaterals_keep_their_regions(tmp_path, suffix, blocks):
    mesh = through(tmp_path / f"a{suffix}", POINTS, blocks, {"region": [samples.halves(cells) for _, cells in blocks]})
    samples.assert_left_half(mesh, 4)
    assert not samples.assert_wall(mesh, "left", "right", "region(4)").warnings


@pytest.mark.parametrize("suffix", [".obj", ".ply", ".mdpa", ".post", ".nas", ".inp", ".tec", ".exo"])
def test_quadrilaterals_among_triangles_in_formats_without_regions(tmp_path, suffix):
    mesh = through(tmp_path / f"a{suffix}", POINTS, [("quad", LEFT_QUADS), ("triangle", RIGHT_TRIANGLES)])
    assert len(mesh.cells) == 16 and area(mesh) == pytest.approx(1)
    samples.assert_wall(mesh, "left", "right", "(x1 < 0.5)")


def dolfin_text():
    vertices = "".join(f'<vertex index="{n}" x="{x}" y="{y}"/>' for n, (x, y, _) in enumerate(POINTS))
    cell = '<quadrilateral index="{}" v0="{}" v1="{}" v3="{}" v2="{}"/>'
    cells = "".join(cell.format(*row) for row in samples.numbered(QUADS, 0))
    return (
        f'<dolfin><mesh celltype="quadrilateral"><vertices>{vertices}</vertices><cells>{cells}</cells></mesh></dolfin>'
    )


def test_quadrilaterals_in_ugrid():
    cells = rows(RIGHT_TRIANGLES + 1) + rows(LEFT_QUADS + 1)
    samples.assert_left_half(mesh_in(f"15 8 4 0 0 0 0\n{rows(POINTS)}{cells}{rows([[9] * 8 + [4] * 4])}", ".ugrid"), 4)


@pytest.mark.parametrize(
    "text",
    [
        samples.vtk_text("", QUADS[:, [0, 1, 3, 2]], kind=8),
        samples.vtk_text("", QUADS, kind=7),
        samples.vtk_text("", QUADS[:, ::-1], kind=9),
        samples.vtk_text("", TRIANGLES[:, [0, 0, 1, 2]], kind=9),
        samples.vtk_text("", TRIANGLES[:, [0, 1, 2, 0]], kind=9),
        f"OFF\n# a comment\n15 8 0\n{rows(POINTS)}{rows([4, *row, 255, 0, 0] for row in QUADS)}",
        samples.su2_text([LEFT_QUADS, RIGHT_TRIANGLES]),
        dolfin_text(),
    ],
    ids=["pixels", "polygons", "clockwise", "first corner twice", "closed triangles", "OFF", "SU2", "DOLFIN"],
)
def test_other_ways_to_write_quadrilaterals(text):
    mesh = mesh_in(text)
    assert len(mesh.cells) == 16 and area(mesh) == pytest.approx(1)
    samples.assert_wall(mesh, "left", "right", "(x1 < 0.5)")


def test_a_quadrilateral_in_two_groups_keeps_both_and_its_lines():
    again = np.roll(LEFT_QUADS, 1, axis=1)
    mesh = mesh_in(samples.gmsh_text([(1, 1, 1, COLD), (1, 2, 2, HOT), (3, 7, 1, QUADS), (3, 4, 1, again)]))
    samples.assert_left_half(mesh, 4)
    assert len(mesh.regions[7]) == 16 and not samples.assert_wall(mesh, "line(1)", "line(2)", "region(4)").warnings


def test_what_gmsh_recombined_has_the_regions_of_its_quadrilaterals():
    mesh, reference = (
        samples.mesh_at(DATA / "meshes/quadrilaterals.msh"),
        meshio.read(DATA / "meshes/quadrilaterals.msh"),
    )
    for name, tag in mesh.names.items():
        polygons = [
            reference.points[block.data[chosen]] for block, chosen in zip(reference.cells, reference.cell_sets[name])
        ]
        shoelace = sum(np.abs(np.cross(p, np.roll(p, -1, axis=1)).sum(axis=1)).sum() / 2 for p in polygons)
        assert area(mesh, mesh.regions[tag]) == pytest.approx(shoelace)
    assert len(mesh.names) == 3 and not Run(samples.study_on(mesh)).warnings


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("start", range(4))
@pytest.mark.parametrize(
    ("corners", "size"),
    [([(0, 0), (9, -1), (8, 0), (9, 1)], 8), ([(0, 0), (9, 0), (9, 1), (4.5, 0.5)], 4.5)],
    ids=["dart whose short diagonal lies outside", "straight angle"],
)
def test_the_diagonal_lies_inside(corners, size, start, turn):
    points = np.roll(np.column_stack([corners, np.zeros(4)])[::turn], start, axis=0)
    mesh = mesh_in(samples.gmsh_text([(3, 1, 1, [[0, 1, 2, 3]])], points))
    assert len(mesh.cells) == 2 and area(mesh) == pytest.approx(size)


@pytest.mark.parametrize(
    ("cells", "points", "cause"),
    [
        (np.vstack([QUADS[:7], [8, 9, 13, 14]]), POINTS, r"near x = \(0.875, 0.75\) crosses itself"),
        (np.vstack([QUADS, [0, 1, 2, 3]]), POINTS, "degenerate"),
        (np.vstack([QUADS, [0, 1, 2, 99]]), POINTS, "does not exist"),
        (QUADS, POINTS[:, [0, 2, 1]], "constant z"),
        (QUADS, np.vstack([[np.nan, 0, 0], POINTS[1:]]), "not finite"),
    ],
)
def test_unusable_quadrilaterals_are_refused_with_the_cause(cells, points, cause):
    with pytest.raises(InputError, match=cause):
        mesh_in(samples.gmsh_text([(3, 1, 1, cells)], points))


def test_a_pentagon_is_refused():
    with pytest.raises(InputError, match="more than four sides"):
        mesh_in(samples.vtk_text("", np.array([[0, 1, 2, 7, 5]]), kind=7))


HIGHER_ORDER = [("triangle6", suffix) for suffix in (".msh", ".vtk", ".vtu", ".inp", ".nas", ".xdmf", ".med", ".exo")]
HIGHER_ORDER += [("quad8", suffix) for suffix in (".msh", ".vtu", ".nas", ".xdmf", ".med", ".exo")]
HIGHER_ORDER += [("quad9", suffix) for suffix in (".msh", ".vtu", ".inp", ".xdmf", ".exo", ".mdpa")]


@pytest.mark.parametrize(("kind", "suffix"), HIGHER_ORDER)
def test_only_curved_edges_get_a_warning(tmp_path, kind, suffix):
    def with_bulge(bulge):
        points, cells = samples.second_order(TRIANGLES if kind == "triangle6" else QUADS, bulge, kind == "quad9")
        return through(tmp_path / f"a{suffix}", points, [(kind, cells)])

    straight, curved = with_bulge(0), with_bulge(0.03)
    assert not straight.warnings and straight.fingerprint == curved.fingerprint
    assert len(curved.cells) == 16 and area(curved) == pytest.approx(1)
    assert "by up to 0.03, near x = (0.125, -0.03)" in curved.warnings[0] and "for this polygon" in curved.warnings[0]


@pytest.mark.parametrize(("keyword", "cells"), [("TrianglesP2", TRIANGLES), ("QuadrilateralsQ2", QUADS)])
@pytest.mark.parametrize("bulge", [0, 0.03])
def test_curved_edges_in_medit(keyword, cells, bulge):
    points, cells = samples.second_order(cells, bulge, centre=cells is QUADS)
    listed = rows([*row + 1, 1] for row in cells)
    mesh = mesh_in(
        f"MeshVersionFormatted 2\nDimension 2\nVertices {len(points)}\n{rows(points)}{keyword} {len(cells)}\n{listed}"
    )
    assert area(mesh) == pytest.approx(1) and len(mesh.warnings) == (bulge > 0)


@pytest.mark.parametrize(("moved", "warnings"), [(None, 0), (8, 1), (9, 0)], ids=["none", "last on an edge", "inner"])
def test_a_cubic_triangle_is_curved_by_its_edge_nodes_only(moved, warnings):
    points = np.array([(0, 0), (3, 0), (0, 3), (1, 0), (2, 0), (2, 1), (1, 2), (0, 2), (0, 1), (1, 1)], float)
    points = np.column_stack([points - 0.1 * (np.arange(10) == moved)[:, None], np.zeros(10)])
    assert len(mesh_in(samples.gmsh_text([(21, 1, 1, [np.arange(10)])], points)).warnings) == warnings


@pytest.mark.parametrize(("origin", "digits", "bulge"), [(1, 5, 0), (5_400_000, 9, 0), (5_400_000, 9, 0.01)])
def test_rounding_is_no_curve_and_a_far_origin_hides_none(origin, digits, bulge):
    points, cells = samples.second_order(TRIANGLES, bulge)
    turned = points @ np.array([[np.cos(1), np.sin(1), 0], [-np.sin(1), np.cos(1), 0], [0, 0, 1]])
    mesh = mesh_in(samples.gmsh_text([(9, 1, 1, cells)], (turned + np.array([origin, origin, 0])).round(digits)))
    assert len(mesh.warnings) == (bulge > 0)


def test_a_readers_warning_lasts_through_refinement_saving_and_the_servers_store(tmp_path):
    points, cells = samples.second_order(TRIANGLES, 0.03)
    (tmp_path / "a.msh").write_text(samples.gmsh_text([(9, 1, 1, cells)], points))
    run = Run(Study(mesh=tmp_path / "a.msh", modes="0.1", refine="adaptive", steps=4)).finish()
    mesh = samples.mesh_at(tmp_path / "a.msh")
    (warning,) = mesh.warnings
    run.save(tmp_path / "run.zip")
    assert len(run.cells) > 16 and run.warnings.count(warning) == 1
    assert Run.load(tmp_path / "run.zip").warnings == run.warnings
    assert split(mesh, np.arange(2)).warnings == mesh.refined()[0].warnings == (warning,)
    store = MeshStore(Limits())
    store.store(mesh_in(samples.gmsh_text([(2, 1, 1, TRIANGLES)])))  # the same triangles, from a file without curves
    store.store(mesh)
    assert store.get(mesh.fingerprint).warnings == MeshStore(Limits()).get(mesh.fingerprint).warnings == (warning,)
