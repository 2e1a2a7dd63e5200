"""What every study has: parameters, a method and a stopping rule, checked and unchangeable."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, ClassVar, Self

from explorer.adaptive.algorithms import FORMULA
from explorer.adaptive.formula import Formula
from explorer.base.errors import InputError, quoted
from explorer.base.findings import Finding
from explorer.base.limits import Limits
from explorer.base.summary import summary_html
from explorer.parameters import distributions
from explorer.parameters.measures import UNIFORM
from explorer.parameters.ranges import check_range
from explorer.sparse.rule import Rule, rule
from explorer.study import keys
from explorer.study.combinations import conflict, default_criterion
from explorer.study.tables import TABLES

_DEFAULT_STOP = {"steps": 20, "solves": 5000, "relative_tolerance": 1e-6}


class BaseStudy(keys.CommonKeys):
    """A subclass adds a kind of problem: `Study` the diffusion equation, and `FunctionStudy` a plain function."""

    _KEYS: ClassVar[tuple[str, ...]] = keys.COMMON_KEYS
    # Why this kind of study has no residual, if it has none.
    _WITHOUT_RESIDUAL: ClassVar[str] = ""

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
    def _with_defaults(cls, given: dict[str, Any], of_the_problem: dict[str, Any]) -> dict[str, Any]:
        """Every key's value. Keys that make no sense together are refused."""
        settings = {key: keys.Keys.param[key].default for key in cls._KEYS} | of_the_problem
        if given.get("nodes") == "clenshaw-curtis":
            settings["growth"] = "doubling"
        settings |= {"criterion": default_criterion(given)} | given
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


def one_for_each_parameter(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The names, ranges and distributions, checked. A single range or distribution serves all parameters."""
    count = settings["parameters"]
    names = settings["names"] or tuple(f"y{number}" for number in range(1, count + 1))
    ranges = settings["ranges"] or ((-1.0, 1.0),)
    ranges = ranges * count if len(ranges) == 1 else ranges
    texts = settings["distributions"] or ("uniform",)
    texts = texts * count if len(texts) == 1 else texts
    found = {"names": names, "ranges": ranges, "distributions": texts}
    for key, entries in found.items():
        if len(entries) != count:
            raise InputError(f"'{key}' has {len(entries)} entries, but there are {count} parameters.")
    for name, (low, high) in zip(names, ranges):
        check_range(name, low, high)
    for text, ends in dict.fromkeys(zip(texts, ranges)):
        distributions.measure(text, *ends)
    return found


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
    ignored = ("preset", "amplitude", "decay", "names", "goal", *TABLES, *keys.SECTIONS["stop"])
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
    return tuple(distributions.cut_by_the_default_range(study.names, study.distributions))


def rule_of(study: BaseStudy) -> Rule:
    pairs = list(zip(study.distributions, study.ranges))
    known = {(text, ends): distributions.measure(text, *ends) for text, ends in set(pairs)}
    if set(known.values()) == {UNIFORM}:
        return rule(study.nodes, study.growth)
    return rule(study.nodes, study.growth, tuple(known[pair] for pair in pairs), study.p < math.inf)
