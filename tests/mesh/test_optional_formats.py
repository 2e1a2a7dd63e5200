"""XDMF, MED and Exodus, which need the extra "formats"."""

import sys

import meshio
import numpy as np
import pytest

from explorer import InputError, Limits, Run, Study
from explorer.mesh.io.mesh_files import read_mesh
from tests.mesh import samples
from tests.mesh.samples import COLD, HOT, LEFT_QUADS, POINTS, RIGHT_TRIANGLES, TRIANGLES, mesh_at, mesh_in, rows

h5py, netCDF4 = pytest.importorskip("h5py"), pytest.importorskip("netCDF4")

BLOCKS = [("line", np.vstack([COLD, HOT])), ("quad", LEFT_QUADS), ("triangle", RIGHT_TRIANGLES)]
TAGS = [np.array([1, 1, 2, 2]), np.full(4, 4), np.full(8, 9)]


def xdmf(folder, form="HDF"):
    meshio.xdmf.write(folder / "a.xdmf", meshio.Mesh(POINTS, BLOCKS, cell_data={"tags": TAGS}), data_format=form)
    return folder / "a.xdmf"


def med(folder):
    mesh = meshio.Mesh(POINTS, BLOCKS, cell_data={"cell_tags": [-tags for tags in TAGS]})
    mesh.cell_tags = {-1: ["cold", "ends"], -2: ["ends"], -4: ["steel", "all"], -9: ["all"]}
    mesh.point_data["point_tags"], mesh.point_tags = np.where(POINTS[:, 0] == 1, 3, 0), {3: ["hot"]}
    meshio.write(folder / "a.med", mesh)
    return folder / "a.med"


def exodus(folder, form="NETCDF3_64BIT_OFFSET", kinds=("QUAD4", "TRI3"), axes="xy", first_sides=(1, 1)):
    """The cold side is on the quadrilaterals and the hot one on the triangles. A node set repeats the cold side."""
    with netCDF4.Dataset(folder / "a.e", "w", format=form) as file:
        file.createDimension("num_nodes", 15)

        def add(name, values, kind="i4"):
            sizes = [file.createDimension(f"{name}_{n}", size) for n, size in enumerate(np.shape(values))]
            file.createVariable(name, kind, sizes)[:] = values

        for axis, values in zip(axes, POINTS.T):
            add(f"coord{axis}", values, "f8")
        for prefix, tags, names in (
            ("eb", [4, 9], ["steel", ""]),
            ("ss", [1, 2], ["cold", "hot"]),
            ("ns", [1, 7], ["cold", "floor"]),
        ):
            add(f"{prefix}_prop1", tags)
            add(f"{prefix}_names", np.array(names, "S33").view("S1").reshape(2, 33), "S1")
        for number, (kind, cells) in enumerate(zip(kinds, (LEFT_QUADS, RIGHT_TRIANGLES)), 1):
            add(f"connect{number}", cells + 1)
            file[f"connect{number}"].elem_type = kind
        for number, (elements, side, nodes) in enumerate((([1, 3], 3, [1, 6, 11]), ([7, 11], 1, [1, 2, 3, 4, 5])), 1):
            add(f"elem_ss{number}", elements)
            add(f"side_ss{number}", [first_sides[number - 1] + side] * 2)
            add(f"node_ns{number}", nodes)
    return folder / "a.e"


@pytest.mark.parametrize("form", ["HDF", "XML", "Binary"])
def test_xdmf_with_regions_and_lines(tmp_path, form):
    mesh = mesh_at(xdmf(tmp_path, form))
    samples.assert_left_half(mesh, 4)
    samples.assert_wall(mesh, "line(1)", "line(2)", "region(4)")


def grid(kind, cells, geometry, tags=None):
    def item(table, declared=""):
        return f'<DataItem Dimensions="{len(table)} {len(table[0])}" {declared} Format="XML">{rows(table)}</DataItem>'

    geometry = geometry or f'<Geometry GeometryType="XY">{item(POINTS[:, :2])}</Geometry>'
    values = "" if tags is None else f'<Attribute Name="marks" Center="Cell">{item(tags[:, None])}</Attribute>'
    topology = item(cells, 'NumberType="Int"')
    return f'<Grid GridType="Uniform">{geometry}<Topology TopologyType="{kind}">{topology}</Topology>{values}</Grid>'


@pytest.mark.parametrize(
    "shared",
    [
        '<xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>',
        '<Geometry Reference="XML">/Xdmf/Domain/Grid/Geometry</Geometry>',
        "",
    ],
    ids=["included", "referred to", "repeated"],
)
def test_xdmf_with_tags_in_further_grids_as_fenics_writes_it(shared):
    grids = grid("Triangle", TRIANGLES, "") + grid("PolyLine", BLOCKS[0][1], shared, TAGS[0])
    grids += grid("Triangle", TRIANGLES[::-1], shared, samples.halves(TRIANGLES[::-1]))
    names = '<main><map key="cold" dim="1">1</map><map key="steel" dim="2">4</map></main>'
    names = f"<Information><![CDATA[{names}]]></Information>"
    mesh = mesh_in(
        f'<Xdmf Version="3.0" xmlns:xi="https://www.w3.org/2001/XInclude"><Domain>{grids}{names}</Domain></Xdmf>'
    )
    samples.assert_left_half(mesh, 4)
    assert not samples.assert_wall(mesh, "cold", "line(2)", "steel").warnings


