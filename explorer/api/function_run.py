"""A run on a plain function, as users drive it."""

import os
import pathlib
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Self, cast

from numpy.typing import ArrayLike

from explorer.analysis.statistics import FunctionStatistics
from explorer.api.base_run import BaseRun
from explorer.base.errors import InputError, quoted
from explorer.base.files import read_file, replacing
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.models.function.evaluations import Evaluations
from explorer.parameters.ranges import Box
from explorer.runs.function_stage import FunctionStage
from explorer.runs.run import AdaptiveRun
from explorer.runs.stages import Stages
from explorer.storage import saved_function_run
from explorer.study import keys
from explorer.study.function_study import FunctionStudy


def _require_callables(function: Any, norm: Any) -> None:
    for name, value in (("function", function), ("norm", abs if norm is None else norm)):
        if not callable(value):
            raise InputError(f"'{name}' must be something to call, not {quoted(value)}.")


class FunctionRun(BaseRun):
    """Adaptive interpolation of any function from the parameter box to numbers or arrays.

    `settings` are a study's `names`, `ranges`, `distributions`, and keys of method and stop. `norm` measures one value.
    """

    def __init__(
        self,
        function: Callable[[Array], ArrayLike],
        parameters: int,
        *,
        norm: Callable[[Array], float] | None = None,
        executor: Executor | None = None,
        limits: Limits = DEFAULT_LIMITS,
        **settings: Any,
    ) -> None:
        _require_callables(function, norm)
        study = FunctionStudy(limits=limits, parameters=parameters, **settings)
        self._begin(study, Evaluations(function, norm, Box(study.ranges), executor))

    def _begin(self, study: FunctionStudy, function: Evaluations) -> None:
        self._study, self._function = study, function
        try:
            self._run  # noqa: B018
        except BaseException as error:
            error.run = self  # type: ignore[attr-defined]
            error.add_note("This error's attribute `run` has the evaluations so far. Save it, or step it to try again.")
            raise

    @cached_property
    def _run(self) -> AdaptiveRun:  # type: ignore[override]
        """Step 0 evaluates the function. If that fails, the next use tries again."""
        return AdaptiveRun(Stages(FunctionStage(self._study, self._function)))

    @classmethod
    def load(
        cls,
        path: str | os.PathLike[str],
        function: Callable[[Array], ArrayLike],
        *,
        norm: Callable[[Array], float] | None = None,
        executor: Executor | None = None,
        limits: Limits = DEFAULT_LIMITS,
        **stop: Any,
    ) -> Self:
        """Open a saved run with the function that it was made with. Keys of `stop` replace its stopping rule."""
        _require_callables(function, norm)
        for key in map(keys.key_named, stop):
            if key not in keys.SECTIONS["stop"]:
                raise InputError(f"A saved run keeps its '{key}'. Only keys of stop can change.")
        data = read_file(pathlib.Path(path), limits)
        study, known, steps = saved_function_run.read(data, function, norm, executor, limits)
        study = study.replace(**dict.fromkeys(keys.SECTIONS["stop"]) | stop) if stop else study
        if steps:
            return cls._of(AdaptiveRun(Stages(FunctionStage.along(steps, study, known))))
        run = cls.__new__(cls)
        run._begin(study, known)
        return run

    def save(self, path: str | os.PathLike[str]) -> None:
        if "_run" in vars(self):
            super().save(path)
        else:  # step 0 has failed, so there are only evaluations
            with replacing(pathlib.Path(path)) as scratch, scratch.open("wb") as file:
                saved_function_run.write(self._study, self._function, None, file)

    def statistics(self, n: int = -1) -> FunctionStatistics:
        return cast(FunctionStatistics, self._run.statistics(self._result(n)))
