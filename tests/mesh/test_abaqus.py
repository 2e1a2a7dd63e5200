import numpy as np
import pytest

from explorer import InputError, Run
from tests.mesh import samples
from tests.mesh.samples import COLD, HOT, QUADS, TRIANGLES, abaqus_text, mesh_in, midpoints, rows, study_on, two_parts

STEEL = "*Elset, elset=Steel\n1, 2, 5, 6\n"
LEFT_SIDE = [(0, 0.25), (0, 0.75)]
ELEMENTS = "*Elset, elset=_a, internal\n1, 5\n*Elset, elset=_b, internal, generate\n4, 8, 4\n"
BOUNDARIES = {
    "nodes": "*Nset, nset=Cold\n1, 6, 11\n*Nset, nset=Hot, generate\n5, 15, 5\n",
    "sets of sets": "*Nset, nset=a\n1, 6\n*Nset, nset=Cold\na, 11\n*Nset, nset=Hot\n5\n*Nset, nset=Hot\n10, 15,\n",
    "line elements": f"*Element, type=T2D2, elset=Cold\n{rows(samples.numbered(COLD + 1, 21), ',')}"
    f"*Element, type=DC1D2\n{rows(samples.numbered(HOT + 1, 31), ',')}*Elset, elset=Hot\n31, 32\n",
    "faces": f"{ELEMENTS}*Surface, type=ELEMENT, name=Cold\n_a, S4\n*Surface, name=Hot\n4, S2\n8, S2\n",
    "union": "*Surface, name=a\n1, S4\n*Surface, name=b\n5, S4\n*Surface, name=Cold, combine=union\na, b\n"
    "*Nset, nset=n\n5, 10, 15\n*Surface, type=NODE, name=Hot\nn, 1.\n",
    "as Abaqus/CAE writes an edge": "*Nset, nset=Cold\n1, 6, 11\n*Elset, elset=Cold\n1, 5\n"
    "*Nset, nset=Hot\n5, 10, 15\n*Elset, elset=Hot\n4, 8\n",
}


@pytest.mark.parametrize("sets", BOUNDARIES.values(), ids=list(BOUNDARIES))
@pytest.mark.parametrize(
    "place", ["{0}{1}", "*Part, name=P\n{0}{1}*End Part\n", "instance"], ids=["flat", "part", "instance"]
)
def test_named_boundaries(sets, place):
    if place == "instance":
        place = "*Part, name=P\n*End Part\n*Assembly\n*Instance, name=I, part=P\n{0}{1}*End Instance\n*End Assembly\n"
    mesh = mesh_in(place.format(abaqus_text("DC2D4", QUADS), STEEL + sets))
    assert midpoints(mesh, "cold") == LEFT_SIDE
    samples.assert_wall(mesh, "cold", "hot", "steel")


def test_sets_and_surfaces_of_the_assembly():
    mesh = mesh_in(
        two_parts(
            "*Nset, nset=Cold\nSteel-1.Edge\n*Elset, elset=_S2, internal, instance=Foam-1\n7, 15\n"
            "*Surface, type=ELEMENT, name=Hot\n_S2, S2\n*Surface, name=Skin\nFoam-1.Set-1,\n"
            "*Nset, nset=Floor, instance=Steel-1, generate\n1, 5\n*Nset, nset=Floor, instance=Foam-1, generate\n1, 5\n"
            "*Elset, elset=Both\n_S2, Steel-1.3\n"
        )
    )
    assert midpoints(mesh, "cold") == LEFT_SIDE and midpoints(mesh, "hot") == [(2, 0.25), (2, 0.75)]
    assert midpoints(mesh, "floor") == [(x / 8, 0) for x in range(1, 16, 2)] and len(midpoints(mesh, "skin")) == 12
    assert len(mesh.regions[mesh.names["both"]]) == 3
    run = Run(study_on(mesh, source=0, dirichlet="cold or hot", boundary_value="2*hot"))
    assert run.solve([0]) == pytest.approx(run.vertices[:, 0])


def test_a_node_set_takes_no_shortcut_across_a_corner_and_knows_when_it_lies_inside():
    mesh = mesh_in(abaqus_text() + "*Nset, nset=Corner\n4, 5, 10\n*Nset, nset=Middle\n3, 8, 13\n*Nset, nset=Point\n1\n")
    assert midpoints(mesh, "corner") == [(0.875, 0), (1, 0.25)] and "point" not in mesh.lines.names
    assert midpoints(mesh, "middle") == [(0.5, 0.25), (0.5, 0.75)]


