"""Reading users' files, and writing files so that a crash leaves the old one whole."""

import errno
import glob
import io
import os
import secrets
import shutil
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from explorer.base.errors import InputError
from explorer.base.limits import MEGABYTE, Limits

_OPEN_FILES = Path("/proc/self/fd")
_MOST_LINKS = 40
_ABANDONED_SECONDS = 60  # a scratch file that is unchanged for this long was left by a crash


def read_file(path: Path, limits: Limits) -> bytes:
    """The content of a file or pipe, within the limit `file_mb`."""
    try:
        limits.check("file_mb", path.stat().st_size / MEGABYTE, f"The file {path.name}")
        if path.is_file():
            return path.read_bytes()
        with path.open("rb") as stream, io.BytesIO() as data:  # the size of a pipe is not known in advance
            while piece := stream.read(MEGABYTE):
                data.write(piece)
                limits.check("file_mb", data.tell() / MEGABYTE, f"What has been read of {path.name}")
            return data.getvalue()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None


def descriptor_behind(path: Path) -> int | None:
    """The open file descriptor that a path names: 1 for /dev/stdout, 63 for /dev/fd/63, and None for other paths."""
    folders = {os.path.realpath(folder) for folder in (_OPEN_FILES, "/dev/fd")}
    for _ in range(_MOST_LINKS):
        if path.name.isdecimal() and os.path.realpath(path.parent) in folders:
            return int(path.name)
        if not os.path.islink(path):
            break
        path = path.parent / path.readlink()
    return None


def is_stream(path: Path) -> bool:
    """Whether the path is a pipe, a device or an open file, which can take data but cannot be replaced."""
    special = os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)
    return special or descriptor_behind(path) is not None


def check_writable(path: Path) -> None:
    """Raise an `InputError` if the path cannot be written, so that this is known before a long computation."""
    with _reporting_write_errors(path):
        try:
            mode = path.stat().st_mode
        except FileNotFoundError:
            folder = Path(os.path.realpath(path)).parent
            if not folder.is_dir():
                raise InputError(f"Cannot write {path}: its folder does not exist.") from None
            tempfile.TemporaryFile(dir=folder).close()
            return
        if stat.S_ISDIR(mode):
            raise InputError(f"Cannot write {path}: it is a folder.")
        if descriptor_behind(path) is None:
            if stat.S_ISSOCK(mode):
                raise InputError(f"Cannot write {path}: it is a socket.")
            if not os.access(path, os.W_OK):
                raise InputError(f"Cannot write {path}: it is read-only.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path to write to. Its content replaces `path` only if the block ends without an error.

    A link stays a link, a pipe or device is written to, and a file keeps its owner and permissions.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    with _reporting_write_errors(path):
        if is_stream(path) or not os.access(target.parent, os.W_OK):
            with _scratch(Path(tempfile.gettempdir(), "explorer"), private=True) as scratch:
                yield scratch
                _copy_into(scratch, path)
        else:
            with _scratch(target, private=target.exists()) as scratch:
                yield scratch
                _put_in_place(scratch, target)


@contextmanager
def _reporting_write_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def _scratch_name(target: Path, token: str) -> str:
    return f".{target.name[:50]}.{token}.part"  # shortened, to stay within the longest file name


@contextmanager
def _scratch(target: Path, private: bool) -> Iterator[Path]:
    """An empty file beside `target`. If possible it has no name, so that a killed process leaves nothing behind."""
    _remove_abandoned(target)
    mode = 0o600 if private else 0o666
    descriptor = _open_nameless(target.parent, mode)
    if descriptor is None:
        named = target.with_name(_scratch_name(target, secrets.token_hex(4)))
        named.touch(mode, exist_ok=False)
        try:
            yield named
        finally:
            named.unlink(missing_ok=True)
    else:
        try:
            yield _OPEN_FILES / str(descriptor)
        finally:
            os.close(descriptor)


def _open_nameless(folder: Path, mode: int) -> int | None:
    if hasattr(os, "O_TMPFILE") and _OPEN_FILES.is_dir():
        with suppress(OSError):  # not every file system has them
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, mode)
    return None


def _remove_abandoned(target: Path) -> None:
    pattern = glob.escape(_scratch_name(target, "/")).replace("/", "[0-9a-f]" * 8)
    with suppress(OSError):
        for part in target.parent.glob(pattern):
            if time.time() - part.stat().st_mtime > _ABANDONED_SECONDS:
                part.unlink()


def _put_in_place(scratch: Path, target: Path) -> None:
    with scratch.open("rb+") as file:
        os.fsync(file.fileno())
    if target.exists():
        _copy_owner_and_mode(target, scratch)
    if scratch.parent != _OPEN_FILES:
        _rename(scratch, target)
    elif not target.exists():
        _link(scratch, target)
    else:
        # A nameless file cannot replace another file directly, so it first gets a temporary name.
        named = target.with_name(_scratch_name(target, secrets.token_hex(4)))
        try:
            _link(scratch, named)
            # While the old file is open, renaming need not wait for its blocks to be freed.
            old = os.open(target, os.O_PATH)
            try:
                _rename(named, target)
            finally:
                os.close(old)
        finally:
            named.unlink(missing_ok=True)


def _copy_owner_and_mode(old: Path, new: Path) -> None:
    """Give the new file the old one's owner and permissions, as far as that is allowed."""
    status = old.stat()
    if hasattr(os, "chown"):
        for owner in (-1, status.st_uid):
            with suppress(OSError):
                os.chown(new, owner, status.st_gid)
    with suppress(OSError):
        new.chmod(stat.S_IMODE(status.st_mode))


def _link(nameless: Path, name: Path) -> None:
    folder = os.open(_OPEN_FILES, os.O_RDONLY)  # os.link follows the link only if it is given a folder
    try:
        os.link(nameless.name, name, src_dir_fd=folder, follow_symlinks=True)
    finally:
        os.close(folder)


def _rename(scratch: Path, target: Path) -> None:
    try:
        scratch.replace(target)
    except OSError as error:
        # A file that is mounted on its own, or another user's in a shared folder, can be written but not replaced.
        if error.errno not in (errno.EBUSY, errno.EPERM):
            raise
        _copy_into(scratch, target)


def _copy_into(scratch: Path, path: Path) -> None:
    descriptor = descriptor_behind(path)
    # An open descriptor is reused, because opening a redirected standard output again would empty it.
    with scratch.open("rb") as source, open(path if descriptor is None else os.dup(descriptor), "wb") as sink:
        shutil.copyfileobj(source, sink)
