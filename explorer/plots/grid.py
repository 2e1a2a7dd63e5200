"""The points of the sparse grid, in the same plane as the index set."""

from collections.abc import Iterable

import holoviews as hv
import numpy as np

from explorer.base.types import Array
from explorer.parameters.measures import LIKELY_DEVIATIONS, UNIFORM
from explorer.plots.indices import MOST_TIPS
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import Axis, integer_axis, linear_axis
from explorer.plots.style.layers import Axes, Rows, line, marks, overlay
from explorer.sparse.indices import Index
from explorer.study.index_text import index_text

_FEW_POINTS = 8  # a group of up to this many points is drawn large, so that it shows in a dense grid
_MOST_LATENT = 2000
_DENSITY_HEIGHT = 0.22  # as a share of the other axis


def _points(step_view: StepView, indices: Iterable[Index]) -> tuple[list[Index], Array, Array]:
    """The index and the two coordinates of each new point. With one parameter, the second coordinate is the level."""
    plane, level, box = step_view.plane, step_view.run.model.rule.level, step_view.run.model.box
    cells = {plane.cell(index): index for index in indices}
    points = [
        (index, s, t)
        for (i, j), index in cells.items()
        for s in level(i, plane.across).new_nodes
        for t in (level(j, plane.up).new_nodes if step_view.parameters > 1 else [i])
    ]
    x, y = np.reshape([point[1:] for point in points], (-1, 2)).T
    y = box.along(plane.up, y) if step_view.parameters > 1 else y
    return [point[0] for point in points], box.along(plane.across, x), y


def _groups(step_view: StepView, latent: bool) -> list[tuple[str, str, list[Index], float]]:
    """The kinds of point to draw, each as its role, legend entry, indices and relative size."""
    snapshot, plane, roles = step_view.snapshot, step_view.plane, step_view.roles
    solves_ahead = step_view.record.solves - step_view.earlier_solves > step_view.record.points
    groups = [("shadow", "off this slice", plane.shadow(snapshot), 0.7)] if plane.rest else []
    margin = [index for index, role in roles.items() if role != "member"] if latent else []
    if sum(map(step_view.run.model.rule.work, margin)) <= _MOST_LATENT:
        groups.append(("latent", "", margin, 1))
    groups.append(("member", "in use", [index for index, role in roles.items() if role == "member"], 0.85))
    if step_view.phase == "solve":
        newest = step_view.before.marked if step_view.before else groups[-1][2]
        groups.append(("envelope", "just solved", step_view.in_plane(newest), 1.9))
    if solves_ahead and step_view.reached("estimate"):
        solved_ahead = [k for k, role in roles.items() if role != "member" and snapshot.is_solved(k)]
        groups.append(("reduced", "solved for an indicator only", solved_ahead, 1.2))
    if step_view.reached("mark"):
        role, size = ("envelope", 1.9) if solves_ahead else ("arriving", 1.25)
        groups.append((role, "about to be added", step_view.in_plane(step_view.record.marked), size))
    if step_view.selection is not None:
        groups.append(("selected-envelope", "", step_view.in_plane(step_view.companions), 1.7))
        groups.append(("selected", "selected", step_view.in_plane([step_view.selection]), 1.8))
    return groups


def _densities(step_view: StepView, axes: Axes) -> list[Rows]:
    """The parameters' densities, as lines along the lower and the left edge. There are none if all are uniform."""
    model, y, lines = step_view.run.model, np.linspace(-0.995, 0.995, 200), []
    directions = (
        (step_view.plane.across, step_view.plane.up)[: step_view.parameters] if model.rule.distributions else ()
    )
    for side, m in enumerate(directions):
        measure, (low, high) = model.rule.distributions[m], axes[1 - side].range
        t = y if measure == UNIFORM else np.union1d(y, np.clip(measure.from_uniform(y[::4]), y[0], y[-1]))
        density = np.exp(measure.log_density(t) - measure.log_density(t).max())
        heights = low + (high - low) * np.pad(density, 1) * (0.02 if measure == UNIFORM else _DENSITY_HEIGHT)
        places = model.box.along(m, np.pad(t, 1, "edge")), heights
        lines.append(line(axes, "density", places[side], places[1 - side], "" if side else "density"))
    return lines


def grid(step_view: StepView, y: Array | None = None, latent: bool = False, height: float = 270) -> hv.Overlay:
    """Plot the grid points in the step view's plane, for a plot that is `height` pixels high.

    `y`, in the user's ranges, is marked if it is given. `latent` adds the margin's points as invisible marks.
    """
    plane, box = step_view.plane, step_view.run.model.box
    groups = [
        (role, label, size, *_points(step_view, indices)) for role, label, indices, size in _groups(step_view, latent)
    ]
    total = sum(len(owners) for role, _, _, owners, _, _ in groups if role in ("shadow", "member"))
    usual = float(np.clip(70 / np.sqrt(total + 1), 3.5, 9))
    aspect = "square" if step_view.parameters > 1 else None

    def axis(m: int, side: int, aspect: str | None = None) -> Axis:
        """The parameter's range. An unbounded one's grows with the points, by whole standard deviations."""
        places = np.concatenate([places[side] for role, _, _, _, *places in groups if role != "latent"])
        farthest = np.abs(places - box.centre[m]).max(initial=0) / box.radius[m] if m in box.unbounded else 1
        reach = max(np.ceil(farthest * LIKELY_DEVIATIONS) / LIKELY_DEVIATIONS, 1)
        return linear_axis(f"y{m + 1}", step_view.parameter_axis(m), box.along(m, np.array([-reach, reach])), aspect)

    across = axis(plane.across, 0, aspect)
    if step_view.parameters > 1:
        axes = across, axis(plane.up, 1)
    else:
        axes = across, integer_axis("level", "level", 0, max(level for index in step_view.roles for _, level in index))
    layers = _densities(step_view, axes)
    for role, label, size, owners, first, second in groups:
        texts = {}
        if role in ("member", "reduced", "arriving", "envelope"):
            names = {index: (step_view.label(index), index_text(index)) for index in set(owners)}
            places = [f"{a:.4g}, {b:.4g} · " if total <= MOST_TIPS else "" for a, b in zip(first, second)]
            texts["tip"] = [f"{place}from {names[index][0]}" for place, index in zip(places, owners)]
            texts["index"] = [names[index][1] for index in owners]
        elif role == "latent":
            texts["index"] = list(map(index_text, owners))
        size = round(size * min(max(height / 270, 1), 1.5) * (usual if len(owners) > _FEW_POINTS else 9), 1)
        layers.append(marks(axes, role, first, second, label, size, **texts))
    if y is not None:
        layers.append(marks(axes, "selected", [y[plane.across]], [y[plane.up] if len(y) > 1 else 0], "y", 14))
    return overlay(step_view.titled("Grid points"), layers)
