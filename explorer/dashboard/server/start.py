"""Serving the page."""

import asyncio
import gc
import os
import socket
import sys
import webbrowser
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import panel as pn
from bokeh.settings import settings
from threadpoolctl import threadpool_limits
from tornado.ioloop import PeriodicCallback
from tornado.process import task_id

from explorer.base.errors import InputError, quoted
from explorer.base.limits import Limits
from explorer.dashboard import patches
from explorer.dashboard.components.widgets import EXTENSIONS
from explorer.dashboard.page import TITLE, whole_page
from explorer.dashboard.server import heap
from explorer.dashboard.server.site import Site, make_site
from explorer.dashboard.server.tab_limit import TabLimit
from explorer.dashboard.state.store import Store
from explorer.runs.run import AdaptiveRun

_KEEP_ALIVE_MS = 15_000
_UNUSED_TAB_MS = 15_000  # a tab that has had no connection for this long is closed
_CHECK_TABS_MS = 5_000
_CHECK_PARENT_MS = 500
# While a job runs, the event loop waits this long for the GIL after each read or write.
_THREAD_SWITCH_SECONDS = 0.001


def _origins(origin: str) -> list[str]:
    """Spell an origin as Bokeh matches it. Browsers leave out the ports 80 and 443, and Bokeh then assumes 80."""
    if origin == "*":
        return [origin]
    try:
        parts = urlsplit(origin.strip() if "://" in origin else f"//{origin.strip()}")
        host, port = parts.hostname, parts.port
    except ValueError:
        host = None
    if not host or ":" in host:
        raise InputError(f"The origin {quoted(origin)} is no host name with a port, such as lecture.example.org:5006.")
    return [f"{host}:{number}" for number in ((80, 443) if port in (None, 443) else (port,))]


def _free_port(address: str, port: int) -> int:
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    try:
        with socket.create_server((address, port), family=family) as probe:
            return int(probe.getsockname()[1])
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {address}, port {port}: {error}. Try another --port.") from None


def _application(site: Site, tab_limit: TabLimit) -> pn.viewable.Viewable:
    pn.extension(*EXTENSIONS)
    slot = tab_limit.take(pn.state.curdoc.session_context.id)
    if slot is None:
        patches.use_local_stylesheets(pn.state.curdoc)
        words = (
            f"<h1>{TITLE} is full</h1><p>This server takes {tab_limit.most:,} tabs at a time, and all are in use. "
            "A closed tab frees its place within half a minute. Reload this page to try again.</p>"
        )
        return pn.pane.HTML(words, styles={"font": "16px system-ui"}, margin=40)
    pn.state.on_session_destroyed(lambda context: tab_limit.leave(slot))
    return whole_page(Store(site)).layout


def start_server(
    start: AdaptiveRun | None,
    port: int,
    address: str,
    origins: list[str],
    limits: Limits | None,
    folder: Path | None,
    show: bool,
    processes: int,
    tabs: int,
) -> Callable[[], None]:
    """Serve the page until Ctrl-C. If an event loop is running, serve on a thread and return its stop function."""
    for name, count, most in (("processes", processes, 256), ("tabs", tabs, 100_000)):
        if not isinstance(count, int) or not 1 <= count <= most:
            raise InputError(f"'{name}' must be a whole number from 1 to {most:,}, not {quoted(count)}.")
    tab_limit = TabLimit(tabs, processes)
    port, site = _free_port(address, port), make_site(start, limits, folder)
    hosts = ["localhost", "127.0.0.1"]
    if address not in hosts and ":" not in address:
        hosts += [socket.gethostname(), address]
    options = {
        "port": port,
        "address": address,
        "websocket_origin": [
            *(f"{host}:{port}" for host in hosts),
            *(name for origin in origins for name in _origins(origin)),
        ],
        "title": TITLE,
        "verbose": False,
        "location": False,
        "keep_alive_milliseconds": _KEEP_ALIVE_MS,
        "check_unused_sessions_milliseconds": _CHECK_TABS_MS,
        "unused_session_lifetime_milliseconds": _UNUSED_TAB_MS,
    }
    url = f"http://{'localhost' if address in ('127.0.0.1', '0.0.0.0') else address}:{port}"

    def application() -> pn.viewable.Viewable:
        return _application(site, tab_limit)

    with suppress(RuntimeError):
        options["threaded"] = asyncio.get_running_loop().is_running()
    if processes > 1 and (options.get("threaded") or not hasattr(os, "fork")):
        raise InputError("Several 'processes' need a script or the command, on Linux or macOS.")
    patches.silence_closed_tabs()
    print(f"{TITLE} is at {url}", flush=True)
    if options.get("threaded"):
        return pn.serve(application, show=show, **options).stop
    gc.freeze()  # Bokeh collects garbage whenever a tab closes; the libraries' objects need not be searched
    gc.set_threshold(20_000)  # opening a tab makes many objects, and hardly any garbage
    heap.keep_one_heap()
    sys.setswitchinterval(_THREAD_SWITCH_SECONDS)
    settings.perform_document_validation = False  # it would check the same page again for every tab
    parent = os.getpid()
    # Many tabs share the cores better than BLAS would. A notebook's own setting is left alone.
    with threadpool_limits(1), suppress(KeyboardInterrupt):
        server = pn.serve(application, show=False, start=False, num_procs=processes, **options)
        tab_limit.begin(task_id() or 0)
        if show and not tab_limit.process:
            server.io_loop.add_callback(webbrowser.open, url)
        if processes > 1:
            PeriodicCallback(
                lambda: None if os.getppid() == parent else server.io_loop.stop(), _CHECK_PARENT_MS
            ).start()
        server.start()
        server.io_loop.start()
    if os.getpid() != parent:
        os._exit(0)  # a forked process must not go on with its caller's script
    return lambda: None
