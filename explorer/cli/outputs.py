"""The files that the command is asked for, checked before the work starts."""

import argparse
import os
import stat
import sys
import zipfile
from collections.abc import Hashable
from contextlib import suppress
from pathlib import Path

from explorer.base.errors import InputError
from explorer.base.files import check_writable, descriptor_behind
from explorer.study.base_study import BaseStudy
from explorer.study.study import mesh_file

_FLAGS = ("save", "csv", "vtu", "npz")


def _identity(path: Path) -> Hashable:
    """A key that is equal for any two names of one file, whether it exists yet or not."""
    with suppress(OSError):
        status = path.stat()
        # A terminal or a null device takes any number of writers.
        return object() if stat.S_ISCHR(status.st_mode) else (status.st_dev, status.st_ino)
    real = Path(os.path.realpath(path))
    if real.parent == real:
        return real
    return _identity(real.parent), real.name.casefold() if sys.platform in ("darwin", "win32") else real.name


def _standard_files() -> dict[Hashable, str]:
    """The names of standard output and standard error by `_identity`, where they go to regular files."""
    files: dict[Hashable, str] = {}
    for stream, name in ((sys.stderr, "standard error"), (sys.stdout, "standard output")):
        with suppress(OSError, ValueError, AttributeError):
            status = os.fstat(stream.fileno())
            if stat.S_ISREG(status.st_mode):
                files[status.st_dev, status.st_ino] = name
    return files


class Outputs:
    """The output paths by flag. Each must be writable, and must overwrite neither an input nor another output."""

    def __init__(self, options: argparse.Namespace) -> None:
        self.paths: dict[str, Path] = {flag: path for flag in _FLAGS if (path := getattr(options, flag))}
        self._flags: dict[Hashable, str] = {}
        standard = _standard_files()
        for flag, path in self.paths.items():
            try:
                check_writable(path)
            except InputError as error:
                raise InputError(f"--{flag}: {error}") from None
            identity = _identity(path)
            if other := self._flags.get(identity):
                raise InputError(
                    f"--{other} and --{flag} would overwrite each other in {path}. Give each its own name."
                )
            if identity in standard and descriptor_behind(path) is None:
                raise InputError(
                    f"--{flag} would overwrite {path}, where {standard[identity]} goes. Give another name."
                )
            self._flags[identity] = flag
        # A saved run may be continued and saved to the same file.
        continued = self._flags.get(_identity(options.study)) == "save" and is_saved_run(options.study)
        if not continued:
            self._refuse_overwriting(options.study, "which is being read")

    def spare_mesh(self, study: BaseStudy) -> None:
        """Refuse an output that would overwrite the study's mesh file."""
        if (source := mesh_file(study)) and source.path:
            self._refuse_overwriting(source.path, "the study's mesh")

    def _refuse_overwriting(self, path: Path, role: str) -> None:
        if flag := self._flags.get(_identity(path)):
            raise InputError(f"--{flag} would overwrite {path}, {role}. Give another name.")


def is_saved_run(path: Path) -> bool:
    return path.is_file() and zipfile.is_zipfile(path)
