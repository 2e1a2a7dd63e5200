"""What every study has: parameters, a method and a stopping rule, checked and unchangeable."""

import math
from collections.abc import Mapping
from functools import lru_cache
from types import MappingProxyType
from typing import Any, ClassVar, Self

from explorer.adaptive.algorithms import FORMULA
from explorer.adaptive.formula import Formula
from explorer.base.errors import InputError, quoted
from explorer.base.findings import Finding
from explorer.base.limits import Limits
from explorer.base.summary import summary_html
from explorer.diffusion.presets import KNOBS
from explorer.parameters.distributions import parsed
from explorer.parameters.measures import UNIFORM
from explorer.parameters.parameter import (
    DEFAULT_RANGE,
    WHOLE_RANGES,
    Parameter,
    cut_by_the_default_range,
    hint_at_weighted_nodes,
)
from explorer.parameters.ranges import Box
from explorer.sparse.nodes import WEIGHTED_LEJA
from explorer.sparse.rule import Rule, rule
from explorer.study import keys
from explorer.study.combinations import conflict, default_criterion, has_unbounded
from explorer.study.tables import TABLES

_DEFAULT_STOP = {"steps": 20, "solves": 5000, "relative_tolerance": 1e-6}


class BaseStudy(keys.CommonKeys):
    """A subclass adds a kind of problem: `Study` the diffusion equation, and `FunctionStudy` a plain function."""

    _KEYS: ClassVar[tuple[str, ...]] = keys.COMMON_KEYS
    # Why this kind of study has no residual, if it has none.
    _WITHOUT_RESIDUAL: ClassVar[str] = ""
    # Whether a log-normal or log-uniform parameter is interpolated in its logarithm.
    _BY_LOGARITHM: ClassVar[bool] = False

    def __init__(self, given: dict[str, Any], settings: dict[str, Any], limits: Limits) -> None:
        super().__init__(**settings)
        self._given, self._limits = MappingProxyType(given), limits
        self._sealed = True
        formula_of(self)

    def __setattr__(self, name: str, value: Any) -> None:
        if name in keys.KEYS and getattr(self, "_sealed", False):
            raise AttributeError(f"A study does not change. Use study.replace({name}=…) for a changed copy.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseStudy) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{key}={value!r}' for key, value in plain(self).items())})"

    def __str__(self) -> str:
        rows = (f"  {key}: {'; '.join(text.splitlines())}" for key, text in self._summary().items())
        return "\n".join([type(self).__name__, *rows])

    def _repr_html_(self) -> str:
        return summary_html(type(self).__name__, self._summary())

    def _summary(self) -> dict[str, str]:
        shown = {key: getattr(self, key) for key in ("parameters", "algorithm", "nodes", *_DEFAULT_STOP)} | plain(self)
        return {key: keys.as_text(key, shown[key]) for key in keys.KEYS if shown.get(key) is not None}

    def _identity(self, ignored: tuple[str, ...] = ()) -> tuple[Any, ...]:
        return tuple(getattr(self, key) for key in self._KEYS if key not in ignored)

    @classmethod
    def _conflict(cls, key: str, value: Any, others: Mapping[str, Any]) -> str:
        return conflict(key, value, others)

    @classmethod
    def _uncut_by_default(cls, settings: Mapping[str, Any]) -> tuple[str, ...]:
        """The kinds of distribution that are not cut where no range is given."""
        return ()

    @classmethod
    def _check_parameter(cls, name: str, parameter: Parameter, settings: Mapping[str, Any]) -> None:
        parameter.check(name)

    @classmethod
    def _one_for_each_parameter(cls, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The names, ranges and distributions, checked. A single range or distribution serves all parameters."""
        count, uncut = settings["parameters"], cls._uncut_by_default(settings)
        names = settings["names"] or tuple(f"y{number}" for number in range(1, count + 1))
        texts = settings["distributions"] or ("uniform",)
        ranges = settings["ranges"] or tuple(
            WHOLE_RANGES[kind] if (kind := parsed(text)[0]) in uncut else DEFAULT_RANGE for text in texts
        )
        texts, ranges = (entries * count if len(entries) == 1 else entries for entries in (texts, ranges))
        found = {"names": names, "distributions": texts, "ranges": ranges}
        for key, entries in found.items():
            if len(entries) != count:
                raise InputError(f"'{key}' has {len(entries)} entries, but there are {count} parameters.")
        first_names = dict(reversed(list(zip(zip(texts, ranges), names))))
        for text, (low, high) in dict.fromkeys(zip(texts, ranges)):
            name = first_names[text, (low, high)]
            cls._check_parameter(name, _parameter(text, low, high, cls._BY_LOGARITHM), settings)
        return found

    @classmethod
    def _with_defaults(cls, given: dict[str, Any], of_the_problem: dict[str, Any]) -> dict[str, Any]:
        """Every key's value. Keys that make no sense together are refused."""
        settings = {key: keys.Keys.param[key].default for key in cls._KEYS} | of_the_problem
        if given.get("nodes") == "clenshaw-curtis":
            settings["growth"] = "doubling"
        settings |= given
        settings |= cls._one_for_each_parameter(settings)
        if has_unbounded(settings) and "nodes" not in given:
            settings["nodes"] = WEIGHTED_LEJA
        settings["criterion"] = given.get("criterion", default_criterion(settings))
        if settings["algorithm"] == FORMULA and "score" not in given:
            has_none = cls._WITHOUT_RESIDUAL or settings["nodes"] == "gauss-legendre"
            settings["score"] = "surplus" if has_none else "residual"
        for key in given:
            if reason := cls._conflict(key, settings[key], settings):
                raise InputError(f"'{key}' cannot be {quoted(settings[key])} here. {reason}")
        return settings if given.keys() & {*_DEFAULT_STOP, "tolerance"} else settings | _DEFAULT_STOP

    def _from_link(self, settings: dict[str, Any]) -> dict[str, Any]:
        return settings

    def replace(self, **changes: Any) -> Self:
        return type(self)(**{"limits": self._limits, **self._given, **changes})


# The rest are functions, and not methods, because every method of `Study` is public.


def given(study: BaseStudy) -> dict[str, Any]:
    """The keys that were set, as the study's class takes them."""
    return dict(study._given)


def plain(study: BaseStudy) -> dict[str, Any]:
    """The keys that were set, in their usual order, with the mesh by its name."""
    return {key: study.mesh if key == "mesh" else study._given[key] for key in keys.KEYS if key in study._given}


def keys_of(study: BaseStudy) -> tuple[str, ...]:
    """The keys that this kind of study has."""
    return study._KEYS


def limits_of(study: BaseStudy) -> Limits:
    return study._limits


def conflict_in(study: BaseStudy, key: str, value: Any, others: Mapping[str, Any]) -> str:
    """Why this kind of study cannot have this value beside the other settings, or "" if it can."""
    return study._conflict(key, value, others)


def of_same_kind(study: BaseStudy, settings: Mapping[str, Any], limits: Limits) -> BaseStudy:
    """A new study of this kind, with these settings alone."""
    return type(study)(**settings, limits=limits)


def linked_settings(study: BaseStudy, settings: dict[str, Any]) -> dict[str, Any]:
    """What a link's settings come to, on a server that opened on this study."""
    return study._from_link(settings)


def same_path(one: BaseStudy, other: BaseStudy) -> bool:
    """Whether two studies take the same steps, however they are spelled and wherever they stop."""
    ignored = ("preset", *KNOBS, "names", "goal", *TABLES, *keys.SECTIONS["stop"])
    return one._identity(ignored) == other._identity(ignored) and goal_of(one) == goal_of(other)


def goal_of(study: BaseStudy) -> str | None:
    """The text of the quantity that is the study's goal, if it has one."""
    return study.quantities[study.goal] if study._given.get("goal") else None


def formula_of(study: BaseStudy) -> Formula | None:
    """The study's `score`, checked, if it has one."""
    return Formula(study.score, study.parameters, study._limits, study._WITHOUT_RESIDUAL) if study.score else None


def parameter_findings(study: BaseStudy) -> tuple[Finding, ...]:
    """Warnings and refusals about the parameters' distributions."""
    if "ranges" in study._given:
        return ()
    return tuple(cut_by_the_default_range(study.names, _parameters(study)))


def hints(study: BaseStudy) -> list[str]:
    """Changes to the method that would save much."""
    if study.nodes == WEIGHTED_LEJA or study.p == math.inf:
        return []
    return hint_at_weighted_nodes(study.names, _parameters(study))


def _parameters(study: BaseStudy) -> list[Parameter]:
    return [_parameter(text, *ends, study._BY_LOGARITHM) for text, ends in zip(study.distributions, study.ranges)]


_parameter = lru_cache(maxsize=4096)(Parameter)  # so that each works out its measure once


def box_of(study: BaseStudy) -> Box:
    parameters = _parameters(study)
    return Box(
        tuple(parameter.likely_range for parameter in parameters),
        tuple(m for m, parameter in enumerate(parameters) if parameter.is_unbounded),
        tuple(m for m, parameter in enumerate(parameters) if parameter.is_logarithmic),
    )


def rule_of(study: BaseStudy) -> Rule:
    measures = tuple(parameter.measure for parameter in _parameters(study))
    if set(measures) == {UNIFORM}:
        return rule(study.nodes, study.growth)
    return rule(study.nodes, study.growth, measures, study.p < math.inf)