@pytest.mark.parametrize("order", [[0, 2, 1], [0, 1, 2]], ids=["as Abaqus", "as meshio"])
def test_line_elements_with_a_middle_node(order):
    points, cells = samples.second_order(TRIANGLES)
    line = np.array([cells[0, [0, 1, 3]][order]]) + 1
    mesh = mesh_in(abaqus_text("CPS6", cells, points) + f"*Element, type=T2D3, elset=a\n99, {rows(line, ',')}")
    assert midpoints(mesh, "a") == [(0.125, 0)]


def test_sets_of_one_name_but_of_different_kinds_stay_apart():
    mesh = mesh_in(abaqus_text("CPE4", QUADS) + "*Nset, nset=a\n1, 6, 11\n*Surface, name=a\n1, S1\n")
    assert midpoints(mesh, "a") == [(0.125, 0)] and midpoints(mesh, "a nodes") == LEFT_SIDE


def test_sets_of_one_name_in_two_parts_are_two_regions():
    mesh = mesh_in(two_parts())
    named, placed = (
        Run(study_on(mesh, modes=modes))
        for modes in (["0.5*steel_1_set_1", "0.3*foam_1_set_1"], ["0.5*(x1 < 1)", "0.3*(x1 > 1)"])
    )
    assert named.solve([1, -1]) == pytest.approx(placed.solve([1, -1])) and named.warnings == placed.warnings
    assert midpoints(mesh, "steel-1.edge") == LEFT_SIDE


@pytest.mark.parametrize("mode", ["0.5*set_1", "0.5*Region(1)"])
def test_their_common_name_means_both_and_says_so(mode):
    run, plain = (Run(study_on(mesh_in(two_parts()), modes=text)) for text in (mode, "0.5"))
    assert run.solve([1]) == pytest.approx(plain.solve([1]))
    assert any("steel_1_set_1 (region(2)) or foam_1_set_1 (region(3))" in warning for warning in run.warnings)


@pytest.mark.parametrize(
    "head",
    [
        "*Elset, elset=core,\ngenerate",
        "*Elset,\nelset=core,\n** a comment\n internal,\n GENERATE",
        "*Elset,\ngenerate,\nelset=core",
        "*ELSET, ELSET=CORE, GEN",
    ],
)
def test_options_on_continuation_lines(head):
    mesh = mesh_in(f"{abaqus_text()}{head}\n1, 6, 1\n")
    assert mesh.regions[mesh.names["core"]].tolist() == list(range(6))


def test_data_after_a_trailing_comma_is_no_option():
    mesh = mesh_in(f"{abaqus_text()}*Elset, elset=int,\n1, 6\n*Elset, elset=core,\nint\n")
    assert mesh.regions[mesh.names["core"]].tolist() == [0, 5]


def test_an_element_may_go_on_in_the_next_row():
    points, cells = samples.second_order(QUADS)
    wrapped = "".join(
        f"{rows([row[:5]], ', ').strip()},\n{rows([row[5:]], ', ')}" for row in samples.numbered(cells + 1)
    )
    mesh = mesh_in(abaqus_text("CPS8R", cells[:0], points) + wrapped)
    assert len(mesh.cells) == 16 and samples.area(mesh) == pytest.approx(1)


@pytest.mark.parametrize("kind", ["DCAX3", "CAX3H", "CGAX3T", "ACAX3", "CAX4R", "DCCAX4", "DCAX4E", "CPE3", "S4R"])
def test_axisymmetric_elements_get_a_warning(kind):
    run = Run(study_on(mesh_in(abaqus_text(kind, QUADS if "4" in kind else TRIANGLES))))
    assert [f"'{kind}' are axisymmetric" in warning for warning in run.warnings] == [True] * ("AX" in kind)


def test_a_faulty_node_set_costs_only_itself():
    mesh = mesh_in(abaqus_text() + "*Nset, nset=a, instance=none\n1, 2\n*Nset, nset=b, generate\n1, 4000000000, 5\n")
    assert list(mesh.lines.names) == ["b"] and midpoints(mesh, "b") == LEFT_SIDE


def test_an_unknown_shape_is_refused():
    with pytest.raises(InputError, match="'CINPE5R' with 5 nodes"):
        mesh_in(abaqus_text("CINPE5R", np.array([[0, 1, 2, 7, 5]])))
