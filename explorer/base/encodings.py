"""Decoding text whose encoding is not known."""

import codecs
from collections.abc import Callable
from contextlib import suppress

from explorer.base.errors import InputError


def decode(data: bytes, without_comments: Callable[[bytes], bytes] | None = None) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and turn all line ends into newlines.

    If the data is not UTF-8, `without_comments` strips it first, so that comments may be in any code page.
    """
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    else:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if without_comments and _first_invalid_utf_8(data) is not None:
            data = without_comments(data)
        encoding = _utf_8_or_windows(data)
    with suppress(UnicodeDecodeError):
        text = data.decode(encoding)
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("This file is not text in UTF-8, UTF-16 or Windows-1252. If it is text, save it as UTF-8.")


def _first_invalid_utf_8(data: bytes) -> int | None:
    """The place of the first byte that is not UTF-8."""
    try:
        data.decode()
    except UnicodeDecodeError as error:
        return error.start
    return None


def _utf_8_or_windows(data: bytes) -> str:
    place = _first_invalid_utf_8(data)
    if place is None:
        return "utf-8"
    # Some of the file is valid UTF-8 beyond ASCII. Windows-1252 would silently turn that into other letters.
    if not data.decode(errors="ignore").isascii():
        line = data.count(b"\n", 0, place) + 1
        raise InputError(
            f"Line {line} has a byte that is not UTF-8. The file is in a local code page, such as GBK, "
            "or mixes encodings. Save it as UTF-8."
        )
    return "cp1252"
