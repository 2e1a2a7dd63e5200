"""A run on a plain function, as users drive it."""

import os
import pathlib
from collections.abc import Callable
from concurrent.futures import Executor
from functools import cached_property
from typing import Any, Self

from numpy.typing import ArrayLike

from explorer.analysis.statistics import FunctionStatistics
from explorer.api.base_run import Stepping
from explorer.api.surrogate import Surrogate
from explorer.base.errors import InputError, quoted
from explorer.base.files import read_file, replacing
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.models.function.evaluations import Evaluations
from explorer.parameters.ranges import Box
from explorer.runs.function import FunctionRunner, check_study
from explorer.storage import saved_function_run
from explorer.study import keys
from explorer.study.study import Study


def _require_callables(function: Any, norm: Any) -> None:
    for name, value in (("function", function), ("norm", abs if norm is None else norm)):
        if not callable(value):
            raise InputError(f"'{name}' must be something to call, not {quoted(value)}.")


class FunctionRun(Stepping):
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
        for key in map(keys.key_named, settings):
            if key in keys.SECTIONS["problem"] and key not in keys.OF_PARAMETERS:
                raise InputError(f"'{key}' describes a diffusion problem, and a plain function has none.")
        # The study supplies the box, the method and the stopping rule. Its modes are never evaluated.
        study = Study(limits=limits, modes="m", parameters=parameters, **{"algorithm": "gerstner-griebel", **settings})
        self._begin(study, Evaluations(function, norm, Box(study.ranges), executor))

    def _begin(self, study: Study, function: Evaluations) -> None:
        check_study(study)  # a refusal leaves no run to save
        self._study, self._function = study, function
        try:
            self._run  # noqa: B018
        except BaseException as error:
            error.run = self  # type: ignore[attr-defined]
            error.add_note("This error's attribute `run` has the evaluations so far. Save it, or step it to try again.")
            raise

    @cached_property
    def _run(self) -> FunctionRunner:  # type: ignore[override]
        """Step 0 evaluates the function. If that fails, the next use tries again."""
        return FunctionRunner(self._study, self._function)

    @classmethod
    def _of(cls, runner: FunctionRunner) -> Self:
        run = cls.__new__(cls)
        run._run, run._study, run._function = runner, runner.study, runner.model.function
        return run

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
            return cls._of(FunctionRunner.along(steps, study, known))
        run = cls.__new__(cls)
        run._begin(study, known)
        return run

    def save(self, path: str | os.PathLike[str]) -> None:
        """With every evaluation, also those of a step that failed."""
        run = vars(self).get("_run")
        with replacing(pathlib.Path(path)) as scratch, scratch.open("wb") as file:
            saved_function_run.write(
                run.study if run else self._study, self._function, run and run.path(run.last), file
            )

    def statistics(self, n: int = -1) -> FunctionStatistics:
        return self._run.statistics(self._result(n))

    def _surrogate(self, n: int) -> Surrogate:
        return Surrogate(self._run.study, self._run.interpolant(n), self._unpack)

    def _unpack(self, vectors: Array) -> Array:
        return vectors.reshape(len(vectors), *(self._function.shape or ()))
