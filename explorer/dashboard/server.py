"""Serving the page: what the tabs of one server share, and their start and end."""

import asyncio
import ctypes
import gc
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import panel as pn
from threadpoolctl import threadpool_limits

from explorer.base.errors import InputError, LimitError
from explorer.base.limits import DEFAULT_LIMITS, Limits, from_environment
from explorer.dashboard.page.page import Page
from explorer.dashboard.state import lessons
from explorer.dashboard.state.store import Site
from explorer.runs.experiment import Experiment
from explorer.study.study import Study, given, limits_of

TITLE = "Collocation Explorer"

_FEWEST_FIRST_STEPS = 5
_KEEP_ALIVE_MS = 15_000
_CLOSED_TAB_MS = 5_000


def _first_run(limits: Limits) -> Experiment:
    """A small run that is about to take an envelope of several indices."""
    run = Experiment(Study(preset="plate", nodes="clenshaw-curtis", tolerance=1e-5, limits=limits), shared=True)
    with suppress(LimitError):
        while run.last < _FEWEST_FIRST_STEPS or len(run.records[-1].marked) == 1:
            run.step()
        run.measure()
    return run


def _shared_copy(start: Experiment, limits: Limits) -> Experiment:
    """The same run under the server's limits, and untouched by what its owner does with it later."""
    on_vertices = start.problem.space.on_vertices
    solutions = {point: on_vertices(values) for point, values in start.model.hierarchy.values.items()}
    run = Experiment(start.study.replace(limits=limits), shared=True, solutions=solutions)
    for record in start.records[:-1]:
        run.step(choice=record.choice, manual=record.manual)
    return run


def make_site(start: Experiment | None = None, limits: Limits | None = None, folder: Path | None = None) -> Site:
    own = limits_of(start.study) if start else DEFAULT_LIMITS
    limits = limits or (from_environment() if own == DEFAULT_LIMITS else own)
    run = _shared_copy(start, limits) if start else _first_run(limits)
    site = Site(run, limits, lessons.read_folder(lessons.BUILT_IN) | (lessons.read_folder(folder) if folder else {}))
    if run.study.mesh:
        mesh = given(run.study)["mesh"].mesh
        site.meshes.put(mesh.fingerprint, mesh)
    # Many tabs share the cores better than BLAS would, and the digits then match those of `explorer run`.
    threadpool_limits(1)
    return site


@cache
def _default_site() -> Site:
    return make_site()


def dashboard(site: Site | None = None) -> pn.Template:
    """The page for the tab that is being opened."""
    document = pn.state.curdoc
    arguments = {name: texts[-1].decode(errors="replace") for name, texts in (pn.state.session_args or {}).items()}
    page = Page(site or _default_site(), arguments, document)
    document.on_session_destroyed(partial(_close, page))
    return page.template


def _close(page: Page, context: Any) -> None:
    page.close()
    if sys.platform == "linux":
        # Bokeh frees the session after this callback. The C library keeps freed memory unless it is asked.
        asyncio.get_running_loop().call_later(1, _return_memory)


def _return_memory() -> None:
    gc.collect()
    with suppress(AttributeError):  # only glibc has it
        ctypes.CDLL(None).malloc_trim(0)


def _free_port(address: str, port: int) -> int:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.create_server((address, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {address}, port {port}: {error}. Try another --port.") from None


def start_server(
    start: Experiment | None,
    port: int,
    address: str,
    origins: list[str],
    limits: Limits | None,
    folder: Path | None,
    show: bool,
) -> Callable[[], None]:
    port, site = _free_port(address, port), make_site(start, limits, folder)
    hosts = ["localhost", "127.0.0.1"]
    if address not in hosts and ":" not in address:
        hosts += [socket.gethostname(), address]
    options = {
        "port": port,
        "address": address,
        "websocket_origin": [*(f"{host}:{port}" for host in hosts), *origins],
        "title": TITLE,
        "show": show,
        "verbose": False,
        "location": False,
        "keep_alive_milliseconds": _KEEP_ALIVE_MS,
        "check_unused_sessions_milliseconds": _CLOSED_TAB_MS,
    }
    print(f"{TITLE} is at http://{'localhost' if address in ('127.0.0.1', '0.0.0.0') else address}:{port}", flush=True)

    def application() -> pn.Template:
        return dashboard(site)

    try:
        asyncio.get_running_loop()
    except RuntimeError:
        gc.freeze()  # Bokeh collects garbage whenever a tab closes; the libraries' objects need not be searched
        pn.serve(application, **options)
        return lambda: None
    return pn.serve(application, threaded=True, **options).stop
