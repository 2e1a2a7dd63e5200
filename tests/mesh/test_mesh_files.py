from types import SimpleNamespace

import meshio
import numpy as np
import pytest
import skfem
from skfem.models import laplace, unit_load

from explorer import InputError, Limits, Run, Study
from explorer.mesh.io.mesh_files import read_mesh
from explorer.mesh.mesh import built_in
from tests.literal import Diffusion
from tests.mesh.samples import mesh_at, study_on
from tests.support import DATA, PLATE, ROOT

MESHES = DATA / "meshes"
SQUARE = built_in("square", 6)
POINTS, CELLS = np.column_stack([SQUARE.vertices, np.full(49, 2.5)]), SQUARE.cells
LEFT = np.where(POINTS[CELLS, 0].mean(axis=1) < 0.5, 4, 9)


def vtu(folder, points=POINTS, cells=CELLS, extra=(), binary=True):
    blocks = [*extra, ("triangle6" if cells.shape[1] == 6 else "triangle", cells)]
    tags = [np.zeros(len(block), dtype=int) for _, block in extra] + [np.resize(LEFT, len(cells))]
    meshio.vtu.write(folder / "mesh.vtu", meshio.Mesh(points, blocks, cell_data={"region": tags}), binary=binary)
    return mesh_at(folder / "mesh.vtu")


@pytest.mark.parametrize("path", sorted(MESHES.glob("*-*.msh")), ids=lambda path: path.stem)
def test_every_form_that_gmsh_writes_gives_the_same_regions_and_solution(path):
    reference = meshio.read(MESHES / "surfaces-2.2-text.msh")
    mesh = mesh_at(path)
    run = Run(study_on(mesh, mean="1", modes=["0.5*Plug", "0.25*region(3)"]))
    tags = np.concatenate(reference.cell_data["gmsh:physical"])
    assert [len(mesh.regions[tag]) for tag in (mesh.names["plug"], 3)] == [sum(tags == 2), sum(tags == 3)]
    modes = [lambda x: 0.5 * (tags == 2)[:, None], lambda x: 0.25 * (tags == 3)[:, None]]
    literal = Diffusion(reference.points[:, :2], reference.cells_dict["triangle"], lambda x: 1.0, modes)
    for y in ((0, 0), (1, -1)):
        assert np.sort(run.solve(y)) == pytest.approx(np.sort(literal.solve(y)), abs=1e-12)
    on_hole = np.isclose(np.hypot(*(run.vertices - [1, 0.5]).T), 0.2)
    assert on_hole.any() and not run.solve([0, 0])[on_hole].any()


@pytest.mark.parametrize("version", ["2.2", "4.1"])
def test_a_triangle_may_be_in_two_regions(version):
    mesh = mesh_at(MESHES / f"overlap-{version}-text.msh")
    run = Run(study_on(mesh, modes=["0.1*both_inserts", "0.1*(plug + patch)"]))
    assert (run.solve([1, 0]) != run.solve([0, 0])).any() and (run.solve([1, 0]) == run.solve([0, 1])).all()


@pytest.mark.parametrize(
    "form",
    [
        {},
        {"binary": False},
        {"cells": CELLS[:, ::-1]},
        {"points": np.vstack([[9, 9, 9], POINTS]), "cells": CELLS + 1},
        {"extra": [("vertex", np.array([[0]])), ("line", np.array([[0, 1]]))]},
        {"points": POINTS[CELLS].reshape(-1, 3), "cells": np.arange(CELLS.size).reshape(-1, 3)},
        {
            "points": np.vstack([POINTS, (POINTS[CELLS] + POINTS[np.roll(CELLS, -1, axis=1)]).reshape(-1, 3) / 2]),
            "cells": np.hstack([CELLS, 49 + np.arange(CELLS.size).reshape(-1, 3)]),
        },
    ],
    ids=["plain", "text", "clockwise", "unused vertex", "lines and points", "repeated vertices", "second order"],
)
def test_a_vtu_of_the_square_runs_like_the_square(tmp_path, form):
    modes = ["0.5*region(4)", *PLATE["modes"][1:]]
    own, square = Run(study_on(vtu(tmp_path, **form), modes=modes)).finish(), Run(Study(**PLATE)).finish()
    assert own.candidates() == pytest.approx(square.candidates(), rel=1e-9)


