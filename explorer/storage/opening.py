"""Opening a file that may be a study or a saved run."""

from concurrent.futures import Executor
from pathlib import Path

from explorer.base.files import read_file
from explorer.base.limits import Limits
from explorer.base.types import Progress, silent
from explorer.runs.run import AdaptiveRun, begin
from explorer.storage import saved_run
from explorer.study.study import from_file


def open_run(path: Path, limits: Limits, executor: Executor | None = None, progress: Progress = silent) -> AdaptiveRun:
    data = read_file(path, limits)
    if saved_run.is_archive(path.name, data):
        return saved_run.read(data, limits, executor, progress)
    return begin(from_file(path, data, limits), executor, progress)
