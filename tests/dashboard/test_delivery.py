import asyncio
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as documents

import explorer.dashboard.delivery  # noqa: F401


def test_a_message_that_is_queued_during_a_write_is_sent_too(monkeypatch):
    class Connection:
        _socket = None
        protocol = SimpleNamespace(create=lambda kind, events: events[0])

    document, connection, sent = Document(), Connection(), []

    async def write(message):
        sent.append(message)
        if message == "first":
            documents.schedule_write_events(document, [connection], ["second"])

    async def serve():
        documents.schedule_write_events(document, [connection], ["first"])
        for _ in range(20):
            await asyncio.sleep(0)

    monkeypatch.setitem(documents.extra_socket_handlers, type(None), lambda connection, msg: [write(msg)])
    asyncio.run(serve())
    assert sent == ["first", "second"]
