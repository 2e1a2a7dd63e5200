"""A run that adapts to one quantity."""

import json
import zipfile
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

from explorer import InputError, Limits, Run, Study
from explorer.diffusion.solvers.solver import Solver
from tests.answers.closed_forms import Wall, statistics
from tests.answers.test_intervals import UNIFORM, holds
from tests.support import DATA, ROOT

LOCAL = {
    "preset": "fourier",
    "parameters": 3,
    "resolution": 6,
    "quantities": {"spot": "average(abs(x1 - 0.3) < 0.1 and abs(x2 - 0.7) < 0.1)", "all": "integral(1)"},
    "goal": "spot",
}
STUDY = Study(**LOCAL, refine="adaptive", steps=9)


def without_times(run):
    return run.report(candidates=True) | {"seconds": None}


@pytest.mark.parametrize(
    ("seed", "goal", "method"),
    [
        (0, "out", {}),
        (1, "end", {"algorithm": "guignard-nobile", "marking": "doerfler"}),
        (2, "near", {"algorithm": "gerstner-griebel"}),
        (4, "out", {"algorithm": "gerstner-griebel", "nodes": "gauss-legendre"}),
        (5, "moment", {"algorithm": "smolyak", "nodes": "gauss-legendre"}),
        (7, "probe", {"p": "inf"}),
        (19, "peak", {"nodes": "clenshaw-curtis"}),
        (10, "rim", {"refine": "uniform"}),
    ],
)
def test_the_run_stops_once_the_true_statistics_are_known_to_the_tolerance(seed, goal, method):
    wall = Wall(seed)
    text, true = wall.quantities("square")[goal]
    mean, std, _, _ = statistics(true, [UNIFORM, UNIFORM])
    keys = {"quantities": {goal: text}, "goal": goal, "refine": "adaptive", "tolerance": 0.15 * std} | method
    run = Run(Study(**wall.keys("square"), resolution=4, **keys)).finish()
    answer = run.answers()[goal]
    assert run.stop_reason == "tolerance" and holds(answer.mean, mean) and holds(answer.std, std)
    assert max(figure.high - figure.value for figure in (answer.mean, answer.std)) <= 0.15 * std


def test_the_index_set_leaves_out_a_parameter_that_the_goal_does_not_feel():
    """The heat flows to the left end, so u in the left half does not depend on a in the right half."""
    rod = {"domain": "interval", "dirichlet": "left", "modes": ["0.5*(x < 0.5)", "0.9*(x > 0.5)"], "steps": 6}
    study = Study(**rod, algorithm="gerstner-griebel", quantities={"near": "average(x < 0.5)"})
    assert max(index[1] for index in Run(study).finish().indices()) > 1
    with_goal = Run(study.replace(goal="near")).finish()
    assert with_goal.indices() == [(k, 0) for k in range(7)]


def test_for_the_load_as_its_own_goal_both_parts_of_each_indicator_are_equal():
    plain = Run(Study(preset="fourier", parameters=3, resolution=6, steps=4)).finish()
    run = Run(plain.study.replace(goal="quantity")).finish()
    assert run.candidates() == pytest.approx({index: 2**0.5 * eta for index, eta in plain.candidates().items()})
    of_problem, of_dual = run._run.current.goal.indicators(4)
    assert of_problem == pytest.approx(of_dual) and of_problem.sum() == pytest.approx(0.5)


def test_a_goal_run_has_about_the_total_bound_of_a_plain_one():
    run = Run(STUDY.replace(steps=0))
    totals = (each.report()["steps"][0] for each in (run, Run(run.study.replace(goal=None))))
    mine, plain = (
        [step[key] for key in ("total_bound", "space_part", "parameter_part", "energy_bound")] for step in totals
    )
    assert mine == pytest.approx(plain, rel=0.05)


@pytest.mark.slow
def test_a_local_quantity_needs_clearly_fewer_cells_as_the_goal():
    spot = {"spot": "average(abs(x1 + 0.5) < 0.06 and abs(x2 - 0.5) < 0.06)"}
    study = Study(preset="fourier", parameters=2, domain="l-shape", resolution=4, refine="adaptive", quantities=spot)
    run = Run(study.replace(goal="spot", relative_tolerance=8e-3)).finish()
    by_energy = Run(study)
    while by_energy.history[-1].cells < 1.3 * run.history[-1].cells:
        by_energy.step()
    mine, other = (each.answers()["spot"].mean for each in (run, by_energy))
    assert mine.high - mine.low < other.high - other.low and max(mine.low, other.low) < min(mine.high, other.high)


