"""Saving a run while the command works: checkpoints, and a rescue file for steps that would be lost."""

import os
import shlex
import tempfile
import time
from itertools import count
from pathlib import Path

from explorer.base.errors import InputError
from explorer.base.files import is_stream
from explorer.cli.monitor import Monitor, cause
from explorer.runs.run import AdaptiveRun
from explorer.storage import saving

_CHECKPOINT_SECONDS = 2.0
_CHECKPOINT_SHARE = 0.05  # of the running time, at most


class Checkpoints:
    """Saves a run to `path` from time to time, and knows which file has its latest steps."""

    def __init__(self, run: AdaptiveRun, source: Path, path: Path | None, monitor: Monitor) -> None:
        self._run, self._source, self._monitor = run, source, monitor
        # A pipe can take only one file, so it gets no checkpoints.
        self._path = None if path is None or is_stream(path) else path
        self._due = 0.0
        # The file with the most steps of the run, and the last step in it.
        self._kept = (source, run.last) if run.last and source.is_file() else None

    def checkpoint(self) -> None:
        """Save the run if a checkpoint is due."""
        if self._path and time.monotonic() > self._due:
            self.save("A checkpoint failed")

    def save(self, loss: str = "--save") -> None:
        """Save the run now, if there is a path. The message about a failure begins with `loss`."""
        if self._path:
            started = time.monotonic()
            with self._monitor.surviving(loss):
                self._write(self._path)
            self._due = time.monotonic() + max(_CHECKPOINT_SECONDS, (time.monotonic() - started) / _CHECKPOINT_SHARE)

    def _write(self, path: Path) -> None:
        saving.save(self._run, path)
        self._kept = path, self._run.last

    def rescue(self) -> None:
        """If some steps are in no file yet, save the run in the working folder, or else in the temporary one."""
        if self._kept and self._kept[1] == self._run.last:
            return
        stem = "run" if is_stream(self._source) else self._source.stem[:50].partition(".rescued")[0]
        for folder in (Path, lambda: Path(tempfile.gettempdir())):
            try:
                names = (folder() / f"{stem}.rescued{f'-{n}' if n > 1 else ''}.zip" for n in count(1))
                self._write(next(name for name in names if not os.path.lexists(name)))
                return
            except (InputError, MemoryError, OSError) as error:
                failure = cause(error)
        self._monitor.fail(f"The run could not be saved elsewhere: {failure}")

    def advice(self) -> str:
        """Sentences on where the run is saved and how to continue it, or "" if it is not saved."""
        if self._kept is None:
            return ""
        path, step = self._kept
        return f"The run is saved up to step {step}. To go on: explorer run {shlex.quote(str(path))}"
