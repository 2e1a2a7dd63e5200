import random
import threading
import time
from types import SimpleNamespace

import pytest

import explorer
from explorer import InputError, Limits, Run, Study
from explorer.adaptive.algorithms import ALGORITHMS
from explorer.dashboard.server.site import make_site
from explorer.dashboard.state import link
from explorer.diffusion.problem import Problem
from explorer.study import keys
from tests.support import DATA, ROOT

pytestmark = pytest.mark.slow


def history(visitor):
    return visitor.run.history


def mark(visitor, index):
    return visitor.show(selected=index).press("mark")


def test_tabs_keep_their_own_state_and_share_the_problem(visit):
    one, other = visit(), visit()
    mark(one.press("step").set("tolerance", "0.5"), ((1, 3),))
    assert (other.store.run.last, other.store.run.study.tolerance) == (6, 1e-5) and visit().store.run.last == 6
    assert one.store.run.last == 8 and one.store.run.model.problem is other.store.run.model.problem


def test_a_step_computes_nothing_for_hidden_tabs(visit, monkeypatch):
    visitor, drawn = visit(), []
    for name in ("inspect", "solution", "theory", "compare", "explore"):
        tab = visitor.show(tab=name).tab
        monkeypatch.setattr(tab, "draw", lambda view, draw=tab.draw: drawn.append(view.tab) or draw(view))
    assert set(visitor.press("step") and drawn) == {"explore"}
    drawn.clear()
    assert visitor.show(speed=5).show(tab="lessons").show(tab="explore") and drawn == []
    assert visitor.show(tab="theory") and drawn == ["theory"]


def test_slow_motion_passes_through_each_phase_both_ways(visit):
    visitor = visit().key("s")
    forward = [(visitor.press("step").store.step, visitor.store.phase) for _ in range(4)]
    assert forward == [(6, "estimate"), (6, "mark"), (6, "enlarge"), (7, "solve")]
    assert (visitor.press("back").store.step, visitor.store.phase) == (6, "enlarge")


def test_play_pauses_at_the_tolerance_and_then_goes_on_to_rounding(visit):
    visitor = visit(domain="interval", modes="0.5", tolerance=1e-3).show(speed=200).press("play")
    assert "tolerance" in visitor.notice and history(visitor) == Run(visitor.store.run.study).finish().history
    assert "rounding" in visitor.press("play").notice and not visitor.store.playing


@pytest.mark.parametrize(
    ("key", "text", "message"),
    [("amplitude", "2", "not uniformly elliptic"), ("p", "0,5", "comma"), ("resolution", "1e9", "limit")],
)
def test_a_refused_setting_keeps_the_run_and_the_text(visit, key, text, message):
    visitor = visit()
    run = visitor.store.run
    assert message in visitor.set(key, text).notice
    assert visitor.store.run is run and visitor.store.draft[key] == text and visitor.store.refused
    assert visitor.page.settings.layout[0].visible and getattr(visitor.page.settings.form, key) == text
    assert key not in visitor.press("undo").store.draft and not visitor.store.refused


def test_a_choice_drops_the_settings_that_it_makes_senseless(visit):
    visitor = visit(
        algorithm="gerstner-griebel", growth="two-step", keep_margin=True, buffer=1, marking="fraction", resolution=4
    )
    study = visitor.set("nodes", "clenshaw-curtis").set("algorithm", "smolyak").store.run.study
    assert study == Study(algorithm="smolyak", nodes="clenshaw-curtis", resolution=4) and not visitor.notice


@pytest.mark.parametrize("count", [3, 20])
def test_a_preset_opens_as_expressions_that_can_be_changed(visit, count):
    visitor = visit(preset="fourier", parameters=count, resolution=4)
    before = history(visitor)
    assert history(visitor.set("preset", "own")) == before and visitor.store.run.study.preset is None
    assert visitor.set("modes", "0.1/m^2").store.run.study.parameters == count
    assert visitor.set("modes", "0.1\n0.2*x1").store.run.study.modes == ("0.1", "0.2*x1")


def test_the_picture_follows_the_typing_without_restarting(visit):
    visitor = visit(resolution=4, step=2)
    [modes] = visitor.page.settings.layout.select(lambda part: getattr(part, "label", "") == "Mode 1")
    picture = visitor.page.preview.pane
    modes.value_input = "1.25*(x1 < 0.5)"
    assert "Ellipticity margin −0.45" in picture.object
    modes.value_input = "(1"
    assert "never closed" in picture.object
    assert visitor.store.step == 2


