import asyncio
from types import SimpleNamespace

from bokeh.document import Document
from panel.io import document as documents

from explorer.dashboard import patches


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
