"""Making the files that the page offers, in the background."""

import io
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import holoviews as hv

from explorer.base.errors import LimitError
from explorer.base.types import Progress
from explorer.dashboard.rendering.standalone_html import standalone_html
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.dashboard.state.worker import Job
from explorer.reporting import exports, report
from explorer.storage import saving
from explorer.study import toml
from explorer.study.base_study import plain

PICTURES = ("svg", "png", "pdf")


@dataclass(frozen=True)
class Offer:
    """One download: its file name, the label and tooltip of its button, and the function that makes its content."""

    name: str
    label: str
    help: str
    make: Callable[[View, Progress], bytes]


def _saved_run(view: View, progress: Progress) -> bytes:
    file = io.BytesIO()
    saving.write(view.run, file)
    return file.getvalue()


def _history(view: View, progress: Progress) -> bytes:
    with suppress(LimitError):
        view.run.measure(progress)
    return report.history_csv(view.run).encode()


def _web_page(view: View, progress: Progress) -> bytes:
    with suppress(LimitError):
        view.run.measure(progress)
    return standalone_html(view, progress).encode()


OFFERS = {
    "study": Offer(
        "study.toml",
        "Study",
        "The settings, as a TOML file.",
        lambda view, _: toml.write(plain(view.run.study)).encode(),
    ),
    "run": Offer(
        "run.zip", "Run", "The whole run with its mesh and choices, as a zip that can be opened again.", _saved_run
    ),
    "csv": Offer("history.csv", "History", "One row for each step, as CSV.", _history),
    "html": Offer(
        "run.html", "Web page", "The four plots with a step slider, as one file that needs no server.", _web_page
    ),
    "vtu": Offer(
        "fields.vtu",
        "Fields",
        "Mean and standard deviation, as VTU.",
        lambda view, _: exports.fields_vtu(view.run, view.step),
    ),
    "npz": Offer(
        "expansion.npz",
        "Expansion",
        "Grid points and the orthonormal expansion, as NPZ.",
        lambda view, _: exports.expansion_npz(view.run, view.step),
    ),
}


def run_file(store: Store, kind: str) -> None:
    """Start a job that makes one of the `OFFERS` and sends it to the browser."""
    offer = OFFERS[kind]
    store.start(lambda job: store.update(job, download=(offer.name, offer.make(store.copy(), store.progress(job)))))


def picture_file(store: Store, name: str, plot: hv.Overlay, kind: str) -> None:
    """Start a job that draws the plot as SVG, PNG or PDF and sends it to the browser."""

    def work(job: Job) -> None:
        store.update(job, busy=("Drawing", 0, 0))
        from explorer.plots.style.picture_files import picture  # Matplotlib is slow to import

        store.update(job, download=(f"{name}.{kind}", picture(plot, kind)))

    if kind in PICTURES and plot is not None:
        store.start(work)
