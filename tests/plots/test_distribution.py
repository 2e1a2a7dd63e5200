"""`run.plot.distribution`."""

import holoviews as hv
import numpy as np
import pytest

from explorer import FunctionRun, InputError, Run, Study

ROD = {"domain": "interval", "modes": "0.5", "resolution": 128, "steps": 12}


def test_the_density_is_the_exact_one_and_is_split_at_the_threshold():
    """u(1/2) = 1/(8a) with a uniform in [1/2, 3/2], so its density is 1/(8u²)."""
    plot = Run(Study(**ROD, quantities={"$u_$": "value(0.5)"}, thresholds={"$u_$": 0.2})).finish().plot.distribution()
    below, above = (layer.array([0, 2, 3]).T for layer in plot if isinstance(layer, hv.Rectangles))
    left, right, height = below
    assert height[:-1] == pytest.approx(1 / (8 * left * right)[:-1], rel=0.02)
    left, right, height = above
    assert left[0] == 0.2 and (right - left) @ height == pytest.approx(1 / 8, abs=1e-3)
    hv.render(plot, backend="bokeh")
    hv.render(plot, backend="matplotlib").canvas.draw()


def test_a_constant_is_one_line():
    line = FunctionRun(lambda y: 3.0, parameters=1, steps=1).finish().plot.distribution()
    assert list(line["quantity"]) == [3, 3]


def test_a_name_is_needed_among_several_and_an_array_has_no_distribution():
    run = Run(Study(**ROD, quantities={"low": "minimum()", "peak": "maximum()"}))
    for name in (None, "paek", 0):
        with pytest.raises(InputError, match="must be one of 'low', 'peak'"):
            run.plot.distribution(name)
    with pytest.raises(InputError, match="array has no answers"):
        FunctionRun(np.sin, parameters=2).plot.distribution()
