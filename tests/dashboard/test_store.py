import base64
import random
import threading
import time

import pytest

import explorer
from explorer import Limits, Run, Study
from explorer.dashboard.boards import tabs
from explorer.dashboard.charts.chart import Board
from explorer.dashboard.page import frames
from explorer.dashboard.server import make_site
from explorer.dashboard.state import link
from explorer.diffusion.problem import Problem
from explorer.study import keys
from tests.support import DATA, ROOT


def history(visitor):
    return Run._of(visitor.view.run).history


def upload(visitor, name, data):
    part = {"name": name, "size": len(data), "piece": base64.b64encode(data).decode(), "first": True, "last": True}
    return visitor.do("upload", part)


def test_tabs_keep_their_own_state_and_share_the_problem(visit):
    one, other = visit(), visit()
    one.do("step").do("set:tolerance", "0.5").do("mark", "3e2")
    assert (other.view.run.last, other.view.run.study.tolerance) == (6, 1e-5) and visit().view.run.last == 6
    assert one.view.run.last == 8 and one.view.run.problem is other.view.run.problem


def test_a_step_computes_nothing_for_hidden_tabs(visit, monkeypatch):
    visitor, drawn = visit(), []
    for name, module in tabs._BOARDS.items():
        monkeypatch.setattr(module, "board", lambda view, name=name: drawn.append(name) or Board("four"))
    frame = visitor.do("step").frame()
    frames.frame(visitor.do("speed", "5").store, frame)
    assert drawn == ["explore"]


def test_slow_motion_passes_through_each_phase_both_ways(visit):
    visitor = visit().do("slow", True)
    forward = [(visitor.do("step").view.step, visitor.view.phase) for _ in range(4)]
    assert forward == [(6, "estimate"), (6, "mark"), (6, "enlarge"), (7, "solve")]
    assert (visitor.do("back").view.step, visitor.view.phase) == (6, "enlarge")


def test_play_pauses_at_the_tolerance_and_then_goes_on_to_rounding(visit):
    visitor = visit(domain="interval", modes="0.5", tolerance=1e-3).do("speed", "200").do("play")
    assert "tolerance" in visitor.notice and history(visitor) == Run(visitor.view.run.study).finish().history
    assert "rounding" in visitor.do("play").notice and not visitor.view.playing


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [("amplitude", "2", "not uniformly elliptic"), ("p", "0,5", "comma"), ("resolution", "1e9", "limit")],
)
def test_a_refused_setting_keeps_the_run_and_the_text(visit, key, text, message):
    visitor = visit()
    run = visitor.view.run
    assert message in visitor.do(f"set:{key}", text).notice
    assert visitor.view.run is run and visitor.view.draft[key] == text and visitor.view.refused
    assert "Undo" in visitor.frame().specs["side"]
    assert key not in visitor.do("undo").view.draft and not visitor.view.refused


def test_a_choice_drops_the_settings_that_it_makes_senseless(visit):
    visitor = visit(
        algorithm="gerstner-griebel", growth="two-step", keep_margin=True, buffer=1, marking="fraction", resolution=4
    )
    study = visitor.do("set:nodes", "clenshaw-curtis").do("set:algorithm", "smolyak").view.run.study
    assert study == Study(algorithm="smolyak", nodes="clenshaw-curtis", resolution=4) and not visitor.notice


@pytest.mark.parametrize("count", [3, 20])
def test_a_preset_opens_as_expressions_that_can_be_changed(visit, count):
    visitor = visit(preset="fourier", parameters=count, resolution=4)
    before = history(visitor)
    assert history(visitor.do("set:preset", "own")) == before and visitor.view.run.study.preset is None
    assert visitor.do("set:modes", "0.1/m^2").view.run.study.parameters == count
    assert visitor.do("set:modes", "0.1\n0.2*x1").view.run.study.modes == ("0.1", "0.2*x1")


def test_the_picture_follows_the_typing_without_restarting(visit):
    visitor = visit(resolution=4, step=2)
    assert visitor.do("type:modes", "1.25*(x1 < 0.5)").frame().picture["label"] == "Ellipticity margin −0.25"
    assert "never closed" in visitor.do("type:modes", "(1").frame().picture["help"]
    assert visitor.view.step == 2


def test_a_manual_choice_keeps_the_earlier_path(visit):
    visitor = visit()
    before = history(visitor)
    visitor.do("seek", 2).do("mark", "2e2")
    assert [step.manual for step in history(visitor)] == [False, False, True, False]
    assert Run._of(visitor.view.pins[0].run).history == before
    assert visitor.do("view:tab", "compare").board().sheet[1]["rows"][1]["cells"][-1] == "step 3"


def test_rivals_share_solves_and_are_each_charged(visit, monkeypatch):
    calls, solve = [], Problem.solve
    monkeypatch.setattr(Problem, "solve", lambda self, y: calls.append(tuple(y)) or solve(self, y))
    rivals = visit(resolution=5).do("race", "algorithms").view.race.rivals
    assert len(calls) == len(set(calls)) < 256 + sum(rival.run.records[-1].solves for rival in rivals) / 1.5
    for rival in rivals:
        assert Run._of(rival.run).history == Run(rival.run.study).finish().history
    assert [rival.run.study.algorithm for rival in rivals] == list(keys.choices("algorithm"))


