"""A run on a plain function, as users drive it."""

from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from numpy.typing import ArrayLike

from explorer.adaptive.model import FunctionModel
from explorer.api.stepping import Stepping
from explorer.api.surrogate import Surrogate
from explorer.base.errors import InputError, quoted
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.diffusion.coefficient import Box
from explorer.runs.function import FunctionRunner
from explorer.sparse.rule import rule
from explorer.study import keys
from explorer.study.study import Study, given


class FunctionRun(Stepping):
    """Adaptive interpolation of any function from the parameter box to numbers or arrays.

    `settings` are a study's `names`, `ranges`, and keys of method and stop. `norm` measures one value of the function.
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
        for name, value in (("function", function), ("norm", abs if norm is None else norm)):
            if not callable(value):
                raise InputError(f"'{name}' must be something to call, not {quoted(value)}.")
        for key in map(keys.key_named, settings):
            if key in keys.SECTIONS["problem"] and key not in ("names", "ranges"):
                raise InputError(f"'{key}' describes a diffusion problem, and a plain function has none.")
        # The study supplies the box, the method and the stopping rule. Its modes are never evaluated.
        study = Study(limits=limits, modes="m", parameters=parameters, **{"algorithm": "gerstner-griebel", **settings})
        if study.algorithm in ("residual", "guignard-nobile") or study.criterion == "sharp":
            raise InputError("A plain function has no residual. Use 'gerstner-griebel', 'smolyak' or an own estimator.")
        if study.algorithm == "smolyak" and any(given(study).get(key) for key in ("tolerance", "relative_tolerance")):
            raise InputError("Smolyak has no estimate of a plain function's error to compare with a 'tolerance'.")
        self._model = FunctionModel(
            function, norm, rule(study.nodes, study.growth), Box(study.ranges), study.p, executor
        )
        self._run = FunctionRunner(study, self._model)

    def _surrogate(self, n: int) -> Surrogate:
        return Surrogate(self._run.study, self._run.interpolant(n), self._unpack)

    def _unpack(self, vectors: Array) -> Array:
        return vectors.reshape(len(vectors), *(self._model.shape or ()))
