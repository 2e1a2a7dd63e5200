"""A saved run on a plain function: every evaluation and every decision, but not the function."""

import json
import zipfile
from collections.abc import Callable
from concurrent.futures import Executor
from typing import IO, Any

import numpy as np

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.models.function.evaluations import Evaluations, keys_of
from explorer.parameters.ranges import Box
from explorer.runs.function import Path
from explorer.storage.zip_files import (
    FUNCTION_KIND,
    opened,
    read_array,
    read_choice,
    read_index,
    write_array,
    write_rows,
)
from explorer.study import toml
from explorer.study.study import Study, from_settings, plain

FORMAT = 1


def write(study: Study, function: Evaluations, path: Path | None, file: IO[bytes]) -> None:
    """A run that failed before its step 0 has no path."""
    function.collect()
    keys = list(dict.fromkeys([*(path.used if path else ()), *function.known]))
    description: dict[str, Any] = {"kind": FUNCTION_KIND, "format": FORMAT, "study": toml.sectioned(plain(study))}
    description |= {"shape": function.shape, "own_norm": function.norm is not None}
    if path:
        steps = [{"selected": choice[-1], "marked": choice, "manual": manual} for choice, manual in path.steps]
        description["path"] = {key: value for key, value in vars(path).items() if key != "used"} | {"steps": steps}
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("run.json", json.dumps(description))
        write_array(archive, "points", np.frombuffer(b"".join(keys)).reshape(-1, study.parameters))
        write_rows(
            archive, "values", (len(keys), int(np.prod(function.shape or ()))), map(function.known.__getitem__, keys)
        )


def _no_mesh(name: str) -> Any:
    raise ValueError("its study names a mesh")


def read(
    data: bytes,
    call: Callable[[Array], Any],
    norm: Callable[[Array], float] | None,
    executor: Executor | None,
    limits: Limits,
) -> tuple[Study, Evaluations, Path | None]:
    with opened(data, FUNCTION_KIND, FORMAT, limits) as (archive, description):
        if description["own_norm"] != (norm is not None):
            raise InputError(f"This run was made {'without a' if norm else 'with its own'} 'norm'. Load it likewise.")
        study = from_settings(toml.flatten(description["study"]), _no_mesh, limits)
        function = Evaluations(call, norm, Box(study.ranges), executor)
        points, values = (read_array(archive, name).astype(float) for name in ("points", "values"))
        function.shape = tuple(map(int, description["shape"])) if len(points) else None
        shapes = (len(points), study.parameters), (len(points), np.prod(function.shape or ()))
        if (points.shape, values.shape) != shapes or not np.isfinite(values).all():
            raise ValueError("its values do not belong to its study")
        keys, saved = keys_of(points), description.get("path")
        function.known.update(zip(keys, values))
        if not saved:
            return study, function, None
        steps = [(read_choice(step), step["manual"] is True) for step in saved["steps"]]
        solves, probes = [int(count) for count in saved["solves"]], int(saved["probes"])
        if len(solves) != len(steps) + 1 or not 0 <= probes <= solves[-1] <= len(keys):
            raise ValueError("its counts do not belong to its values")
        checks = probes, saved["refuted"] is True, int(saved["blind_at"]), read_index(saved["goal"])
        return study, function, Path(steps, solves, keys[: solves[-1]], *checks)
