import pytest

from explorer import InputError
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
    facts = lessons.facts(visitor.store)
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
    modes = abs(visit(lesson="anisotropy", stop=3).store.run.model.problem.coefficient.modes).max(axis=1)
    assert modes[0] / modes[-1] == pytest.approx(512, rel=0.1)

    run = visit(lesson="blind-spot").run
    assert run.solve([0, 1]) == pytest.approx(run.solve([0, 0])) and run.solve([1, 1]) != pytest.approx(
        run.solve([1, 0])
    )
    x, y = visit(lesson="blind-spot", stop=3).plot("where").get(0).array().T
    assert (x[y > 1e-9].min(), x[y > 1e-9].max()) == pytest.approx((1 / 3, 2 / 3))
    assert "Scaling all 'modes' by" in visit(lesson="ellipticity", stop=3).set("modes", "1").notice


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
