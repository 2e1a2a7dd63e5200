"""The index set, in a plane of two parameters."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import count, takewhile

import numpy as np

from explorer.adaptive.ledger import Snapshot
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Axis, Chart, Layer, Marks, Pick
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.state.link import index_text
from explorer.dashboard.state.view import View
from explorer.runs.report import short
from explorer.sparse.indices import Index, envelope, level_of, subscript

ROLE_NAMES = {"member": "Λ", "reduced": "reduced margin", "margin": "rest of margin"}

MOST_TIPS = 600
_MOST_BARS = 100
_MOST_AXIS_CHOICES = 200


@dataclass(frozen=True)
class Plane:
    """The indices that have the levels `rest` off the two axes. With one parameter, `up` is one that does not exist."""

    across: int
    up: int
    rest: Index = ()

    def index(self, i: int, j: int) -> Index:
        return tuple(sorted(pair for pair in (*self.rest, (self.across, i), (self.up, j)) if pair[1]))

    def cell(self, index: Index) -> tuple[int, int]:
        return level_of(index, self.across), level_of(index, self.up)

    def off_axes(self, index: Index) -> Index:
        return tuple(pair for pair in index if pair[0] not in (self.across, self.up))

    def roles(self, snapshot: Snapshot) -> dict[Index, str]:
        """Λ with its margin is downward closed, so each row ends at its first gap."""
        found = {}
        for j in takewhile(lambda j: snapshot.role(self.index(0, j)), count()):
            for i in count():
                if (role := snapshot.role(index := self.index(i, j))) is None:
                    break
                found[index] = role
        return found

    def shadow(self, snapshot: Snapshot) -> list[Index]:
        """The projection of Λ onto the two axes."""
        return [index for index, role in Plane(self.across, self.up).roles(snapshot).items() if role == "member"]


def plane_of(view: View) -> Plane:
    """Only Explore follows k*. As Λ is downward closed, its projection onto two axes is its slice through 0."""
    if view.run.study.parameters <= 2 or view.tab != "explore":
        return Plane(*(view.axes or (0, 1)))
    highest = [direction for direction, _ in sorted(view.focus, key=lambda pair: -pair[1])]
    plane = Plane(*(view.axes or sorted(list(dict.fromkeys([*highest, 0, 1]))[:2])))
    return Plane(plane.across, plane.up, plane.off_axes(view.focus)) if view.cut == "slice" else plane


def _cut_note(view: View, plane: Plane) -> str:
    if view.run.study.parameters <= 2:
        return ""
    if view.cut == "projection":
        return "Projection: the other levels are ignored."
    fixed = [f"k{subscript(m + 1)} = {level}" for m, level in plane.rest]
    return f"Slice through {view.label(view.focus)}: {', '.join([*fixed, 'all other levels 0'])}."


def visible(view: View, plane: Plane, indices: Iterable[Index]) -> list[Index]:
    return [index for index in indices if view.cut == "projection" or plane.off_axes(index) == plane.rest]


def describe(view: View, index: Index) -> str:
    eta = view.snapshot.eta_of(index)
    return f"{view.label(index)} · {ROLE_NAMES[view.snapshot.role(index) or '']}" + f" · η = {short(eta, 3)}" * bool(
        eta >= 0
    )


def select_index(index: Index) -> Pick:
    return "select", index_text(index)


def _marks(view: View, plane: Plane, role: str, indices: Sequence[Index], label: str, size: float) -> Marks:
    x, y = np.reshape([plane.cell(index) for index in indices], (-1, 2)).T
    if role == "shadow":
        return Marks(role, x, y, label, size=size, cell=size / 36)
    tips = [describe(view, index) for index in indices] if len(indices) <= MOST_TIPS else ()
    return Marks(role, x, y, label, tips, [select_index(index) for index in indices], size=size, cell=size / 36)


def index_layers(view: View, plane: Plane) -> list[Layer]:
    """Λ and its margin, without the marking."""
    roles = plane.roles(view.snapshot)
    if view.reached("enlarge"):
        roles |= {index: "member" for index in view.record.marked if index in roles}
    layers: list[Layer] = []
    if plane.rest:
        layers.append(_marks(view, plane, "shadow", plane.shadow(view.snapshot), "Λ off this slice", 20))
    for role, label in ROLE_NAMES.items():
        if role == "member" or view.reached("estimate"):
            indices = [index for index in roles if roles[index] == role]
            layers.append(_marks(view, plane, role, indices, label, 20 if role == "member" else 23))
    return layers


def index_axes(view: View, plane: Plane, layers: Sequence[Layer]) -> tuple[Axis, Axis]:
    def axis(direction: int, levels: Iterable[float]) -> Axis:
        name, symbol = view.parameter(direction), subscript(direction + 1)
        return Axis(f"k{symbol}" + f" ({name})" * (name != f"y{symbol}"), "integer", 0, max([4, *levels]))

    across = axis(plane.across, (x for layer in layers for x in layer.x))
    if view.run.study.parameters == 1:
        return across, Axis(kind="hidden", low=-1, high=1)
    return across, axis(plane.up, (y for layer in layers for y in layer.y))


def index_chart(view: View) -> Chart:
    plane, record = plane_of(view), view.record
    layers, note = index_layers(view, plane), _cut_note(view, plane)
    if view.reached("mark"):
        marked = visible(view, plane, record.marked)
        layers.append(_marks(view, plane, "envelope", marked, "envelope" if record.selected else "marked", 33))
        if record.selected:
            layers.append(_marks(view, plane, "best", visible(view, plane, [record.selected]), "k*", 14))
        note += f" Marked elsewhere: {len(record.marked) - len(marked)}." * (len(marked) < len(record.marked))
    if (selection := view.selection) is not None:
        others = visible(view, plane, [k for k in envelope([selection], view.snapshot) if k != selection])
        layers.append(_marks(view, plane, "selected-envelope", others, "", 29))
        layers.append(_marks(view, plane, "selected", visible(view, plane, [selection]), "selected", 33))
    x, y = index_axes(view, plane, layers)
    many = view.run.study.parameters > 2
    extras = (_plane_controls(view, plane), [_overview(view, plane)]) if many else ((), ())
    return Chart("indices", "Index set", note, x, y, layers, controls=extras[0], footer=extras[1])


def axis_controls(view: View, plane: Plane) -> list[Control]:
    watched = min(view.record.extent.directions, _MOST_AXIS_CHOICES)
    options = {m: view.parameter(m) for m in sorted({*range(watched), plane.across, plane.up})}
    return [
        controls.select("across", "Across", plane.across, options, "The parameter on the horizontal axis."),
        controls.select("up", "Up", plane.up, options, "The parameter on the vertical axis."),
    ]


def _plane_controls(view: View, plane: Plane) -> list[Control]:
    cuts = {"slice": "Slice", "projection": "Projection"}
    return [
        *axis_controls(view, plane),
        controls.select(
            "view:cut", "Cut", view.cut, cuts, "A slice fixes the other levels; a projection ignores them."
        ),
        controls.check("follow", "Follow k*", view.axes is None, "Turn the axes to k*, or to the selected index."),
    ]


def _overview(view: View, plane: Plane) -> Control:
    """The highest level of Λ in every parameter. With very many, one bar stands for several."""
    parameters, watched, snapshot = view.run.study.parameters, view.record.extent.directions, view.snapshot
    levels = [next(k for k in count() if ((m, k + 1),) not in snapshot) for m in range(watched)]
    stride, bars = -(-watched // _MOST_BARS), []
    for first in range(0, watched, stride):
        m = max(range(first, min(first + stride, watched)), key=levels.__getitem__)
        shown = any(first <= axis < first + stride for axis in (plane.across, plane.up))
        bars.append({"value": m, "level": levels[m], "label": view.parameter(m), "shown": shown})
    rest = f"{parameters - watched} more at level 0" * (watched < parameters)
    return {"kind": "levels", "name": "up", "label": "Highest levels", "bars": bars, "rest": rest}
