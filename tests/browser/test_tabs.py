import re
from itertools import pairwise

import pytest
from playwright.sync_api import expect

from explorer import Run, Study
from tests.browser.driver import DEEP, server

pytestmark = [pytest.mark.browser, pytest.mark.slow]

VIEWS = [
    ("Explore", None),
    ("Mesh", None),
    ("Inspect", "Audit all"),
    ("Solution", None),
    ("Solution", "Statistics"),
    ("Solution", "Along one parameter"),
    ("Theory", None),
    ("Theory", "Decay"),
    ("Theory", "Nodes"),
    ("Theory", "Grids"),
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
            tab.press(button)
        assert tab.clipped() == [], (name, button)
        for title, chart in tab.charts().items():
            if chart["empty"] and "Has not parted" in chart["text"]:
                continue  # a run and its own pin differ in no index
            assert not chart["empty"] and chart["height"] > 90 and chart["colours"] > 1, title


def test_nothing_sticks_out_at_any_width(new_tab):
    tab = new_tab().open(preset="fourier", resolution=8, step=12)
    widths = [1201, 1024, 901, 900, 600, 521, 360]
    for name in ("Explore", "Solution", "Theory"):
        tab.go_to(name)
        for present in (False, True):
            for width in reversed(widths) if present else widths:
                assert tab.resize(width, 768).clipped() == [], (name, width, present)
                assert tab.page.evaluate("document.documentElement.scrollWidth") == width, (name, present)
            tab.keys("p")


@pytest.mark.parametrize("width", [1024, 1201])
def test_the_progress_bar_moves_nothing_and_covers_nothing(tab, width):
    tab.resize(width, 768).show(preset="fourier", resolution=48, steps=100_000, solves=100_000)
    before = tab.button("Slow motion").bounding_box(), tab.page.locator(".nav").bounding_box()
    tab.page.keyboard.press("t")
    stop = tab.page.locator(".busy").get_by_role("button", name="Stop")
    expect(stop).to_be_visible()
    # The bar is made anew as it moves, so it is found and measured in one go.
    bar = tab.page.evaluate(f"() => {{ {DEEP}; return deep('progress')[0].getBoundingClientRect().toJSON() }}")
    assert (tab.button("Slow motion").bounding_box(), tab.page.locator(".nav").bounding_box()) == before
    for left, right in pairwise((tab.button("Lessons").bounding_box(), bar, stop.bounding_box(), before[0])):
        assert left["x"] + left["width"] <= right["x"]
    stop.click()
    expect(stop).to_be_hidden()


@pytest.mark.parametrize("preset", ["rod", "plate"])
def test_solution_and_theory_show_the_numbers_of_the_run(new_tab, preset):
    tab = new_tab().open(preset=preset, resolution=10, step=9, tab="solution")
    run = Run(Study(preset=preset, resolution=10, steps=9)).finish()
    assert "Its norm is" in tab.charts()["difference"]["text"]
    tab.click("grid", 1, 0)
    expect(tab.page.locator(".toolbar:visible")).to_contain_text("y₁: 1")
    assert float(re.search(r"norm is ([^,]+),", tab.charts()["difference"]["text"])[1]) < 1e-14
    tab.slide("y₂", 1).page.wait_for_url("**y=1:1.0,2:1.0**")
    y = [1, 1, 0][: run.study.parameters]
    surrogate = tab.charts()["surrogate"]
    if preset == "rod":
        assert surrogate["lines"][0]["ys"] == pytest.approx(run.surrogate()(y))
    else:
        assert surrogate["limits"][1] >= run.solve([-1, -1]).max() * (1 - 1e-9) and surrogate["colours"] > 50
    assert "Mode a₂" in tab.set("Mode", "y₂").charts()["mode"]["text"]

    charts, statistics = tab.press("Statistics").charts(), run.statistics()
    assert f"{statistics.max_std:.6g}" in charts["std"]["text"] and len(charts["histogram"]["bars"]) == 40
    assert [bar["right"] for bar in charts["sobol"]["bars"]][:2] == pytest.approx(
        sorted(statistics.sobol_total)[::-1][:2]
    )

    effectivity = tab.go_to("Theory").charts()["effectivity"]["lines"][0]["ys"]
    assert effectivity == pytest.approx([step.bound / run.error(step.n) for step in run.history])
    expect(tab.press("Decay").page.get_by_role("table", name="Constants")).to_contain_text(
        f"{run.report()['a_min']:.6g}"
    )
    assert {round(x, 4) for x, _ in tab.press("Nodes").set("Family", "Leja").marks("nodes", "arriving")} > {-1, 0.6587}


def test_the_table_selects_and_the_audit_fills_it(tab):
    rows = tab.go_to("Inspect").page.locator(".tabulator-row")
    expect(rows).to_have_count(6)
    with tab.answered():
        tab.page.locator(".tabulator-col-title", has_text=re.compile("^k$")).click()
    tab.page.wait_for_url("**sort=index**")
    with tab.answered():
        rows.first.click()
    expect(tab.page.locator(".tabulator-selected")).to_contain_text("(3,0)")
    assert "from (2,0)" in tab.charts()["terms"]["rows"]
    expect(tab.press("Audit").page.locator(".toolbar:visible")).to_contain_text("true surplus")
    expect(tab.press("Audit all").page.locator(".plot-audit")).to_contain_text(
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
    assert len(tab.charts()["comparison"]["lines"]) == 5
    tab.slide("Equal solves", 40)
    assert tab.marks("indices-4", "member") | tab.marks("indices-4", "series-3") == {
        (i, j) for i in range(4) for j in range(4 - i)
    }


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
        style = tab.page.locator(".caption").evaluate(
            "node => (({fontSize, backgroundColor}) => [fontSize, backgroundColor])(getComputedStyle(node))"
        )
        return float(style[0].removesuffix("px")), style[1], tab.charts()["ranking"]["ink"]

    size, colour, ink = look()
    tab.keys("p", "d")
    assert look()[0] > 1.2 * size and look()[1] != colour and look()[2] != ink
    expect(tab.page.locator(".side")).to_be_hidden()
    assert tab.clipped() == []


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
    with server("-c", notebook, forked=True) as running:
        tab = new_tab(running.url).open().set("Algorithm", "Mine").press("Step").press("Step")
        expect(tab.page.locator(".notice")).to_contain_text("'mine', at index (3,0), raised ZeroDivisionError")
        expect(tab.page.locator(".notice")).to_contain_text("In <string>, line 5")
        assert tab.step == 1 and len(tab.charts()["ranking"]["bars"]) == 3
        tab.page.close()


def test_formulas_are_typeset_and_a_field_gives_its_value(new_tab):
    tab = new_tab().open(modes="0.5*cos(pi*x1)", resolution=8, tab="solution")
    assert (
        tab.page.locator(".brand math").count()
        and tab.charts()["mode"]["limits"][0] == -tab.charts()["mode"]["limits"][1]
    )
    tab.page.mouse.move(*tab.place("surrogate", 0.5, 0.5), steps=3)
    expect(tab.page.get_by_text(re.compile(r"^0\.07\d+ at 0\.(5|49)"))).to_be_visible()
    sheet = tab.go_to("Theory").page.locator(".sheet:visible")
    assert sheet.locator("math").count() > 3 and "\\" not in sheet.locator("> div").inner_text()


@pytest.mark.parametrize(("width", "height"), [(390, 844), (820, 1180)])
def test_on_a_phone_the_lesson_and_step_stay_in_view_while_a_swipe_scrolls(new_tab, width, height):
    tab = new_tab(width=width, height=height, is_mobile=True, has_touch=True).open(lesson="margins", stop=2)
    before = tab.charts()["indices"]["scales"][1]["data"]
    assert tab.swipe(*tab.place("indices", 2, 2), 250).charts()["indices"]["scales"][1]["data"] == before
    assert tab.page.evaluate("[scrollY > 100, document.documentElement.scrollWidth]") == [True, width]
    for part in (tab.button("Step"), tab.page.get_by_text("must stay downward closed"), tab.button("Next")):
        expect(part).to_be_in_viewport(ratio=1)
    tab.button("Step").tap()
    tab.expect_status("step 4 ")


def test_a_run_that_refines_is_stepped_overruled_and_shown_on_the_mesh_tab(new_tab):
    keys = {"preset": "fourier", "parameters": 3, "domain": "l-shape", "resolution": 4}
    steps = Run(Study(**keys, refine="adaptive", steps=2)).finish().history
    tab = new_tab().open(**keys).set("Refine the mesh", "Adaptive").press("Step")
    tab.expect_status(f"step 1 · {steps[1].solves} solves · {steps[1].cells} cells")
    assert {line["role"] for line in tab.charts()["convergence"]["lines"]} == {"total", "space", "parametric"}
    charts = tab.keys("m").charts()
    assert f"Mesh of {steps[1].cells} cells" in charts["mesh"]["text"] and charts["indicators"]["colours"] > 20
    assert ("to be refined" in charts["mesh"]["text"]) == (steps[1].action == "refine")
    tab.press("Enlarge Λ instead" if steps[1].action == "refine" else "Refine instead").expect_status("step 2 ")
    assert f"Mesh of {steps[2].cells} cells" not in tab.charts()["mesh"]["text"]
