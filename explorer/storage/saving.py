"""Saving any run."""

from pathlib import Path
from typing import IO

from explorer.base.files import replacing
from explorer.runs.function_stage import FunctionStage
from explorer.runs.run import AdaptiveRun
from explorer.storage import saved_function_run, saved_run


def write(run: AdaptiveRun, file: IO[bytes]) -> None:
    stage = run.current
    if isinstance(stage, FunctionStage):
        saved_function_run.write(run.study, stage.model.function, stage.path(stage.last), file)
    else:
        saved_run.write(run, file)


def save(run: AdaptiveRun, path: Path) -> None:
    """The file is replaced only once the new one is complete."""
    with replacing(path) as scratch, scratch.open("wb") as file:
        write(run, file)
