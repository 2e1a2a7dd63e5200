"""Files that a visitor opens: a study, a saved run or a mesh. Nothing in them can name a file on the server."""

from pathlib import PureWindowsPath
from typing import Any

from explorer.base.errors import InputError, quoted
from explorer.dashboard.state import editing, scenes
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.worker import Job
from explorer.mesh.io.mesh_files import read_mesh
from explorer.storage import saved_run
from explorer.study.base_study import given
from explorer.study.study import NamedMesh, from_toml, mesh_file

_STUDY_SUFFIXES = (".toml", ".txt", "")


def open_file(store: Store, name: str, data: bytes) -> None:
    """Open an uploaded file in the background, as a saved run, a study or a mesh."""
    name, limits = PureWindowsPath(name).name, store.site.limits

    def work(job: Job) -> None:
        if saved_run.is_archive(name, data):
            run = saved_run.read(data, limits, progress=store.progress(job), shared=True)
            if source := mesh_file(run.study):
                _keep_mesh(store, source)
            editing.show_run(store, job, run)
        elif PureWindowsPath(name).suffix.lower() in _STUDY_SUFFIXES:
            _open_study(store, data)
        else:
            store.update(job, busy=("Reading the mesh", 0, 0))
            _keep_mesh(store, NamedMesh(name, mesh := read_mesh(name, data, limits)))
            job.check()
            if store.awaited:
                _open_awaited_link(store, name, mesh.fingerprint)
            elif store.study_awaiting_mesh:
                _open_study(store, store.study_awaiting_mesh)
            else:
                _apply(store, editing.edited(store, "domain", editing.OWN_MESH))

    store.interrupt(playing=False, welcome=False)
    store.start(work)


def _keep_mesh(store: Store, mesh: NamedMesh) -> None:
    store.uploaded_mesh = mesh
    store.site.meshes.store(mesh.mesh)


def _open_awaited_link(store: Store, name: str, fingerprint: str) -> None:
    """Open the link that was waiting for a mesh, if the upload is that mesh."""
    link = {"mesh_id": fingerprint} | store.awaited  # a link that was typed by hand has only a name
    if store.site.meshes.get(link["mesh_id"]):
        store.post(lambda: scenes.prepare_link(store, link)())
    else:
        store.tell(f"The mesh in {quoted(name)} is not the one that this link was made with.", refusal=True)


def _open_study(store: Store, data: bytes) -> None:
    """Open a study file. If it names a mesh that has not been uploaded, it is kept until that arrives."""
    awaited, store.study_awaiting_mesh = store.study_awaiting_mesh is data, None

    def uploaded(path: str) -> NamedMesh:
        mesh, name = store.uploaded_mesh, PureWindowsPath(path).name
        if mesh and (awaited or mesh.name.lower() == name.lower()):
            return mesh
        store.study_awaiting_mesh = data
        raise InputError(f"This study uses the mesh {quoted(name)}. Open that file too, and the study will start.")

    _apply(store, given(from_toml(data, uploaded, store.site.limits)))


def _apply(store: Store, draft: dict[str, Any]) -> None:
    # Files opened together wait in the same queue, and one must not cancel the next.
    store.post(lambda: editing.apply(store, draft, cancel_others=False))
