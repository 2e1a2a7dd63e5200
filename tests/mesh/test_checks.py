import meshio
import numpy as np
import pytest
from scipy.spatial import Delaunay

from explorer import InputError, Limits, Run, Study
from explorer.mesh.mesh import built_in, triangulation
from explorer.study.study import NamedMesh
from tests.literal import Diffusion

UNITS = [(1, (0, 0)), (1e-6, (0, 0)), (100, (500_000, 5_400_000))]


def block(resolution, size=(1, 1), corner=(0, 0)):
    square = built_in("square", resolution)
    return square.vertices * size + corner, square.cells


def joined(*parts, scale=1, origin=(0, 0), names=()):
    """One region for each part, tagged from 1."""
    starts = np.cumsum([0, *(len(vertices) for vertices, _ in parts)])
    vertices = np.vstack([vertices for vertices, _ in parts]) * scale + origin
    cells = np.vstack([cells + start for (_, cells), start in zip(parts, starts)])
    tags = np.repeat(np.arange(len(parts)) + 1, [len(cells) for _, cells in parts])
    regions = {tag: np.flatnonzero(tags == tag) for tag in range(1, len(parts) + 1)}
    return NamedMesh("a.msh", triangulation(vertices, cells, regions, dict(zip(names, regions)), Limits()))


def run_on(mesh, **settings):
    return Run(Study(mesh=mesh, **{"modes": "0.5", "steps": 12, **settings}))


def halves(offset=0.0, right=4):
    return block(4, (0.5, 1)), block(right, (0.5, 1), np.add((0.5, 0), offset))


def literal(vertices, cells):
    return Diffusion(vertices, cells, lambda x: 1.0, [lambda x: 0.0]).solve((0,))


def ring(sides, radius):
    angles = 2 * np.pi * np.arange(sides) / sides
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def disc_in_hole(disc_sides, hole_sides):
    k, n = np.arange(hole_sides), hole_sides
    around = np.vstack([np.c_[k, (k + 1) % n, n + k], np.c_[(k + 1) % n, n + k, n + (k + 1) % n]])
    disc = np.vstack([ring(disc_sides, 1), [0, 0]])
    return (np.vstack([ring(n, 1), ring(n, 2)]), around), (disc, Delaunay(disc).simplices)


@pytest.mark.parametrize(("scale", "origin"), UNITS)
@pytest.mark.parametrize("offset", [0, (0, 1e-12), (3e-8, -3e-8), (-2e-7, 0)])
def test_a_seam_is_closed_and_reported(offset, scale, origin):
    run = run_on(joined(*halves(offset), scale=scale, origin=origin))
    vertices, cells = block(8)
    points = vertices[np.round(8 * vertices[:, 1]) % 2 == 0]
    whole = [[9 * j + i, 9 * j + i + k, 9 * j + i + 10] for j in range(4) for i in range(8) for k in (1, 9)]
    assert np.sort(run.solve([0])) / scale**2 == pytest.approx(np.sort(literal(points, np.array(whole))), rel=1e-5)
    assert len(cells) == 2 * len(run.cells) and len(run.warnings) == 1 and "5 vertices" in run.warnings[0]


def test_all_pieces_of_a_vtu_count(tmp_path):
    pieces = []
    for vertices, cells in halves():
        meshio.vtu.write(tmp_path / "a.vtu", meshio.Mesh(np.c_[vertices, np.zeros(25)], [("triangle", cells)]))
        head, piece = (tmp_path / "a.vtu").read_text().split("<UnstructuredGrid>")
        pieces.append(piece.partition("</UnstructuredGrid>")[0])
    (tmp_path / "a.vtu").write_text(f"{head}<UnstructuredGrid>{''.join(pieces)}</UnstructuredGrid></VTKFile>")
    assert (run_on(tmp_path / "a.vtu").solve([0]) == run_on(joined(*halves())).solve([0])).all()


def test_a_slit_stays_open_on_request():
    vertices, cells = block(4)
    lips, above = np.array([10, 11]), vertices[cells, 1].mean(axis=1, keepdims=True) > 0.5
    slit = np.vstack([vertices, vertices[lips]]), np.where(above & np.isin(cells, lips), cells + 15, cells)
    closed, opened = run_on(joined(slit)), run_on(joined(slit), merge_vertices=False)
    assert closed.solve([0]) == pytest.approx(literal(vertices, cells)) and "merge_vertices" in closed.warnings[0]
    assert opened.solve([0]) == pytest.approx(literal(*slit)) and not opened.warnings


