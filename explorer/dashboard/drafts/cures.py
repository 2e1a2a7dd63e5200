"""Where a refusal of a draft belongs: at the field that can cure it."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from explorer.study import keys


@dataclass(frozen=True)
class Cure:
    """The keys that can cure a refusal, the likeliest first, and the parameter's row if it is about one."""

    keys: tuple[str, ...]
    row: int | None = None


def cure_of(error: Exception, draft: Mapping[str, Any], before: Mapping[str, Any]) -> Cure:
    """The error's own key comes first, then those that its message names, and last those that have just changed."""
    message = str(error).partition("\n")[0]
    named = re.findall(r"(?:^|')(\w+)(?=[',:])", message)
    changed = [key for key in keys.KEYS if draft.get(key) != before.get(key)]
    found = [key for key in (getattr(error, "key", None), *named, *changed) if key in keys.KEYS]
    if "preset" in draft:  # its expressions are not on show
        found = ["amplitude" if key in ("mean", "modes") else key for key in found]
    number = re.search(r"\b(?:mode|parameter) (\d+)", message)
    return Cure(tuple(dict.fromkeys(map(str, found))), int(number[1]) - 1 if number else None)
