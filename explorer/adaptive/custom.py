"""Users' own estimators and marking rules."""

import re
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from pathlib import Path
from traceback import extract_tb
from typing import Any, TypeVar, cast

import numpy as np

from explorer.adaptive.algorithms import ALGORITHMS, OWN_ESTIMATORS, OWN_MARKINGS
from explorer.adaptive.estimators import residuals
from explorer.adaptive.ledger import NEVER
from explorer.adaptive.loop import Loop
from explorer.adaptive.marking import MARKINGS, ranked
from explorer.base.errors import InputError, LimitError, RuleError, StoppedError, quoted
from explorer.executors.cluster import ClusterError
from explorer.sparse.indices import Index, envelope, label, to_levels

_PACKAGE = Path(__file__).parent.parent


class Candidate:
    """An index of the margin, as an own estimator or marking rule sees it. It is valid during that call only."""

    def __init__(self, loop: Loop, number: int) -> None:
        self._loop, self._number = loop, number
        self._index = loop.ledger.indices[number]

    def __repr__(self) -> str:
        return f"Candidate{self.index}"

    @property
    def index(self) -> tuple[int, ...]:
        """The levels k_1 … k_M."""
        return to_levels(self._index, self._loop.model.parameters)

    @property
    def in_reduced_margin(self) -> bool:
        return self._loop.ledger.admissible[self._number] != NEVER

    @property
    def work(self) -> int:
        """W(k), the number of points that the index adds."""
        return self._loop.model.rule.work(self._index)

    @property
    def envelope(self) -> list["Candidate"]:
        """The indices that would join Λ if this one were marked, itself last."""
        ledger = self._loop.ledger
        return [Candidate(self._loop, ledger.numbers[index]) for index in envelope([self._index], ledger.members)]

    @property
    def neighbour_surpluses(self) -> dict[int, float]:
        """‖Δ_(k-e_m) u‖ for each backward neighbour in Λ, by the position m (from 0) in which it differs."""
        ledger, model = self._loop.ledger, self._loop.model
        return {m: model.surplus_norm(ledger.indices[parent]) for m, parent in sorted(ledger.parents[self._number])}

    @property
    def residual(self) -> float:
        """The paper's estimator ‖Δ_k(a∇u_n)‖. It costs no solve, and needs nested nodes."""
        if self._loop.model.residual is None:
            raise ValueError("the residual needs a diffusion problem and nested nodes")
        return next(iter(residuals(self._loop, [self._number])))

    def surplus(self) -> float:
        """‖Δ_k u‖. This solves at the points of the envelope, and the run is charged for them."""
        self._loop.solve_and_count(envelope([self._index], self._loop.ledger.members))
        return self._loop.model.surplus_norm(self._index)

    @property
    def eta(self) -> float:
        """The estimator of the present run. For marking rules."""
        return float(self._loop.ledger.etas.latest[self._number])

    @property
    def score(self) -> float:
        """The profit where profits decide, and otherwise the estimator. For marking rules."""
        return float(self._loop.scores[self._number])


OwnEstimator = TypeVar("OwnEstimator", bound=Callable[[Candidate], float])
OwnMarking = TypeVar("OwnMarking", bound=Callable[[list[Candidate]], Candidate | Iterable[Candidate]])


def estimator(function: OwnEstimator) -> OwnEstimator:
    """Offer `function(candidate) -> float` as an algorithm, under the function's name with hyphens.

    It is called for every index of the margin at every step.
    """
    name = _name(function, taken=ALGORITHMS)

    def estimate(loop: Loop, numbers: list[int]) -> Iterator[float]:
        for number in numbers:
            who = f"The estimator '{name}', at index {label(loop.ledger.indices[number], loop.model.parameters)},"
            eta = _guarded(who, function, Candidate(loop, number))
            if not isinstance(eta, Real | np.bool_) or not 0 <= cast(float, eta) < 1e300:
                raise RuleError(f"{who} returned {quoted(eta)}. It must return a finite number that is not negative.")
            yield float(eta)

    OWN_ESTIMATORS[name] = estimate
    return function


def marking(function: OwnMarking) -> OwnMarking:
    """Offer `function(candidates) -> some of them` as a marking rule, under the function's name with hyphens.

    The candidates come best first. The envelopes of those returned are marked, and the first counts as k*.
    """
    name = _name(function, taken=MARKINGS)

    def choose(candidates: list[Candidate]) -> list[Any]:
        chosen = function(candidates)
        return list(chosen) if isinstance(chosen, Iterable) else [chosen]

    def mark(loop: Loop) -> tuple[Index, list[Index]]:
        candidates = [Candidate(loop, number) for number in ranked(loop.scores, loop.ledger.indices)]
        who = f"The marking rule '{name}', with {label(candidates[0]._index, loop.model.parameters)} leading,"
        chosen = _guarded(who, choose, candidates)
        if not chosen or not all(isinstance(c, Candidate) and c._index not in loop.ledger.members for c in chosen):
            raise RuleError(f"{who} returned {quoted(chosen)}. It must return one or more of its candidates.")
        return chosen[0]._index, [candidate._index for candidate in chosen]

    OWN_MARKINGS[name] = mark
    return function


def _name(function: Callable[..., Any], taken: Iterable[str]) -> str:
    name = re.sub(r"[\W_]+", "-", getattr(function, "__name__", "own")).strip("-").lower()
    if not name or name.replace("-", "") in [other.replace("-", "") for other in taken]:
        raise InputError(f"The name {quoted(name)} is taken. Give the function another.")
    return name


def _guarded(who: str, function: Callable[[Any], Any], argument: Any) -> Any:
    try:
        return function(argument)
    except (LimitError, StoppedError, ClusterError, MemoryError):
        raise
    except Exception as error:
        raise RuleError(f"{who} raised {type(error).__name__}: {error}{_place(error)}") from error


def _place(error: Exception) -> str:
    """The innermost line of the user's own code, which is any outside this package and the installed ones."""
    frames = [frame for frame in extract_tb(error.__traceback__) if _PACKAGE not in Path(frame.filename).parents]
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    for frame in [frame for frame in frames if not frame.filename.startswith(libraries)][-1:] or frames[:1]:
        return f"\nIn {Path(frame.filename).name}, line {frame.lineno}" + (f":\n  {frame.line}" if frame.line else ".")
    return ""
