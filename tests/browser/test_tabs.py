import math
import re

import pytest
from playwright.sync_api import expect

from explorer import Run, Study
from explorer.dashboard.state import lessons
from tests.browser.driver import server

# Text that is cut off, or that sticks out of its card.
CLIPPED = """() => {
  const boxes = ".transport, .caption, .tabs, #toolbar, .summary, .chart, .chart .top, .about, .table, main"
  const tall = (node) => !node.matches(".table") && node.scrollHeight > node.clientHeight + 1
  return [...document.querySelectorAll(boxes)]
    .filter((node) => node.scrollWidth > node.clientWidth + 1 || tall(node))
    .map((node) => node.className || node.id || node.tagName)
}"""
VIEWS = [
    ("Explore", None),
    ("Inspect", "Audit all"),
    ("Solution", None),
    ("Solution", "Statistics"),
    ("Theory", None),
    ("Theory", "Decay"),
    ("Theory", "Nodes"),
    ("Compare", "Pin this run"),
    ("Lessons", None),
]


@pytest.mark.parametrize(
    ("preset", "width", "height", "dark"), [("rod", 1280, 720, 0), ("fourier", 1280, 720, 1), ("plate", 1920, 1080, 0)]
)
def test_every_view_is_drawn_whole(new_tab, preset, width, height, dark):
    tab = new_tab(width=width, height=height).open(preset=preset, resolution=10, step=12, dark=dark)
    for name, button in VIEWS:
        tab.go_to(name)
        if button:
            tab.press(button).settle(1)
        assert tab.page.evaluate(CLIPPED) == [], (name, button)
        for title, chart in tab.charts().items():
            assert not chart["empty"] and chart["height"] > 90 and chart["colours"] > 1, title


@pytest.mark.parametrize("preset", ["rod", "plate"])
def test_solution_and_theory_show_the_numbers_of_the_run(new_tab, preset):
    tab = new_tab().open(preset=preset, resolution=10, step=9, tab="solution")
    run = Run(Study(preset=preset, resolution=10, steps=9)).finish()
    assert "Its norm is" in tab.charts()["difference"]["text"]
    tab.click("grid", 1, 0)
    expect(tab.field("y₁")).to_have_value("1")
    assert float(re.search(r"norm is ([^,]+),", tab.charts()["difference"]["text"])[1]) < 1e-14
    tab.field("y₂").fill("0.5")
    y = [1, 0.5, 0][: run.study.parameters]
    surrogate = tab.settle().charts()["surrogate"]
    if preset == "rod":
        assert surrogate["lines"][0]["ys"] == pytest.approx(run.surrogate()(y))
    else:
        assert f"{run.surrogate()(y).max():.3g}" in surrogate["text"] and surrogate["colours"] > 100
    assert "Mode a₂" in tab.set("Mode", "y₂").charts()["mode"]["text"]

    charts, statistics = tab.press("Statistics").charts(), run.statistics()
    assert f"{statistics.max_std:.6g}" in charts["std"]["text"] and len(charts["histogram"]["bars"]) == 40
    assert [bar["right"] for bar in charts["sobol"]["bars"]][:2] == pytest.approx(
        sorted(statistics.sobol_total)[::-1][:2]
    )

    effectivity = tab.go_to("Theory").charts()["effectivity"]["lines"][0]["ys"]
    assert effectivity == pytest.approx([math.log10(step.bound / run.error(step.n)) for step in run.history])
    expect(tab.press("Decay").page.get_by_role("table", name="Constants")).to_contain_text(
        f"{run.report()['a_min']:.6g}"
    )
    assert {round(x, 4) for x, _ in tab.press("Nodes").set("Family", "Leja").marks("nodes", "arriving")} > {-1, 0.6587}


def test_the_table_selects_and_the_audit_fills_it(tab):
    rows = tab.go_to("Inspect").page.get_by_role("table", name="Candidates").locator("tbody tr")
    expect(rows).to_have_count(6)
    tab.press("k").press("(3,0)")
    expect(rows.first).to_have_attribute("aria-current", "true")
    assert "from (2,0)" in [text["text"] for text in tab.charts()["terms"]["texts"]]
    expect(tab.press("Audit").page.locator("#toolbar")).to_contain_text("true surplus")
    expect(tab.press("Audit all").page.locator("[data-chart=audit]")).to_contain_text(
        re.compile("Rank correlation.*40 audit solves")
    )
    assert tab.go_to("Explore").marks("indices", "selected") == {(3, 0)}
    tab.expect_status("step 6 · 25 solves")