def test_a_faulty_estimator_is_named_and_the_run_stays(visit):
    @explorer.estimator
    def faulty(candidate):
        return -1 if candidate.index == (2, 0) else candidate.residual

    visitor = visit().do("set:algorithm", "faulty").do("play")
    assert "index (2,0)" in visitor.notice and visitor.view.run.last == 0 and not visitor.view.playing


def test_long_work_shows_progress_and_can_be_stopped(visit, monkeypatch):
    visitor, solve, shown = visit(), Problem.solve, threading.Event()
    monkeypatch.setattr(Problem, "solve", lambda self, y: time.sleep(0.05) or solve(self, y))
    visitor.store.on_change = lambda: visitor.view.busy and shown.set()
    visitor.actions.perform("set:amplitude", "0.41")
    assert shown.wait(30) and visitor.view.busy[0] == "Reference solves"
    assert not visitor.do("stop").view.run.curves.errors and not visitor.view.busy


def test_a_study_a_mesh_and_a_run_go_out_and_in_again(visit):
    folder = ROOT / "assets/studies"
    visitor = upload(visit(), "bracket.toml", (folder / "bracket.toml").read_bytes())
    assert "Open that file too" in visitor.notice
    upload(visitor, "bracket.msh", (folder / "bracket.msh").read_bytes()).do("step").do("mark", "e3")
    assert visitor.view.run.study == Study.load(folder / "bracket.toml")
    files = visitor.do("download", "run").do("download", "study").files
    other = upload(visit(), "run.zip", files["run.zip"])
    assert history(other) == history(visitor) == history(visit(link.write(visitor.view)))
    assert upload(other, "study.toml", files["study.toml"]).view.run.study == visitor.view.run.study


def test_nothing_that_a_visitor_sends_opens_a_file_on_the_server(visit):
    path = DATA / "meshes/surfaces-2.2-text.msh"
    attempts = [
        visit(mesh=path),
        visit().do("set:mesh", str(path)),
        upload(visit(), "a.toml", f"[problem]\nmesh = '{path}'".encode()),
        upload(visit(), "a.toml", f"[Problem]\n'Me sh' = '{path}'".encode()),
    ]
    for visitor in attempts:
        assert visitor.view.run.study.mesh is None and "mesh" in visitor.notice


def test_the_operators_limits_bind_links_settings_and_uploads(visit):
    site = make_site(limits=Limits(points=30, cells=600, file_mb=1))
    assert "limit 'points'" in visit(site=site, preset="plate", step=10**8).notice
    assert "limit 'cells'" in visit(site=site).do("set:resolution", "40").notice
    assert "limit 'file_mb'" in upload(visit(site=site), "big.zip", bytes(2**21)).notice
    assert "unknown" in visit(site=site, limits="points=99").notice


def test_any_message_gets_an_answer_and_leaves_a_page_that_draws(visit):
    visitor, chance = visit(preset="rod", resolution=6), random.Random(3)
    names = [
        *visitor.actions._with_value,
        "set:p",
        "set:modes",
        "set:x",
        "view:tab",
        "view:run",
        "y:0",
        "y:7",
        "type:mean",
        "?",
    ]
    junk = [
        None,
        -1,
        1e300,
        2,
        "",
        "e9",
        "0",
        "nan",
        [],
        [1, 2],
        ["margins", 9],
        ["grid", 0, 0, 0, 0],
        {},
        {"first": 1},
        True,
    ]
    for name in names:
        for value in junk:
            visitor.do(name, value).do("view:tab", chance.choice(["explore", "inspect", "solution", "compare"]))
            assert "failure" not in visitor.frame().specs["sheet"] and "went wrong" not in visitor.notice


CHANGES = {
    "set:preset": ["plate", "rod", "checkerboard", "blind-spot", "own"],
    "set:algorithm": keys.choices("algorithm")[:3],
    "set:nodes": keys.choices("nodes")[:4],
    "set:resolution": ["3", "6", "0"],
    "set:amplitude": ["0.3", "7", ""],
    "set:p": ["1", "2", "inf"],
    "set:buffer": ["0", "1"],
    "view:tab": ["explore", "inspect", "solution", "theory", "compare"],
    "seek": [0, 2],
    "browse": [1],
    "reset": [None],
    "pin": [None],
}


@pytest.mark.parametrize("seed", range(3))
def test_settings_changed_at_random_during_play_never_mix_two_runs(visit, seed):
    visitor, chance, frame, seen = visit().do("speed", "200"), random.Random(seed), None, []
    for _ in range(60):
        if not visitor.view.playing:
            visitor.actions.perform("play")
        name = chance.choice(list(CHANGES))
        visitor.actions.perform(name, chance.choice(CHANGES[name]))
        time.sleep(chance.choice([0, 0, 0.002, 0.03]))
        frame = frames.frame(visitor.store, frame)
        assert "failure" not in frame.specs["sheet"] and "went wrong" not in visitor.notice
        seen.append(frame)
    visitor.do("seek", 1)
    last, fresh = frames.frame(visitor.store, frame), visitor.frame()
    assert last.specs == fresh.specs
    assert visitor.view.refused or visitor.view.run.study == Study(**visitor.view.draft)
    assert len({id(frame.view.run) for frame in seen}) > 5
    for view in (frame.view for frame in seen[::6]):
        alone = Run(view.run.study.replace(steps=view.step, tolerance=0)).finish()
        assert Run._of(view.run).history[: view.step + 1] == alone.history
        assert view.run.curves.errors[:1] in ([], [alone.error(0)])
