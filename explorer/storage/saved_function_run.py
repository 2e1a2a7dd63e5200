"""A saved run on a plain function: every evaluation and every decision, but not the function."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import IO, Any

import numpy as np

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.base.types import Array
from explorer.models.function.evaluations import Evaluations, keys_of
from explorer.runs.function_stage import FunctionPath
from explorer.runs.off_grid import OffGridState
from explorer.storage.description import creating, read_steps, step_entries
from explorer.storage.zip_files import (
    FUNCTION_KIND,
    opened,
    read_array,
    read_index,
    write_array,
    write_rows,
)
from explorer.study import toml
from explorer.study.base_study import BaseStudy, box_of, plain
from explorer.study.function_study import FunctionStudy

FORMAT = 1

# The format has this key in its study, where it means nothing.
_PLACEHOLDER = {"modes": ["m"]}


def write(study: BaseStudy, function: Evaluations, path: FunctionPath | None, file: IO[bytes]) -> None:
    """A run that failed before its step 0 has no path."""
    function.collect()
    keys = list(dict.fromkeys([*(path.used if path else ()), *function.known]))
    with creating(file, FUNCTION_KIND, FORMAT, plain(study) | _PLACEHOLDER) as (archive, description):
        description |= {"shape": function.shape, "own_norm": function.norm is not None}
        if path:
            steps = step_entries((choice[-1], choice, manual) for choice, manual in path.steps)
            description["path"] = {"steps": steps, "solves": path.solves, "probes": path.probes, **vars(path.state)}
        write_array(archive, "points", np.frombuffer(b"".join(keys)).reshape(-1, study.parameters))
        shape = len(keys), math.prod(function.shape or ())
        write_rows(archive, "values", shape, map(function.known.__getitem__, keys))


def _study(document: dict[str, Any], limits: Limits) -> FunctionStudy:
    settings = toml.flatten(document)
    return FunctionStudy(limits=limits, **{key: value for key, value in settings.items() if key not in _PLACEHOLDER})


def read(
    data: bytes,
    call: Callable[[Array], Any],
    norm: Callable[[Array], float] | None,
    executor: Executor | None,
    limits: Limits,
) -> tuple[FunctionStudy, Evaluations, FunctionPath | None]:
    with opened(data, FUNCTION_KIND, FORMAT, limits) as (archive, description):
        if description["own_norm"] != (norm is not None):
            raise InputError(f"This run was made {'without a' if norm else 'with its own'} 'norm'. Load it likewise.")
        study = _study(description["study"], limits)
        function = Evaluations(call, norm, box_of(study), executor)
        points, values = (read_array(archive, name).astype(float) for name in ("points", "values"))
        function.shape = tuple(map(int, description["shape"])) if len(points) else None
        shapes = (len(points), study.parameters), (len(points), np.prod(function.shape or ()))
        if (points.shape, values.shape) != shapes or not np.isfinite(values).all():
            raise ValueError("its values do not belong to its study")
        keys, saved = keys_of(points), description.get("path")
        function.known.update(zip(keys, values))
        if not saved:
            return study, function, None
        steps = read_steps(saved["steps"])
        solves, probes = [int(count) for count in saved["solves"]], int(saved["probes"])
        if len(solves) != len(steps) + 1 or not 0 <= probes <= solves[-1] <= len(keys):
            raise ValueError("its counts do not belong to its values")
        state = OffGridState(saved["refuted"] is True, int(saved["blind_at"]), read_index(saved["goal"]))
        return study, function, FunctionPath(steps, solves, keys[: solves[-1]], probes, state)
