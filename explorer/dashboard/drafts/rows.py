"""A draft's parameters as rows. The cells are text, and only the study reads them."""

import re
from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

from explorer.base.errors import InputError
from explorer.study import keys
from explorer.study.base_study import BaseStudy, keys_of, limits_of, of_same_kind

COLUMNS = ("names", "modes", "ranges", "distributions")

_BLANK = {"modes": "0", "ranges": "-1, 1", "distributions": "uniform"}


def _lines(key: str, value: Any) -> list[str]:
    return [line.strip() for line in keys.as_text(key, value).split("\n") if line.strip()]


class Rows:
    """The rows of a draft. `in_use` is the study of the run, and stands in where the draft cannot be read."""

    def __init__(self, draft: Mapping[str, Any], in_use: BaseStudy) -> None:
        self.draft, self._in_use = draft, in_use
        study = self._study_without("names") or self._study_without(*keys.OF_PARAMETERS) or in_use
        self._entries = {key: _lines(key, draft.get(key)) for key in COLUMNS}
        self.has_modes, modes = "modes" in keys_of(in_use), self._entries["modes"]
        if modes:
            self.is_family = len(modes) == 1 and "parameters" in draft and bool(re.search(r"\bm\b", modes[0]))
        else:
            modes = list(study.modes) if self.has_modes else []
            self.is_family = len(modes) > 1 and len(set(modes)) == 1
            self._entries["modes"] = modes[:1] if self.is_family else modes
        # Whether the modes say how many rows there are, and not the key 'parameters'.
        self.is_list = self.has_modes and "preset" not in draft and not self.is_family
        self.count = len(modes) if self.is_list else study.parameters

    def _study_without(self, *left_out: str) -> BaseStudy | None:
        settings = {key: value for key, value in self.draft.items() if key not in left_out}
        with suppress(InputError):
            return of_same_kind(self._in_use, settings, limits_of(self._in_use))
        return None

    @cached_property
    def _default_ranges(self) -> list[str]:
        """These can depend on the distributions."""
        study = self._study_without("names", "ranges")
        return _lines("ranges", study.ranges) if study else []

    @cached_property
    def _default_distribution(self) -> str:
        """A preset can have its own."""
        study = self._study_without(*keys.OF_PARAMETERS)
        return study.distributions[0] if study else _BLANK["distributions"]

    def default(self, key: str, row: int) -> str:
        """What an empty cell stands for."""
        if shared := self.shared(key):
            return shared
        if key == "ranges" and row < len(self._default_ranges):
            return self._default_ranges[row]
        if key == "distributions":
            return self._default_distribution
        return f"y{row + 1}" if key == "names" else _BLANK[key]

    def shared(self, key: str) -> str:
        """The one entry that serves all rows, if the column has such."""
        entries = self._entries[key]
        is_single = key != "names" and len(entries) == 1 and (self.count > 1 or not self.is_list)
        serves_all = self.is_family if key == "modes" else is_single
        return entries[0] if serves_all else ""

    def cell(self, key: str, row: int) -> str:
        """A row's own entry. It is empty if the row has none."""
        entries = self._entries[key]
        own = entries[row] if row < len(entries) and not self.shared(key) else ""
        return "" if key == "names" and own == f"y{row + 1}" else own

    def _text(self, key: str, cells: list[str]) -> str:
        """The value of a key whose column has these cells."""
        if not any(cells) and key != "modes":
            return self.shared(key)
        filled = [cell or self.default(key, row) for row, cell in enumerate(cells)]
        return "\n".join(filled) + "\n" * (key == "names")  # or one name with a comma in it would be two

    def _column(self, key: str) -> list[str]:
        return [self.cell(key, row) for row in range(self.count)]

    def with_cell(self, key: str, row: int, text: str) -> str:
        """The value of a key after one cell of its column has changed."""
        cells = self._column(key)
        cells[row] = text.strip()
        return self._text(key, cells)

    def keeping(self, rows: list[int]) -> dict[str, Any]:
        """The draft with only these rows. A number beyond the last row gives a new one."""
        draft = dict(self.draft)
        for key in COLUMNS if self.is_list else keys.OF_PARAMETERS:
            draft[key] = self._text(key, [self.cell(key, row) if row < self.count else "" for row in rows])
        if self.is_list:
            draft.pop("parameters", None)
        return {key: value for key, value in draft.items() if value != ""}
