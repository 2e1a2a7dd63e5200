import re

from explorer.dashboard.rendering.legend import legend
from explorer.dashboard.state import link
from explorer.plots.style import theme
from explorer.plots.style.axes import Axis, axes_of
from explorer.plots.style.layers import marks, overlay, roles
from explorer.plots.style.picture_files import picture


def drawn(visitor):
    return {role for layer in visitor.plot("convergence") for role, _ in roles(layer)}


def click(visitor, curve):
    return visitor.do(visitor.page.shell.receive, ["curve", curve])


def test_a_legend_entry_hides_its_whole_curve_and_a_link_keeps_that(visit):
    visitor = visit(preset="plate", resolution=4, step=3, last=6)
    before, top = drawn(visitor), axes_of(visitor.plot("convergence"))[1].range[1]
    assert before - drawn(click(visitor, "convergence:bound")) == {"bound", "later-bound"}
    assert axes_of(visitor.plot("convergence"))[1].range[1] < top
    assert 'data-curve="convergence:bound" aria-pressed="false"' in visitor.words("convergence")
    assert drawn(visit(link.write(visitor.store))) == drawn(visitor)
    assert drawn(click(visitor, "convergence:bound")) == before


def test_with_every_curve_hidden_the_legend_stays(visit):
    visitor = visit(preset="plate", resolution=4, step=3, hidden="convergence:bound~estimate~sharp~error~level~slope")
    assert not visitor.failed and not drawn(visitor) and "convergence:error" in visitor.words("convergence")


def test_a_link_with_unreadable_curves_says_so(visit):
    assert "'hidden' takes a plot" in visit(hidden="sharp").notice


def test_every_shape_of_mark_has_a_symbol_on_the_page_and_in_a_file():
    of_each_shape = {look.marker: role for role, look in theme._STYLES.items()}
    plot = overlay("", [marks((Axis("x"), Axis("y")), role, [0], [0], role) for role in of_each_shape.values()])
    assert len(set(re.findall(r' d="([^"]+)"', legend(plot, dark=False)))) == len(of_each_shape)
    assert picture(plot, "pdf").startswith(b"%PDF")
