"""The figures that a tolerance can apply to. A study's `criterion` names one."""

import math
from collections.abc import Callable
from functools import cached_property

from explorer.analysis.answers.goal import GoalWidth
from explorer.analysis.surrogate_norm import SurrogateNorm, energy_norm
from explorer.base.errors import InputError
from explorer.base.types import Progress, silent
from explorer.runs.stage import Stage


class Criterion:
    """The paper's bound, or else the sum of the estimators. Each criterion is taken at a stage's last step."""

    norm_name = "the surrogate's norm"

    def __init__(self, stage: Stage) -> None:
        self.stage = stage

    @property
    def name(self) -> str:
        return "indicator sum" if self.stage.bound(self.stage.last) is None else "bound"

    def is_due(self) -> bool:
        """Whether to take it at this step. A costly one is not taken at every step."""
        return True

    def value(self, progress: Progress) -> float | None:
        bound = self.stage.bound(self.stage.last)
        return self.stage.records[-1].estimate if bound is None else bound

    def norm(self) -> SurrogateNorm:
        """What a relative tolerance is relative to."""
        return self.stage.norms.at(self.stage.last)

    def norm_bracket(self) -> tuple[SurrogateNorm, SurrogateNorm]:
        """A lower and an upper limit of that, which cost little."""
        return self.stage.norms.bracket(self.stage.last)

    def parameters_part(self) -> tuple[str, float | None]:
        """The name and the value of what it says about the error that the parameters leave."""
        return self.name, self.value(silent)

    def evidence(self, tolerance: float, progress: Progress) -> str | None:
        """Check a value that is within the tolerance. Returns None if the check fails, and else its words, if any."""
        return "" if not self.stage.off_grid or self.stage.off_grid.confirms(tolerance) else None

    def beyond_the_mesh(self, largest_tolerance: Callable[[], float]) -> str | None:
        """Why no number of points can meet the tolerance on this mesh, if that is so."""
        return None


class SharpCriterion(Criterion):
    name = "sharp bound"

    def value(self, progress: Progress) -> float | None:
        return self.stage.pde.error_history.sharp_bound(self.stage.last, progress)

    def evidence(self, tolerance: float, progress: Progress) -> str | None:
        return self.stage.pde.confirmations.evidence("sharp", self.stage.last, tolerance, progress)


class TotalCriterion(Criterion):
    name = "total bound"

    def _with_parts(self, progress: Progress) -> tuple[float, float, float]:
        """The bound, the mesh's part and the parameters' part."""
        total = self.stage.pde.total_bounds.at(self.stage.last, progress)
        return total.total_bound, total.space_part, total.parameter_part

    def is_due(self) -> bool:
        return self.stage.pde.total_is_due(self.stage.last)

    def value(self, progress: Progress) -> float:
        return self._with_parts(progress)[0]

    def parameters_part(self) -> tuple[str, float | None]:
        return "parameters' part", self.stage.pde.total_bounds.at(self.stage.last).parameter_part

    def evidence(self, tolerance: float, progress: Progress) -> str | None:
        return self.stage.pde.confirmations.evidence(self.stage.study.criterion, self.stage.last, tolerance, progress)

    def beyond_the_mesh(self, largest_tolerance: Callable[[], float]) -> str | None:
        (bound, space, parameter), tolerance = self._with_parts(silent), largest_tolerance()
        out_of_reach = space - parameter > tolerance and parameter <= space / 4
        if not out_of_reach and parameter > space / 100:
            return None
        margin = " with a margin for sampling" if bound <= tolerance else ""
        return (
            f"This mesh cannot reach the tolerance {tolerance:.3g}{margin}. Of the {self.name}, {bound:.3g}, "
            f"its part is {space:.3g} and the parameters' only {parameter:.3g}. Use a finer mesh, or set 'refine'."
        )


class EnergyCriterion(TotalCriterion):
    """The total bound before it is divided by the lowest a. It stays sharp at any contrast."""

    name = "energy bound"
    norm_name = "the surrogate's energy norm"

    def _with_parts(self, progress: Progress) -> tuple[float, float, float]:
        """The parts are those of the total bound, scaled as the bound is."""
        total = self.stage.pde.total_bounds.at(self.stage.last, progress)
        scale = total.energy_bound / total.total_bound if total.total_bound else 0.0
        return total.energy_bound, scale * total.space_part, scale * total.parameter_part

    def parameters_part(self) -> tuple[str, None]:
        """The total bound's part is no guide at a high contrast."""
        return "parameters' part", None

    @cached_property
    def _norm(self) -> SurrogateNorm:
        context = self.stage.pde.context
        return energy_norm(context.sample, self.stage.model.hierarchy.interpolant(context.members(self.stage.last)))

    def norm(self) -> SurrogateNorm:
        return self._norm

    def norm_bracket(self) -> tuple[SurrogateNorm, SurrogateNorm]:
        coefficient, (_, most) = self.stage.pde.problem.coefficient, super().norm_bracket()
        return SurrogateNorm(0, 0), SurrogateNorm(most.norm and most.norm * math.sqrt(coefficient.a_max), math.inf)


class GoalCriterion(TotalCriterion):
    """The half-widths of the intervals for the goal's mean and standard deviation."""

    name = "goal's half-width"
    norm_name = "its root mean square"

    def _width(self, progress: Progress = silent) -> GoalWidth:
        goal = self.stage.pde.goal
        assert goal
        return goal.at(self.stage.last, progress)

    def _with_parts(self, progress: Progress) -> tuple[float, float, float]:
        width = self._width(progress)
        return width.half_width, width.space_part, width.parameter_part

    def is_due(self) -> bool:
        return self.stage.pde.width_is_due(self.stage.last)

    def parameters_part(self) -> tuple[str, None]:
        """The answer's own intervals say how good its standard deviation is."""
        return "parameters' part", None

    def norm(self) -> SurrogateNorm:
        return SurrogateNorm(math.hypot(self._width().mean, self._width().std), math.inf)

    def norm_bracket(self) -> tuple[SurrogateNorm, SurrogateNorm]:
        return self.norm(), self.norm()

    def evidence(self, tolerance: float, progress: Progress) -> str | None:
        """The answer itself has the last word. It comes from another and larger sample."""
        study = self.stage.study
        goal = {study.goal: study.quantities[study.goal]}
        answer = self.stage.pde.intervals.at(self.stage.last, goal, study.names, progress)[study.goal]
        if answer.std.high is None:
            raise InputError(answer.note)
        if answer.std.high - answer.std.value > tolerance:
            return None
        return f"{study.goal} has the mean {answer.mean} and the standard deviation {answer.std}"


CRITERIA = {
    "bound": Criterion,
    "sharp": SharpCriterion,
    "total": TotalCriterion,
    "energy": EnergyCriterion,
    "goal": GoalCriterion,
}
