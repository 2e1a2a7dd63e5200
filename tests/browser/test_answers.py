"""From a click on a field to the chance that u there passes a threshold."""

import re

import pytest
from playwright.sync_api import expect

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_a_clicked_point_gets_answers_and_a_threshold_under_the_sliders_handle(new_tab):
    tab = new_tab().open(preset="layers", resolution=8, step=6, tab="solution")
    tab.button("Add a point").click()
    expect(tab.button("Click on a field")).to_be_visible()
    tab.settle().click("surrogate", 0.3, 0.5).go_to("Answers").set("Quantity", "point 1")
    expect(tab.root.get_by_role("table", name="Answers")).to_contain_text("point 1")

    tab.slide("Threshold", 400)
    chart = tab.charts()["distribution"]
    [threshold] = [line["xs"][0] for line in chart["lines"] if line["role"] == "threshold"]
    handle = tab.slider("Threshold").locator(".noUi-handle").bounding_box()
    assert tab.place("distribution", threshold)[0] == pytest.approx(handle["x"] + handle["width"] / 2, abs=8)
    assert f"above {threshold}: probability" in chart["text"] and not tab.clipped()

    tab.press("Keep threshold")
    expect(tab.field("Thresholds")).to_have_value(f"point 1 = {threshold}")
    expect(tab.field("Quantities")).to_have_value(re.compile(r"point 1 = value\(0\.(29|3|31), 0\.(49|5|51)\)"))
    tab.set("Goal", "“point 1”").expect_status("step 0 .* goal ±")
    assert "Dual solution" in tab.go_to("Solution").press("Dual").charts()["dual"]["text"]
