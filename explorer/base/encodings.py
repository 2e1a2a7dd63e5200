"""Text from bytes whose encoding nobody has named."""

import codecs

from explorer.base.errors import InputError


def decode(data: bytes) -> str:
    """Text from UTF-8, UTF-16, UTF-32 or Windows-1252, with plain line ends."""
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif b"\0" in data[:2]:
        encodings = ["utf-16-be" if data[0] == 0 else "utf-16-le"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError as error:
            # Read as Windows-1252, the UTF-8 in it would silently turn into other letters.
            if encoding == "utf-8" and not data.decode(errors="ignore").isascii():
                line = data.count(b"\n", 0, error.start) + 1
                raise InputError(f"Line {line} has a byte that is not UTF-8, as the rest of the file is.") from None
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("This file is not text in UTF-8, UTF-16 or Windows-1252.")
