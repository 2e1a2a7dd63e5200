"""The names of BokehJS that static/patches.js overrides or calls must still be there."""

import pytest

pytestmark = [pytest.mark.browser, pytest.mark.slow]
MISSING = """() => {
  const figure = Bokeh.index.query_one((view) => view.model.type == "Figure")
  const page = Bokeh.index.query_one((view) => view.model.css_classes?.includes("explorer"))
  // The patches shadow methods on an instance, or on the prototype of a figure's view. So look above those.
  const above = Object.getPrototypeOf
  const wanted = [
    [above(figure), ["compute_layout", "update_layout", "measure_layout", "update_bbox", "_compute_layout"]],
    [above(figure), ["after_layout"]],
    [above(above(figure)), ["_measure_layout", "_after_layout"]],
    [above(figure.canvas_view.ui_event_bus.ui_gestures), ["_start_timeout"]],
    [above(page), ["invalidate_layout"]],
  ]
  return wanted.flatMap(([owner, names]) => names.filter((name) => typeof owner[name] != "function"))
}"""


def test_bokeh_has_every_name_that_is_patched(tab):
    assert tab.page.evaluate(MISSING) == []


def test_plots_that_were_hidden_during_a_resize_come_back_at_the_new_size(tab):
    def sizes():
        return [side for chart in tab.charts().values() for side in (chart["width"], chart["height"])]

    before = sizes()
    tab.resize(1250, 700)
    expected = sizes()
    tab.resize(1440, 900).go_to("Theory").resize(1250, 700).go_to("Explore")
    assert sizes() == expected != before
    assert all(chart["colours"] > 20 for chart in tab.charts().values())
