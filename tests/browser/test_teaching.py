import math
import re

import pytest
from playwright.sync_api import expect

from explorer import Run, Study
from explorer.dashboard.lessons import lessons
from tests.browser.driver import server

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_a_first_visit_explains_itself_and_leads_through_every_lesson(new_tab):
    """In presentation mode on a small projector, with each answer open."""
    with server(forked=True) as running:
        tab = new_tab(running.url, 1280, 720).open()
        members = tab.marks("indices", "member")
        assert len(members) < 0.5 * math.prod(max(levels) + 1 for levels in zip(*members))
        assert len(tab.marks("indices", "envelope")) > 1
        expect(tab.page.locator(".welcome")).to_contain_text("one finite element solve")
        assert tab.page.locator(".welcome img").evaluate_all("all => all.map((img) => img.naturalWidth)") == [120, 120]
        expect(tab.page.locator(".caption abbr", has_text="envelope")).to_have_attribute(
            "title", re.compile("below it")
        )
        panel = tab.press("Take the tour").keys("p").page.locator(".lesson:visible")
        words = panel.locator(".words > div")
        course = list(lessons.read_folder(lessons.BUILT_IN).values())
        next_button, last = tab.button("Next"), course[-1].stops[-1]
        for lesson in course:
            for number, stop in enumerate(lesson.stops, 1):
                assert f"stop {number} of {len(lesson.stops)}{lesson.title}" in words.text_content()
                if stop.answer:
                    panel.locator("summary").click()
                    tab.settle()
                charts, where = tab.charts(), (lesson.name, number)
                assert set(charts) == set(stop.show["enlarged"].split(",")) and tab.clipped() == [], where
                assert all(chart["height"] > 170 and chart["width"] > 290 for chart in charts.values()), where
                for part in (next_button, *tab.page.locator(".code.lit:visible").all()):
                    expect(part).to_be_in_viewport(ratio=1)
                if stop is not last:
                    tab.keys("PageDown")
        tab.page.keyboard.press("PageDown")  # after the last stop, this does nothing
        tab.settle()
        expect(tab.press("Leave").page.locator(".notice")).to_be_hidden()
        assert "Traceback" not in running.log()
        tab.page.close()


def test_hovering_an_index_a_bar_or_a_point_lights_the_other_two(tab):
    for place, key in [
        (("indices", 3, 2), "3e1.2e2"),
        (("ranking", 1e-4, 0), "3e1.e2"),
        (("grid", math.cos(math.pi / 8), 0), "3e1"),
    ]:
        assert tab.hover(*place).lit() == {"indices": {key}, "ranking": {key}, "grid": {key}, "convergence": set()}
    assert not any(tab.hover("grid", 0.3, 0.3).lit().values())


def test_many_parameters_open_on_the_whole_set_which_is_linked(tab):
    keys = {"preset": "fourier", "parameters": 12, "resolution": 12}
    tab.show(**keys, step=29)
    for step in range(30, 35):  # past the step at which the first members move to a layer of their own
        run, bars = Run(Study(**keys, steps=step)).finish(), tab.press("Step").charts()["indices"]["bars"]
        columns = [bar for bar in bars if bar["key"] and bar["role"] in (None, "column")]
        assert len(columns) == sum(level > 0 for index in run.indices() for level in index)
    assert {bar["role"] for bar in columns} == {None, "column"}
    bar = next(bar for bar in tab.charts()["indices"]["bars"] if bar["role"] in ("reduced", "margin"))
    place = (bar["left"] + bar["right"]) / 2, bar["top"] - 0.05
    assert tab.hover("indices", *place).lit()["ranking"] == {bar["key"]}
    tab.click("indices", *place).page.wait_for_url(f"**selected={bar['key']}**")
    active = [[m + 1 for m, level in enumerate(index) if level] for index in run.indices()]
    assert tab.set("View", "Pairs").marks("indices", "bound") == {(n, m) for k in active for m in k for n in k if m < n}


def test_boundary_conditions_and_distributions_are_folded_until_they_are_set(tab):
    expect(tab.page.get_by_text("Flux elsewhere")).to_be_hidden()
    tab.set("u is prescribed where", "left").set("Flux elsewhere", "top").set("Distribution of all", "beta(2, 5)")
    expect(tab.page.locator(".picture")).to_contain_text("u is prescribed")
    assert tab.clipped() == []  # the open sections are higher than the sidebar
    [density, _] = tab.press("Step").press("Step").charts()["grid"]["lines"]
    assert density["xs"][density["ys"].index(max(density["ys"]))] == pytest.approx(-0.6, abs=0.02)
    keys = {"dirichlet": "left", "boundary_flux": "top", "distributions": "beta(2, 5)", "steps": 2}
    found = Run(Study(preset="plate", nodes="clenshaw-curtis", **keys)).finish().statistics()
    tab.go_to("Solution").press("Statistics").page.wait_for_url("**statistics**")
    assert f"Mean {found.quantity_mean:.6g}" in tab.open(tab.page.url).charts()["histogram"]["text"]
    expect(tab.field("Flux elsewhere")).to_have_value("top")


def test_a_plain_function_has_the_tabs_that_apply(new_tab):
    script = """
import numpy as np, explorer
from tests.support import ishigami
explorer.serve(explorer.FunctionRun(ishigami, 3, ranges=[-np.pi, np.pi], tolerance=1e-4), port=PORT, show=False)
"""
    with server("-c", script, forked=True) as running:
        tab = new_tab(running.url).open().press("To tolerance")
        expect(tab.page.locator(".notice")).to_contain_text("within the tolerance")
        expect(tab.page.locator(".tabs button")).to_have_text(["Explore", "Inspect", "Solution", "Answers", "Theory"])
        assert "Rank correlation 1.00" in tab.go_to("Inspect").press("Audit all").charts()["audit"]["text"]
        shares = [bar["right"] for bar in tab.go_to("Solution").charts()["sobol"]["bars"]]
        assert shares[:3] == pytest.approx([0.5576, 0.4424, 0.2437], abs=1e-4)
        assert "Traceback" not in running.log()
        tab.page.close()
