import numpy as np
import pytest

from explorer import InputError, Run
from explorer.base.types import silent
from explorer.dashboard.lessons import lessons
from explorer.dashboard.server.site import make_site
from explorer.dashboard.state import scenes
from tests import literal
from tests.support import DATA

pytestmark = pytest.mark.slow

BUILT_IN = lessons.read_folder(lessons.BUILT_IN)
OWN = """title = "Mine"
[show]
preset = "rod"
[[stops]]
show = { step = 2 }
text = "{points} points, {10*step} tenths"
checks = ["points == 3"]
"""


@pytest.mark.parametrize(
    ("name", "number"), [(n, i + 1) for n, lesson in BUILT_IN.items() for i in range(len(lesson.stops))]
)
def test_every_stop_holds_what_it_claims(visit, name, number):
    visitor, stop = visit(lesson=name, stop=number), BUILT_IN[name].stops[number - 1]
    assert (
        not visitor.notice
        and visitor.store.guide.stop == number
        and not visitor.failed
        and stop.question
        and stop.checks
    )
    assert set(visitor.cards()) == set(stop.show["enlarged"].split(","))
    for name, role in visitor.store.hidden:
        assert f'data-curve="{name}:{role}" aria-pressed="false"' in visitor.words(name)
    facts = lessons.facts(visitor.store, stop.names)
    assert [check for check in stop.checks if lessons.evaluate(check, facts) != 1] == []


def test_claims_about_what_the_visitor_will_see(visit):
    """Those that are about a plot or a further action, and so cannot be written as checks."""
    visitor = visit(lesson="one-iteration", stop=4)
    before, marked = visitor.run.candidates(), visitor.run.history[-1].marked
    after = visitor.press("step").run.candidates()
    assert {k for k in after if after[k] != before.get(k)} == literal.margin(marked) & set(after)

    run = visitor.run
    assert run.surrogate(3)([[1, -1], [0, 1]]) == pytest.approx(run.solve([[1, -1], [0, 1]]), abs=1e-14)
    assert len(visit(lesson="price-of-indicators").marks("grid", "reduced")) == 4
    visitor = visit(lesson="price-of-indicators", stop=2)
    last = visitor.run.history[-1]
    assert len(visitor.marks("grid", "reduced")) == last.solves - last.points
    modes = abs(visit(lesson="anisotropy", stop=3).store.run.model.problem.coefficient.modes).max(axis=1)
    assert modes[0] / modes[-1] == pytest.approx(512, rel=0.1)

    run = visit(lesson="blind-spot").run
    assert run.solve([0, 1]) == pytest.approx(run.solve([0, 0])) and run.solve([1, 1]) != pytest.approx(
        run.solve([1, 0])
    )
    x, y = visit(lesson="blind-spot", stop=3).plot("where").get(0).array().T
    assert (x[y > 1e-9].min(), x[y > 1e-9].max()) == pytest.approx((1 / 3, 2 / 3))
    assert "Scaling all 'modes' by" in visit(lesson="ellipticity", stop=3).set("modes", "1").notice


def test_claims_of_beat_the_paper_about_its_pictures(visit):
    visitor = visit(lesson="beat-the-paper", stop=2)
    etas, [verdicts] = visitor.store.step_view.snapshot.eta_of, visitor.store.run.current.audit.verdicts.values()
    ratios = {index: etas(index) / verdict.surplus for index, verdict in verdicts.items()}
    overrated = [index for index, ratio in ratios.items() if ratio > 10]
    assert len(overrated) > 2 and all(index[0][0] == 0 for index in overrated)
    visitor = visit(lesson="beat-the-paper", stop=3)
    ours, papers = set(visitor.run.indices()), set(Run._of(visitor.store.pins[0].run).indices())
    assert all(k[0] for k in papers - ours) and all(k[1] or k[2] for k in ours - papers)


def test_claims_of_the_log_normal_lesson(visit):
    visitor = visit(lesson="log-normal", stop=5)
    collocation, _, _, quasi = visitor.store.race.means.curves.values()
    assert collocation.errors[collocation.within(3)] < quasi.errors[quasi.within(4)] / 5
    assert collocation.means[0] == pytest.approx(1)
    visitor = visit(lesson="log-normal", stop=2)

    def share_in_the_tails():
        return np.mean(np.abs(list(visitor.marks("grid", "member"))).max(axis=1) > 3)

    before = share_in_the_tails()
    for _ in range(18):
        visitor.press("step")
    assert share_in_the_tails() > 2 * before > 0


def test_the_gap_is_that_of_the_closed_form(visit):
    y, nodes = np.linspace(-1, 1, 2001), [0, 1, -1, -(3**-0.5)]
    gap = abs(np.polyval(np.polyfit(nodes, 1 / (1 + 0.7 * np.array(nodes)), 3), y) - 1 / (1 + 0.7 * y)).max()
    assert lessons.facts(visit(lesson="one-parameter", stop=3).store, ["gap"])["gap"] == pytest.approx(gap, rel=0.01)


def test_a_stop_brings_its_pin_and_takes_it_away_and_the_visitors_own_stays(visit):
    visitor = visit(preset="plate", resolution=4, tab="compare").press("pin")
    [own] = visitor.store.pins
    for number, count in ((1, 2), (4, 2), (4, 2)):
        pins = visitor.do(scenes.open_stop, visitor.store, "beat-the-paper", number).store.pins
        assert len(pins) == count and pins[0] is own and "pin1" in BUILT_IN["beat-the-paper"].stops[number - 1].show
    assert visitor.do(scenes.open_stop, visitor.store, "tour", 1).store.pins == (own,)


def test_the_lessons_of_the_first_release_open_at_every_stop():
    site = make_site(folder=DATA / "format-1/lessons")
    for name, lesson in lessons.read_folder(DATA / "format-1/lessons").items():
        for number, stop in enumerate(lesson.stops, 1):
            view = scenes.at_stop(site, name, number, silent)
            assert view.guide.text.startswith(stop.text.partition("{")[0]) and view.cut == stop.show.get("cut", "slice")


def test_a_teachers_lesson_is_filled_from_its_run_and_a_false_claim_is_caught(visit, tmp_path):
    (tmp_path / "1-mine.toml").write_text(OWN, encoding="utf-16")
    (tmp_path / "wrong.toml").write_text(OWN.replace("== 3", "== 4"))
    site = make_site(folder=tmp_path)
    assert visit(site=site, lesson="mine").store.guide.text == "3 points, 20 tenths"
    assert "points == 4" in visit(site=site, lesson="wrong").notice


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [("text =", "txet =", "'text'"), ('"rod"', '"road"', "'rod'"), ("[[stops]]", "[stops]", "stops")],
)
def test_a_faulty_lesson_is_refused_by_name(tmp_path, right, wrong, message):
    (tmp_path / "mine.toml").write_text(OWN.replace(right, wrong))
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        lessons.read_folder(tmp_path)
