"""Opening the dashboard from Python."""

from collections.abc import Callable, Iterable
from os import PathLike
from pathlib import Path

from explorer.api.function_run import FunctionRun
from explorer.api.pde_run import Run
from explorer.base.limits import Limits
from explorer.runs.run import begin
from explorer.study.study import Study

MOST_TABS = 1000


def serve(
    start: Study | Run | FunctionRun | None = None,
    *,
    port: int = 5006,
    address: str = "127.0.0.1",
    origins: Iterable[str] = (),
    limits: Limits | None = None,
    lessons: str | PathLike[str] | None = None,
    show: bool = True,
    processes: int = 1,
    tabs: int = MOST_TABS,
) -> Callable[[], None]:
    """Start a web server with the dashboard.

    In a script this blocks until Ctrl-C. In a notebook it returns at once.

    Parameters
    ----------
    start : Study, Run or FunctionRun, optional
        What every browser tab opens on, each with its own copy. The default is the built-in example.
    port : int, optional
        The port to listen on. 0 takes a free one.
    address : str, optional
        The address to listen on. By default, only this machine can connect.
    origins : iterable of str, optional
        Further names under which browsers reach the server, each as "host" or "host:port".
    limits : Limits, optional
        How large the visitors' studies and files may be.
    lessons : str or path, optional
        A folder of lessons to add to the built-in ones.
    show : bool, optional
        Whether to open a browser.
    processes : int, optional
        The number of server processes. More than one needs a script, on Linux or macOS.
    tabs : int, optional
        The most browser tabs that may be open. Further visitors are turned away.

    Returns
    -------
    callable
        In a notebook, a function that stops the server.

    Raises
    ------
    InputError
        If the server cannot start with these arguments, as when the port is taken.
    """
    from explorer.dashboard.server.start import start_server  # late, since Panel is slow to import

    run = start._run if isinstance(start, Run | FunctionRun) else start and begin(start)
    return start_server(
        run, port, address, list(origins), limits, Path(lessons) if lessons else None, show, processes, tabs
    )
