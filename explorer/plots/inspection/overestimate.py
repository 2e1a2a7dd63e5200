"""The chain of bounds from the paper's down to the error."""

import holoviews as hv

from explorer.plots.convergence import error_label
from explorer.plots.inspection.residual import named_bars
from explorer.plots.step_view import StepView


def chain(step_view: StepView) -> list[tuple[str, str, float]]:
    """The name, role and value of each bound, ending with the error. The list is empty until the error is measured."""
    stage, n = step_view.on_its_mesh
    history = stage.error_history
    if n >= len(history.errors):
        return []
    bound = stage.bound(n)
    links = (
        [] if bound is None else [("Σ ‖rₖ‖ / min a" if step_view.run.method.gauge else "Σ η / min a", "bound", bound)]
    )
    if n < len(history.residual_bounds):
        links.append(("‖r‖ / min a", "estimate", history.residual_bounds[n]))
    if n < len(history.sharp_bounds):
        links.append(("sharp bound", "sharp", history.sharp_bounds[n]))
    return [*links, ("error", "error", history.errors[n])]


def overestimate(step_view: StepView) -> hv.Overlay:
    return named_bars("Where the overestimate comes from", error_label(step_view.run), chain(step_view))
