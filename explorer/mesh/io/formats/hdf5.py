"""Opening HDF5 files, in which MED, XDMF and newer Exodus files keep their arrays."""

import io
from pathlib import Path
from typing import Any

from explorer.base.errors import InputError
from explorer.mesh.io import contents


def opened(source: bytes | Path, format_name: str) -> Any:
    """An `h5py.File` for reading. One that is given as bytes may be an upload, so it must not name any other file."""
    try:
        import h5py
    except ImportError:
        raise contents.missing_library(format_name, "h5py") from None
    if isinstance(source, Path):
        return h5py.File(source, "r", locking=False)
    file = h5py.File(io.BytesIO(source), "r")

    def points_outside(name: bytes, link: Any) -> bool | None:
        if link.type != h5py.h5l.TYPE_HARD:
            return link.type != h5py.h5l.TYPE_SOFT or None
        item = h5py.h5o.open(file.id, name)
        if not isinstance(item, h5py.h5d.DatasetID):
            return None
        storage = item.get_create_plist()
        return storage.get_external_count() > 0 or storage.get_layout() == h5py.h5d.VIRTUAL or None

    if file.id.links.visit(points_outside, info=True):
        raise InputError(f"It refers to data in other files, which are not opened. {contents.SAVE_AS}")
    return file
