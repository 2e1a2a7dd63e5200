"""The warnings that go with a step's statistics, each with the cure that fits the way in which the run ended."""

from explorer.analysis.statistics import ONE_POINT
from explorer.analysis.statistics_check import Shortfall
from explorer.runs.stage import Stage
from explorer.runs.stopping import Stop
from explorer.study.base_study import BaseStudy, given
from explorer.study.combinations import TOTAL_CRITERIA

_UNCHECKED = (
    "The surrogate has not been compared with the function off the grid, so these statistics may be wrong. "
    "Stop on a 'tolerance' or a 'relative_tolerance', which makes that check."
)


def statistics_warnings(stage: Stage, n: int, ending: Stop | None) -> list[str]:
    """For the stage's step n. `ending` is why the run ended there, if it did."""
    if stage.records[n].points == 1 and len(stage.result_indices(n)) == 1:
        return [ONE_POINT]
    if stage.off_grid and not stage.off_grid.probes:
        return [_UNCHECKED]
    if (found := stage.shortfall(n)) is None:
        return []
    return [
        f"The statistics have not converged. At {found.points} test points the surrogate misses {found.name} by about "
        f"{found.error:.2g}, beside a standard deviation of {found.std:.2g}. {_cure(stage.study, found, ending)}"
    ]


def _cure(study: BaseStudy, found: Shortfall, ending: Stop | None) -> str:
    reason = ending.reason if ending else None
    if found.is_outweighed and reason in ("tolerance", "rounding"):
        return "Larger entries outweigh it in the norm. Scale the entries alike, or give a 'norm' that does."
    if reason in ("steps", "solves"):
        ended = f"'{reason}'" if reason in given(study) else f"the default of {getattr(study, reason):,} {reason}"
        return f"The run was ended by {ended}. Raise that, or stop on a 'relative_tolerance' alone."
    if reason in ("tolerance", "mesh") and study.criterion in TOTAL_CRITERIA:
        return (
            f"The {study.criterion} bound lets the parameters' error be as large as the mesh's. Lower the tolerance, "
            "or take the statistics from a run on a fixed mesh with the default criterion."
        )
    if reason in ("tolerance", "mesh") and study.criterion == "goal":
        return (
            "The answers still hold, as their intervals allow for that. "
            "If you need the statistics of u itself, run without a 'goal'."
        )
    cures = {"tolerance": "Lower the tolerance.", "limit": "Raise the limit that ended the run."}
    return cures.get(reason or "", "Take more steps.")
