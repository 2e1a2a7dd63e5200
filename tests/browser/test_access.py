"""Screen readers, the keyboard, the browser's history, and numbers in narrow places."""

import re

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from tests.browser.driver import DEEP

pytestmark = [pytest.mark.browser, pytest.mark.slow]

FOCUSED = """() => {
  let node = document.activeElement
  while (node.shadowRoot?.activeElement) node = node.shadowRoot.activeElement
  const {outlineStyle, boxShadow} = getComputedStyle(node)
  const words = (part) => (part.shadowRoot?.querySelector("div") ?? part).textContent.trim()
  const name = node.ariaLabel ?? words(node.labels?.[0] ?? deep(".fold-title", node)[0] ?? node)
  return [name, outlineStyle != "none" || boxShadow != "none"]
}""".replace("{", "{" + DEEP, 1)
# The texts of table cells that reach beyond their cell or their table, and of labels that reach beyond their plot.
CUT_SHORT = """() => {
  const cells = deep(".tabulator-cell").filter((cell) => cell.offsetWidth).filter((cell) =>
    cell.scrollWidth > cell.clientWidth
    || cell.getBoundingClientRect().right > cell.closest(".tabulator").getBoundingClientRect().right + 1)
  const pen = new OffscreenCanvas(1, 1).getContext("2d")
  pen.font = "12px Inter, system-ui, sans-serif"
  const labels = [...Bokeh.index.all_views()].filter(({model}) => model.glyph?.type == "Text").flatMap((view) => {
    const [{glyph, data_source: {data}}, {frame, bbox, el}] = [view.model, view.plot_view]
    const end = (text, row) => frame.x_scale.compute(data[glyph.x.field][row]) + pen.measureText(text).width
    return el.offsetWidth ? [...data[glyph.text.field]].filter((text, row) => end(text, row) > bbox.width) : []
  })
  return [...cells.map((cell) => cell.textContent), ...labels]
}""".replace("{", "{" + DEEP, 1)


def violations(tab, whole_page):
    part = None if whole_page else {"fromShadowDom": [".explorer", ".app", ".main"]}
    found = Axe().run(tab.page, part).response["violations"]
    return [(each["id"], node["html"], node["failureSummary"]) for each in found for node in each["nodes"]]


def test_axe_finds_no_fault_on_any_tab_and_each_plot_has_a_name(new_tab):
    tab = new_tab().open(preset="layers", resolution=8, step=5).unfold("Parameters", "Stop", "Files")
    for name in tab.root.get_by_role("tab").all_inner_texts():
        tab.go_to(name)
        expect(tab.root.get_by_role("tab", selected=True)).to_have_text(name)
        expect(tab.root.get_by_role("tabpanel", name=name)).to_have_attribute("aria-busy", "false")
        titles = tab.root.locator(".card[class*=plot-]:visible h2").all_inner_texts()
        assert [figure.get_attribute("aria-label") for figure in tab.root.get_by_role("figure").all()] == titles
        found = violations(tab, whole_page=name in ("Explore", "Lessons"))
        assert all(titles) and not found, f"{name}: {found}"
        if name == "Solution":
            tab.press("Dark")


def test_the_whole_page_can_be_reached_by_keyboard_with_a_visible_focus(new_tab):
    tab, reached = new_tab().open(), {}
    for _ in range(70):
        tab.page.keyboard.press("Tab")
        reached.update([tab.page.evaluate(FOCUSED)])
    wanted = {"Step", "History", "Explore", "Dark", "Algorithm", "Files", "Points", "Save this plot", "Enlarge"}
    assert not {name for name in wanted if not reached.get(name)}, str(reached)
    tab.button("Explore").focus()
    assert tab.keys("ArrowRight", "ArrowRight", "j", "j").step == 6
    expect(tab.page.locator(".tabulator-selected")).to_contain_text("(3,2)")
    tab.root.get_by_role("columnheader", name="W", exact=True).focus()
    tab.keys("Enter").page.wait_for_url("**sort=work**")


def test_a_slider_keeps_the_keys_only_if_the_keyboard_has_reached_it(tab):
    tab.go_to("Solution").slide("y₂", 1)
    assert tab.keys("PageDown", "ArrowRight").step == 8
    tab.page.wait_for_url("**2:1.0**")
    tab.slider("y₂").get_by_role("slider").focus()
    assert tab.keys("ArrowLeft").step == 8
    tab.page.wait_for_url("**2:0.99**")


def test_back_and_forward_move_between_tabs_and_studies(new_tab):
    tab = new_tab(alone=True).open().press("Step").go_to("Inspect").go_to("Theory")
    tab.set("Amplitude", "0.5").press("Step").page.wait_for_url(re.compile("amplitude=0.5.*step=1"))

    def move(way):
        with tab.answered():
            tab.page.evaluate(f"history.{way}()")
        return tab.root.get_by_role("tab", selected=True).inner_text(), tab.field("Amplitude").input_value(), tab.step

    assert [move("back") for _ in range(3)] == [("Theory", "0.6", 7), ("Inspect", "0.6", 7), ("Explore", "0.6", 7)]
    assert [move("forward") for _ in range(3)][-1] == ("Theory", "0.5", 1)


def test_inspect_cuts_no_number_or_index_short_and_the_settings_fold_away(new_tab):
    tab = new_tab().open(preset="fourier", resolution=4, source="1e-12", tolerance=0, step=120, tab="inspect")
    assert tab.page.evaluate(CUT_SHORT) == [] and not tab.button("Settings").count()
    tab.press("Audit")
    for width in (1440, 1210, 390, 910):
        assert tab.resize(width, 800).page.evaluate(CUT_SHORT) == [], width
    tab.button("Settings").click()
    expect(tab.root.get_by_role("region", name="Settings")).to_be_hidden()
    assert tab.settle().page.evaluate(CUT_SHORT) == [] and tab.clipped() == []