def test_a_manual_choice_keeps_the_earlier_path(visit):
    visitor = visit()
    before = history(visitor)
    mark(visitor.show(step=2), ((1, 2),))
    assert [step.manual for step in history(visitor)] == [False, False, True, False]
    assert Run._of(visitor.store.pins[0].run).history == before
    assert "<td>step 3</td></tr></tbody>" in visitor.show(tab="compare").tab.sheet[1].object


def test_rivals_share_solves_and_are_each_charged(visit, monkeypatch):
    calls, solve = [], Problem.solve
    monkeypatch.setattr(Problem, "solve", lambda self, y: calls.append(tuple(y)) or solve(self, y))
    rivals = visit(resolution=5, tab="compare").press("race_algorithms").store.race.rivals
    assert len(calls) == len(set(calls)) < 256 + sum(rival.run.records[-1].solves for rival in rivals) / 1.5
    for rival in rivals:
        assert Run._of(rival.run).history == Run(rival.run.study).finish().history
    assert [rival.run.study.algorithm for rival in rivals] == list(ALGORITHMS)


def test_a_faulty_estimator_is_named_and_the_run_stays(visit):
    @explorer.estimator
    def faulty(candidate):
        return -1 if candidate.index == (2, 0) else candidate.residual

    visitor = visit().set("algorithm", "faulty").press("play")
    assert "index (2,0)" in visitor.notice and visitor.store.run.last == 0 and not visitor.store.playing


def test_long_work_shows_progress_and_can_be_stopped(visit, monkeypatch):
    visitor, solve, shown = visit(), Problem.solve, threading.Event()

    def slow_solve(self, y):
        end = time.thread_time() + 0.05  # the store budgets processor time, which a sleep would not use
        while time.thread_time() < end:
            continue
        return solve(self, y)

    monkeypatch.setattr(Problem, "solve", slow_solve)
    visitor.store.param.watch(lambda event: event.new and shown.set(), "busy")
    visitor.set("amplitude", "0.41", wait=False)
    assert shown.wait(30) and visitor.store.busy[0] == "Reference solves"
    assert not visitor.press("stop").store.run.errors and not visitor.store.busy


def test_a_study_a_mesh_and_a_run_go_out_and_in_again(visit):
    folder = ROOT / "assets/studies"
    visitor = visit().upload("bracket.toml", (folder / "bracket.toml").read_bytes())
    assert "Open that file too" in visitor.notice
    mark(visitor.upload("bracket.msh", (folder / "bracket.msh").read_bytes()).press("step"), ((2, 1),))
    assert visitor.store.run.study == Study.load(folder / "bracket.toml")
    files = visitor.press("run").press("study").files
    other = visit().upload("run.zip", files["run.zip"])
    assert history(other) == history(visitor) == history(visit(link.write(visitor.store)))
    assert other.upload("study.toml", files["study.toml"]).store.run.study == visitor.store.run.study


def test_nothing_that_a_visitor_sends_opens_a_file_on_the_server(visit):
    path = DATA / "meshes/surfaces-2.2-text.msh"
    attempts = [
        visit(mesh=path),
        visit().upload("a.toml", f"[problem]\nmesh = '{path}'".encode()),
        visit().upload("a.toml", f"[Problem]\n'Me sh' = '{path}'".encode()),
    ]
    for visitor in attempts:
        assert visitor.store.run.study.mesh is None
    assert attempts[0].store.awaited and all("mesh" in visitor.notice for visitor in attempts[1:])


def test_the_operators_limits_bind_links_settings_and_uploads(visit):
    site = make_site(limits=Limits(points=30, cells=600, file_mb=1))
    assert "limit 'points'" in visit(site=site, preset="plate", step=10**8).notice
    assert "limit 'cells'" in visit(site=site).set("resolution", "40").notice
    assert "limit 'file_mb'" in visit(site=site).upload("big.zip", bytes(2**21)).notice
    assert "unknown" in visit(site=site, limits="points=99").notice


def test_a_file_in_pieces_is_refused_once_they_pass_the_limit(visit):
    visitor = visit(site=make_site(limits=Limits(file_mb=1)))
    dropper = visitor.page.settings.files.widgets()[0]
    for number in (1, 2, 3):
        data = {"name": "big.msh", "chunk": number, "total_chunks": 3, "type": "", "data": bytes(700_000)}
        visitor.do(dropper._process_event, SimpleNamespace(event_name="upload_event", data=data))
        assert ("limit 'file_mb'" in visitor.notice) == (number > 1)
    assert not dropper._file_buffer and visitor.store.uploaded_mesh is None


