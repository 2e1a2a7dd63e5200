"""Counting the active tabs, so that one tab's open-ended work can leave time for the others."""

import time

_ACTIVE_SECONDS = 4


class FairShare:
    def __init__(self) -> None:
        self._last_click: dict[int, float] = {}

    def note(self, tab: object) -> None:
        """Record that this tab has just asked for work."""
        self._last_click[id(tab)] = time.monotonic()

    def forget(self, tab: object) -> None:
        self._last_click.pop(id(tab), None)

    def others(self, tab: object) -> int:
        """The number of other tabs that asked for work in the last few seconds."""
        since = time.monotonic() - _ACTIVE_SECONDS
        return sum(key != id(tab) and click > since for key, click in self._last_click.copy().items())
