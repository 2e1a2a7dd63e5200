"""The solution along one parameter, with all others at the first node: nodes, interpolant, surpluses and pole."""

from itertools import count

import holoviews as hv
import numpy as np

from explorer.base.formatting import short
from explorer.base.types import Array
from explorer.plots.statistics import scalar
from explorer.plots.step_view import StepView
from explorer.plots.style.axes import Axis, integer_axis, linear_axis, log_axis
from explorer.plots.style.layers import boxes, line, marks, overlay
from explorer.sparse.indices import Index
from explorer.sparse.interpolant import Interpolant

_SMOOTH = np.cos(np.linspace(np.pi, 0, 241))
_UNKNOWNS_TO_SOLVE = 100_000
_FARTHEST_POLE = 6
_LIKELY = 4  # standard deviations, or the same quantiles of another distribution


class Profile:
    """The plots along one parameter. `level` is the highest level of Λ in that parameter."""

    def __init__(self, step_view: StepView, direction: int) -> None:
        self._step_view, self._direction, self._rule = step_view, direction, step_view.run.model.rule
        self._name, self._surrogate = scalar(step_view)
        self.level = next(k for k in count() if self._index(k + 1) not in step_view.snapshot)
        self._smooth = _SMOOTH
        if self._rule.fitted:  # where there is no probability, the interpolant is not meant to be right
            ends = self._rule.distributions[direction].from_normal(np.array([-1, 1]) * _LIKELY)
            self._smooth = np.interp(_SMOOTH, [-1, 1], ends)

    def _index(self, level: int) -> Index:
        return ((self._direction, level),) if level else ()

    def _points(self, t: Array) -> Array:
        y = np.tile(self._rule.first_point(self._step_view.parameters), (len(t), 1))
        y[:, self._direction] = t
        return y

    def _interpolant(self, level: int, t: Array) -> Array:
        surpluses = {index: self._surrogate.surpluses[index] for index in map(self._index, range(level + 1))}
        return Interpolant(self._rule, surpluses)(self._points(t))[:, 0] if surpluses else np.zeros_like(t)

    def _solved(self, t: Array) -> tuple[Array, Array]:
        """Solve at as many of the places t as can be done quickly. Returns those places and the quantity there.

        Both are empty for a plain function, which is never called just for a picture.
        """
        if not (problem := self._step_view.run.stage(self._step_view.step)[0].model.problem):
            return t[:0], t[:0]
        t = t[np.linspace(0, len(t) - 1, np.clip(_UNKNOWNS_TO_SOLVE // problem.space.size, 13, 81)).astype(int)]
        return t, np.array([problem.solve(y) @ problem.quantity for y in self._points(t)])

    def _in_user_range(self, t: Array | list[float]) -> Array:
        return self._step_view.run.model.box.along(self._direction, np.asarray(t))

    def _parameter_axis(self, t: Array | list[float]) -> Axis:
        return linear_axis("y", self._step_view.parameter_axis(self._direction), self._in_user_range(t))

    def interpolation(self) -> hv.Overlay:
        """Plot the interpolant with its nodes, that of the level before, and direct solves."""
        level, smooth = self._rule.level(self.level, self._direction), self._smooth
        t, truth = self._solved(smooth)
        now, values = self._interpolant(self.level, smooth), self._interpolant(self.level, level.nodes)
        before = self._interpolant(self.level - 1, smooth) if self.level else now[:0]
        new = level.carriers if self.level else t[:0]
        ends = np.transpose([self._interpolant(self.level - back, new) for back in (1, 0)])
        axes = self._parameter_axis(smooth), linear_axis("value", self._name, [*truth, *now, *before])
        layers = [
            line(axes, "truth", self._in_user_range(t), truth, "direct solves"),
            line(axes, "earlier", self._in_user_range(smooth[: len(before)]), before, "the level before"),
            line(axes, "plain", self._in_user_range(smooth), now, "interpolant"),
            *(
                line(axes, "surplus", self._in_user_range([node, node]), pair, "" if place else "surplus")
                for place, (node, pair) in enumerate(zip(new, ends))
            ),
            marks(
                axes,
                "error",
                self._in_user_range(level.nodes),
                values,
                "nodes",
                10,
                tip=[f"{value:.6g}" for value in values],
            ),
        ]
        return overlay("Along one parameter", layers)

    def surpluses(self) -> hv.Overlay:
        """Plot the largest surplus of each level. On nodes that reach into the tails, plot its norm."""
        levels = np.arange(self.level + 1)
        sizes = [float(abs(self._surrogate.surpluses[self._index(k)]).max()) for k in levels.tolist()]
        label = "norm of the surplus" if self._rule.fitted else "largest |surplus|"
        if self._rule.fitted:
            changes = (self._rule.level(k, self._direction).to_orthonormal for k in levels.tolist())
            sizes = [
                float(np.linalg.norm(c @ self._surrogate.surpluses[self._index(k)])) for k, c in enumerate(changes)
            ]
        axes = integer_axis("level", "level", 0, max(self.level, 4)), log_axis("surplus", label, sizes)
        tips = [f"level {k}: {short(size, 3)}" for k, size in enumerate(sizes)]
        return overlay(
            "Surpluses", [line(axes, "later", levels, sizes), marks(axes, "reduced", levels, sizes, size=13, tip=tips)]
        )

    def pole(self) -> float | None:
        """The nearest place outside [-1, 1] at which a falls to 0 on some cell, unless that is far away."""
        coefficient = self._step_view.on_its_mesh[0].problem.coefficient
        slopes = coefficient.modes[self._direction] / coefficient.at(self._points(np.zeros(1))[0])
        steepest = float(slopes[abs(slopes).argmax()])
        return -1 / steepest if abs(steepest) * _FARTHEST_POLE > 1 else None

    def beyond(self, pole: float) -> hv.Overlay:
        """Plot the interpolant and direct solves beyond the parameter's range, up to the pole."""
        far = -np.sign(pole)
        t, truth = self._solved(pole + (far - pole) * np.geomspace(1, min(0.02, (abs(pole) - 1) / 4), 241))
        nodes, places = self._rule.level(self.level, self._direction).nodes, np.linspace(far, pole, 241)
        values = self._interpolant(self.level, nodes)
        # The axis ignores values near the pole, which would make the curve look flat within the range.
        near = abs(t - pole) >= (abs(pole) - 1) / 4
        axes = self._parameter_axis([far, pole]), linear_axis("value", self._name, [*truth[near], *values])
        low, high = axes[1].range
        inside = np.clip(self._interpolant(self.level, places), 2 * low - high, 2 * high - low)
        layers = [
            boxes(axes, "lane", (self._in_user_range([-1]), low, self._in_user_range([1]), high), "range of y"),
            line(axes, "truth", self._in_user_range(t), truth, "direct solves"),
            line(axes, "plain", self._in_user_range(places), inside, "interpolant"),
            line(
                axes,
                "pole",
                self._in_user_range([pole, pole]),
                [low, high],
                f"a = 0, at {self._in_user_range([pole])[0]:.3g}".replace("-", "−"),
            ),
            marks(axes, "error", self._in_user_range(nodes), values, size=7),
        ]
        return overlay("Beyond the range", layers)
