import math
import re

import psutil
import pytest
from playwright.sync_api import expect

from explorer import Run, Study
from explorer.base.formatting import short
from tests import literal, support
from tests.browser.driver import server

pytestmark = [pytest.mark.browser, pytest.mark.slow]

FIRST, EXAMPLE = Study(**support.FIRST), Study(preset="checkerboard", parameters=2, amplitude=0.8, resolution=16)


def assert_shows(tab, study, n):
    """The status line and all four plots are those of a separate run."""
    run = Run(study.replace(steps=n)).finish()
    step, members = run.history[n], set(run.indices())
    tab.expect_status(f"^step {n} · {step.solves} solves? · .* {short(step.bound or step.estimate)}( ✓.*)?$")
    charts = tab.charts()
    errors = [mark["y"] for mark in charts["convergence"]["marks"] if mark["role"] == "error"]

    def marks(chart, role):
        return {(mark["x"], mark["y"]) for mark in charts[chart]["marks"] if mark["role"] == role}

    assert all(chart["colours"] > 20 for chart in charts.values()) and len(charts) == 4
    if study.parameters == 2:
        assert marks("indices", "member") == members
        assert marks("indices", "reduced") == literal.reduced_margin(members)
        assert marks("indices", "margin") == literal.margin(members) - literal.reduced_margin(members)
        assert marks("indices", "envelope") == set(step.marked)
        assert len(marks("grid", "member")) == step.points
    assert max(bar["right"] for bar in charts["ranking"]["bars"]) == pytest.approx(max(run.candidates().values()))
    assert errors[-1] == pytest.approx(run.error(n))


def test_the_page_opens_on_an_envelope_with_nothing_to_scroll(new_tab):
    tab = new_tab().open()
    assert_shows(tab, FIRST, 6)
    assert tab.marks("indices", "best") == {(3, 1)}
    expect(tab.page.locator(".caption")).to_contain_text("its envelope brings (3,0)")
    for part in ("html", ".main"):
        assert tab.page.locator(part).evaluate("node => node.scrollHeight <= node.clientHeight")


def test_panel_serve_runs_the_same_page(new_tab):
    command = ("-m", "panel", "serve", "apps/dashboard.py", "--address", "127.0.0.1", "--port", "PORT")
    with server(*command, "--allow-websocket-origin", "localhost:PORT", path="dashboard") as running:
        tab = new_tab(running.url).open().press("Step")
        assert_shows(tab, EXAMPLE, 24)
        tab.page.wait_for_url("**step=24**")
        assert_shows(tab.open(tab.page.url), EXAMPLE, 24)
        # A later visit must not inherit the state of an earlier one.
        assert_shows(tab.open().press("Step"), EXAMPLE, 24)
        tab.page.wait_for_url("**step=24**")
        tab.page.close()
        # Panel logs a traceback if a page is left while a message is on its way. Only our own server hides that.
        closed_tab = r"future: .*exception=WebSocketClosedError\(\)>\n(.*\n)+?tornado.websocket.WebSocketClosedError"
        assert "Traceback" not in re.sub(closed_tab, "", running.log()), running.log()


def test_the_transport(tab):
    assert_shows(tab.press("Step").press("Step"), FIRST, 8)
    assert_shows(tab.press("Back"), FIRST, 7)
    tab.slide("History", 2)
    assert_shows(tab, FIRST, 2)
    assert_shows(tab.press("Reset"), FIRST, 0)
    icon = "button => getComputedStyle(button, '::before').maskImage"
    triangle = tab.set("Speed", "1/s").button("Play").evaluate(icon)
    tab.button("Play").click()
    assert tab.expect_status("step [2-9] ").button("Pause").evaluate(icon) != triangle
    tab.button("Pause").click()
    paused = tab.settle().step
    assert tab.button("Play").evaluate(icon) == triangle
    assert_shows(tab.settle(), FIRST, paused)  # a page that went on playing would never be idle
    tab.press("To tolerance")
    expect(tab.page.locator(".notice")).to_contain_text("within the tolerance")
    assert_shows(tab, FIRST, Run(FIRST).finish().history[-1].n)


