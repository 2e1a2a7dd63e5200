"""The figures that a tolerance can apply to. A study's `criterion` names one."""

from collections.abc import Callable

from explorer.analysis.surrogate_norm import SurrogateNorm
from explorer.base.types import Progress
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

    def norm(self, progress: Progress) -> SurrogateNorm:
        """What a relative tolerance is relative to."""
        return self.stage.norms.at(self.stage.last)

    def norm_bracket(self) -> tuple[SurrogateNorm, SurrogateNorm]:
        """A lower and an upper limit of that, which cost little."""
        return self.stage.norms.bracket(self.stage.last)

    def parameters_part(self, progress: Progress) -> tuple[str, float | None]:
        """The name and the value of what it says about the error that the parameters leave."""
        return self.name, self.value(progress)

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

    def is_due(self) -> bool:
        return self.stage.pde.total_is_due(self.stage.last)

    def value(self, progress: Progress) -> float:
        return self.stage.pde.total_bounds.at(self.stage.last, progress).total_bound

    def parameters_part(self, progress: Progress) -> tuple[str, float]:
        return "parameters' part", self.stage.pde.total_bounds.at(self.stage.last, progress).parameter_part

    def evidence(self, tolerance: float, progress: Progress) -> str | None:
        return self.stage.pde.confirmations.evidence("total", self.stage.last, tolerance, progress)

    def beyond_the_mesh(self, largest_tolerance: Callable[[], float]) -> str | None:
        total, tolerance = self.stage.totals[self.stage.last], largest_tolerance()
        space, parameter = total.space_part, total.parameter_part
        out_of_reach = space - parameter > tolerance and parameter <= space / 4
        if not out_of_reach and parameter > space / 100:
            return None
        margin = " with a margin for sampling" if total.total_bound <= tolerance else ""
        return (
            f"This mesh cannot reach the tolerance {tolerance:.3g}{margin}. Of the total bound, "
            f"{total.total_bound:.3g}, its part is {space:.3g} and the parameters' only {parameter:.3g}. "
            "Use a finer mesh, or set 'refine'."
        )


CRITERIA = {"bound": Criterion, "sharp": SharpCriterion, "total": TotalCriterion}
