import subprocess
import sys

import panel as pn
import pytest
from bokeh.server.util import check_allowlist, create_hosts_allowlist

import explorer
from explorer import InputError, Run, Study
from explorer.dashboard.server.start import _origins

STUDY = Study(preset="plate", resolution=6, nodes="clenshaw-curtis", steps=4)


def members(page):
    marks = page.__panel__().select(pn.pane.HoloViews)[0].object.get(0).select(role="member")
    return set(map(tuple, marks.array([0, 1])))


def test_it_opens_on_a_run_a_study_or_nothing():
    run = Run(STUDY).finish()
    assert explorer.Dashboard(run).run.history == run.history and explorer.Dashboard(run).step == 4
    assert explorer.Dashboard(STUDY, step=2).run.history == run.history[:3]
    assert isinstance(explorer.Dashboard(), pn.viewable.Viewer) and explorer.Dashboard().step > 0
    with pytest.raises(InputError, match="not on a str"):
        explorer.Dashboard("study.toml")


def test_step_and_selection_are_read_set_and_watched():
    run, seen = Run(STUDY).finish(), []
    page, expected = explorer.Dashboard(run), Run(STUDY.replace(steps=7)).finish()
    pn.Column("Mine", page).get_root()
    page.param.watch(lambda *events: seen.extend(event.new for event in events), ["step", "selected"])
    for step in (2, 7):
        page.step = step
        assert page.step == step and members(page) == set(expected.indices(step))
    assert page.run.history == expected.history and len(run.history) == 5
    page.selected = (1, 1)
    assert page._store.selected == ((0, 1), (1, 1))
    page._store.param.update(step=3, selected=((1, 1),))
    assert (page.step, page.selected) == (3, (0, 1)) and seen == [2, 7, (1, 1), 3, (0, 1)]


@pytest.mark.parametrize("wrong", [(9, 9), (1,), "ab", (0.5, 1), (-1, 0)])
def test_a_selection_that_is_no_known_index_is_refused(wrong):
    page = explorer.Dashboard(STUDY, selected=(1, 0))
    with pytest.raises(InputError, match="no index of 2 levels"):
        page.selected = wrong
    assert page.selected == (1, 0)


def test_a_step_beyond_the_rounding_floor_ends_there():
    page = explorer.Dashboard(Study(domain="interval", modes="0.1"), step=500)
    assert page.step == len(page.run.history) - 1 < 30


def test_another_run_can_be_put_on_show_and_two_pages_stay_apart():
    run = Run(STUDY).finish()
    one, other = explorer.Dashboard(run), explorer.Dashboard(run)
    one.step = 6
    assert other.step == 4 and members(other) == set(run.indices())
    rod = Run(Study(preset="rod", steps=3)).finish()
    other.run = rod
    assert other.run.history == rod.history and (other.step, one.step) == (3, 6)


@pytest.mark.parametrize(
    ("typed", "sent"),
    [
        ("host:443", "host"),
        ("Host:80", "host"),
        ("https://host:8443", "host:8443"),
        ("https://Host/", "host"),
        ("host:5006", "host:5006"),
    ],
)
def test_an_origin_matches_what_a_browser_sends(typed, sent):
    allowed = create_hosts_allowlist(_origins(typed), 5006)
    assert check_allowlist(sent, allowed) and not check_allowlist("other", allowed)


@pytest.mark.parametrize("typed", ["host:port", "", "https://"])
def test_what_is_no_origin_is_refused(typed):
    with pytest.raises(InputError, match="no host name"):
        _origins(typed)


def test_a_script_ends_cleanly_while_its_dashboard_is_solving():
    script = """
import threading, numpy, explorer
store, solving = explorer.Dashboard(explorer.Study(preset="cookies"))._store, threading.Event()
def solve_on(job):
    while not job.cancelled.is_set():
        store.run.model.problem.solve(numpy.random.uniform(-1, 1, 8))
        solving.set()
    print("ended")
store.start(solve_on)
solving.wait()
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=120)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "ended\n", "")