@pytest.mark.slow
def test_the_module_of_the_bracket_is_known_to_two_hundredths_of_a_kelvin():
    run = Run(Study.load(ROOT / "assets/studies/bracket.toml")).finish()
    run.study = run.study.replace(quantities={**run.study.quantities, "heat": "outflow(bolts)"})
    answers = run.answers()
    assert run.stop_reason == "tolerance" and answers["module"].mean.high - answers["module"].mean.value < 0.02
    assert holds(answers["heat"].mean, 2e4 * 0.03)


def test_a_fixed_mesh_that_cannot_reach_the_tolerance_says_so():
    run = Run(Study(**LOCAL, tolerance=1e-6)).finish()
    assert run.stop_reason == "mesh" and "goal's half-width" in run.report()["stop_message"]


@pytest.mark.parametrize("keys", [{}, {"refine": "none"}, {"algorithm": "gerstner-griebel"}])
def test_a_saved_run_opens_with_no_solve_and_goes_on_exactly(keys, tmp_path, monkeypatch):
    study = STUDY.replace(**keys)
    Run(study.replace(steps=5)).finish().save(tmp_path / "run.zip")
    with monkeypatch.context() as patch:
        patch.setattr(Solver, "solve", None)
        run = Run.load(tmp_path / "run.zip")
    run.study = study
    assert without_times(run.finish()) == without_times(Run(study).finish())


def test_going_back_and_choosing_by_hand():
    run = Run(STUDY).finish()
    assert without_times(run.branch(4).finish()) == without_times(run)
    other = run.branch(2)
    other.step(action="refine")
    other.step(mark=[max(other.candidates(), key=lambda index: index[2])])
    mine, theirs = other.answers()["spot"].mean, run.answers()["spot"].mean
    assert other.indices()[-1][2] == 1 and mine.low < theirs.value < mine.high


@pytest.mark.slow
@pytest.mark.parametrize("pool", [ThreadPoolExecutor, lambda count: ProcessPoolExecutor(count, get_context("spawn"))])
def test_workers_give_the_same_run(pool):
    study = STUDY.replace(resolution=70, steps=3, nodes="clenshaw-curtis", refine="none")
    with pool(2) as executor:
        assert without_times(Run(study, executor=executor).finish()) == without_times(Run(study).finish())


def test_a_limit_ends_the_run_with_its_answer():
    run = Run(STUDY.replace(steps=None, tolerance=1e-9, limits=Limits(cells=400))).finish()
    assert run.stop_reason == "limit" and run.answers()["spot"].kind == "bounded"


def test_files_of_format_3_open_whole():
    data, stored = Run.load(DATA / "format-3/run.zip").report(), json.loads((DATA / "format-3/report.json").read_text())
    for step, expected in zip(data["steps"], stored["steps"], strict=True):
        assert step == step | expected | {key: pytest.approx(expected[key]) for key in ("estimate", "bound")}
    for name, expected in stored["answers"].items():
        assert expected["mean"]["low"] < data["answers"][name]["mean"]["value"] < expected["mean"]["high"]
    assert Study.load(DATA / "format-3/study.toml") == Run.load(DATA / "format-3/run.zip").study


@pytest.mark.parametrize(
    ("name", "damage"),
    [
        ("duals.npy", lambda data: data[:-8]),
        ("mesh_1/duals.npy", lambda data: data[:-8] + np.array(np.nan).tobytes()),
        ("run.json", lambda data: data.replace(b'"half_width": ', b'"half_width": -')),
        ("run.json", lambda data: data.replace(b'"widths"', b'"other"')),
    ],
)
def test_damage_to_a_goal_is_noticed(name, damage, tmp_path):
    with zipfile.ZipFile(DATA / "format-3/run.zip") as old, zipfile.ZipFile(tmp_path / "run.zip", "w") as new:
        for member in old.namelist():
            new.writestr(member, damage(old.read(member)) if member == name else old.read(member))
    with pytest.raises(InputError, match="damaged"):
        Run.load(tmp_path / "run.zip")
