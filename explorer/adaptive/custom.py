"""Users' own estimators and marking rules."""

import re
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from numbers import Real
from pathlib import Path
from traceback import extract_tb
from typing import Any, TypeVar, cast

import numpy as np

from explorer.adaptive.algorithms import ALGORITHMS, FORMULA, OWN_ESTIMATORS, OWN_MARKINGS
from explorer.adaptive.estimators import residuals
from explorer.adaptive.ledger import NEVER
from explorer.adaptive.loop import Loop
from explorer.adaptive.marking import MARKINGS, ranked
from explorer.base.errors import InputError, LimitError, RuleError, StoppedError, quoted
from explorer.executors.cluster import ClusterError
from explorer.sparse.indices import Index, envelope, label, to_levels

_PACKAGE = Path(__file__).parent.parent


class Candidate:
    """An index of the margin, as your own estimator or marking rule is given it.

    It is valid only during that call.
    """

    def __init__(self, loop: Loop, number: int) -> None:
        self._loop, self._number = loop, number
        self._index = loop.ledger.indices[number]

    def __repr__(self) -> str:
        return f"Candidate{self.index}"

    @property
    def index(self) -> tuple[int, ...]:
        """The multi-index k.

        Returns
        -------
        tuple of int
            The levels k_1 … k_M, which count from 0.
        """
        return to_levels(self._index, self._loop.model.parameters)

    @property
    def in_reduced_margin(self) -> bool:
        """Whether all backward neighbours are in Λ, so that the index can join it alone.

        Returns
        -------
        bool
        """
        return self._loop.ledger.admissible[self._number] != NEVER

    @property
    def work(self) -> int:
        """The work W(k): the number of points that the index adds.

        Returns
        -------
        int
        """
        return self._loop.model.rule.work(self._index)

    @property
    def envelope(self) -> list["Candidate"]:
        """The candidates that would join Λ if this one were marked.

        Returns
        -------
        list of Candidate
            This one comes last.
        """
        ledger = self._loop.ledger
        return [Candidate(self._loop, ledger.numbers[index]) for index in envelope([self._index], ledger.members)]

    @property
    def neighbour_surpluses(self) -> dict[int, float]:
        """The norms ‖Δ_(k-e_m) u‖ of the surpluses of the backward neighbours in Λ.

        Returns
        -------
        dict of int to float
            Each norm by the position m, from 0, in which that neighbour differs.
        """
        ledger, model = self._loop.ledger, self._loop.model
        return {m: model.surplus_norm(ledger.indices[parent]) for m, parent in sorted(ledger.parents[self._number])}

    @property
    def residual(self) -> float:
        """The residual estimator ‖Δ_k(a∇u_n)‖. It costs no solve.

        Returns
        -------
        float

        Raises
        ------
        ValueError
            If the run is of a plain function, or its nodes are not nested.
        """
        if self._loop.model.residual is None:
            raise ValueError("the residual needs a diffusion problem and nested nodes")
        return next(iter(residuals(self._loop, [self._number])))

    def surplus(self) -> float:
        """Compute the norm ‖Δ_k u‖ of the true surplus.

        This solves at the points of the envelope, and those count among the run's solves.

        Returns
        -------
        float

        Raises
        ------
        InputError
            If the solves would pass a limit.
        """
        self._loop.solve_and_count(envelope([self._index], self._loop.ledger.members))
        return self._loop.model.surplus_norm(self._index)

    @property
    def eta(self) -> float:
        """The value of the run's estimator for this index, for use in a marking rule.

        Returns
        -------
        float
        """
        return float(self._loop.ledger.etas.latest[self._number])

    @property
    def score(self) -> float:
        """The value by which the candidates are ranked, for use in a marking rule.

        Returns
        -------
        float
            The profit if the run marks by profits, and otherwise `eta`.
        """
        return float(self._loop.scores[self._number])


OwnEstimator = TypeVar("OwnEstimator", bound=Callable[[Candidate], float])
OwnMarking = TypeVar("OwnMarking", bound=Callable[[list[Candidate]], Candidate | Iterable[Candidate]])


def estimator(function: OwnEstimator) -> OwnEstimator:
    """Register a function as an estimator. Use it as a decorator.

    Its name, with hyphens for underscores, becomes a value of a study's `algorithm`. A run calls it for every index of
    the margin at every step. If it raises or returns a bad value, the step raises `RuleError`.

    Parameters
    ----------
    function : callable
        Takes a `Candidate`, and returns a finite number that is not negative.

    Returns
    -------
    callable
        The same function.

    Raises
    ------
    InputError
        If a built-in algorithm has that name.
    """
    name = _name(function, taken=(*ALGORITHMS, FORMULA))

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
    """Register a function as a marking rule. Use it as a decorator.

    Its name, with hyphens for underscores, becomes a value of a study's `marking`. If it raises or returns no
    candidate, the step raises `RuleError`.

    Parameters
    ----------
    function : callable
        Takes a list of `Candidate`, best first, and returns one or more of them. Their envelopes are marked, and the
        first counts as k*.

    Returns
    -------
    callable
        The same function.

    Raises
    ------
    InputError
        If a built-in marking rule has that name.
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
    """The function's name as a study spells it. A name in `taken` is refused."""
    name = re.sub(r"[\W_]+", "-", getattr(function, "__name__", "own")).strip("-").lower()
    if not name or name.replace("-", "") in [other.replace("-", "") for other in taken]:
        raise InputError(f"The name {quoted(name)} is taken. Give the function another.")
    return name


def _guarded(who: str, function: Callable[[Any], Any], argument: Any) -> Any:
    """Call a user's function, and turn its own errors into a `RuleError` that begins with `who`."""
    try:
        return function(argument)
    except (LimitError, StoppedError, ClusterError, MemoryError):
        raise
    except Exception as error:
        raise RuleError(f"{who} raised {type(error).__name__}: {error}{_user_line(error)}") from error


def _user_line(error: Exception) -> str:
    """Name the innermost line of the traceback that is in neither this package nor an installed library."""
    frames = [frame for frame in extract_tb(error.__traceback__) if _PACKAGE not in Path(frame.filename).parents]
    libraries = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
    for frame in [frame for frame in frames if not frame.filename.startswith(libraries)][-1:] or frames[:1]:
        return f"\nIn {Path(frame.filename).name}, line {frame.lineno}" + (f":\n  {frame.line}" if frame.line else ".")
    return ""
