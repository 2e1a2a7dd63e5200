"""An index as text, for links and lessons."""

import re

from explorer.base.errors import InputError, quoted
from explorer.sparse.indices import Index


def index_text(index: Index) -> str:
    """Write an index as its nonzero levels, such as 2e1.e3 for (2,0,1). That stays short with many parameters."""
    return ".".join(f"{level if level > 1 else ''}e{direction + 1}" for direction, level in index) or "0"


def read_index(key: str, text: str) -> Index:
    terms = [re.fullmatch(r"([1-9][0-9]{0,4})?e([1-9][0-9]{0,5})", term) for term in re.split(r"[.+ ]", text)]
    levels = {int(term[2]) - 1: int(term[1] or 1) for term in terms if term}
    if text != "0" and len(levels) != len(terms):
        raise InputError(f"'{key}': {quoted(text)} is no index. (2,0,1) is written 2e1.e3.")
    return tuple(sorted(levels.items()))
