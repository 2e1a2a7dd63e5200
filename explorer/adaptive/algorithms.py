"""The named algorithms, each a composition of candidates, estimator and marking."""

from explorer.adaptive.estimators import neighbours, residuals, surpluses
from explorer.adaptive.formula import Formula
from explorer.adaptive.ledger import NEVER
from explorer.adaptive.loop import Estimator, Loop, Marking, Method
from explorer.adaptive.marking import MARKINGS
from explorer.models.model import Model
from explorer.sparse.indices import Index, total_level

ALGORITHMS = ("residual", "guignard-nobile", "gerstner-griebel", "smolyak")
# The algorithm whose estimator is the study's `score`.
FORMULA = "formula"

# Filled by the decorators in `custom`.
OWN_ESTIMATORS: dict[str, Estimator] = {}
OWN_MARKINGS: dict[str, Marking] = {}


def next_total_level(loop: Loop) -> tuple[None, list[Index]]:
    """Smolyak's marking: all indices of the margin that have the lowest total level."""
    margin = [index for index, step in zip(loop.ledger.indices, loop.ledger.joined) if step == NEVER]
    lowest = min(map(total_level, margin))
    return None, [index for index in margin if total_level(index) == lowest]


def _by_score(name: str, theta: float) -> Marking:
    """The built-in marking rule of this name, applied to the loop's scores."""

    def mark(loop: Loop) -> tuple[Index, list[Index]]:
        indices = loop.ledger.indices
        chosen = [indices[number] for number in MARKINGS[name](loop.scores, indices, theta)]
        return chosen[0], chosen

    return mark


def _by_formula(model: Model, formula: Formula, mark: Marking, buffer: int, profit: bool) -> Method:
    """A formula only ranks. The run's estimate comes from the best gauge that needs no further solve."""
    solves = "surplus" in formula.names
    return Method(
        formula,
        mark,
        reduced_margin=solves,
        profits=profit,
        buffer=buffer,
        local="envelope" not in formula.names,
        gauge=residuals if model.residual else surpluses if solves else neighbours,
        gauge_on_reduced_margin=not model.residual,
    )


def compose(
    model: Model, algorithm: str, marking: str, theta: float, buffer: int, profit: bool, formula: Formula | None = None
) -> Method:
    """Put together the `Method` that a study's keys describe."""
    mark = OWN_MARKINGS.get(marking) or _by_score(marking, theta)
    if formula:
        return _by_formula(model, formula, mark, buffer, profit)
    match algorithm:
        case "residual":
            return Method(residuals, mark, buffer=buffer)
        case "guignard-nobile":
            return Method(residuals, mark, profits=True, buffer=buffer)
        case "gerstner-griebel":
            return Method(surpluses, mark, reduced_margin=True, profits=profit, buffer=buffer)
        case "smolyak":
            # The estimator decides nothing here, but it still bounds the error.
            return Method(residuals if model.residual else None, next_total_level)
    return Method(OWN_ESTIMATORS[algorithm], mark, profits=profit, buffer=buffer, local=False)
