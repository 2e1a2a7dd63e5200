"""Counting the tabs of a server, over all its processes."""

import hashlib
import mmap

import numpy as np


class TabLimit:
    """Made before the processes fork. Each writes its own row of the shared table, so none needs a lock."""

    def __init__(self, most: int, processes: int) -> None:
        self.most, self.process = most, 0
        self._table = np.frombuffer(mmap.mmap(-1, 8 * most * processes), np.int64).reshape(processes, most)

    def begin(self, process: int) -> None:
        """One that takes the place of a process that died has none of its tabs."""
        self.process, self._table[process] = process, 0

    def take(self, session: str) -> int | None:
        """The seat, or None if all are taken. A tab whose page and socket reach two processes counts once."""
        key = int.from_bytes(hashlib.sha256(session.encode()).digest()[:7]) + 1
        row = self._table[self.process]
        if row.all() or len({key, *self._table[self._table > 0].tolist()}) > self.most:
            return None
        row[seat := int(row.argmin())] = key
        return seat

    def leave(self, seat: int) -> None:
        self._table[self.process, seat] = 0
