"""The files in data/formats were written by Gmsh 4.15 and VTK 9.7. All hold the unit square in two halves."""

import gzip

import meshio
import numpy as np
import pytest

from explorer import InputError, Run, Study
from explorer.mesh.checks.preparation import examine
from tests.mesh import samples
from tests.mesh.samples import rows
from tests.support import DATA

SAMPLES = sorted((DATA / "formats").iterdir())
HALVES = meshio.read(DATA / "formats/gmsh-second-order.vtk")
USED, CELLS = np.unique(HALVES.cells_dict["triangle6"][:, :3], return_inverse=True)
POINTS, CELLS = HALVES.points[USED], CELLS.reshape(-1, 3).astype("i4")
LEFT = POINTS[CELLS, 0].mean(axis=1) < 0.5
TAGS = np.where(LEFT, 4, 9).astype("i4")


def mesh_in(data, suffix=""):
    return examine(samples.mesh_in(data, suffix), True).mesh


def shapes(corners):
    return sorted(sorted(map(tuple, triangle)) for triangle in corners[..., :2].round(9).tolist())


def assert_halves(mesh, left=None):
    assert len(mesh.vertices) == len(POINTS) and shapes(mesh.vertices[mesh.cells]) == shapes(POINTS[CELLS])
    if left is not None:
        assert shapes(mesh.vertices[mesh.cells[mesh.regions[left]]]) == shapes(POINTS[CELLS[LEFT]])


@pytest.mark.parametrize("path", SAMPLES, ids=lambda path: path.name)
def test_what_gmsh_and_vtk_write_is_read_with_its_regions(path):
    mesh = mesh_in(path.read_bytes())
    assert_halves(mesh, mesh.names.get("left", 1 if path.suffix in (".mesh", ".bdf") else 4))


def test_strips_are_triangles():
    assert_halves(mesh_in((DATA / "meshes/strips.vtk").read_bytes()))


@pytest.mark.parametrize("suffix", [".vtk", ".mesh", ".meshb", ".avs", ".tec", ".vol", ".vol.gz"])
def test_what_meshio_writes_is_read_with_its_regions(tmp_path, suffix):
    meshio.write(tmp_path / f"a{suffix}", meshio.Mesh(POINTS, [("triangle", CELLS)], cell_data={"region": [TAGS]}))
    assert_halves(mesh_in((tmp_path / f"a{suffix}").read_bytes()), 4)


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".off", ".ply", ".wkt", ".mdpa", ".post", ".nas", ".inp", ".xml"])
def test_formats_without_regions(tmp_path, suffix):
    meshio.write(tmp_path / f"a{suffix}", meshio.Mesh(POINTS, [("triangle", CELLS)]))
    assert_halves(mesh_in((tmp_path / f"a{suffix}").read_bytes()))


def test_freefem_and_medit_as_freefem_writes_them():
    vertices, cells = rows(POINTS), rows(np.column_stack([CELLS + 1, TAGS]))
    assert_halves(mesh_in(f"13 16 1\n{vertices}{cells}1 2 1\n", ".msh"), 4)
    medit = f"MeshVersionFormatted\n1\nDimension\n2\n# Triangles 3\nVertices 13\n{vertices}Triangles\n16\n{cells}End"
    assert_halves(mesh_in(gzip.compress(medit.encode("utf-16"))), 4)


def test_dolfin_markers_are_found_beside_the_mesh_or_in_it(tmp_path):
    meshio.write(tmp_path / "a.xml", meshio.Mesh(POINTS, [("triangle", CELLS)], cell_data={"parts": [TAGS]}))
    meshio.write(tmp_path / "a_fine.xml", meshio.Mesh(POINTS, [("triangle", CELLS)], cell_data={"parts": [TAGS + 1]}))
    by_tag, by_place = (Run(Study(mesh=tmp_path / "a.xml", modes=mode)) for mode in ("region(4)/2", "(x1 < 0.5)/2"))
    assert by_tag.solve([1]) == pytest.approx(by_place.solve([1]))
    values = "".join(f'<value cell_index="{n}" local_entity="0" value="{tag}"/>' for n, tag in enumerate(TAGS))
    domains = f'<domains><mesh_value_collection type="uint" dim="2">{values}</mesh_value_collection></domains></mesh>'
    assert_halves(mesh_in((tmp_path / "a.xml").read_text().replace("</mesh>", domains)), 4)


def test_abaqus_instances_are_placed_and_keep_their_sets():
    nodes = rows(np.column_stack([np.arange(13) + 11, POINTS[:, :2]]), ", ")
    elements = rows(np.column_stack([np.arange(8) + 1, CELLS[LEFT] + 11]), ", ")
    mesh = mesh_in(
        f"*Heading\n** a comment\n*Part, name=Half\n*Node\n{nodes}*Element, type=DC2D3\n{elements}*End Part\n"
        "*Assembly, name=All\n*Instance, name=A, part=Half\n*End Instance\n"
        "*Instance, name=B, part=Half\n0.5, 0., 0.\n0.75, 0.5, 0., 0.75, 0.5, 1., 180.\n*End Instance\n"
        '*Elset, elset="Left half", instance=A, generate\n1, 8\n*End Assembly\n*Node Output\nU\n'
    )
    assert_halves(mesh, mesh.names["left half"])


@pytest.mark.parametrize(
    ("data", "suffix", "cause"),
    [
        (b"\x89HDF\r\n\x1a\n\0\0", ".cgns", "HDF5.*Save it as"),
        (b'<?xml version="1.0"?><Xdmf><Grid><Topology Type="2DRectMesh"/></Grid></Xdmf>', ".xdmf", "XDMF.*Save it as"),
        (b"$MeshFormat\n3 0 8\n$EndMeshFormat\n", ".msh", "version '3'.*Save it as"),
        (b'<VTKFile type="PUnstructuredGrid"></VTKFile>', ".pvtu", "PUnstructuredGrid.*one .vtu"),
        (b"Point(1) = {0, 0, 0};", ".geo", "no mesh yet"),
        (b"*Heading\n*Include, input=nodes.inp\n", ".inp", "from other files"),
        (b"*Node\n1, 0, 0\n*Element, type=C3D4\n1, 1, 2, 3, 4\n", ".inp", "volume cells"),
        (b'VARIABLES = "X", "Y"\nZONE N=3\nZONE N=3\n', ".dat", "several zones"),
        ((DATA / "meshes/partition.msh").read_bytes(), ".msh", "part of its partitions"),
    ],
    ids=range(9),
)
def test_a_valid_file_that_is_not_read_is_named_and_not_called_damaged(data, suffix, cause):
    with pytest.raises(InputError, match=cause) as caught:
        mesh_in(data, suffix)
    assert "damaged" not in str(caught.value)


@pytest.mark.parametrize("path", [p for p in SAMPLES if p.suffix not in (".inp", ".bdf")], ids=lambda path: path.name)
def test_a_cut_file_is_refused_or_has_all_its_triangles(path):
    data = path.read_bytes()
    for end in range(50, len(data) - 30, 97):
        try:
            assert_halves(mesh_in(data[:end]))
        except InputError as error:
            assert len(str(error)) > 15


def test_an_abaqus_file_that_ends_within_a_triangle_is_refused():
    with pytest.raises(InputError, match="cut short"):
        mesh_in("*Node\n1, 0, 0\n2, 1, 0\n3, 0, 1\n*Element, type=CPS3\n1, 1, 2, 3\n2, 2, 3")