def test_the_keys(tab):
    assert tab.keys("ArrowRight", "ArrowRight", "ArrowLeft").step == 7
    assert (tab.keys("Home").step, tab.keys("End").step, tab.keys("PageUp").step) == (0, 8, 7)
    assert tab.keys("j").marks("indices", "selected") == tab.marks("indices", "best")
    assert not tab.keys("Escape").marks("indices", "selected")
    assert "terms" in tab.keys("3").charts() and tab.keys("1", "r").step == 0
    tab.page.keyboard.press("Space")
    tab.expect_status("step [1-9]").page.keyboard.press("Space")
    expect(tab.page.get_by_role("button", name="Play", exact=True)).to_be_visible()


def test_each_kind_of_field_restarts_the_run_that_it_describes(tab):
    """tests/dashboard/test_settings.py goes through all the settings."""
    settings = dict(support.FIRST)
    for label, typed, changes in [
        ("Amplitude", "0.4", {"amplitude": 0.4}),
        ("Algorithm", "Gerstner–Griebel", {"algorithm": "gerstner-griebel"}),
        ("Keep the margin", True, {"keep_margin": True}),
        ("Coefficient", "Fourier", {"preset": "fourier", "amplitude": None}),
    ]:
        settings |= changes
        tab.set(label, typed).expect_status("step 0").press("Step").press("Step")
        assert_shows(tab, Study(**settings), 2)
    assert "margin kept" in tab.charts()["convergence"]["text"]
    tab.set("Steps", "5").press("Reset").press("To tolerance").expect_status("step 5 ")


def test_senseless_choices_are_disabled_with_the_reason(tab):
    expect(tab.field("Nodes").locator("option", has_text="Gauss")).to_be_disabled()
    expect(tab.field("Growth").locator("option", has_text="Linear")).to_be_disabled()
    expect(tab.field("Keep the margin")).to_be_disabled()
    for reason in ("Gauss nodes are not nested", "nested only with doubling", "Only Gerstner-Griebel"):
        expect(tab.page.get_by_text(reason)).to_be_visible()


def test_a_refused_setting_leaves_the_run_and_the_text(tab):
    tab.set("Amplitude", "0.9")
    expect(tab.page.locator(".cure")).to_contain_text("not uniformly elliptic")
    expect(tab.field("Amplitude")).to_have_value("0.9")
    assert_shows(tab, FIRST, 6)
    expect(tab.press("Undo").field("Amplitude")).to_have_value("0.6")


@pytest.mark.parametrize(("chart", "x", "y"), [("indices", 3, 2), ("ranking", 1e-4, -1)])
def test_a_selected_index_is_lit_in_the_other_plots(tab, chart, x, y):
    tab.click(chart, x, y)
    assert tab.marks("indices", "selected") == {(3, 2)}
    assert tab.marks("indices", "selected-envelope") == {(3, 0), (3, 1)}
    assert [y for _, y in tab.marks("ranking", "selected")] == [-1] and len(
        tab.marks("ranking", "selected-envelope")
    ) == 2
    assert (len(tab.marks("grid", "selected")), len(tab.marks("grid", "selected-envelope"))) == (8, 12)


def test_clicks_on_the_grid_and_on_the_convergence_curve(tab):
    assert tab.click("grid", math.cos(math.pi / 8), 0).marks("indices", "selected") == {(3, 0)}
    assert_shows(tab.click("convergence", 9, 0.1), FIRST, 3)
    lines = tab.press("Steps").charts()["convergence"]["lines"]
    assert next(line["xs"] for line in lines if line["role"] == "error") == [0, 1, 2, 3]


def test_hovering_names_the_index(tab):
    tab.page.mouse.move(*tab.place("indices", 3, 2), steps=3)
    expect(tab.page.get_by_text("(3,2) · rest of margin · η = 1.2")).to_be_visible()


