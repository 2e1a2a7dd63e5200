"""What all measurements of one run share: the sample, and the account of their memory."""

from collections.abc import Sequence

from explorer.adaptive.loop import Loop
from explorer.analysis.sampling.pointwise import Pointwise, working_floats
from explorer.analysis.sampling.sample import Sample
from explorer.base.types import Progress, silent
from explorer.models.pde.diffusion_model import DiffusionModel
from explorer.sparse.indices import Index


class MeasurementContext:
    """The loop, model and sample that a stage's measurements share, and the memory that each of them holds."""

    def __init__(self, loop: Loop, model: DiffusionModel, sample: Sample | None = None) -> None:
        self.loop, self.model, self._sample = loop, model, sample
        # The floats that each measurement keeps from step to step. "earlier" is for the stages on earlier meshes.
        self.held = {"error": 0, "sharp": 0, "total": 0, "fields": 0, "answers": 0, "earlier": 0}
        held = self.held  # a reference to the context would make a cycle, and keep the loop alive
        loop.held_beside = lambda: sum(held.values())

    def branch(self, loop: Loop, model: DiffusionModel) -> "MeasurementContext":
        return MeasurementContext(loop, model, self._sample if model is self.model else None)

    @property
    def sample(self) -> Sample:
        if self._sample is None:
            self._sample = Sample(self.model)
        return self._sample

    def floats(self) -> int:
        """The memory of the run and its measurements, in floats."""
        return self.model.fixed_floats() + self.sample.floats() + sum(self.held.values())

    def check_memory(self, more: int, subject: str) -> None:
        self.loop.limits.check_memory(self.floats() + more, subject)

    def members(self, n: int) -> list[Index]:
        snapshot = self.loop.snapshot(n)
        return snapshot.where(snapshot.member)

    def joining(self, n: int) -> Sequence[Index]:
        """The indices that are new in Λ at step n."""
        return self.loop.records[n - 1].marked if n else self.loop.start.indices

    def pointwise(self, indices: list[Index], subject: str, progress: Progress = silent) -> Pointwise:
        """The surrogate on these indices as a `Pointwise`, once the limit on memory has been checked."""
        self.check_memory(working_floats(self.model, sum(map(self.model.rule.work, indices))), subject)
        return Pointwise(self.model, indices, progress)
