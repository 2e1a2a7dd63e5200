import os

import numpy as np
import pytest

from explorer import Limits
from explorer.dashboard.server.mesh_store import MeshStore
from explorer.dashboard.server.site import make_site
from explorer.dashboard.server.tab_limit import TabLimit
from explorer.dashboard.state import link
from explorer.mesh.mesh import Mesh, built_in, triangulation
from tests.support import DATA, ROOT

pytestmark = pytest.mark.slow

BRACKET = ROOT / "assets/studies/bracket.msh"


@pytest.fixture(autouse=True)
def _own_store(tmp_path, monkeypatch):
    monkeypatch.setenv("EXPLORER_MESHES", str(tmp_path))


def square(shift):
    mesh = built_in("square", 80)  # 0.4 MB
    return triangulation(mesh.vertices + shift, mesh.cells, {1: np.arange(5)}, {"a": 1}, Limits())


def test_the_store_is_bounded_and_drops_what_was_used_longest_ago(tmp_path):
    (tmp_path / "mine.zip").write_text("not a mesh")
    meshes, [a, b, c] = MeshStore(Limits(stored_mb=1)), map(square, range(3))
    for age, mesh in enumerate((a, b)):
        meshes.store(mesh)
        os.utime(tmp_path / f"{mesh.fingerprint}.zip", (age, age))
    meshes.get(a.fingerprint)
    meshes.store(c)
    found = [MeshStore(Limits()).get(mesh.fingerprint) for mesh in (a, b, c)]
    assert [isinstance(mesh, Mesh) for mesh in found] == [True, False, True] and (tmp_path / "mine.zip").exists()


def test_a_damaged_or_exchanged_file_is_no_mesh(tmp_path):
    a, b = square(0), square(1)
    MeshStore(Limits()).store(a)
    path = (tmp_path / f"{a.fingerprint}.zip").rename(tmp_path / f"{b.fingerprint}.zip")
    (tmp_path / f"{a.fingerprint}.zip").write_bytes(path.read_bytes()[:999])
    assert [MeshStore(Limits()).get(key) for key in (a.fingerprint, b.fingerprint, "*", "../a")] == [None] * 4


@pytest.mark.parametrize("digits", [24, 40], ids=["first release", "with lines"])
def test_a_link_waits_for_its_own_mesh_and_takes_no_other(visit, monkeypatch, tmp_path, digits):
    first = visit(site=make_site()).upload("a.msh", BRACKET.read_bytes()).press("step")
    fingerprint = first.store.uploaded_mesh.mesh.fingerprint
    monkeypatch.setenv("EXPLORER_MESHES", str(tmp_path / "other"))
    second = visit(link.write(first.store).replace(fingerprint, fingerprint[:digits]), site=make_site())
    for name, data in (("b.msh", b"nonsense"), ("c.msh", (DATA / "meshes/surfaces-2.2-text.msh").read_bytes())):
        assert name in second.upload(name, data).notice and second.store.awaited and second.store.opening
    second.upload("renamed.msh", BRACKET.read_bytes()).store.wait()
    assert second.run.history == first.run.history and not second.store.opening and not second.store.awaited


def test_a_link_that_only_names_a_mesh_takes_the_one_that_is_brought(visit):
    visitor = visit(site=make_site(), mesh="a.msh", step=2).upload("a.msh", BRACKET.read_bytes())
    visitor.store.wait()
    assert visitor.store.step == 2 and visitor.store.run.study.mesh == "a.msh"


def test_a_tab_on_two_processes_takes_one_seat():
    tab_limit = TabLimit(2, processes=2)
    first = tab_limit.take("a")
    tab_limit.begin(1)
    assert [tab_limit.take(session) is not None for session in "abc"] == [True, True, False] and first == 0
    tab_limit.leave(1)
    assert tab_limit.take("c") is not None
