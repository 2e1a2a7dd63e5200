"""Serving the page."""

import asyncio
import gc
import socket
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import urlsplit

import panel as pn
from threadpoolctl import threadpool_limits

from explorer.base.errors import InputError, quoted
from explorer.base.limits import Limits
from explorer.dashboard.look import EXTENSIONS
from explorer.dashboard.page import TITLE, whole_page
from explorer.dashboard.state.site import make_site
from explorer.dashboard.state.store import Store
from explorer.runs.course import AnyRun

_KEEP_ALIVE_MS = 15_000
_CLOSED_TAB_MS = 5_000


def _origins(origin: str) -> list[str]:
    """An origin as Bokeh matches it: in lower case, and with port 80 for any port that a browser leaves out."""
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


def start_server(
    start: AnyRun | None,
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
        "websocket_origin": [
            *(f"{host}:{port}" for host in hosts),
            *(name for origin in origins for name in _origins(origin)),
        ],
        "title": TITLE,
        "show": show,
        "verbose": False,
        "location": False,
        "keep_alive_milliseconds": _KEEP_ALIVE_MS,
        "check_unused_sessions_milliseconds": _CLOSED_TAB_MS,
    }
    print(f"{TITLE} is at http://{'localhost' if address in ('127.0.0.1', '0.0.0.0') else address}:{port}", flush=True)

    def application() -> pn.Column:
        pn.extension(*EXTENSIONS)
        return whole_page(Store(site)).layout

    with suppress(RuntimeError):
        options["threaded"] = asyncio.get_running_loop().is_running()
    if options.get("threaded"):
        return pn.serve(application, **options).stop
    gc.freeze()  # Bokeh collects garbage whenever a tab closes; the libraries' objects need not be searched
    gc.set_threshold(20_000)  # opening a tab makes many objects, and hardly any garbage
    # Many tabs share the cores better than BLAS would. A notebook's own setting is left alone.
    with threadpool_limits(1):
        pn.serve(application, **options)
    return lambda: None
