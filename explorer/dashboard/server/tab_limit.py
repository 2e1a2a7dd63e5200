"""Counting the tabs of a server, over all its processes."""

import hashlib
import mmap

import numpy as np


class TabLimit:
    """A table of the open tabs, in memory that the server's processes share.

    It must be made before the processes fork. Each process writes only its own row, so none needs a lock.
    """

    def __init__(self, most: int, processes: int) -> None:
        self.most, self.process = most, 0
        self._table = np.frombuffer(mmap.mmap(-1, 8 * most * processes), np.int64).reshape(processes, most)

    def begin(self, process: int) -> None:
        """Claim the row of this process, and clear it of the tabs of a predecessor that died."""
        self.process, self._table[process] = process, 0

    def take(self, session: str) -> int | None:
        """Register a tab and return its slot, or None if the server is full.

        A tab whose page and socket reach two different processes counts once.
        """
        key = int.from_bytes(hashlib.sha256(session.encode()).digest()[:7]) + 1
        row = self._table[self.process]
        if row.all() or len({key, *self._table[self._table > 0].tolist()}) > self.most:
            return None
        row[slot := int(row.argmin())] = key
        return slot

    def leave(self, slot: int) -> None:
        self._table[self.process, slot] = 0
