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
    """Serve the dashboard, opening on `start`.

    In a script this returns at Ctrl-C. In a notebook it returns at once, with a function that stops the server.
    """
    from explorer.dashboard.server.start import start_server  # the engine must not wait for the plotting libraries

    run = start._run if isinstance(start, Run | FunctionRun) else start and begin(start)
    return start_server(
        run, port, address, list(origins), limits, Path(lessons) if lessons else None, show, processes, tabs
    )
