"""What the description in every saved run has: its kind, its format, its study and its steps."""

import json
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import IO, Any

from explorer.runs.stage import Choice
from explorer.storage.zip_files import read_choice
from explorer.study import toml


@contextmanager
def creating(
    file: IO[bytes], kind: str, version: int, settings: dict[str, Any]
) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    """A new zip and its description, for the block to add to. `zip_files.opened` gives both back."""
    description = {"kind": kind, "format": version, "study": toml.sectioned(settings)}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        yield archive, description
        archive.writestr("run.json", json.dumps(description, allow_nan=False))


def step_entries(steps: Iterable[tuple[Any, Iterable[Any], bool]]) -> list[dict[str, Any]]:
    return [{"selected": selected, "marked": marked, "manual": manual} for selected, marked, manual in steps]


def read_steps(entries: Iterable[dict[str, Any]]) -> list[Choice]:
    return [(read_choice(entry), entry["manual"] is True) for entry in entries]
