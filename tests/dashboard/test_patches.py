import inspect
import json
import logging
import subprocess
import sys
from types import SimpleNamespace

import holoviews as hv
import panel as pn
import pytest
from bokeh.document import Document
from panel.custom import JSComponent
from pyviz_comms import Comm
from tornado.websocket import WebSocketClosedError

from explorer.dashboard import patches
from tests.support import ROOT

# Each patched class or mixin, with the library's class whose methods it overrides.
PATCHED = [
    *(
        (patch, patch.__base__)
        for patch in vars(patches).values()
        if isinstance(patch, type) and patch.__module__ == patches.__name__ and patch.__base__ is not object
    ),
    *((patches.NativeTooltip, kind) for kind in (pn.widgets.Button, pn.widgets.Toggle, pn.widgets.RadioButtonGroup)),
]
OUR_OWN = {"_send_backlogs"}


@pytest.mark.parametrize(("patch", "upstream"), PATCHED, ids=lambda kind: kind.__name__)
def test_each_overridden_method_exists_upstream_with_the_same_arguments(patch, upstream):
    methods = {name for name, value in vars(patch).items() if inspect.isfunction(value) and name[0] == "_" != name[1]}
    assert methods - OUR_OWN
    for name in methods - OUR_OWN:
        ours, theirs = (inspect.signature(getattr(kind, name)).parameters for kind in (patch, upstream))
        assert list(ours) == list(theirs), name


@pytest.mark.parametrize(
    ("make", "names"),
    [
        (pn.pane.HoloViews, ["_plots", "_width_responsive", "_height_responsive"]),
        (pn.pane.HTML, ["_transform_object"]),
        (pn.widgets.FileDropper, ["_file_buffer"]),
        (pn.widgets.FileDownload, ["_clicks"]),
        (pn.Column, ["_preprocessing_hooks"]),
        (lambda: hv.extension, ["_loaded"]),
        (lambda: JSComponent, ["_esm"]),
        (Comm, ["_comm"]),
    ],
)
def test_each_private_attribute_exists_upstream(make, names):
    owner = make()
    assert [name for name in names if not hasattr(owner, name)] == []


@pytest.mark.parametrize(("tags", "sent"), [([], True), (["embedded"], False)])
def test_panel_sends_nothing_to_a_root_that_is_tagged_as_embedded(tags, sent, monkeypatch):
    messages, comm, document, pane = [], Comm(), Document(), pn.pane.HTML("before")
    monkeypatch.setattr(comm, "send", lambda *data, **more: messages.append(data))
    comm._comm = True
    document.add_root(root := pn.Column(pane).get_root(document, comm))
    root.tags = tags
    document.hold()
    pane.object = "after"
    assert bool(messages) == sent


@pytest.mark.slow
def test_importing_the_dashboard_changes_panel_only_if_it_loses_messages():
    command = [sys.executable, "-m", "tests.dashboard.import_effects"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["sent_after"] == ["first", "second"]
    assert found["changed"] == (["panel.io.document._dispatch_msgs"] if found["sent_before"] == ["first"] else [])


def test_our_server_logs_every_error_but_that_of_a_closed_tab(caplog, monkeypatch):
    logger = logging.getLogger("asyncio")
    monkeypatch.setattr(logger, "filters", [])
    patches.silence_closed_tabs()
    for error in (WebSocketClosedError(), ValueError()):
        logger.error("A task failed", exc_info=error)
    assert [record.exc_info[0] for record in caplog.records] == [ValueError]


def test_a_callback_for_a_tab_that_closes_on_the_way_is_dropped():
    waiting, added = [], []
    server = SimpleNamespace(application_context=SimpleNamespace(io_loop=SimpleNamespace(add_callback=waiting.append)))
    document = SimpleNamespace(
        session_context=SimpleNamespace(server_context=server), add_next_tick_callback=added.append
    )
    for name in ("first", "second"):
        patches.on_next_tick(document, name)
    waiting[0]()
    document.session_context = None
    waiting[1]()
    patches.on_next_tick(document, "third")
    assert added == ["first"]
