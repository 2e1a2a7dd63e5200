"""The regions and lines of SU2, Gmsh and legacy VTK files."""

import numpy as np
import pytest

from explorer import InputError
from tests.mesh import samples
from tests.mesh.samples import COLD, HOT, LEFT_QUADS, RIGHT_TRIANGLES, TRIANGLES, mesh_in, midpoints, rows, su2_text
from tests.support import DATA

TAGS = samples.halves(TRIANGLES)


@pytest.mark.parametrize("blocks", [[TRIANGLES], [LEFT_QUADS, RIGHT_TRIANGLES]], ids=len)
def test_su2_markers_have_names(blocks):
    mesh = mesh_in(su2_text(blocks, **{"Cold": COLD, "hot wall": HOT}))
    assert not samples.assert_wall(mesh, "cold", "hot_wall", "(x1 < 0.5)").warnings


def test_su2_markers_that_share_a_tag_keep_their_own_edges():
    mesh = mesh_in(su2_text(**{"cold": COLD, "1": HOT}))
    assert midpoints(mesh, "cold") == [(0, 0.25), (0, 0.75)] and len(midpoints(mesh, 1)) == 4


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (su2_text(cold=COLD)[:-4], "cut short"),
        ("NZONE= 2\n" + su2_text(), "zones"),
        ("NDIME=3\nNELEM=1\n10 0 1 2 3", "volume"),
    ],
    ids=["cut", "zones", "volume"],
)
def test_unusable_su2_files(text, cause):
    with pytest.raises(InputError, match=cause):
        mesh_in(text)


def gmsh_halves(line_group=0, surface_group=0, names=""):
    blocks = [(1, line_group, 11, COLD), (1, 0, 12, HOT)]
    blocks += [(2, surface_group, tag, TRIANGLES[tag == TAGS]) for tag in (4, 9)]
    return mesh_in(samples.gmsh_text(blocks, names=names))


def test_gmsh_takes_elementary_tags_where_there_are_no_physical_ones():
    samples.assert_wall(gmsh_halves(), "line(11)", "line(12)", "region(4)")
    assert set(gmsh_halves(line_group=1).lines.edges) == {1} and set(gmsh_halves(surface_group=2).regions) == {2}


def test_gmsh_4_has_elementary_lines_too():
    mesh = samples.mesh_at(DATA / "meshes/all-cells-4.1-text.msh")
    on_hole = [
        tag for tag, ends in mesh.lines.edges.items() if np.allclose(np.hypot(*(mesh.vertices[ends] - [1, 0.5]).T), 0.2)
    ]
    assert len(mesh.lines.edges) == 14 and len(on_hole) == 1


def test_the_tags_of_empty_physical_groups_do_not_become_elementary_ones():
    mesh = gmsh_halves(names='$PhysicalNames\n2\n1 11 "hot"\n2 9 "steel"\n$EndPhysicalNames\n')
    assert not mesh.lines.edges and set(mesh.regions) == {0}


INTEGERS = {"unsigned_char": "u1", "char": "i1", "signed_char": "i1", "unsigned_short": "u2", "unsigned_long": "u8"}
INTEGERS |= {"vtktypeuint8": "u1", "vtktypeint64": "i8", "unsigned_long_long": "u8", "vtkIdType": "i4"}


def binary_vtk(attributes):
    head = b"# vtk DataFile Version 4.2\nsquare\nBINARY\nDATASET POLYDATA\nPOINTS 15 double\n"
    cells = np.column_stack([np.full(16, 3), TRIANGLES]).astype(">i4").tobytes()
    return head + samples.POINTS.astype(">f8").tobytes() + b"\nPOLYGONS 16 64\n" + cells + b"\n" + attributes + b"\n"


@pytest.mark.parametrize(("kind", "code"), INTEGERS.items())
def test_vtk_regions_of_any_integer_type(kind, code):
    head = f"CELL_DATA 16\nSCALARS part {kind} 1\nLOOKUP_TABLE default\n"
    samples.assert_left_half(mesh_in(samples.vtk_text(head + rows([TAGS]))), 4)
    samples.assert_left_half(mesh_in(binary_vtk(head.encode() + TAGS.astype(f">{code}").tobytes())), 4)


COLOURS = "CELL_DATA 16\nCOLOR_SCALARS Material 1\n"


def test_vtk_writes_unsigned_chars_as_colours():
    samples.assert_left_half(mesh_in(samples.vtk_text(COLOURS + rows([(TAGS / 255).round(6)]))), 4)
    samples.assert_left_half(mesh_in(binary_vtk(COLOURS.encode() + TAGS.astype("u1").tobytes())), 4)


def test_colours_that_are_passed_over_get_a_warning():
    mesh = mesh_in(samples.vtk_text(f"{COLOURS}{rows([TAGS / 255])}FIELD f 1\nrank 1 16 int\n{rows([[2] * 16])}"))
    assert list(mesh.regions) == [2] and "from its array 'rank', and not from 'Material'" in mesh.warnings[0]


def test_vtk_arrays_of_no_use_are_skipped():
    def attributes(flags, bits, tags):
        variants = b"13 some%20text\n13 \n" + b"6 1\n" * 13
        on_points = b"POINT_DATA 15\nEDGE_FLAGS e unsigned_char\n%b\nFIELD f 2\nb 1 15 bit\n%b\nv 1 15 variant\n%b"
        return on_points % (flags, bits, variants) + b"CELL_DATA 16\nFIELD f 1\nmaterial 1 16 bit\n" + tags

    text = attributes(b"1 " * 15, b"0 " * 15, rows([TAGS == 4]).encode()).decode()
    samples.assert_left_half(mesh_in(samples.vtk_text(text)), 1)
    samples.assert_left_half(mesh_in(binary_vtk(attributes(b"\1" * 15, b"\0\0", np.packbits(TAGS == 4).tobytes()))), 1)