def test_any_message_from_the_browser_leaves_a_page_that_draws(visit):
    visitor = visit(preset="rod", resolution=6)
    junk = [None, -1, 1e300, "", "e9", "j", [], [1, 2], {}, True]
    names = ("key", "painted", "copied", "is_idle", "ping", "?", 1)
    for message in [*junk, *([name, value] for name in names for value in junk)]:
        visitor.do(visitor.page.shell.receive, message)
    assert not visitor.failed and visitor.store.selected


def test_the_warnings_of_a_run_stand_above_every_tab(visit):
    visitor = visit(resolution=4, modes="0.5*cos(400*pi*x1)")
    shown = visitor.page.layout.select(lambda part: "warnings" in part.css_classes)[0]
    assert shown.visible and "does not resolve" in shown.object
    assert not visitor.set("modes", "0.5*x1").store.run.warnings and not shown.visible


SETTINGS = {
    "preset": ["plate", "rod", "checkerboard", "blind-spot", "own"],
    "algorithm": keys.choices("algorithm")[:3],
    "nodes": keys.choices("nodes")[:4],
    "resolution": ["3", "6", "0"],
    "amplitude": ["0.3", "7", ""],
    "p": ["1", "2", "inf"],
    "buffer": ["0", "1"],
}
KEYS = ["1", "3", "4", "6", "7", "home", "j", "r"]


@pytest.mark.parametrize("seed", range(3))
def test_settings_changed_at_random_during_play_never_mix_two_runs(visit, seed):
    visitor, chance, seen = visit().show(speed=20), random.Random(seed), []
    for turn in range(40):
        if not visitor.store.playing:
            visitor.press("play", wait=False)
        if chance.random() < 0.6:
            key = chance.choice(list(SETTINGS))
            visitor.set(key, chance.choice(SETTINGS[key]), wait=False)
        else:
            visitor.key(chance.choice(KEYS), wait=False)
        time.sleep(chance.choice([0, 0, 0.002, 0.03]))
        if turn % 5 == 4:
            visitor.press("stop").press("undo").set("p", str(3 + turn // 5)).press("step")
        with visitor.store.lock:
            assert not visitor.failed and "went wrong" not in visitor.notice
            seen.append(visitor.store.copy())
    assert visitor.store.run.study == Study(**visitor.store.draft) and len({id(view.run) for view in seen}) > 5
    fresh = visit(link.write(visitor.key("1").store))
    assert all(visitor.marks("indices", role) == fresh.marks("indices", role) for role in ("member", "reduced", "best"))
    for view in seen[::6]:
        alone = Run(view.run.study.replace(steps=view.step, tolerance=0)).finish()
        assert Run._of(view.run).history[: view.step + 1] == alone.history
        assert view.run.errors[:1] in ([], [alone.error(0)])


def test_measuring_waits_for_a_redraw_but_not_for_ever(visit, monkeypatch):
    visitor = visit(preset="rod", step=2)
    store = visitor.store
    monkeypatch.setattr("explorer.dashboard.state.store._LONGEST_DRAWING", 1e9)
    visitor.page.painter.await_paint()
    store.start(lambda job: store.run.step())
    with pytest.raises(TimeoutError):
        store.wait(0.3)
    assert len(store.run.errors) == 3
    monkeypatch.setattr("explorer.dashboard.state.store._LONGEST_DRAWING", 0.1)
    visitor.do(store.start, lambda job: None)
    assert len(store.run.errors) == 4


def test_the_welcome_that_speaks_of_a_plate_goes_when_a_file_is_opened(visit):
    assert not visit().show(welcome=True).upload("rod.toml", b'[problem]\npreset = "rod"').store.welcome


def test_a_change_of_settings_in_a_lesson_stays_at_its_step(visit):
    visitor = visit(lesson="tour", stop=2)
    step = visitor.store.step
    assert visitor.set("nodes", "leja").store.step == step > 0 and visitor.store.guide and "your" in visitor.notice
    assert 0 < visitor.set("algorithm", "smolyak").store.step <= step
    assert visitor.show(guide=None).set("nodes", "r-leja").store.step == 0 and not visitor.notice


def test_a_tab_that_fails_while_it_is_shown_says_so(visit, monkeypatch):
    def refuse(view, drawn):
        raise InputError("No room.")

    visitor = visit()
    monkeypatch.setattr(visitor.tab, "show", refuse)
    assert visitor.press("step").failed and visitor.tab.layout[0].object == "No room."
