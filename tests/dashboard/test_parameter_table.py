"""The table of parameters, regions, and refusals beside their cure. All is worked through the widgets."""

import html

import numpy as np
import panel as pn
import pytest

from explorer import FunctionRun, Study
from explorer.dashboard.server.site import make_site
from explorer.runs.run import begin
from tests.support import ROOT, ishigami


def on_show(layout):
    """The widgets and panes that are not hidden, in the order in which they stand."""
    if not layout.visible or getattr(layout, "collapsed", False):
        return []
    if not isinstance(layout, pn.layout.ListLike):
        return [layout]
    return [part for child in sorted(layout, key=lambda c: c.styles.get("order", "0")) for part in on_show(child)]


class Sidebar:
    def __init__(self, visitor):
        self.visitor, self.layout = visitor, visitor.page.settings.layout
        for card in self.layout.select(pn.Card):
            if card.header.object == "Parameters" and card.visible:
                visitor.do(setattr, card, "collapsed", False)

    @property
    def study(self):
        assert not self.visitor.store.refused, self.visitor.notice
        return self.visitor.store.run.study

    @property
    def fields(self):
        return {part.label: part for part in on_show(self.layout) if isinstance(part, pn.widgets.Widget)}

    def enter(self, label, value):
        assert not self.fields[label].disabled
        self.visitor.do(setattr, self.fields[label], "value", value)
        return self

    def press(self, words):
        [button] = [p for p in on_show(self.layout) if words in (getattr(p, a, "") for a in ("label", "description"))]
        self.visitor.do(button.param.trigger, "value").store.wait()
        return self

    def add_region(self, *typed):
        self.enter("Add a region", True)
        for label, text in zip(("Name of the region", "Where", "a from", "to"), typed):
            self.enter(label, text)
        return self.press("Add")

    def refusal(self):
        """The message, the labels of the marked fields, and the label of the last field above the message."""
        parts = on_show(self.layout)
        [place] = [place for place, part in enumerate(parts) if "cure" in part.css_classes]
        above = [part.label for part in parts[:place] if isinstance(part, pn.widgets.TextInput)]
        marked = [part.label for part in parts if "invalid" in part.css_classes]
        return html.unescape(parts[place].object), marked, above[-1]


def coefficient(sidebar):
    """The centre of each cell, and the lowest and highest value of a there at the corners of the box."""
    problem, count = sidebar.visitor.store.run.model.problem, sidebar.study.parameters
    values = np.array([problem.coefficient.at(2.0 * np.array(corner) - 1) for corner in np.ndindex(*[2] * count)])
    mesh = problem.space.mesh
    return mesh.vertices[mesh.cells].mean(axis=1), values.min(axis=0), values.max(axis=0)


def test_the_table_is_not_built_until_it_is_of_use(visit):
    assert not visit().page.layout.select(lambda part: "row" in part.css_classes)


def test_a_wall_of_three_regions_meets_no_refusal(visit):
    sidebar = Sidebar(visit(preset="plate", resolution=4))
    wall = [
        ("brick", "x1 < 0.25", "0.6", "1"),
        ("wool", "0.25 < x1 < 0.75", "0.03", "0.05"),
        ("", "x1 > 0.75", "2", "3"),
    ]
    for region in wall:
        assert sidebar.add_region(*region).study and sidebar.fields["Where"].value == ""
    study = sidebar.study
    assert (study.mean, study.modes, study.names) == ("0", tuple(row[1] for row in wall), ("brick", "wool", "y3"))
    assert study.ranges == ((0.6, 1), (0.03, 0.05), (2, 3))


@pytest.mark.parametrize("keys", [{"preset": "plate"}, {"modes": "0.3*cos(m*x1)/M", "parameters": 3, "mean": "1 + x2"}])
@pytest.mark.parametrize(("highest", "expected"), [("7", 7), ("", 5)])
def test_a_region_has_its_values_and_leaves_the_rest_alone(visit, keys, highest, expected):
    sidebar = Sidebar(visit(**keys, resolution=4))
    _, low_before, high_before = coefficient(sidebar)
    centres, low, high = coefficient(sidebar.add_region("", "x2 > 0.5 or x1 > 0.75", "5", highest))
    inside = (centres[:, 1] > 0.5) | (centres[:, 0] > 0.75)
    assert low == pytest.approx(np.where(inside, 5, low_before))
    assert high == pytest.approx(np.where(inside, expected, high_before))


def test_a_region_of_a_mesh_is_named_and_replaces_its_earlier_row(visit):
    study = Study.load(ROOT / "assets/studies/bracket.toml").replace(refine=None, goal=None)
    sidebar = Sidebar(visit(site=make_site(begin(study)))).add_region("", "weld", "40", "90")
    assert dict(zip(sidebar.study.names, sidebar.study.ranges)) == {
        "body": (150, 185),
        "bushing": (13, 18),
        "weld": (40, 90),
    }
    assert sidebar.study.distributions == ("normal(167, 6)", "triangular(15)", "uniform")


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        (("", "x1", "1", "2"), "is no condition"),
        (("", "x1 > 2", "1", "2"), "holds nowhere"),
        (("", "x1 <", "1", "2"), "Where, at character"),
        (("", "x1 < 0.5", "0", "2"), "above 0"),
        (("", "x1 < 0.5", "3", "2"), "lower first"),
        (("", "x1 < 2", "3", ""), "No uncertain parameter"),
        (("y1", "x1 < 0.25", "1", "2"), "twice"),
    ],
)
def test_a_refused_region_changes_nothing_and_keeps_what_was_typed(visit, typed, words):
    sidebar = Sidebar(visit())
    run, (message, _, above) = sidebar.visitor.store.run, sidebar.add_region(*typed).refusal()
    assert words in message and above == "to" and sidebar.fields["Where"].value == typed[1]
    assert sidebar.study is run.study


