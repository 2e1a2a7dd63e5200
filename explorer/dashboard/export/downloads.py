"""Making the files that the page offers, in the background."""

import io
from collections.abc import Callable
from contextlib import suppress

from explorer.base.errors import LimitError
from explorer.base.types import Progress
from explorer.dashboard.charts.chart import Chart
from explorer.dashboard.export.standalone import standalone_html
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.state.worker import Job
from explorer.runs import archive, exports, report
from explorer.study import toml
from explorer.study.study import plain


def _run(view: View, progress: Progress) -> bytes:
    file = io.BytesIO()
    archive.write(view.run, file)
    return file.getvalue()


def _history(view: View, progress: Progress) -> bytes:
    with suppress(LimitError):
        view.run.measure(progress)
    return report.history_csv(view.run).encode()


def _web_page(view: View, progress: Progress) -> bytes:
    with suppress(LimitError):
        view.run.measure(progress)
    return standalone_html(view, progress).encode()


_MAKERS: dict[str, tuple[str, Callable[[View, Progress], bytes]]] = {
    "study": ("study.toml", lambda view, progress: toml.write(plain(view.run.study)).encode()),
    "run": ("run.zip", _run),
    "csv": ("history.csv", _history),
    "html": ("run.html", _web_page),
    "vtu": ("fields.vtu", lambda view, progress: exports.fields_vtu(view.run, view.step)),
    "npz": ("expansion.npz", lambda view, progress: exports.expansion_npz(view.run, view.step)),
}
KINDS = tuple(_MAKERS)


def run_file(store: Store, kind: str) -> None:
    name, make = _MAKERS[kind]
    store.start(lambda job: store.on_file(name, make(store.view, store.progress(job))))


def picture_file(store: Store, chart: Chart, kind: str) -> None:
    def work(job: Job) -> None:
        store.update(job, busy=("Drawing", 0, 0))
        from explorer.dashboard.export.pictures import picture  # HoloViews and Matplotlib are slow to import

        store.on_file(f"{chart.name}.{kind}", picture(chart, kind))

    store.start(work)
