"""What several test files share."""

from itertools import product
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

from explorer import Run, Study
from explorer.runs.run import begin

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"

NESTED_RULES = [
    *(
        (nodes, growth)
        for nodes in ("leja", "symmetric-leja", "r-leja")
        for growth in ("linear", "two-step", "doubling")
    ),
    ("clenshaw-curtis", "doubling"),
]
RULES = [*NESTED_RULES, *(("gauss-legendre", growth) for growth in ("linear", "two-step", "doubling"))]

# The run that most tests of the page start on, at its step 6.
FIRST = {"preset": "plate", "nodes": "clenshaw-curtis", "tolerance": 1e-5}
ROD = {"domain": "interval", "resolution": 20, "mean": "1 + x/2", "modes": ["0.7*(x < 0.4)", "0.6*(x > 0.4)", "0.2*x"]}
PLATE = {"resolution": 6, "modes": ["0.5*(x1 < 0.5)", "0.3*x1*x2", "0.15*cos(3*x2)"], "quantity": "x1"}
MIXED = {"dirichlet": "left or top", "boundary_value": "2 + x1*x1 - x2", "boundary_flux": "x1*x2 - 0.3"}
MIXED_AS_FUNCTIONS = lambda x: (x[0] == 0) | (x[1] == 1), lambda x: 2 + x[0] ** 2 - x[1], lambda x: x[0] * x[1] - 0.3


def first_run():
    run = Run(Study(**FIRST))
    for _ in range(6):
        run.step()
    return run


def stage_at_end(study):
    run = begin(study)
    run.finish()
    return run.current


def other_than_convergence(warnings):
    """A short run is rightly told that its statistics have not converged. Many tests are about the other warnings."""
    return [sentence for sentence in warnings if not sentence.startswith("The statistics have not converged")]


def ishigami(y):
    return np.sin(y[0]) + 7 * np.sin(y[1]) ** 2 + 0.1 * y[2] ** 4 * np.sin(y[0])


def box_below(index):
    return set(product(*(range(level + 1) for level in index)))


@st.composite
def index_sets(draw, parameters=3, highest=3):
    """Downward closed sets, as unions of boxes."""
    corners = draw(st.lists(st.tuples(*[st.integers(0, highest)] * parameters), min_size=1, max_size=3))
    return set().union(*map(box_below, corners))
