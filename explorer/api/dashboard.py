"""The dashboard as a Panel component."""

from collections.abc import Callable
from functools import partial
from numbers import Integral
from typing import Any

import panel as pn
import param

from explorer.api.function_run import FunctionRun
from explorer.api.notebook import prepare_notebook
from explorer.api.pde_run import Run
from explorer.base.errors import InputError, quoted
from explorer.dashboard.components.widgets import EXTENSIONS
from explorer.dashboard.page import TITLE, Page, session, whole_page
from explorer.dashboard.server.site import default_site, make_site
from explorer.dashboard.state import editing, transport
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.worker import Job
from explorer.runs.run import begin
from explorer.sparse.indices import from_levels, to_levels
from explorer.study.study import Study


class Dashboard(pn.viewable.Viewer):
    """The whole dashboard as a Panel component, for a notebook, a layout or `panel serve`.

    Its attributes are Param parameters, which you can read, set and watch.

    Parameters
    ----------
    start : Run, FunctionRun or Study, optional
        What it opens on. It works on a copy of a run. The default is the built-in example.
    **params
        Initial values of `step`, `selected` and `run`.

    Attributes
    ----------
    step : int
        The step on show. Setting it beyond the last step computes the steps up to it.
    selected : tuple of int or None
        The M levels of the selected index, which is in Λ or its margin.
    run : Run or FunctionRun
        The run on show. Setting it opens a copy of that run.

    Raises
    ------
    InputError
        If `start` is of another type, or `selected` is set to an index outside Λ and its margin.
    """

    step = param.Integer(0, bounds=(0, None), doc="The step on show. Setting it beyond the run takes the steps.")
    selected = param.Parameter(doc="The selected index as a tuple of M levels, or None.")
    run = param.ClassSelector(class_=(Run, FunctionRun), instantiate=False, doc="The run on show.")

    def __init__(self, start: Run | FunctionRun | Study | None = None, **params: Any) -> None:
        start = params.pop("run", start)
        if not isinstance(start, Run | FunctionRun | Study | None):
            raise InputError(
                f"A dashboard opens on a Run, a FunctionRun, a Study or nothing, not on a {type(start).__name__}."
            )
        if not prepare_notebook():
            pn.extension(*EXTENSIONS)
        first = start._run if isinstance(start, Run | FunctionRun) else start and begin(start)
        self._store = Store(make_site(first) if first else default_site())
        self._page: Page | None = None
        super().__init__()
        self._copy_from_store()
        self._store.param.watch(self._copy_from_store, ["run", "step", "selected"])
        self.param.update(**params)

    def __panel__(self) -> pn.Column:
        self._page = self._page or Page(self._store)
        return self._page.layout

    def servable(
        self, title: str | None = None, location: Any = False, area: str = "main", target: str | None = None
    ) -> Any:
        """Mark the dashboard as what `panel serve` shows.

        It then fills the window, opens the view that the browser's address describes, and keeps that address up to
        date.

        Parameters
        ----------
        title : str, optional
            The title of the browser tab.
        location : bool or panel.io.location.Location, optional
            Whether Panel adds its own Location component. The dashboard needs none.
        area : str, optional
            The area of Panel's template to go into, if a template is configured.
        target : str, optional
            The element to draw into, as in Panel's `servable`.

        Returns
        -------
        panel.viewable.Viewable
            The dashboard's layout.
        """
        if self._page is None and session():
            self._page = whole_page(self._store)
        return super().servable(title or TITLE, location, area, target)

    def _copy_from_store(self, *events: Any) -> None:
        """Copy the store's run, step and selection to this component's parameters."""
        store = self._store
        shown = {"step": store.step, "selected": None}
        if store.step_view.selection is not None:
            shown["selected"] = to_levels(store.selected, store.run.study.parameters)
        if self.run is None or self.run._run is not store.run:
            shown["run"] = (Run if store.run.model.problem else FunctionRun)._of(store.run)
        self._shown = shown | {"run": shown.get("run", self.run)}
        self.param.update(**shown)

    def _perform(self, start: Callable[[], None]) -> None:
        """Start background work. In a script or a notebook, also wait for it; a server must not wait."""
        if session():
            start()
        else:
            self._store.perform(start)
            self._copy_from_store()

    @param.depends("run", watch=True)
    def _open_run(self) -> None:
        store, run = self._store, self.run._run

        def work(job: Job) -> None:
            editing.show_run(store, job, run.shared_copy(store.site.limits))

        if self.run is not self._shown["run"]:
            self._perform(lambda: store.start(work))

    @param.depends("step", watch=True)
    def _go_to_step(self) -> None:
        go = partial(transport.go_to, self._store, self.step)
        if self.step > self._store.run.last:
            self._perform(go)
        elif self.step != self._store.step:
            go()

    @param.depends("selected", watch=True)
    def _select(self) -> None:
        levels, step_view = self.selected, self._store.step_view
        if levels is None and self._shown["selected"] is None:
            return
        whole = isinstance(levels, tuple | list) and all(isinstance(k, Integral) and int(k) >= 0 for k in levels)
        if levels is None or (
            whole and len(levels) == step_view.parameters and step_view.snapshot.role(from_levels(levels))
        ):
            with self._store.lock:
                self._store.selected = None if levels is None else from_levels(levels)
        else:
            self._copy_from_store()
            raise InputError(
                f"{quoted(levels)} is no index of {step_view.parameters} levels in Λ or its margin "
                f"at step {step_view.step}."
            )
