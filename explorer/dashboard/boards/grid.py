"""The points of the sparse grid, in the same plane as the index set."""

from collections.abc import Callable, Iterable

import numpy as np

from explorer.dashboard.boards.lattice import MOST_TIPS, Plane, plane_of, select_index, visible
from explorer.dashboard.charts.chart import Axis, Chart, Marks, Pick
from explorer.dashboard.state.view import View
from explorer.sparse.indices import Index, envelope

_FEW = 8  # so few points are drawn large even in a dense grid, or they would be lost in it

# A point's index and its two coordinates in [-1, 1]. With one parameter the second is its level.
GridPoint = tuple[Index, float, float]


def _points(view: View, plane: Plane, indices: Iterable[Index]) -> list[GridPoint]:
    level, line = view.run.model.rule.level, view.run.study.parameters == 1
    cells = {plane.cell(index): index for index in indices}
    return [
        (k, s, t)
        for (i, j), k in cells.items()
        for s in level(i).new_nodes
        for t in ([i] if line else level(j).new_nodes)
    ]


def _groups(view: View, plane: Plane) -> list[tuple[str, str, list[Index], float]]:
    """Role, legend entry, indices and relative size of each kind of point."""
    snapshot, groups = view.snapshot, []
    roles = plane.roles(snapshot)
    if plane.rest:
        groups.append(("shadow", "off this slice", plane.shadow(snapshot), 0.7))
    groups.append(("member", "in use", [index for index, role in roles.items() if role == "member"], 0.85))
    if view.phase == "solve":
        newest = view.run.records[view.step - 1].marked if view.step else [()]
        groups.append(("envelope", "just added", visible(view, plane, newest), 1.9))
    solves_ahead = view.record.solves > view.record.points
    if solves_ahead and view.reached("estimate"):
        paid = [k for k, role in roles.items() if role != "member" and snapshot.is_solved(k)]
        groups.append(("reduced", "solved for an indicator only", paid, 1.2))
    if view.reached("mark"):
        role, size = ("envelope", 1.9) if solves_ahead else ("arriving", 1.25)
        groups.append((role, "about to be added", visible(view, plane, view.record.marked), size))
    if (selection := view.selection) is not None:
        others = [k for k in envelope([selection], snapshot) if k != selection]
        groups.append(("selected-envelope", "", visible(view, plane, others), 1.7))
        groups.append(("selected", "selected", visible(view, plane, [selection]), 1.8))
    return groups


def grid_chart(view: View, pick: Callable[[GridPoint], Pick] = lambda point: select_index(point[0])) -> Chart:
    plane, box, parameters = plane_of(view), view.run.model.box, view.run.study.parameters
    groups = [(role, label, _points(view, plane, indices), size) for role, label, indices, size in _groups(view, plane)]
    total = sum(len(points) for _, _, points, _ in groups[:2])
    size, layers = float(np.clip(70 / np.sqrt(total + 1), 3.5, 9)), []
    for role, label, points, factor in groups:
        x = box.along(plane.across, np.array([s for _, s, _ in points]))
        y = np.array([t for _, _, t in points])
        y = y if parameters == 1 else box.along(plane.up, y)
        live = points if role != "shadow" else []
        tips = [f"{a:.4g}, {b:.4g} · from {view.label(k)}" for (k, _, _), a, b in zip(live, x, y) if total <= MOST_TIPS]
        layers.append(
            Marks(role, x, y, label, tips, list(map(pick, live)), size=factor * (size if len(points) > _FEW else 9))
        )
    across = Axis(view.parameter(plane.across), "linear", *box.ranges[plane.across])
    up = (
        Axis("level", "integer", 0)
        if parameters == 1
        else Axis(view.parameter(plane.up), "linear", *box.ranges[plane.up])
    )
    cut = {"slice": " Shown: those of the indices in the slice.", "projection": " Projected onto two parameters."}
    return Chart(
        "grid", "Grid points", f"{view.record.points:,} in use." + cut[view.cut] * (parameters > 2), across, up, layers
    )
