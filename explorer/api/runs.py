"""Runs as users drive them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from explorer.adaptive.model import FunctionModel
from explorer.analysis.statistics import Statistics
from explorer.api.surrogate import Surrogate, reference_points
from explorer.base.errors import InputError, quoted
from explorer.base.files import read_file
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.types import Array
from explorer.diffusion.coefficient import Box
from explorer.sparse.indices import Index, from_levels, to_levels
from explorer.sparse.rule import rule
from explorer.study import archive, keys, report
from explorer.study.experiment import Experiment
from explorer.study.runner import Runner
from explorer.study.study import Study


@dataclass(frozen=True)
class Step:
    """Λ_n and what is marked next, as in the report."""

    n: int
    points: int
    solves: int
    estimate: float | None
    bound: float | None
    selected: tuple[int, ...] | None
    marked: tuple[tuple[int, ...], ...]
    manual: bool


class _Stepping:
    """What runs on the diffusion problem and on plain functions have in common. `n` counts as in a list."""

    _run: Runner

    def _unpack(self, vectors: Array) -> Array:
        raise NotImplementedError

    def _number(self, n: int) -> int:
        if not -self._run.last - 1 <= n <= self._run.last:
            raise InputError(f"There is no step {n}: the run has steps 0 to {self._run.last}.")
        return n % (self._run.last + 1)

    def _step(self, n: int) -> Step:
        entry = report.step_entry(self._run, n)
        entry["selected"] = entry["selected"] and tuple(entry["selected"])
        entry["marked"] = tuple(map(tuple, entry["marked"]))
        return Step(**entry)

    def _index(self, levels: Sequence[int]) -> Index:
        count = self._run.study.parameters
        if not isinstance(levels, Iterable) or len(levels) != count or any(k < 0 or k != int(k) for k in levels):
            raise InputError(f"'mark' takes a list of indices, each of {count} whole numbers, not {quoted(levels)}.")
        return from_levels(levels)

    @property
    def history(self) -> list[Step]:
        return [self._step(n) for n in range(self._run.last + 1)]

    @property
    def stop_reason(self) -> str | None:
        """Why the study's stopping rule ends the run at its last step, or None if it does not."""
        stop = self._run.stop()
        return stop.reason if stop else None

    def step(self, mark: Iterable[Sequence[int]] = ()) -> Step:
        """Take one step, whatever the stopping rule says. `mark` gives indices of the margin to take by hand."""
        self._run.step(choice=[self._index(levels) for levels in mark])
        return self._step(self._run.last)

    def finish(self) -> Self:
        """Step until the stopping rule, a limit or rounding error ends the run."""
        self._run.finish()
        return self

    def indices(self, n: int = -1) -> list[tuple[int, ...]]:
        """Λ_n."""
        snapshot = self._run.loop.snapshot(self._number(n))
        return [to_levels(index, self._run.study.parameters) for index in snapshot.where(snapshot.member)]

    def candidates(self, n: int = -1) -> dict[tuple[int, ...], float]:
        """η for each candidate."""
        return report.candidate_etas(self._run, self._number(n))

    def surrogate(self, n: int = -1) -> Surrogate:
        return Surrogate(self._run.study, self._run.interpolant(self._number(n)), self._unpack)


class Run(_Stepping):
    """Adaptive collocation of a study's diffusion problem. It starts at step 0."""

    _run: Experiment

    def __init__(self, study: Study, *, executor: Executor | None = None) -> None:
        self._run = Experiment(study, executor)

    @classmethod
    def _of(cls, experiment: Experiment) -> Self:
        run = cls.__new__(cls)
        run._run = experiment
        return run

    @classmethod
    def load(
        cls, path: str | PathLike[str], *, executor: Executor | None = None, limits: Limits = DEFAULT_LIMITS
    ) -> Self:
        """Open a saved run. No solve is repeated."""
        return cls._of(archive.read(read_file(Path(path), limits), limits, executor))

    def save(self, path: str | PathLike[str]) -> None:
        archive.save(self._run, Path(path))

    def _unpack(self, vectors: Array) -> Array:
        return self._run.problem.space.on_vertices(vectors)

    @property
    def study(self) -> Study:
        return self._run.study

    @property
    def vertices(self) -> Array:
        """The mesh vertices, one a row, in the order in which fields list their values."""
        return self._run.problem.space.mesh.vertices.copy()

    @property
    def cells(self) -> Array:
        return self._run.problem.space.mesh.cells.copy()

    def solve(self, y: ArrayLike | Mapping[str, Any]) -> Array:
        """The finite element solution at y, which is given as for a surrogate. The run is not charged."""
        points, shape = reference_points(self.study, y)
        return self._unpack(np.array(list(self._run.model.solves(points)))).reshape(*shape, -1)

    def statistics(self, n: int = -1) -> Statistics:
        return self._run.statistics(self._number(n))

    def error(self, n: int = -1) -> float:
        """The sampled error of S_Λ u. The first call makes the reference solves."""
        return self._run.curves.error(self._number(n))

    def sharp_bound(self, n: int = -1) -> float | None:
        """The sampled sharp bound, or None on Gauss nodes."""
        return self._run.curves.sharp_bound(self._number(n))

    def branch(self, n: int = -1) -> Self:
        """A new run with the steps up to n. The two share their solves."""
        return self._of(self._run.branch(self._number(n)))

    def report(self, *, candidates: bool = False, error: bool = False) -> dict[str, Any]:
        """What `explorer run --json` prints."""
        return report.report(self._run, candidates, error)


class FunctionRun(_Stepping):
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
        for key in map(keys.key_named, settings):
            if key in keys.SECTIONS["problem"] and key not in ("names", "ranges"):
                raise InputError(f"'{key}' describes a diffusion problem, and a plain function has none.")
        # The study supplies the box, the method and the stopping rule. Its modes are never evaluated.
        study = Study(limits=limits, modes="m", parameters=parameters, **{"algorithm": "gerstner-griebel", **settings})
        if study.algorithm in ("residual", "guignard-nobile") or study.criterion == "sharp":
            raise InputError("A plain function has no residual. Use 'gerstner-griebel', 'smolyak' or an own estimator.")
        if study.algorithm == "smolyak" and settings.get("tolerance"):
            raise InputError("Smolyak has no estimate of a plain function's error to compare with a 'tolerance'.")
        self._model = FunctionModel(
            function, norm, rule(study.nodes, study.growth), Box(study.ranges), study.p, executor
        )
        self._run = Runner(study, self._model)

    def _unpack(self, vectors: Array) -> Array:
        return vectors.reshape(len(vectors), *(self._model.shape or ()))
