"""The errors whose messages are written for users."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A study, file, link or argument cannot be used, or the work would pass a limit. The message names the cause."""

    def __init__(self, *args: object, key: str | None = None) -> None:
        super().__init__(*args)
        # The key of the study that can cure it, where that is not simply the first one that the message names.
        self.key = key


class LimitError(InputError):
    """The work asked for would pass a limit."""


class RuleError(RuntimeError):
    """Your own estimator or marking rule failed, or your function returned an unusable value.

    The run is as it was before the step.
    """


class StoppedError(Exception):
    """Raised by a progress callback to abandon the work in hand."""


def quoted(value: object, longest: int = 60) -> str:
    """A user's value, short enough for a message and free of control characters."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):
        return "this value"
    return text if len(text) <= longest else text[: longest - 1] + "…"


def suggestion(word: str, known: Iterable[str], likeness: float = 0) -> str:
    """A sentence that suggests the closest known word. It is empty if their similarity is below `likeness`."""
    nearest = difflib.get_close_matches(word[:100].lower(), list(known), n=1, cutoff=likeness)
    return f" Did you mean '{nearest[0]}'?" if nearest else ""