def test_rows_are_edited_added_and_removed(visit):
    sidebar = Sidebar(visit(preset="plate", resolution=4)).enter("Name 2", "a, b").enter("Range 1", "0, 1")
    assert sidebar.study == Study(preset="plate", resolution=4, names=["y1", "a, b"], ranges=[[0, 1], [-1, 1]])
    first = sidebar.study.modes[0]
    assert sidebar.enter("Mode 2", "0.1*x2").study.modes == (first, "0.1*x2") and sidebar.study.preset is None
    study = sidebar.press("Add a mode").enter("Mode 3", "0.2").enter("Distribution 3", "Beta(2,5)").study
    assert (study.names, study.distributions) == (("y1", "a, b", "y3"), ("uniform", "uniform", "beta(2, 5)"))
    study = sidebar.press("Remove parameter 1").study
    assert (study.names, study.modes, study.distributions[1]) == (("a, b", "y2"), ("0.1*x2", "0.2"), "beta(2, 5)")
    assert sidebar.press("Remove parameter 2").study.names == ("a, b",) and "×" not in sidebar.fields
    assert sidebar.enter("Edit as lists", True).enter("Ranges", "0, 2").study.ranges == ((0, 2),)


def test_a_family_of_a_thousand_shows_a_page_and_has_a_row_for_all(visit):
    sidebar = Sidebar(visit(domain="interval", resolution=4, modes="0.1*x/m^2", parameters=1000, buffer=2))
    assert len(sidebar.fields) < 60 and sidebar.fields["Mode 2"].disabled
    study = sidebar.enter("Mode of all", "0.2*x/m^2").enter("Range of all", "0, 1").study
    assert (study.modes, study.ranges) == (("0.2*x/m^2",) * 1000, ((0, 1),) * 1000)
    assert len(sidebar.visitor.page.shell.query) < 200
    assert sidebar.enter("Rows", 995).enter("Range 999", "2, 3").study.ranges[-3:] == ((0, 1), (2, 3), (0, 1))
    assert sidebar.enter("Parameters", "3").study.ranges == ((0, 1),) * 3 and "Range 3" in sidebar.fields
    assert sidebar.enter("Name 1", "k").enter("Parameters", "4").study.names == ("k", "y2", "y3", "y4")


def test_a_plain_functions_table_can_be_read_but_not_changed(visit):
    run = FunctionRun(ishigami, 3, names=["p", "q", "r"], ranges=[[0, 1], [0, 2], [0, 3]])
    fields = Sidebar(visit(site=make_site(run._run))).fields
    assert [fields[label].value for label in ("Name 2", "Range 3")] == ["q", "0, 3"] and fields["Range 3"].disabled
    assert not fields.keys() & {"Mode 1", "Add a region", "Mean a₀"}


WALL = {"mean": "0", "modes": "x1 < 0.5\nx1 > 0.5", "ranges": "1, 2\n3, 4", "resolution": 4}


@pytest.mark.parametrize(
    ("keys", "label", "typed", "field", "words", "cure"),
    [
        (WALL | {"mean": "2", "ranges": "1, 2\n-1, 1"}, "Mean a₀", "0", "Range 2", "parameter 2 a range", "1, 2"),
        (WALL, "Mode 2", "x1 > 0.75", "Mean a₀", "cover that place", "1"),
        (WALL, "Mode 2", "x1 >", "Mode 2", "at character", "x1 > 0.5"),
        (WALL, "Range 1", "2, 1", "Range 1", "reversed", "1, 2"),
        (WALL, "Distribution 2", "beat", "Distribution 2", "unknown", ""),
        (WALL, "Source f", "x3", "Source f", "x3", "x2"),
        ({"preset": "plate"}, "Amplitude", "2", "Amplitude", "not uniformly elliptic", "0.1"),
        ({"preset": "plate"}, "Range of all", "-3, 3", "Range of all", "not uniformly elliptic", ""),
        ({"preset": "plate"}, "Norm p", "0", "Norm p", "at least 1", "1"),
    ],
)
def test_a_refusal_stands_at_the_field_that_cures_it(visit, keys, label, typed, field, words, cure):
    sidebar = Sidebar(visit(**keys)).enter(label, typed)
    message, marked, above = sidebar.refusal()
    assert words in message and marked == [field] and sidebar.fields[label].value == typed
    assert above == field or above.split()[-1] == field.split()[-1]
    floating = sidebar.visitor.page.layout.select(lambda part: "notice" in part.css_classes)[0]
    assert not floating.visible and sidebar.visitor.show(present=True) and floating.visible
    sidebar.visitor.show(present=False)
    assert sidebar.enter(field, cure).study
    assert not sidebar.layout.select(lambda part: {"cure", "invalid"} & set(part.css_classes))
