"""Reading users' files, and writing files so that a crash leaves the old one whole."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from explorer.base.errors import InputError
from explorer.base.limits import MEGABYTE, Limits


def read_file(path: Path, limits: Limits) -> bytes:
    try:
        limits.check("file_mb", path.stat().st_size / MEGABYTE, f"The file {path.name}")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that becomes `path` once the block has written it in full."""
    scratch = path.parent / f".{path.name}.{secrets.token_hex(4)}.part"
    try:
        try:
            yield scratch
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
