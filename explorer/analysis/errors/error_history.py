"""The sampled error and sharp bound of a run, step by step."""

from collections.abc import Sequence
from threading import RLock

from explorer.analysis.bounds.sharp_bound import SharpBound
from explorer.analysis.context import MeasurementContext
from explorer.analysis.errors.sampled_error import SampledError
from explorer.analysis.sampling.sample import Sample, standard_error
from explorer.analysis.sampling.second_sample import largest_error
from explorer.base import memory
from explorer.base.types import Progress, silent
from explorer.sparse.indices import Index


class ErrorHistory:
    """Measures the error and the sharp bound of a stage, one step after another.

    Its lists hold the steps measured so far, and only grow.
    """

    def __init__(self, context: MeasurementContext) -> None:
        self.errors: list[float] = []
        self.sharp_bounds: list[float] = []
        # ‖r‖ / a_min, which lies between the paper's bound and the sharp one. Only an affine coefficient has it.
        self.residual_bounds: list[float] = []
        # Whether the last of `errors` comes from tails that the sample covers poorly.
        self.is_doubtful = False
        self._largest_errors: dict[tuple[int, bool], float] = {}
        self.context, self._loop, self._model = context, context.loop, context.model
        self._lock = RLock()
        self.release()

    def release(self) -> None:
        """Free the working arrays. Measuring further steps rebuilds them."""
        with self._lock:
            self._error: SampledError | None = None
            self._sharp: SharpBound | None = None
            self._error_steps = self._sharp_steps = 0
            self.context.held.update(error=0, sharp=0)

    def take_over(self, other: "ErrorHistory", last: int) -> None:
        """Copy the values of a run that has the same steps up to `last`."""
        self.errors[:], self.sharp_bounds[:] = other.errors[: last + 1], other.sharp_bounds[: last + 1]
        self.residual_bounds[:] = other.residual_bounds[: last + 1]

    @property
    def sample(self) -> Sample:
        return self.context.sample

    def error(self, n: int, progress: Progress = silent) -> float:
        with self._lock:
            while len(self.errors) <= n:
                error = self._error or self._new_error(progress)
                progress("Measuring the error", self._error_steps, n + 1)
                self._error = None  # an interrupted update must not be used again
                error.add(self.context.joining(self._error_steps))
                self._error, self._error_steps = error, self._error_steps + 1
                if self._error_steps > len(self.errors):
                    self.errors.append(self.sample.norm(error.sizes()))
                    if self._error_steps > n:
                        self.is_doubtful = self.sample.covers_poorly(error.sizes(), self.context.members(n))
        return self.errors[n]

    def _new_error(self, progress: Progress) -> SampledError:
        self.context.held["error"] = 0
        floats = self._check_error_memory()
        self._error_steps = 0
        self._error = SampledError(self.sample, progress)
        self.context.held["error"] = floats
        return self._error

    def _check_error_memory(self) -> int:
        """Refuse the measurement if it has no room. Returns the floats that the reference solutions take."""
        floats = len(self.sample.points) * self._model.problem.space.size
        self.context.check_memory(memory.sampled_error_peak(floats) - self.sample.floats(), "The true error")
        return floats

    def error_at(self, n: int, progress: Progress = silent) -> SampledError:
        """The errors at step n, as a separate object that can try out further indices."""
        return self.error_of(self.context.members(n), progress)

    def error_of(self, indices: Sequence[Index], progress: Progress = silent) -> SampledError:
        self._check_error_memory()
        error = SampledError(self.sample, progress)
        error.add(indices)
        return error

    def standard_error(self, indices: Sequence[Index], progress: Progress = silent) -> float:
        """A heuristic for the sampling error in the error of the surrogate on these indices."""
        return standard_error(self.sample.norms_of_parts(self.error_of(indices, progress).sizes()))

    def largest_error(self, n: int, keep_margin: bool, progress: Progress = silent) -> float:
        """The largest error of step n that a search of the box finds. It is the norm for p = ∞."""
        if (n, keep_margin) not in self._largest_errors:
            indices = self._loop.snapshot(n).result_indices(keep_margin)
            sizes = self.error_of(indices, progress).sizes()
            surrogate = self.context.pointwise(indices, "The true error", progress)
            self._largest_errors[n, keep_margin] = largest_error(self.sample, sizes, surrogate)
        return self._largest_errors[n, keep_margin]

    def sharp_bound(self, n: int, progress: Progress = silent) -> float | None:
        """The sampled sharp bound of step n, or None if the nodes are not nested."""
        if not self._model.rule.nested:
            return None
        with self._lock:
            while len(self.sharp_bounds) <= n:
                sharp = self._sharp or self._new_sharp()
                for index in self.context.joining(self._sharp_steps):
                    if index not in sharp.members:
                        progress("Measuring the sharp bound", self._sharp_steps, n + 1)
                        self._sharp = None
                        sharp.add([index])
                        self._sharp = sharp
                self._sharp_steps += 1
                if self._sharp_steps > len(self.sharp_bounds):
                    norms, bounds = sharp.sizes()
                    if norms is not None:
                        self.residual_bounds.append(self.sample.norm(norms) / self._model.problem.coefficient.a_min)
                    self.sharp_bounds.append(self.sample.norm(bounds))
        return self.sharp_bounds[n]

    def _new_sharp(self) -> SharpBound:
        mesh = self._model.problem.space.mesh
        floats = memory.sharp_bound(len(self.sample.points), len(mesh.cells), mesh.dimension)
        self.context.check_memory(floats - self.context.held["sharp"], "The sharp bound")
        self._sharp_steps, self.context.held["sharp"] = 0, floats
        self._sharp = SharpBound(self.sample)
        return self._sharp
