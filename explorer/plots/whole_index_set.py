"""All of an index set in many parameters: index by index, and by the pairs of parameters that interact."""

from collections import Counter
from functools import lru_cache
from itertools import chain, combinations

import holoviews as hv
import numpy as np

from explorer.base.types import Array
from explorer.plots.estimators import leading
from explorer.plots.step_view import ROLE_NAMES, StepView
from explorer.plots.style.axes import Axis, integer_axis
from explorer.plots.style.layers import Rows, apart, boxes, marks, overlay
from explorer.sparse.indices import Index, label
from explorer.study.index_text import index_text

_NAMED_ROWS = 12
_NARROWEST_CANDIDATE = 1 / 45  # as a share of Λ's width
_BATCH = 32


@lru_cache(maxsize=8192)
def _names(index: Index, parameters: int) -> tuple[str, str]:
    return f"{label(index, parameters)} · Λ", index_text(index)


def _members(step_view: StepView) -> list[Index]:
    """The indices of Λ in the order in which they joined it."""
    snapshot = step_view.snapshot
    joined, numbers = snapshot.ledger.joined, np.flatnonzero(snapshot.member).tolist()
    return [snapshot.ledger.indices[number] for number in sorted(numbers, key=joined.__getitem__)]


def _entries(indices: list[Index]) -> Array:
    """The directions and the levels of all these indices, in two rows."""
    return np.fromiter(chain.from_iterable(chain.from_iterable(indices)), int).reshape(-1, 2).T


def whole(step_view: StepView, count: int = 15) -> hv.Overlay:
    """Plot Λ and the `count` leading candidates.

    Each index is a column, with a bar for its level in each parameter's row.
    """
    members, record = _members(step_view), step_view.record
    marked = list(record.marked) if step_view.reached("mark") else []
    chosen = [k for k in (step_view.selection, *step_view.companions) if k is not None and k not in step_view.snapshot]
    candidates = list(dict.fromkeys([*leading(step_view, count), *marked, *chosen]))
    wide = max(1.0, _NARROWEST_CANDIDATE * len(members) * count / max(len(candidates), count))
    places = dict(zip([*members, None, *candidates], range(len(members) + len(candidates) + 1)))
    edges = np.concatenate([np.arange(len(members)), len(members) + wide * np.arange(len(candidates) + 2)])
    last, highest = _entries([*members, *candidates]).max(axis=1, initial=0).tolist()
    rows, top = max(last + 1, min(step_view.parameters, 8)), max(highest, 3)
    stride = -(-rows // _NAMED_ROWS)
    names = ["" if m % stride else step_view.parameter(m) for m in range(rows)]
    end = len(members) + wide * (max(len(candidates), count) + 1)
    axes = (
        Axis("order", label="Λ as it grew, then top candidates", range=(0, end), scale="integer"),
        Axis("parameter", range=(0.45 - rows, 0.6), scale="rows", rows=names),
    )

    def sides(indices: list[Index]) -> Array:
        return edges[np.array([places[index] for index in indices], dtype=int) + np.array([[0], [1]])]

    def bars(role: str, indices: list[Index], named: bool = True) -> Rows:
        (m, level), counts = _entries(indices), np.array(list(map(len, indices)), dtype=int)
        left, right = sides(indices).repeat(counts, axis=1)
        gap = 0.12 * (right - left) if role != "member" or len(members) < 120 else 0
        heights = 0.9 * np.maximum(level / top, min(rows / 40, 1))  # in a low row, a short bar would be lost
        words = [
            _names(k, step_view.parameters) if role == "member" else (step_view.describe(k), index_text(k))
            for k in indices
        ]
        tips, keys = np.array(words, dtype=object).reshape(-1, 2).repeat(counts, axis=0).T
        corners = left + gap, -m - 0.45, right - gap, heights - m - 0.45
        return boxes(
            axes, "column" if role == "member" else role, corners, ROLE_NAMES[role] if named else "", tips, keys
        )

    def frames(role: str, indices: list[Index], label: str = "") -> Rows:
        left, right = sides(indices)
        return boxes(axes, role, (left, 0.47 - rows, right, 0.55), label)

    lanes = -np.arange(0, rows if rows <= 2 * _NAMED_ROWS else 0, 2)
    best = [index for index in marked if index == record.selected]
    # The older members are a layer of their own, which stays the same for many steps and so is seldom sent.
    older = (len(members) - 1) // _BATCH * _BATCH
    layers = [
        boxes(axes, "lane", (0, lanes - 0.5, end, lanes + 0.5)),
        apart(bars("member", members[:older], named=False)),
        bars("member", members[older:]),
        *(bars(role, [k for k in candidates if step_view.snapshot.role(k) == role]) for role in ("reduced", "margin")),
        frames("envelope", marked, "envelope" if record.selected else "marked"),
        frames("selected-envelope", step_view.companions),
        frames("selected", [] if step_view.selection is None else [step_view.selection], "selected"),
        marks(axes, "best", sides(best).mean(axis=0), [0.3 for _ in best], "k*", 14),
    ]
    return overlay("Index set, whole", layers)


def pairs(step_view: StepView, height: float = 300) -> hv.Overlay:
    """Plot which parameters interact in Λ.

    The area of a mark grows with the number of indices that have a level in both parameters. On the diagonal it counts
    those with a level in that parameter alone.
    """

    def cells(index: Index) -> list[tuple[int, int]]:
        directions = [direction + 1 for direction, _ in index]
        return list(combinations(directions, 2)) if len(index) > 1 else [(m, m) for m in directions]

    counts = Counter(cell for index in _members(step_view) for cell in cells(index))
    best = cells(step_view.record.selected or ()) if step_view.reached("mark") else []
    selected = cells(step_view.selection or ())
    highest = max(min(step_view.parameters, 8), *(n for _, n in (*counts, *best, *selected)), 2)
    axes = integer_axis("m", "parameter m", 1, highest, "data"), integer_axis("n", "parameter n", 1, highest)
    full = min(0.85 * height / (highest + 0.2), 34)

    def layer(role: str, shown: list[tuple[int, int]], label: str, size: float | None = None) -> Rows:
        m, n = np.reshape(shown, (-1, 2)).T
        if size:
            return marks(axes, role, n, m, label, size)
        sizes = np.maximum(full * np.sqrt([counts[cell] / max(counts.values()) for cell in shown]), 3).round()
        lowest = [tuple((m - 1, 1) for m in sorted(set(cell))) for cell in shown]
        names = [" with ".join(step_view.parameter(m) for m, _ in index) for index in lowest]
        tips = [f"{name}: in {counts[cell]:,} of the indices" for name, cell in zip(names, shown)]
        return marks(axes, role, n, m, label, sizes, tip=tips, index=list(map(index_text, lowest)))

    layers = [
        layer("member", [(m, n) for m, n in counts if m == n], "alone"),
        layer("bound", [(m, n) for m, n in counts if m != n], "together"),
        layer("best", best, "k*", 12),
        layer("selected", selected, "selected", max(full, 12)),
    ]
    return overlay("Interactions in Λ", layers)
