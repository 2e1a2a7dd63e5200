"""Opening and downloading files."""

import io
from functools import partial
from typing import Any

import panel as pn
import param

from explorer.base.errors import InputError, quoted
from explorer.base.limits import MEGABYTE
from explorer.dashboard import patches
from explorer.dashboard.components.widgets import box, button, html, look
from explorer.dashboard.rendering import downloads
from explorer.dashboard.state import uploads
from explorer.dashboard.state.store import Store


class Dropper(patches.LimitedFileDropper):
    """The place to upload files. They arrive in chunks, so one may be larger than a websocket message."""

    def __init__(self, store: Store) -> None:
        largest = f"{store.site.limits.file_mb * MEGABYTE // 1000 + 1:.0f}KB"
        options = {
            "multiple": True,
            "previews": [],
            "chunk_size": 3 * MEGABYTE,
            "max_file_size": largest,
            "width": None,
        }
        super().__init__(**options, **look("dropper", "field"))
        self._store = store
        self.param.watch(self._open, "value")

    def accepts(self, name: str, size: int) -> bool:
        try:
            self._store.site.limits.check("file_mb", size / MEGABYTE, f"The file {quoted(name)}")
        except InputError as error:
            self._store.tell(str(error), refusal=True)
            return False
        return True

    def _open(self, event: Any) -> None:
        while self.value:
            name, data = self.value.popitem()
            uploads.open_file(self._store, name, data.encode() if isinstance(data, str) else data)


def _download(kind: str, files: "Files") -> None:
    downloads.run_file(files.store, kind)


_ACTIONS = {
    kind: param.Action(partial(_download, kind), label=offer.label, doc=offer.help)
    for kind, offer in downloads.OFFERS.items()
}


class Files(param.parameterized_class("Downloads", _ACTIONS)):  # type: ignore[misc]
    """The sidebar's section for uploads and downloads.

    A download is made in the background. The hidden widget `sender` passes it to the browser when it is ready.
    """

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.sender = store, pn.widgets.FileDownload(visible=False)
        store.param.watch(self._send, "download")

    def widgets(self) -> list[Any]:
        return [
            Dropper(self.store),
            html("help", "A study (.toml), a saved run (.zip), or a plane mesh (.msh, .vtu, .vtk, .inp and more)."),
            html("", "<b>Download</b>"),
            box("pairs", *(button(self.param[kind]) for kind in _ACTIONS)),
        ]

    def _send(self, event: Any) -> None:
        name, data = event.new
        self.sender.param.update(file=io.BytesIO(data), filename=name)
        patches.start_download(self.sender)
