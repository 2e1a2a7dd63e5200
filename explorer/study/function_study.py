"""The study of a plain function. Its problem is only the box of parameters."""

from collections.abc import Mapping
from typing import Any

from explorer.base.errors import InputError
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.study import keys
from explorer.study.base_study import BaseStudy

_NO_RESIDUAL = "A plain function has no residual."


class FunctionStudy(BaseStudy):
    _WITHOUT_RESIDUAL = "a plain function has no residual."
    _BY_LOGARITHM = True

    def __init__(self, *, limits: Limits = DEFAULT_LIMITS, **settings: Any) -> None:
        given = {keys.key_named(key): value for key, value in settings.items() if value is not None}
        for key in given:
            if key not in self._KEYS:
                raise InputError(f"'{key}' describes a diffusion problem, and a plain function has none.")
        given = {key: keys.read(key, value) for key, value in ({"algorithm": "gerstner-griebel"} | given).items()}
        if given.get("refine", "none") != "none":
            raise InputError("'refine' cannot be set here: a plain function has no mesh.")
        limits.check("parameters", given.get("parameters", 0), "'parameters'")
        super().__init__(given, self._with_defaults(given, {}), limits)

    @classmethod
    def _uncut_by_default(cls, settings: Mapping[str, Any]) -> tuple[str, ...]:
        return ("lognormal",)

    @classmethod
    def _conflict(cls, key: str, value: Any, others: Mapping[str, Any]) -> str:
        match key:
            case "algorithm" if value in ("residual", "guignard-nobile"):
                return f"{_NO_RESIDUAL} Use 'gerstner-griebel', 'smolyak', 'formula' or an own estimator."
            case "criterion" if value != "bound":
                reasons = {"sharp": _NO_RESIDUAL, "goal": "A plain function is its own goal."}
                return reasons.get(value, "There is no mesh in a plain function.")
            case "tolerance" | "relative_tolerance" if value and others["algorithm"] == "smolyak":
                return "Smolyak has no estimate of a plain function's error to compare with a 'tolerance'."
        return super()._conflict(key, value, others)

    def _from_link(self, settings: dict[str, Any]) -> dict[str, Any]:
        """A link cannot change the function or its box."""
        problem = keys.SECTIONS["problem"]
        method = () if "algorithm" in settings else ("algorithm", "score")
        kept = {key: value for key, value in self._given.items() if key in (*problem, *method)}
        return kept | {key: value for key, value in settings.items() if key not in problem}
