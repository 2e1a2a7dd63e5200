"""Getting every callback to a tab's document, and every message to its browser, also on a busy server."""

import logging
from collections.abc import Callable
from typing import Any

from panel.io import document as documents
from panel.io.resources import LOCAL_DIST
from tornado.websocket import WebSocketClosedError

_dispatch = documents._dispatch_msgs


async def _dispatch_all(document: Any) -> None:
    """Panel strands a message that is queued while it writes the one before. The page would wait for its answer."""
    if document in documents._WRITE_MSGS:
        documents._WRITE_BLOCK[document] = True
    await _dispatch(document)


def _is_no_closed_tab(record: logging.LogRecord) -> bool:
    """Panel logs a traceback when a tab closes while a message is on its way there."""
    return not (record.exc_info and isinstance(record.exc_info[1], WebSocketClosedError))


if hasattr(documents, "_WRITE_MSGS"):  # Panel 1.11 has another queue, without that fault
    documents._dispatch_msgs = _dispatch_all
logging.getLogger("asyncio").addFilter(_is_no_closed_tab)


def keep_local(document: Any) -> None:
    """If a tab's socket reaches another process than its page did, Panel would take its style sheets from a CDN."""
    document.template_variables.setdefault("dist_url", LOCAL_DIST)


def on_next_tick(document: Any, callback: Callable[[], None]) -> None:
    """From any thread, by way of the event loop: what a thread adds while the document is held can be lost."""

    def add() -> None:
        if document.session_context:  # or the tab has closed meanwhile
            document.add_next_tick_callback(callback)

    context = document.session_context
    if context and context.server_context:
        context.server_context.application_context.io_loop.add_callback(add)
    else:
        add()
