"""The true value lies inside its interval, at single y and for every statistic."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import j1

from explorer import Run, Study
from explorer.base.types import silent
from tests.answers.closed_forms import Wall, statistics

UNIFORM = stats.uniform(-1, 2)
METHODS = [
    {},
    {"algorithm": "gerstner-griebel", "nodes": "gauss-legendre"},
    {"algorithm": "guignard-nobile", "nodes": "clenshaw-curtis"},
    {"algorithm": "smolyak", "nodes": "r-leja", "steps": 4},
    {"refine": "adaptive", "steps": 10},
    {"p": "inf", "nodes": "leja", "growth": "two-step"},
    {"steps": 1},
]
LAWS = [
    (["uniform", "uniform"], [UNIFORM, UNIFORM]),
    (["beta(3, 2)", "normal(0.1, 0.3)"], [stats.beta(3, 2, -1, 2), stats.truncnorm(-1.1 / 0.3, 3, 0.1, 0.3)]),
    (["uniform", "beta(2, 2)"], [UNIFORM, stats.beta(2, 2, -1, 2)]),
]


def holds(figure, true, rounding=0.0):
    return figure.low - rounding <= true <= figure.high + rounding


def wall_run(seed, domain, **keys):
    wall = Wall(seed)
    quantities = wall.quantities(domain)
    method = {"steps": 8, "resolution": (7, 12, 25)[seed // 2 % 3]} | METHODS[seed % len(METHODS)] | keys
    texts = {name: text for name, (text, _) in quantities.items()}
    return Run(Study(**wall.keys(domain), quantities=texts, ranges=[[-1, 1]], **method)).finish(), quantities


@pytest.mark.parametrize("domain", ["interval", "square"])
@pytest.mark.parametrize("seed", range(14))
def test_every_statistic_of_a_wall_lies_in_its_interval(seed, domain):
    texts, laws = LAWS[seed // 4 % 3]
    run, quantities = wall_run(seed, domain, distributions=texts)
    for name, answer in run.answers().items():
        mean, std, first, likely = statistics(quantities[name][1], laws)
        rounding = 1e-13 * abs(mean)  # of the closed form
        assert holds(answer.mean, mean, rounding) and holds(answer.std, std, rounding), name
        assert (answer.kind == "heuristic") == (name in ("peak", "dip") or (name, domain) == ("probe", "square"))
        if std < 1e-9 * abs(mean):
            continue
        for m in range(2):
            assert holds(answer.sobol_first[m], first[m], 1e-9) and holds(answer.sobol_total[m], 1 - first[1 - m], 1e-9)
        assert holds(answer.sobol_pair(0, 1), 1 - first.sum(), 1e-9)
        for level in (0.05, 0.5, 0.95):
            assert holds(answer.quantile(level), np.quantile(likely, level), rounding), (name, level)
        threshold = mean + std
        assert holds(answer.probability(above=threshold), np.mean(likely > threshold)), name
        assert holds(answer.probability(above=mean, below=threshold), np.mean((mean < likely) & (likely < threshold)))


@pytest.mark.parametrize("domain", ["interval", "square"])
@pytest.mark.parametrize("seed", range(20, 27))
def test_the_true_value_lies_in_its_interval_at_each_y(seed, domain):
    run, quantities = wall_run(seed, domain)
    stage = run._run.current
    y = np.vstack([np.random.default_rng(seed).uniform(-1, 1, (20, 2)), [[-1, -1], [1, -1], [-1, 1], [1, 1], [0, 0]]])
    for name, (text, true) in quantities.items():
        if (dual := stage.intervals.dual(name, text)).problem.is_bounded:
            found = stage.intervals.maker(1, silent).at(dual, stage.context.members(stage.last), y, silent)
            assert np.all(np.abs(true(y) - found.middles) <= found.halves + 1e-13 * np.abs(true(y))), name


@pytest.mark.parametrize("resolution", [5, 16])
def test_curved_boundary_values_and_a_varying_source(resolution):
    """u = exp(x1)·cos(x2) + sin(πx1)·sin(πx2) / a, with a = 1 + y/2."""
    wave, radius = np.sqrt(2) * np.pi, 0.23
    bump, harmonic = np.sin(0.4 * np.pi) * np.sin(0.55 * np.pi), np.exp(0.4) * np.cos(0.55)
    parts = {
        "integral(1)": ((np.e - 1) * np.sin(1), 4 / np.pi**2),
        f"average(hypot(x1 - 0.4, x2 - 0.55) < {radius})": (harmonic, bump * 2 * j1(wave * radius) / (wave * radius)),
        "boundary_average(top)": ((np.e - 1) * np.cos(1), 0),
        "value(0.4, 0.55)": (harmonic, bump),
    }
    problem = {"source": "2*pi^2*sin(pi*x1)*sin(pi*x2)", "boundary_value": "exp(x1)*cos(x2)", "modes": ["0.5"]}
    study = Study(**problem, resolution=resolution, quantities=dict(zip("abcd", parts)), steps=6)
    for answer, (fixed, varying) in zip(Run(study).finish().answers().values(), parts.values()):
        assert holds(answer.mean, fixed + varying * np.log(3), 1e-15)
        assert holds(answer.std, varying * np.sqrt(4 / 3 - np.log(3) ** 2))
        assert holds(answer.quantile(0.9), fixed + varying / 0.6, 1e-15)
        assert answer.kind == "heuristic" or answer.mean.high - answer.mean.low < 12 / resolution**2


@pytest.mark.parametrize("resolution", [6, 17, 40, 96])
@pytest.mark.parametrize("radius", [0.09, 0.31])
def test_the_chords_of_a_round_source_do_not_move_its_quantities_out(radius, resolution):
    r = "hypot(x1 - 0.48, x2 - 0.53)"
    quantities = {"disc": f"average({r} < {radius})", "energy": f"integral({r} < {radius})"}
    problem = {"source": f"{r} < {radius}", "boundary_value": f"-{radius}^2/2*log({r})", "modes": ["0"]}
    answers = Run(Study(**problem, resolution=resolution, quantities=quantities, steps=0)).answers()
    average = radius**2 * (1 / 8 - np.log(radius) / 2)
    assert holds(answers["disc"].mean, average) and holds(answers["energy"].mean, np.pi * radius**2 * average)


def test_a_peak_inside_the_cell_beside_a_prescribed_value():
    """u = x·(0.1 - x)/2 peaks at 0.05, and is negative at every vertex but the first."""
    rod = {"domain": "interval", "resolution": 8, "boundary_value": "-0.45*x", "modes": ["0"]}
    assert holds(Run(Study(**rod, quantities={"peak": "maximum()"})).answers()["peak"].mean, 0.05**2 / 2)


@pytest.mark.slow
def test_the_published_figures_lie_in_their_intervals():
    """Bespalov and Silvester's √E[∫ f u], and the mean of the UM-Bridge cookies benchmark on its 400 × 400 mesh."""
    goal = {"refine": "adaptive", "goal": "quantity"}
    fourier = Run(Study(preset="fourier", parameters=24, resolution=8, **goal, relative_tolerance=1e-3)).finish()
    assert fourier.stop_reason == "tolerance" and holds(fourier.answers()["quantity"].mean, 0.190117**2)
    cookies = Run(Study(preset="cookies", resolution=20, **goal, relative_tolerance=4e-2)).finish()
    assert cookies.stop_reason == "tolerance" and holds(cookies.answers()["quantity"].mean, 0.0642024)


