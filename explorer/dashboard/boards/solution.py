"""The Solution tab: fields at one parameter point, and statistics over all of them."""

from dataclasses import replace

import numpy as np

from explorer.base.types import Array
from explorer.dashboard.boards.grid import GridPoint, grid_chart
from explorer.dashboard.boards.lattice import axis_controls, plane_of
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Axis, Board, Chart, Columns, Marks, Pick, Rows
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.charts.fields import field_chart
from explorer.dashboard.state.view import View
from explorer.runs.report import short
from explorer.sparse.indices import subscript
from explorer.sparse.sampling import quasi_random

_HISTOGRAM_POINTS = 4096
_MOST_SLIDERS = 3
_MOST_SOBOL_ROWS = 10


def board(view: View) -> Board:
    options = {"point": "At one point", "statistics": "Statistics"}
    switch = controls.segments("view:solution", "Show", view.solution, options, "One value of y, or all of them.")
    if view.solution == "statistics":
        note = controls.text("Exact for the surrogate at this step, from its Legendre coefficients.", "summary")
        return Board("four", _statistics(view), [switch, note])
    return Board("six", _at_point(view), [switch, *_sliders(view)])


def point(view: View) -> Array:
    y = np.zeros(view.run.study.parameters)
    for direction, value in view.point.items():
        y[direction] = value
    return y


def _sliders(view: View) -> list[Control]:
    """With many parameters: those on the grid's axes, and that of the mode on show."""
    y, plane = point(view), plane_of(view)
    directions = range(len(y)) if len(y) <= _MOST_SLIDERS else sorted({plane.across, plane.up, view.mode})
    own = view.run.model.box.to_user(y)
    return [
        controls.slider(
            f"y:{m}", view.parameter(m), y[m], (-1, 1, 0.01), f"{own[m]:.3g}", "The value of this parameter."
        )
        for m in directions
    ]


def _grid(view: View) -> Chart:
    view = replace(view, phase="estimate", selected=None)
    plane, y, count = plane_of(view), point(view), view.run.study.parameters
    first, box = view.run.model.rule.first_node, view.run.model.box

    def pick(grid_point: GridPoint) -> Pick:
        return "point", [first, [[plane.across, grid_point[1]], [plane.up, grid_point[2]]][:count]]

    chart, own = grid_chart(view, pick), box.to_user(y)
    here = Marks("selected", [own[plane.across]], [own[plane.up] if count > 1 else 0], "y", size=14)
    extras = axis_controls(view, plane) if count > 2 else ()
    return replace(chart, note="Click a point to put y there.", layers=[*chart.layers, here], controls=extras)


def _at_point(view: View) -> list[Chart]:
    problem, y, m = view.run.problem, point(view), view.mode
    space, mesh = problem.space, problem.space.mesh
    surrogate, direct = view.run.interpolant(view.step)(y[None, :])[0], problem.solve(y)
    error, size = space.norms(np.array([direct - surrogate, direct]))
    modes = {number: view.parameter(number) for number in range(len(y))}
    choice = controls.select("mode", "Mode", m, modes, "The parameter whose mode is shown.")
    mode = problem.coefficient.modes[m] / view.run.model.box.radius[m]
    relative = f", or {short(error / size)} of the solution's" if size else ""
    return [
        _grid(view),
        field_chart("mode", f"Mode a{subscript(m + 1)}", "", mesh, mode, on_cells=True, controls=[choice]),
        field_chart("coefficient", "Coefficient a(y)", "", mesh, problem.coefficient.at(y), on_cells=True),
        field_chart("surrogate", "Surrogate uₙ(y)", "From the grid; no solve.", mesh, space.on_vertices(surrogate)),
        field_chart("direct", "Direct solve u(y)", "Not charged to the run.", mesh, space.on_vertices(direct)),
        field_chart(
            "difference",
            "Difference u − uₙ",
            f"Its norm is {short(error)}{relative}.",
            mesh,
            space.on_vertices(direct - surrogate),
        ),
    ]


def _statistics(view: View) -> list[Chart]:
    statistics, mesh = view.run.statistics(view.step), view.run.problem.space.mesh
    note = f"Mean {statistics.quantity_mean:.6g} and standard deviation {statistics.quantity_std:.4g}, both exact."
    return [
        field_chart("mean", "Mean", f"Largest value {statistics.max_mean:.6g}.", mesh, statistics.mean),
        field_chart("std", "Standard deviation", f"Largest value {statistics.max_std:.6g}.", mesh, statistics.std),
        _histogram(view, note, varies=bool(statistics.sobol_total.any())),
        _sobol(view, statistics.sobol_first, statistics.sobol_total),
    ]


def _histogram(view: View, note: str, varies: bool) -> Chart:
    title = "Quantity of interest"
    quantity = view.run.interpolant(view.step).functional(view.run.problem.quantity)
    values = quantity(quasi_random(_HISTOGRAM_POINTS, view.record.extent.directions))[:, 0]
    if not varies or np.ptp(values) <= 1e-12 * np.abs(values).max():
        return Chart("histogram", title, f"{note} It does not vary at this step.")
    density, edges = np.histogram(values, 40, density=True)
    bars = Columns("plain", (edges[:-1] + edges[1:]) / 2, density, width=0.8 * (edges[1] - edges[0]))
    return Chart("histogram", title, note, Axis("quantity"), Axis("density, sampled", low=0), [bars])


def _sobol(view: View, first: Array, total: Array) -> Chart:
    title = "Sobol indices of the quantity"
    if not total.any():
        return Chart("sobol", title, "There is no variance to share at this step.")
    order = np.argsort(-total, kind="stable")[:_MOST_SOBOL_ROWS]
    y, tips = -np.arange(len(order)), [f"first order {first[m]:.4g} · total {total[m]:.4g}" for m in order]
    layers = [
        Rows("margin", total[order], y, "total", tips, texts=[f"{share:.3f}" for share in total[order]]),
        Rows("plain", first[order], y, "first order"),
    ]
    note = "Shares of the variance." + f" The largest {len(order)} of {len(total):,}." * (len(order) < len(total))
    names = Axis(kind="hidden", names=[view.parameter(m) for m in order])
    return Chart("sobol", title, note, Axis("share", low=0, high=1), names, layers)