@pytest.mark.parametrize(("scale", "origin"), UNITS)
@pytest.mark.parametrize(
    ("parts", "cause"),
    [
        (halves(right=8), "hanging vertex"),
        (halves(right=3), "hanging vertex"),
        (halves((0, 1e-3)), "hanging vertex"),
        (disc_in_hole(8, 16), "hanging vertex"),
        (disc_in_hole(16, 8), "overlap"),
        (halves((-1e-4, 0)), "overlap"),
        ((block(4), block(2, 0.01, (0.3, 0.4))), "overlap"),
        ((block(4), block(1, 0.5, (0.25, 0.25))), "overlap"),
        ((block(2, (9, 0.1), (-1, 0)), block(2, (0.1, 9), (0, -1))), "overlap"),
        (((block(4)[0] + 0.4 * (np.arange(25) == 12)[:, None] * (1, 0.1), block(4)[1]),), "overlap"),
    ],
    ids=["finer", "coarser", "shifted", "slivers", "arcs", "pushed", "insert", "aligned insert", "cross", "fold"],
)
def test_overlaps_and_hanging_vertices_are_refused(parts, cause, scale, origin):
    with pytest.raises(InputError, match=f"{cause} near x = .*BooleanFragments"):
        run_on(joined(*parts, scale=scale, origin=origin))


def test_a_place_keeps_its_digits_far_from_the_origin():
    with pytest.raises(InputError, match=r"near x = \(500050, 5400012.5\)"):
        run_on(joined(*halves(right=8), scale=100, origin=(500_000, 5_400_000)))


@pytest.mark.parametrize(
    ("parts", "settings", "warning"),
    [
        (halves((1e-4, 0)), {}, "narrow gap"),
        (halves((0.3, 0)), {}, "2 parts"),
        (halves((0, 1)), {}, "2 parts"),
        (halves(right=3), {"merge_vertices": False}, "hanging vertex"),
    ],
)
def test_what_may_be_meant_gets_a_warning(parts, settings, warning):
    assert any(warning in sentence for sentence in run_on(joined(*parts), **settings).warnings)


@pytest.mark.parametrize("seed", range(12))
def test_sound_meshes_raise_nothing(seed):
    random = np.random.default_rng(seed)
    vertices, cells = block(12)
    vertices = (vertices + random.uniform(-0.02, 0.02, vertices.shape) + 0.03) ** random.uniform(1, 3)
    cells = cells[np.hypot(*(block(12)[0][cells].mean(axis=1) - 0.5).T) > 0.2]
    turn = np.linalg.qr(random.normal(size=(2, 2)))[0]
    assert not run_on(joined((vertices * (1, 10.0 ** -(seed % 2)) @ turn, cells), origin=(1e3, -1e4))).warnings


def test_a_very_thin_strip_is_no_seam():
    assert not run_on(joined(block(4, (1, 1e-7)))).warnings


@pytest.mark.parametrize(
    ("name", "mode"),
    [("E", "0.2*E"), ("E", "0.2*e"), ("E", "exp(E)/9"), ("Pi", "pi/9"), ("X", "0.2*x"), ("M", "M/9"), ("d", "0.2*D")],
)
def test_a_region_with_the_name_of_a_word_is_refused(name, mode):
    with pytest.raises(InputError, match=rf"region\(2\) for the region '{name}'"):
        run_on(joined(*halves(), names=("D", name)), modes=["0.2*region(1)", mode])


def test_words_that_can_mean_one_thing_only_keep_working():
    mesh = joined(*halves(), names=("floor", "Pi"))
    named = run_on(mesh, modes=["0.5*floor*floor(1.5)", "0.2*cos(pi*x1)"])
    plain = run_on(mesh, modes=["0.5*(x1 < 0.5)", "0.2*cos(np.pi*x1)"])
    assert (named.solve([1, 1]) == plain.solve([1, 1])).all()
    assert "'pi' is read as the number" in named.warnings[1] and len(plain.warnings) == 1
