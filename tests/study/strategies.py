from hypothesis import strategies as st

from explorer import Study
from tests.support import NESTED_RULES

NAMES = st.text(st.characters(categories=["L", "N", "P", "S"]), min_size=1, max_size=8)
RANGES = st.tuples(st.floats(-1, -0.01), st.floats(0, 1))


@st.composite
def studies(draw):
    count = draw(st.integers(1, 4))
    problem = draw(
        st.sampled_from(
            [
                {"preset": "fourier", "parameters": count, "decay": 2.5},
                {"modes": "0.2/m*(x1 < m/5) + 1e-3", "parameters": count, "domain": "interval"},
                {"modes": ["0.1*max(x1, x2 % 0.3)"] * count, "source": -2.5, "domain": "l-shape"},
            ]
        )
    )
    nodes, growth = draw(st.sampled_from(NESTED_RULES))
    optional = {
        "names": st.lists(NAMES, min_size=count, max_size=count, unique=True),
        "ranges": st.lists(RANGES, min_size=count, max_size=count),
        "distributions": st.sampled_from(["beta(2, 0.5)", ["triangular(0)"] * count, "Normal(mu=-1/300, sd=0.3)"]),
        "boundary_value": st.sampled_from(["x1", 3]),
        "algorithm": st.sampled_from(["guignard-nobile", "gerstner-griebel"]),
        "p": st.floats(1, 9) | st.just("inf"),
        "marking": st.sampled_from(["doerfler", "fraction"]),
        "theta": st.floats(0.01, 1),
        "buffer": st.integers(0, 2),
        "tolerance": st.floats(0, 1),
        "relative_tolerance": st.floats(0, 1),
        "solves": st.integers(1, 10**6),
    }
    return Study(
        **problem, resolution=3, nodes=nodes, growth=growth, **draw(st.fixed_dictionaries({}, optional=optional))
    )
