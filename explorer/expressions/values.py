"""Reading single values as people type them in a file, a link, a form or a call. Messages name the `key`."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from explorer.base.errors import InputError, quoted, suggestion
from explorer.base.limits import DEFAULT_LIMITS
from explorer.expressions.evaluation import Expression, Scope

MINUS_SIGNS = str.maketrans("−–—‐‑", "-----")
NUMBER = re.compile(r"[-+]?(?:(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity)")
# "1-5" is more likely a span than a difference.
_TWO_NUMBERS = re.compile(rf"{NUMBER.pattern} *[-+,] *{NUMBER.pattern}")
_LONGEST_NAME = 60
_TRUTH = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def squeezed(word: str) -> str:
    """A name in lower case and without separators, for comparing spellings."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", word).casefold().replace("ö", "oe"))


def match(word: str, known: Iterable[str]) -> str | None:
    """The known name that `word` spells, whatever its case and separators, or None."""
    return next((name for name in known if squeezed(name) == squeezed(word)), None)


def choice(key: str, value: Any, known: Sequence[str]) -> str:
    """Read one of the known names."""
    found = match(value, known) if isinstance(value, str) else None
    if found is None:
        nearest = suggestion(value, known, likeness=0.5) if isinstance(value, str) else ""
        raise InputError(f"'{key}' cannot be {quoted(value)}.{nearest} The choices are: {', '.join(known)}.")
    return found


def number(key: str, value: Any) -> float:
    if isinstance(value, str):
        text = value.strip().translate(MINUS_SIGNS).lower().replace("∞", "inf")
        if NUMBER.fullmatch(text):
            return float(text)
        if re.search(r"[0-9],[0-9]", text):
            raise InputError(f"'{key}' is {quoted(value)}. A decimal comma? Write a point, as in 0.5, and no commas.")
    elif isinstance(value, Real) and not isinstance(value, bool) and value == value:
        try:
            return float(value)
        except OverflowError:
            raise InputError(f"'{key}' is too large a number.") from None
    raise InputError(f"'{key}' must be a number, not {quoted(value)}.")


def constant(key: str, value: Any) -> float:
    """Read a number, or arithmetic such as sqrt(3)."""
    try:
        return number(key, value)
    except InputError:
        if not isinstance(value, str) or _TWO_NUMBERS.fullmatch(value.strip().translate(MINUS_SIGNS)):
            raise
    try:
        return float(Expression(f"'{key}'", value, DEFAULT_LIMITS)(Scope({})))
    except InputError as error:
        raise InputError(f"'{key}' must be a number, or arithmetic such as sqrt(3). In {error}") from None


def whole(key: str, value: Any) -> int:
    read = number(key, value)
    if not read.is_integer():
        raise InputError(f"'{key}' must be a whole number, not {quoted(value)}.")
    return int(read)


def truth(key: str, value: Any) -> bool:
    """Read true or false, also as yes or no, on or off, 1 or 0."""
    word = str(value).strip().lower() if isinstance(value, str | bool | np.bool_) or value in (0, 1) else ""
    if word not in _TRUTH:
        raise InputError(f"'{key}' must be true or false, not {quoted(value)}.")
    return _TRUTH[word]


def text(key: str, value: Any) -> str:
    """Read text that is not empty, and collapse its white space. A number becomes text."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return repr(number(key, value)).removesuffix(".0")
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"'{key}' must be text that is not empty, not {quoted(value)}.")
    if re.search("[\ud800-\udfff]", value):
        raise InputError(f"'{key}' holds a character that is not valid Unicode.")
    return " ".join(value.split())


def items(key: str, value: Any, separators: str) -> list[Any]:
    """Read a list that is not empty. Text is split at the pattern `separators`, and a number is a list of one."""
    if isinstance(value, str):
        value = [part for part in re.split(separators, value) if part.strip()]
    elif isinstance(value, Real):
        value = [value]
    if not isinstance(value, list | tuple | np.ndarray) or not len(value):
        raise InputError(f"'{key}' must be a list with at least one entry, not {quoted(value)}.")
    return list(value)


def expressions(key: str, value: Any) -> tuple[str, ...]:
    """Read expressions from a list, or from text with one a line."""
    return tuple(text(key, item) for item in items(key, value, r"\n"))


def names(key: str, value: Any) -> tuple[str, ...]:
    """Read distinct names from a list, from text with one a line, or from one line with commas."""
    read = tuple(text(key, item) for item in items(key, value, r"\n" if "\n" in str(value) else ","))
    seen = set()
    for name in read:
        if len(name) > _LONGEST_NAME or not name.isprintable():
            raise InputError(f"'{key}': {quoted(name)} must be at most {_LONGEST_NAME} printable characters.")
        if name in seen:
            raise InputError(f"'{key}' holds {quoted(name)} twice.")
        seen.add(name)
    return read
