"""Files that now yield more regions, lines or names. The links and studies that were made with them still work."""

import meshio
import numpy as np
import pytest

from explorer import Limits, Run
from explorer.dashboard.server.mesh_store import MeshStore
from explorer.mesh.io.mesh_files import read_mesh
from tests.mesh import samples
from tests.mesh.samples import BOTTOM, COLD, HOT, POINTS, TRIANGLES, abaqus_text, mesh_in, rows, study_on, su2_text

FILES = {
    "markers.su2": su2_text(cold=COLD, hot=HOT),
    "elementary.msh": samples.gmsh_text([(1, 0, 11, COLD), (2, 0, 1, TRIANGLES[:5]), (2, 0, 2, TRIANGLES[5:])]),
    "repeated.msh": samples.gmsh_text([(2, 1, 1, np.arange(48).reshape(16, 3))], POINTS[TRIANGLES.ravel()]),
    "parts.inp": samples.two_parts(
        "*Elset, elset=a, instance=Foam-1\n1\n*Elset, elset=b\na\n*Elset, elset=c\nFoam-1.2\n"
    ),
    "continued.inp": abaqus_text() + "*Elset, elset=core,\ngenerate\n1, 6, 1\n*Nset, nset=cold\n1, 6, 11\n",
    "colours.vtk": samples.vtk_text(f"CELL_DATA 16\nCOLOR_SCALARS m 1\n{rows([samples.halves(TRIANGLES) / 255])}"),
}
# What each release wrote into a link. Never compute these anew.
FINGERPRINTS = [
    ("colours.vtk", "1d88018992321d71a079aa69"),
    ("continued.inp", "591eaef2e4d673295ccda61f"),
    ("elementary.msh", "bf6015b4db11817ac8d57419"),
    ("markers.su2", "bf6015b4db11817ac8d57419d366776c26c214d2"),
    ("parts.inp", "58b82f942b46cebe636bca3d"),
    ("repeated.msh", "b0f4bbe42d6e5827ce408025"),
    # Where the first release differs from the second.
    ("repeated.msh", "22022b30f70fcd3791837c89"),
]


@pytest.mark.parametrize(("name", "fingerprint"), FINGERPRINTS)
def test_a_link_finds_its_mesh_when_the_file_is_brought_again(tmp_path, monkeypatch, name, fingerprint):
    monkeypatch.setenv("EXPLORER_MESHES", str(tmp_path))
    store, mesh = MeshStore(Limits()), read_mesh(name, FILES[name].encode(), Limits())
    store.store(mesh_in(FILES[name].replace("0.75", "0.7")))
    assert store.get(fingerprint) is None
    store.store(mesh)
    assert store.get(fingerprint) is mesh and MeshStore(Limits()).get(fingerprint).fingerprint == mesh.fingerprint


def test_tags_keep_their_meaning():
    parts, elementary = mesh_in(FILES["parts.inp"]), mesh_in(FILES["elementary.msh"])
    assert [parts.names[name] for name in ("set-1", "a", "c")] == [1, 2, 3] and len(parts.regions[1]) == 32
    assert len(elementary.regions[0]) == 16


def test_an_abaqus_set_is_tagged_where_its_name_first_occurs():
    part = f"*Part, name=P\n{abaqus_text()}*Elset, elset=a\n99\n*Elset, elset=b\n1\n*End Part\n"
    mesh = mesh_in(f"{part}*Instance, name=I, part=P\n*End Instance\n*Elset, elset=a, instance=I\n2\n")
    assert mesh.names == {"a": 1, "b": 2}


def test_su2_markers_keep_the_tags_that_meshio_gave_them(tmp_path):
    (tmp_path / "a.su2").write_text(su2_text(**{"cold": COLD, "7": HOT, "floor": BOTTOM}))
    mesh, reference = samples.mesh_at(tmp_path / "a.su2"), meshio.read(tmp_path / "a.su2")
    tags = reference.cell_data_dict["su2:tag"]["line"]
    expected = {tag: reference.cells_dict["line"][tags == tag].tolist() for tag in tags}
    assert {tag: ends.tolist() for tag, ends in mesh.lines.edges.items()} == expected


@pytest.mark.parametrize(
    ("name", "dirichlet"),
    [("top", "top"), ("X", "x < 0.1"), ("e", "x1 < e - 2.7"), ("Pi", "right*(pi > 3)"), ("x_1", "x_1 == 0")],
)
def test_a_new_name_of_a_line_leaves_a_word_its_meaning(name, dirichlet):
    named, plain = mesh_in(su2_text(**{name: BOTTOM})), mesh_in(su2_text())
    run = Run(study_on(named, dirichlet=dirichlet))
    assert (run.solve([0]) == Run(study_on(plain, dirichlet=dirichlet)).solve([0])).all()
    assert any(f"write {name.lower()}_line or line(1)" in warning for warning in run.warnings)
    line, side = Run(study_on(named, dirichlet=f"{name}_line")), Run(study_on(plain, dirichlet="bottom"))
    assert (line.solve([0]) == side.solve([0])).all() and not line.warnings


@pytest.mark.parametrize(("elements", "nodes", "warns"), [("2, 10", "1, 6, 11", True), ("2", "1, 6", False)])
def test_a_region_keeps_its_name_and_a_warning_says_if_the_line_differs(elements, nodes, warns):
    region = f"{abaqus_text()}*Elset, elset=cold\n{elements}\n"
    run, before = (
        Run(study_on(mesh_in(text), dirichlet="cold")) for text in (f"{region}*Nset, nset=cold\n{nodes}", region)
    )
    assert (run.solve([0]) == before.solve([0])).all()
    assert ["cold_line" in warning for warning in run.warnings] == [True] * warns


def test_a_marker_that_is_the_side_of_its_name_needs_no_warning():
    assert not samples.assert_wall(mesh_in(su2_text(left=COLD, right=HOT)), "left", "right", "(x1 < 0.5)").warnings