def test_xdmf_that_includes_a_part_from_another_file_is_refused():
    grids = grid("Triangle", TRIANGLES[:8], "") + '<xi:include href="rest.xmf"/>'
    with pytest.raises(InputError, match=r"includes 'rest\.xmf'"):
        mesh_in(f'<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain>{grids}</Domain></Xdmf>')


def test_a_study_finds_the_data_beside_its_xdmf_file(tmp_path):
    run = Run(
        Study(mesh=xdmf(tmp_path), modes="0.5", source=0, dirichlet="line(1) or line(2)", boundary_value="line(2)")
    )
    assert run.solve([0]) == pytest.approx(run.vertices[:, 0])
    (tmp_path / "a.h5").unlink()
    with pytest.raises(InputError, match=r"'a\.h5', which is not beside it"):
        mesh_at(tmp_path / "a.xdmf")


@pytest.mark.parametrize("form", ["HDF", "Binary"])
def test_an_uploaded_xdmf_file_opens_no_file_of_the_server(tmp_path, monkeypatch, form):
    monkeypatch.chdir(tmp_path)
    text = xdmf(tmp_path, form).read_text().replace(">a.h5", f">{tmp_path}/a.h5")
    assert len(mesh_in(text, folder=tmp_path / "elsewhere").cells) == 16
    with pytest.raises(InputError, match="an upload cannot open another file"):
        read_mesh(str(tmp_path / "a.xdmf"), text.encode(), Limits())


def test_med_groups_are_regions_and_lines(tmp_path):
    mesh = mesh_at(med(tmp_path))
    samples.assert_left_half(mesh, mesh.names["steel"])
    samples.assert_wall(mesh, "cold", "hot", "steel")
    assert len(mesh.regions[mesh.names["all"]]) == 16 and len(samples.midpoints(mesh, "ends")) == 4


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"form": "NETCDF4"},
        {"form": "NETCDF3_64BIT_DATA", "axes": "xyz"},
        {"axes": "xyz", "first_sides": (1, 3)},
        {"axes": "xyz", "kinds": ("SHELL4", "TRISHELL3"), "first_sides": (3, 3)},
    ],
    ids=["classic", "HDF5", "with z", "triangles that count their faces", "shells"],
)
def test_exodus_blocks_and_sets_are_regions_and_lines(tmp_path, options):
    mesh = mesh_in(exodus(tmp_path, **options).read_bytes())
    samples.assert_left_half(mesh, 4)
    samples.assert_wall(mesh, "cold", "line(2)", "steel")
    assert mesh.lines.names == {"cold": 1, "hot": 2, "floor": 7} and len(samples.midpoints(mesh, "floor")) == 4


@pytest.mark.parametrize("way", ["link", "raw storage", "virtual"])
@pytest.mark.parametrize("write", [med, lambda folder: exodus(folder, "NETCDF4")], ids=["MED", "Exodus"])
def test_an_uploaded_hdf5_file_may_not_refer_to_other_files(tmp_path, write, way):
    path, other = write(tmp_path), str(tmp_path / "other.h5")
    with h5py.File(other, "w") as file:
        file["numbers"] = np.arange(4.0)
    with h5py.File(path, "a") as file:
        if way == "link":
            file["more/numbers"] = h5py.ExternalLink(other, "numbers")
        elif way == "raw storage":
            file.create_dataset("more/numbers", (4,), "f8", external=[(other, 0, 32)])
        else:
            layout = h5py.VirtualLayout((4,), "f8")
            layout[:] = h5py.VirtualSource(other, "numbers", (4,))
            file.create_virtual_dataset("more/numbers", layout)
    with pytest.raises(InputError, match="refers to data in other files"):
        mesh_in(path.read_bytes())


@pytest.mark.parametrize(("write", "library"), [(xdmf, "h5py"), (med, "h5py"), (exodus, "netCDF4")])
def test_a_missing_library_is_named_with_the_extra(tmp_path, monkeypatch, write, library):
    path = write(tmp_path)
    monkeypatch.setitem(sys.modules, library, None)
    with pytest.raises(InputError, match=rf"needs {library}.*'\.\[formats\]'"):
        mesh_at(path)


def test_the_data_of_an_xdmf_file_is_not_taken_for_a_mesh(tmp_path):
    with pytest.raises(InputError, match="data of an XDMF file, give that file"):
        mesh_at(xdmf(tmp_path).with_suffix(".h5"))
