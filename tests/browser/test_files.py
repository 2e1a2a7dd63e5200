import re

import pytest
from playwright.sync_api import expect

from explorer import Run, Study
from tests.support import ROOT

pytestmark = [pytest.mark.browser, pytest.mark.slow]

MARKUP = "<img src=x onerror=alert(1)>"


def test_a_mesh_and_a_study_are_brought_run_reloaded_and_taken_home(tab, new_tab, tmp_path):
    folder = ROOT / "assets/studies"
    expected = Run(Study.load(folder / "bracket.toml")).finish()
    tab.upload(folder / "bracket.toml", folder / "bracket.msh")
    expect(tab.page.get_by_text("Regions: body, weld, bushing")).to_be_visible()
    last = f"step {expected.history[-1].n} "
    tab.settle().press("To tolerance").expect_status(last).go_to("Solution").press("Statistics").page.wait_for_url(
        "**statistics**"
    )
    tab.page.reload()
    assert f"{expected.statistics().quantity_mean:.6g}" in tab.ready().expect_status(last).charts()["histogram"]["text"]
    saved = tab.download("Run", tmp_path)
    assert Run.load(saved).history == expected.history
    expect(new_tab().open().upload(saved).expect_status(last).field("Across")).to_contain_text("weld")
    assert len(tab.download("History", tmp_path).read_text().splitlines()) == len(expected.history) + 1
    assert tab.download("Fields", tmp_path).read_bytes().count(b'Name="std"') == 1


def test_expressions_are_edited_with_a_live_picture(tab):
    tab.press("Edit as expressions").set("Mode 1", "0.25*x1").field("Mode 2").fill("1.5*(x2 > 0.5)")
    expect(tab.page.locator(".picture .failing")).to_contain_text("Ellipticity margin −0.7")
    assert not tab.page.get_by_text("These settings are not in use").is_visible()
    with tab.answered():
        tab.field("Mode 2").fill("0,5")
        tab.field("Mean a₀").focus()
    expect(tab.page.locator(".rows .cure")).to_contain_text("character 2: a decimal comma")
    expect(tab.field("Mean a₀")).to_be_focused()
    tab.set("Mode 2", "0.5").set("Mean a₀", "2").set("Source f", "x2").set("Quantity weight", "x1")
    tab.set("Name 1", "heat").set("Name 2", "cold").set("Range 1", "-0.99, -0.2").set("Range 2", "0, 1").press("Step")
    assert tab.charts()["grid"]["labels"] == ["heat", "cold"] and (-0.595, 0.5) in tab.marks("grid", "member")
    expect(tab.page).to_have_url(re.compile("source=x2&mean=2&.*quantity=x1"))


def test_names_and_messages_stay_text(new_tab, tmp_path):
    tab = new_tab().open(resolution=4, names=f"{MARKUP}\n$$x$$</script>", step=3, p=MARKUP)
    expect(tab.page.locator(".notice")).to_contain_text(MARKUP)
    tab.press("Close")
    exported = new_tab(tab.download("Web page", tmp_path).as_uri()).open()
    assert exported.charts()["grid"]["labels"][0] == MARKUP
    expect(tab.go_to("Solution").page.locator(".toolbar:visible")).to_contain_text(MARKUP)
    expect(tab.page.locator(".toolbar:visible")).to_contain_text("x$\u200b$\u200b</script>")
    assert not tab.page.locator(".toolbar :is(svg, math)").count() and MARKUP[:20] in str(
        tab.press("Statistics").charts()["sobol"]["rows"]
    )
    assert not tab.page.locator("img[src=x]").count() and not exported.page.locator("img[src=x]").count()


def test_the_exported_page_works_with_the_network_blocked(tab, new_tab, tmp_path):
    exported = new_tab(tab.download("Web page", tmp_path).as_uri(), offline=True)
    exported.page.route(re.compile("^(http|ws)"), lambda route: route.abort())
    assert exported.open().marks("indices", "member") == tab.marks("indices", "member")
    expect(exported.page.get_by_role("heading", level=1)).to_contain_text("Plate on the square at resolution 16")
    shown = exported.page.locator(".caption > div").inner_text()
    assert "the largest estimator of" in shown and shown == tab.page.locator(".caption > div").inner_text()
    assert not exported.slide("Step", 1).page.locator(".noUi-tooltip").count()
    assert exported.expect_status("step 1 · 3 solves").marks("indices", "member") == {(0, 0), (1, 0)}
    assert [chart["colours"] > 20 for chart in exported.charts().values()] == [True] * 4


def test_a_plot_is_saved_from_its_card(tab):
    card = tab.page.locator(".plot-convergence")
    card.get_by_role("button", name="Save this plot").click()
    assert card.locator(".bk-Menu, .bk-menu").evaluate("menu => menu.scrollWidth <= menu.clientWidth")
    with tab.page.expect_download(timeout=90_000) as caught:
        card.get_by_text("SVG").click()
    assert caught.value.suggested_filename == "convergence.svg" and "sharp bound" in caught.value.path().read_text()


def test_a_name_in_a_tooltip_stays_text(tab):
    tab.show(preset="rod", names=f"{MARKUP}, b, c", step=3)
    box = tab.page.locator(".strip").bounding_box()
    tab.page.mouse.move(box["x"] + box["width"] / 6, box["y"] + box["height"] - 4, steps=3)
    expect(tab.page.get_by_text(f"{MARKUP}: highest level")).to_be_visible()
    assert not tab.page.locator("img[src=x]").count()
