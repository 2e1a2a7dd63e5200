"""`FunctionRun`: the public interface of a run on a plain function."""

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
from explorer.base.findings import warnings_of
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.models.function.evaluations import Evaluations
from explorer.runs.function_stage import FunctionStage
from explorer.runs.run import AdaptiveRun
from explorer.runs.stages import Stages
from explorer.storage import saved_function_run
from explorer.study import keys
from explorer.study.base_study import box_of, parameter_findings
from explorer.study.function_study import FunctionStudy


def _require_callables(function: Any, norm: Any) -> None:
    for name, value in (("function", function), ("norm", abs if norm is None else norm)):
        if not callable(value):
            raise InputError(f"'{name}' must be something to call, not {quoted(value)}.")


class FunctionRun(BaseRun):
    """Adaptive interpolation of any function from the parameter box to numbers or arrays.

    A new run is at step 0. If the function raises, the run stays at its last step and keeps all other evaluations. If
    that happens in the constructor, the run is the error's attribute `run`.

    Parameters
    ----------
    function : callable
        Takes y, an array of M numbers, and returns a number or an array of one fixed shape.
    parameters : int
        The number M of parameters.
    norm : callable, optional
        Measures one value of the function. The default is the Euclidean norm.
    executor : concurrent.futures.Executor, optional
        Evaluates the function in parallel.
    limits : Limits, optional
        How large the run may be.
    **settings
        The keys `names`, `ranges` and `distributions` of a `Study`, and those of its method and stopping rule. The
        default algorithm is "gerstner-griebel".

    Raises
    ------
    InputError
        If a setting is wrong, or needs a diffusion problem.
    RuleError
        If the function returns anything but finite, real numbers of one shape.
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
        warnings_of(parameter_findings(study), saved=False)  # raises any refusal
        self._begin(study, Evaluations(function, norm, box_of(study), executor))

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
        """The engine's run. Making it evaluates the function, and if that fails, the next use tries again."""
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
        """Open a saved run. No evaluation is repeated.

        Parameters
        ----------
        path : str or path
            A file written by `save`.
        function : callable
            The function that the run was made with. The file does not hold it, and cannot check that it is the same.
        norm : callable, optional
            The norm that the run was made with.
        executor : concurrent.futures.Executor, optional
            Evaluates the function in parallel.
        limits : Limits, optional
            How large the file and the run may be.
        **stop
            Keys of a stopping rule, such as `tolerance` or `steps`. If any is given, they replace the whole saved rule.

        Returns
        -------
        FunctionRun

        Raises
        ------
        InputError
            If the file is no saved run of a function, or a key is not one of the stopping rule.
        """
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
        """Write the run and all its evaluations to a file. The function itself is not saved.

        Parameters
        ----------
        path : str or path
            The zip file to write.
        """
        if "_run" in vars(self):
            super().save(path)
        else:  # step 0 has failed, so there are only evaluations
            with replacing(pathlib.Path(path)) as scratch, scratch.open("wb") as file:
                saved_function_run.write(self._study, self._function, None, file)

    def statistics(self, n: int = -1) -> FunctionStatistics:
        """Compute the mean, standard deviation and Sobol indices of a step's surrogate, with no sampling.

        Parameters
        ----------
        n : int, optional
            The step, counted as in a list. The default is the last.

        Returns
        -------
        FunctionStatistics
            It has `mean` and `std` in the function's shape, `sobol_first` and `sobol_total` with the parameters along
            an extra first axis, and `warnings`.

        Raises
        ------
        InputError
            If the run has no step n.

        Warns
        -----
        UserWarning
            If the surrogate has only one point, and so is constant.
        """
        return cast(FunctionStatistics, self._run.statistics(self._result(n)))