def test_far_corners_of_no_probability_do_not_widen_a_quantile():
    """With a = 1 + 0.9·y, the integral of u is 1/(12a)."""
    study = Study(domain="interval", resolution=64, modes=["0.9"], distributions="normal(0.5, 0.05)", steps=40)
    quantile = Run(study).finish().answers()["quantity"].quantile(0.95)
    assert holds(quantile, 1 / 12 / (1 + 0.9 * stats.norm(0.5, 0.05).ppf(0.05))) and quantile.high < 1.01 * quantile.low


@pytest.mark.parametrize("steps", [0, 15])
@pytest.mark.parametrize(("count", "amplitude"), [(2, 0.9999), (12, 0.9), (12, 0.999999)])
def test_the_sample_follows_a_nearly_vanishing_coefficient(count, amplitude, steps):
    """With one insulated end the flux is exact, so the true value lies at an end of its interval at each y."""
    rod = {"preset": "rod", "parameters": count, "amplitude": amplitude, "decay": 0, "dirichlet": "left"}
    answer = Run(Study(**rod, resolution=96, steps=steps)).finish().answers()["quantity"]
    shares, inverse = -np.diff(np.linspace(1, 0, count + 1) ** 3) / 3, np.arctanh(amplitude) / amplitude
    assert answer.kind == "bounded" and holds(answer.mean, inverse / 3)
    assert holds(answer.std, np.sqrt(shares @ shares * (1 / (1 - amplitude**2) - inverse**2)))


def test_a_deep_fall_in_the_tail_of_a_normal_makes_the_interval_heuristic():
    study = Study(preset="rod", amplitude=0.999, distributions="normal(0, 0.3)")
    answer = Run(study).answers()["quantity"]
    assert answer.kind == "heuristic" and "tails" in answer.note
    assert Run(study.replace(amplitude=0.9)).answers()["quantity"].kind == "bounded"


def test_the_width_falls_like_one_over_the_cells():
    studies = (Study(preset="fourier", parameters=2, resolution=n, steps=25) for n in (16, 64))
    coarse, fine = (Run(study).finish().answers()["quantity"].mean for study in studies)
    assert (coarse.high - coarse.low) / (fine.high - fine.low) == pytest.approx(16, rel=0.15)
    assert coarse.low < fine.low < fine.high < coarse.high


def test_the_outflow_of_layers_in_series_is_their_harmonic_mean():
    study = Study(source=0)
    layers = {"modes": ["0.5*(x1 < 0.5)", "0.8*(x1 > 0.5)"], "dirichlet": "left or right", "boundary_value": "left"}
    quantities = {"in": "outflow(left)", "out": "outflow(right)", "sealed": "outflow(top)", "all": "outflow(1)"}
    answers = Run(study.replace(**layers, resolution=4, quantities=quantities, steps=40)).finish().answers()
    mean = statistics(lambda y: 2 / (1 / (1 + y * [0.5, 0.8])).sum(axis=1), [UNIFORM, UNIFORM])[0]
    assert holds(answers["out"].mean, mean) and holds(answers["in"].mean, -mean)
    assert answers["out"].mean.high - answers["out"].mean.low < 1e-6
    assert holds(answers["sealed"].mean, 0) and holds(answers["all"].mean, 0)