def test_a_manual_branch_is_compared_and_reproduced_by_its_link(tab, new_tab):
    tab.keys("ArrowLeft", "ArrowLeft").click("indices", 0, 2).press("Mark (0,2)").press("Step")
    assert "earlier" in {line["role"] for line in tab.charts()["convergence"]["lines"]}
    members = tab.marks("indices", "member")
    expect(tab.go_to("Compare").page.get_by_role("table", name="Runs")).to_contain_text(
        re.compile("before the choice.*step 5")
    )
    tab.page.wait_for_url("**tab=compare**")
    other = new_tab().open(tab.page.url)
    assert "comparison" in other.charts() and other.go_to("Explore").marks("indices", "member") == members
    expect(other.keys("ArrowLeft", "ArrowLeft").page.locator(".caption")).to_contain_text("(0,2) was marked by hand")


def test_a_race_overlays_the_rivals_and_sets_them_side_by_side(tab):
    tab.go_to("Compare").press("Race algorithms")
    expect(tab.page.get_by_role("table", name="Runs")).to_contain_text("Smolyak")
    assert len(tab.settle().charts()["comparison"]["lines"]) == 4
    tab.field("Equal cost").fill("29")
    assert tab.settle().marks("indices-4", "member") == {(i, j) for i in range(4) for j in range(4 - i)}


@pytest.mark.parametrize("lesson", lessons.read_folder(lessons.BUILT_IN).values(), ids=lambda lesson: lesson.name)
def test_a_lesson_can_be_walked_through(tab, lesson):
    tab.go_to("Lessons").page.get_by_role("button", name=lesson.title).click()
    panel = tab.page.get_by_role("group", name="Lesson", exact=True)
    for number, stop in enumerate(lesson.stops, 1):
        expect(panel).to_contain_text(f"stop {number} of")
        expect(panel).to_contain_text(stop.question.partition("{")[0])
        assert (
            "{" not in panel.inner_text() and sum(not chart["empty"] for chart in tab.settle().charts().values()) >= 2
        )
        assert tab.page.evaluate(CLIPPED) == []
        tab.page.keyboard.press("PageDown")
    expect(tab.press("Leave").page.get_by_role("alert")).to_be_hidden()


def test_slow_motion_lights_each_line_in_turn(tab):
    tab.press("Slow motion")
    for phase, words in [
        ("Solve", "4 of 25"),
        ("Estimate", "6 candidates"),
        ("Mark", "(3,1) wins"),
        ("Enlarge", "25 to 37"),
    ]:
        expect(tab.page.locator(".code.lit")).to_contain_text(phase)
        expect(tab.page.locator(".caption")).to_contain_text(words)
        assert bool(tab.marks("indices", "best")) == (phase in ("Mark", "Enlarge"))
        tab.press("Step")
    assert tab.step == 7


def test_presentation_and_dark_theme(tab):
    def look():
        return tab.page.evaluate("(s => [parseFloat(s.fontSize), s.backgroundColor])(getComputedStyle(document.body))")

    (size, colour), ink = look(), tab.charts()["ranking"]["texts"][-1]["colour"]
    tab.keys("p", "d")
    assert look()[0] > 1.2 * size and look()[1] != colour and tab.charts()["ranking"]["texts"][-1]["colour"] != ink
    expect(tab.page.locator("#side")).to_be_hidden()
    assert tab.page.evaluate(CLIPPED) == []


def test_the_whole_page_can_be_reached_by_keyboard(tab):
    reached = set()
    for _ in range(70):
        tab.page.keyboard.press("Tab")
        reached.add(tab.page.evaluate("(n => n.ariaLabel ?? n.textContent)(document.activeElement)"))
    assert reached > {"Step", "History", "Lessons", "Dark", "Algorithm", "Files", "Points", "Save this plot"}
    tab.page.get_by_role("tab", name="Inspect").focus()
    tab.keys("Enter").page.get_by_role("button", name="(3,0)", exact=True).focus()
    expect(tab.keys("Enter").page.locator("tr[aria-current=true] button")).to_be_focused()


def test_an_own_estimator_is_served_from_a_notebook_and_its_fault_is_named(new_tab):
    notebook = """
import asyncio, explorer
@explorer.estimator
def mine(candidate):
    return 1 / (3 - sum(candidate.index))
async def cell():
    explorer.serve(explorer.Study(resolution=4), port=PORT, show=False)
    await asyncio.sleep(600)
asyncio.run(cell())
"""
    with server("-c", notebook) as running:
        tab = new_tab(running.url).open().set("Algorithm", "Mine").press("Step").press("Step")
        expect(tab.page.get_by_role("alert")).to_contain_text("'mine', at index (3,0), raised ZeroDivisionError")
        assert tab.step == 1 and len(tab.charts()["ranking"]["bars"]) == 3
        tab.page.close()
