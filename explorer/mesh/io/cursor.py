"""Reading lines and numbers in turn from a file that may be text or binary."""

from functools import cached_property

import numpy as np

from explorer.base.types import Array
from explorer.mesh.io.contents import CutShortError


class Cursor:
    """A position in a file's bytes. `byte_order` is "<" or ">" for binary numbers, and empty for text.

    Asking for more than the file holds raises `CutShortError`, before any memory is allocated.
    """

    def __init__(self, data: bytes, byte_order: str = "") -> None:
        self.data, self.byte_order, self.place = data, byte_order, 0

    @cached_property
    def _word_ends(self) -> Array:
        blank = np.frombuffer(self.data + b" ", np.uint8) <= ord(" ")
        return np.flatnonzero(blank[1:] & ~blank[:-1]) + 1

    def line(self) -> str:
        if self.place >= len(self.data):
            raise CutShortError
        end = self.data.find(b"\n", self.place)
        start, self.place = self.place, len(self.data) if end < 0 else end + 1
        return self.data[start : self.place].decode(errors="replace").strip()

    def words(self) -> list[str]:
        """The words of the next line that is not blank. At the end of the file there are none."""
        while self.place < len(self.data):
            if words := self.line().split():
                return words
        return []

    def skip_past(self, marker: bytes) -> None:
        found = self.data.find(marker, self.place)
        if found < 0:
            raise CutShortError
        self.place = found + len(marker)

    def numbers(self, kind: str, count: int) -> Array:
        """The next `count` numbers. `kind` is NumPy's code for their binary form, such as "f8"."""
        count, start = int(count), self.place
        if count <= 0:
            return np.empty(0, kind)
        if self.byte_order:
            self.place += count * np.dtype(kind).itemsize
            if self.place > len(self.data):
                raise CutShortError
            return np.frombuffer(self.data, self.byte_order + kind, count, start).astype(kind)
        last = int(np.searchsorted(self._word_ends, start, side="right")) + count - 1
        if last >= len(self._word_ends):
            raise CutShortError
        self.place = int(self._word_ends[last])
        return from_text(self.data[start : self.place], "f8" if kind[0] == "f" else "i8").reshape(count)

    def integer(self, kind: str = "i4") -> int:
        return int(self.numbers(kind, 1)[0])

    def table(self, kind: str, rows: int, columns: int) -> Array:
        return self.numbers(kind, int(rows) * columns).reshape(rows, columns)


def from_text(text: bytes | str, kind: str) -> Array:
    return np.fromstring(text, kind, sep=" ") if text.strip() else np.empty(0, kind)
