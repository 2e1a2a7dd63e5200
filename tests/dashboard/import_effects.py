"""Prints, as JSON, what importing `explorer.Dashboard` changes in the libraries and in logging. Needs a new process."""

import asyncio
import json
import logging
import sys
from types import SimpleNamespace

import holoviews.plotting.bokeh  # noqa: F401  (an application that draws has loaded it too)
import panel as pn
from bokeh.document import Document
from panel.io import document as panel_document


def messages_sent():
    """Queue a second message while Panel writes the first, and return those that reach the socket."""

    class Connection:
        _socket = None
        protocol = SimpleNamespace(create=lambda kind, events: events[0])

    document, connection, sent = Document(), Connection(), []

    async def write(message):
        sent.append(message)
        if message == "first":
            panel_document.schedule_write_events(document, [connection], ["second"])

    async def serve():
        panel_document.schedule_write_events(document, [connection], ["first"])
        for _ in range(20):
            await asyncio.sleep(0)

    def dispatch(connection, events=None, msg=None):
        return [write(message) for message in events or [msg]]

    panel_document.extra_socket_handlers[type(None)] = dispatch
    try:
        asyncio.run(serve())
    finally:
        del panel_document.extra_socket_handlers[type(None)]
    return sent


def snapshot():
    """The libraries' functions, classes and methods, Panel's settings and hooks, and the set-up of each logger."""
    found = {f"config.{name}": repr(value) for name, value in pn.config.param.values().items()}
    found["hooks"] = list(pn.viewable.Viewable._preprocessing_hooks)
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] in ("panel", "bokeh", "holoviews"):
            for key, value in vars(module).items():
                if callable(value):
                    found[f"{name}.{key}"] = id(value)
                if isinstance(value, type) and value.__module__ == name:
                    found |= {f"{name}.{key}.{part}": id(own) for part, own in vars(value).items() if callable(own)}
    for name in ("", "asyncio", "tornado", *logging.root.manager.loggerDict):
        logger = logging.getLogger(name)
        found[f"logger {name}"] = logger.level, logger.propagate, list(logger.handlers), list(logger.filters)
    return found


if __name__ == "__main__":
    unpatched, before = messages_sent(), snapshot()
    from explorer import Dashboard  # noqa: F401

    after = snapshot()
    changed = [name for name in before if after.get(name) != before[name]]
    print(json.dumps({"changed": changed, "sent_before": unpatched, "sent_after": messages_sent()}))
