"""The meshes that links refer to. Uploaded ones go to disk, for the server's other processes and its next start."""

import json
import logging
import os
import re
import zipfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from explorer.base.cache import BoundedCache
from explorer.base.errors import InputError
from explorer.base.files import replacing
from explorer.base.limits import MEGABYTE, Limits
from explorer.mesh.mesh import Mesh
from explorer.storage.zip_files import mesh_arrays, mesh_description, opened, read_mesh, write_array

_KIND, _FORMAT = "collocation-explorer mesh", 1
_IN_MEMORY = 256 * MEGABYTE
_FINGERPRINT = re.compile(r"[0-9a-f]{24}([0-9a-f]{16})?")


def default_folder() -> Path:
    cache = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache")
    return Path(os.environ.get("EXPLORER_MESHES") or Path(cache, "collocation-explorer", "meshes"))


class MeshStore:
    """Meshes by their fingerprints. Beyond the limit `stored_mb`, the least recently used are deleted from the disk."""

    def __init__(self, limits: Limits) -> None:
        self._limits, self._folder = limits, default_folder()
        self._recent: BoundedCache[Mesh] = BoundedCache(_IN_MEMORY)

    def remember(self, mesh: Mesh) -> None:
        """Keep a mesh in memory only."""
        self._recent.discard(mesh.fingerprint)  # the same mesh from another file may have other warnings
        for key in _fingerprints(mesh):
            self._recent.put(key, mesh)

    def store(self, mesh: Mesh) -> bool:
        """Keep a mesh in memory and on disk. Returns whether it is on disk now."""
        self.remember(mesh)
        path = self._folder / f"{'-'.join((mesh.fingerprint, *mesh.earlier_fingerprints))}.zip"
        try:
            self._folder.mkdir(0o700, parents=True, exist_ok=True)
            with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
                archive.writestr("run.json", json.dumps({"kind": _KIND, "format": _FORMAT, **mesh_description(mesh)}))
                for name, array in mesh_arrays(mesh).items():
                    write_array(archive, name, array)
            self._trim()
        except (OSError, InputError) as error:
            logging.getLogger("explorer").warning("A mesh could not be stored in %s: %s", self._folder, error)
        return path.exists()

    def _trim(self) -> None:
        files, room = [], self._limits.stored_mb * MEGABYTE
        for path in self._folder.glob("*.zip"):
            with suppress(FileNotFoundError):  # another process was quicker
                if _is_stored_mesh(path):
                    files.append((path.stat(), path))
        for status, path in sorted(files, key=lambda file: -file[0].st_mtime_ns):
            if status.st_size <= room:
                room -= status.st_size
            else:
                path.unlink(missing_ok=True)

    def get(self, fingerprint: str) -> Mesh | None:
        """The mesh that a link of this or an earlier release names by this fingerprint, if it is here."""
        if not _FINGERPRINT.fullmatch(fingerprint):
            return None
        mesh = self._recent.get(fingerprint)
        with suppress(OSError, InputError):
            for path in self._files(fingerprint)[:1]:
                os.utime(path)
                if mesh is None:
                    with opened(path.read_bytes(), _KIND, _FORMAT, self._limits) as (archive, description):
                        own, *earlier = path.stem.split("-")
                        stored = read_mesh(archive, description, self._limits)
                    mesh = replace(stored, earlier_fingerprints=tuple(earlier)) if stored.fingerprint == own else None
        if mesh is None or fingerprint not in _fingerprints(mesh):
            return None
        self.remember(mesh)
        return mesh

    def _files(self, fingerprint: str) -> list[Path]:
        """The files that may hold a mesh. Those that have it as their own fingerprint come first, newest first."""
        paths = filter(_is_stored_mesh, self._folder.glob(f"*{fingerprint}*.zip"))
        return sorted(paths, key=lambda path: (path.stem.split("-")[0] != fingerprint, -path.stat().st_mtime_ns))


def _fingerprints(mesh: Mesh) -> tuple[str, ...]:
    """All that a link may name this mesh by."""
    return *mesh.earlier_fingerprints, mesh.cells_fingerprint, mesh.fingerprint


def _is_stored_mesh(path: Path) -> bool:
    """A stored mesh is named by its fingerprint, followed by any earlier ones."""
    return all(map(_FINGERPRINT.fullmatch, path.stem.split("-")))