def test_axes_can_be_chosen_among_many_parameters(tab):
    tab.show(preset="fourier", resolution=6, step=30).set("View", "Slice")
    assert "Slice through" in tab.charts()["indices"]["text"] and tab.marks("indices", "best")
    charts = tab.set("Across", "y₃").set("Up", "y₅").set("View", "Projection").charts()
    assert (charts["indices"]["labels"], charts["grid"]["labels"]) == (["level k₃", "level k₅"], ["y₃", "y₅"])
    assert "Projection:" in charts["indices"]["text"] and not tab.field("Follow k*").is_checked()
    assert tab.set("Follow k*", True).charts()["indices"]["labels"] != ["level k₃", "level k₅"]


def test_long_work_can_be_stopped_and_leaves_other_tabs_alone(tab, new_tab):
    heavy, other = new_tab().open(preset="fourier", resolution=40, tolerance=0), tab
    heavy.page.get_by_role("button", name="To the end").click()
    heavy.expect_status(r"step \d\d")
    assert_shows(other.press("Step"), FIRST, 7)
    heavy.button("Stop").click()
    stopped = heavy.settle().step
    assert heavy.settle().step == stopped


@pytest.mark.parametrize("size", [(1440, 900), (900, 1200)])
def test_index_sets_and_grids_have_equal_scales(tab, size):
    def assert_equal_scales():
        for name in ("indices", "grid"):
            (left, bottom), (right, top) = tab.place(name, 0, 0), tab.place(name, 1, 1)
            assert right - left == pytest.approx(bottom - top, rel=0.02)

    tab.resize(*size).show(modes="0.6*(x1 < 0.5)\n0.01*x2", resolution=6, step=14)
    assert_equal_scales()
    tab.keys("Home")
    assert_equal_scales()
    tab.resize(1200, 700)
    assert_equal_scales()


def test_a_plot_is_enlarged_and_that_is_part_of_the_link(tab, new_tab):
    before = tab.charts()["convergence"]
    with tab.answered():
        tab.page.locator(".plot-convergence").get_by_role("button", name="Enlarge").click()
    tab.page.wait_for_url(re.compile("enlarged=convergence"))
    for shown in (tab, new_tab().open(tab.page.url)):
        charts = shown.charts()
        assert list(charts) == ["convergence"] and charts["convergence"]["height"] > 2 * before["height"]
    assert_shows(tab.keys("Escape"), FIRST, 6)


def test_a_slow_click_selects(tab):
    with tab.answered():
        tab.page.mouse.click(*tab.place("indices", 0, 3), delay=600)
    assert tab.marks("indices", "selected") == {(0, 3)}


def test_a_zoom_may_start_slowly_and_lasts_while_the_axes_stay(new_tab):
    tab = new_tab().open()
    tab.page.mouse.move(*tab.place("grid", -0.5, -0.5))
    tab.page.mouse.down()
    tab.page.wait_for_timeout(600)
    tab.page.mouse.move(*tab.place("grid", 0.5, 0.5), steps=4)
    tab.page.mouse.up()
    assert tab.settle().press("Step").charts()["grid"]["scales"][0]["data"] == pytest.approx([-0.5, 0.5], abs=0.03)


def test_a_lost_server_is_shown_and_the_view_comes_back_with_it(new_tab):
    with server(forked=True) as first:
        tab = new_tab(first.url).open().press("Step").go_to("Inspect")
        tab.page.wait_for_url("**tab=inspect**")
        banner = tab.page.get_by_text("The server is not answering")
        # A server that hangs closes no connection.
        psutil.Process(first.pid).suspend()
        expect(banner).to_be_visible()
        psutil.Process(first.pid).resume()
        expect(banner).to_be_hidden()
    expect(banner).to_be_visible()
    with server(port=first.port, forked=True):
        expect(banner).to_be_hidden(timeout=60_000)
        assert "terms" in tab.ready().charts() and tab.press("Step").step == 25
        tab.page.close()
    tab.faults[:] = [fault for fault in tab.faults if not re.search("CONNECTION_REFUSED|WebSocket|websocket", fault)]
