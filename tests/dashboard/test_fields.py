"""The scales of the Solution tab, and the marked cells of the Mesh tab."""

import numpy as np
import pytest

from explorer import Run, Study
from explorer.mesh.mesh import built_in
from explorer.plots.mesh import mesh

FIELDS = ("coefficient", "surrogate", "direct", "difference")


def scale(visitor, name):
    return visitor.plot(name).get(0).vdims[0].range


@pytest.mark.parametrize("keys", [{"preset": "plate"}, {"preset": "rod"}, {"preset": "fourier", "parameters": 6}])
def test_the_scales_stay_while_a_slider_moves_and_cover_the_fields(visit, keys):
    visitor = visit(**keys, resolution=6, step=5, tab="solution")
    before, coefficients = [scale(visitor, name) for name in FIELDS], set()
    for slider, value in [("first", -1), ("second", 1), ("first", 0.4), ("second", -0.7), ("first", 1)]:
        visitor.do(setattr, visitor.tab, slider, value)
        assert np.array([scale(visitor, name) for name in FIELDS]) == pytest.approx(np.array(before))
        coefficients.add(visitor.plot("coefficient").get(0).dimension_values("value").std())
    assert len(coefficients) > 3 and scale(visitor, "surrogate") == scale(visitor, "direct")


def test_the_scales_are_the_extremes_over_y(visit):
    visitor = visit(modes="0.5*(x1 < 0.5)\n0.2", resolution=6, tab="solution")
    hottest = Run(Study(modes=["0.5*(x1 < 0.5)", "0.2"], resolution=6)).solve([-1, -1]).max()
    assert scale(visitor, "coefficient") == pytest.approx((0.3, 1.7))
    assert scale(visitor, "direct") == pytest.approx((0, hottest))


@pytest.mark.parametrize("resolution", [4, 60])
def test_marked_cells_are_filled(resolution):
    square = built_in("square", resolution)
    x, y = square.vertices[square.cells].mean(axis=1).T
    image = mesh(square, np.flatnonzero((x < 0.5) & (y > 0.75))).get(0)
    across, up, cover = (image.dimension_values(place) for place in range(3))
    assert (cover[(across < 0.49) & (up > 0.76)] < 0).all() and (cover[(across > 0.51) | (up < 0.74)] >= 0).all()


def test_the_two_parts_of_a_goals_indicators_have_one_scale(visit):
    visitor = visit(preset="plate", resolution=6, goal="quantity", step=2, tab="mesh")
    assert scale(visitor, "indicators") == pytest.approx(scale(visitor, "dual-indicators"))