@pytest.mark.parametrize(
    ("form", "cause"),
    [
        ({"extra": [("quad", np.array([[0, 1, 7, 8]]))]}, "crosses itself"),
        ({"extra": [("tetra", np.array([[0, 1, 8, 7]]))]}, "volume cells"),
        ({"cells": np.vstack([CELLS, [0, 1, 2]])}, "Triangle 73, near .* is degenerate"),
        ({"cells": np.vstack([CELLS, [8, 9, 30]])}, "overlap"),
        ({"cells": np.vstack([CELLS, [0, 1, 99]])}, "does not exist"),
        ({"points": POINTS + POINTS[:, :1] * [0, 0, 1]}, "constant z"),
        ({"points": np.vstack([[np.nan, 0, 2.5], POINTS[1:]])}, "not finite"),
        ({"cells": CELLS[:2]}, "no interior vertex"),
    ],
)
def test_unusable_meshes_are_refused_with_the_cause(tmp_path, form, cause):
    with pytest.raises(InputError, match=cause):
        Run(study_on(vtu(tmp_path, **form)))


TEXT = (MESHES / "surfaces-2.2-text.msh").read_bytes()


@pytest.mark.parametrize(
    ("data", "limits", "cause"),
    [
        ((MESHES / "quadrilaterals.msh").read_bytes(), {"cells": 100}, "140 cells"),
        (TEXT[:-900], {}, "damaged"),
        ((MESHES / "lines-4.1-binary.msh").read_bytes()[:3000], {}, "damaged"),
        (TEXT.replace(b"$Nodes\n", b"$Nodes\n9999999"), {"unpacked_mb": 200}, "damaged"),
        (b"solid cube", {}, "neither"),
        (TEXT, {"cells": 10}, "limit 'cells'"),
    ],
    ids=["cut quadrilaterals count twice", "cut text", "cut binary", "false count", "foreign", "too large"],
)
def test_bad_files_are_refused_with_the_cause(data, limits, cause):
    with pytest.raises(InputError, match=f"'part.msh' cannot be used.*{cause}"):
        read_mesh("part.msh", data, Limits(**limits))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_text_mesh_saved_on_windows_is_the_same_mesh(encoding):
    text = TEXT.decode().replace("plug", "Stöpsel")
    mesh = read_mesh("a.msh", text.replace("\n", "\r\n").encode(encoding), Limits())
    reference = meshio.read(MESHES / "surfaces-2.2-text.msh")
    assert mesh.names["Stöpsel"] == 2 and (mesh.vertices == reference.points[:, :2]).all()
    assert (mesh.cells == np.sort(reference.cells_dict["triangle"], axis=1)).all()


def test_the_example_study_reaches_its_tolerance():
    on_its_own_mesh = {
        "refine": None,
        "goal": None,
        "tolerance": None,
        "relative_tolerance": 1e-4,
        "criterion": "sharp",
    }
    run = Run(Study.load(ROOT / "assets/studies/bracket.toml").replace(**on_its_own_mesh)).finish()
    hot, cold = (bracket_by_scikit_fem(weld) for weld in (40, 160))
    assert run.stop_reason == "tolerance" and run.error() < 1e-4 * cold.gradient_norm and not run.warnings
    for weld, reference in ((40, hot), (160, cold)):
        assert np.sort(run.solve([167, weld, 15])) - 293.15 == pytest.approx(np.sort(reference.warming), abs=1e-8)
    # All 600 W/m pass the weld, which is 8 mm long and 30 mm high. An even flow would meet the least resistance.
    assert hot.at_heater - cold.at_heater > 600 * 0.008 / 0.03 * (1 / 40 - 1 / 160)


def bracket_by_scikit_fem(weld):
    """The warming above the bolts' temperature. The mesh is read by meshio, so nothing comes from the package."""
    mesh = skfem.MeshTri.load(ROOT / "assets/studies/bracket.msh")
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    materials = {"body": 167, "weld": weld, "bushing": 15}
    stiffness = sum(k * laplace.assemble(basis.with_elements(name)) for name, k in materials.items())
    load = 2e4 * unit_load.assemble(basis.boundary("heater"))
    u = skfem.solve(*skfem.condense(stiffness, load, D=basis.get_dofs("bolts")))
    return SimpleNamespace(warming=u, at_heater=load @ u / 600, gradient_norm=np.sqrt(u @ laplace.assemble(basis) @ u))
