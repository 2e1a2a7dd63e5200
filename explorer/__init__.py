"""Adaptive sparse-grid collocation for diffusion problems and plain functions, and a dashboard to watch it.

The names below are the public interface. The subpackages are internal.
"""

from typing import TYPE_CHECKING, Any

from explorer.adaptive.custom import Candidate, estimator, marking
from explorer.analysis.answers.answer import Answer
from explorer.analysis.answers.figure import Figure
from explorer.analysis.statistics import Statistics
from explorer.api.base_run import Step
from explorer.api.function_run import FunctionRun
from explorer.api.pde_run import Run
from explorer.api.serving import serve
from explorer.api.surrogate import Surrogate
from explorer.base.errors import InputError, RuleError
from explorer.base.limits import Limits
from explorer.study.study import Study

if TYPE_CHECKING:
    from explorer.api.dashboard import Dashboard

__all__ = [
    "Answer",
    "Candidate",
    "Dashboard",
    "Figure",
    "FunctionRun",
    "InputError",
    "Limits",
    "RuleError",
    "Run",
    "Statistics",
    "Step",
    "Study",
    "Surrogate",
    "estimator",
    "marking",
    "serve",
]


def __getattr__(name: str) -> Any:
    if name != "Dashboard":
        raise AttributeError(f"module 'explorer' has no attribute {name!r}")
    from explorer.api.dashboard import Dashboard  # late, since the plotting libraries are slow to import

    return Dashboard
