"""The page with an exponential coefficient and unbounded parameters."""

import math

import pytest

from explorer import Run, Study
from explorer.base.limits import DEFAULT_LIMITS
from explorer.base.types import silent
from explorer.dashboard.drafts.regions import Region, with_region
from explorer.dashboard.drafts.rows import Rows
from explorer.dashboard.state.editing import OWN_EXPRESSIONS

GROUND = {"preset": "groundwater", "resolution": 4, "parameters": 3}


def text_of(visitor, css_class):
    return visitor.page.layout.select(lambda part: css_class in part.css_classes)[0].object


def test_choosing_groundwater_drops_the_nodes_and_the_norm_that_it_rules_out(visit):
    visitor = visit().set("p", "inf").set("preset", "groundwater")
    study, form = visitor.run.study, visitor.page.settings.form
    assert not visitor.notice and (study.nodes, study.p, study.criterion) == ("weighted-leja", 2, "sharp")
    assert (form.nodes, form.form, form.criterion) == ("weighted-leja", "exponential", "sharp")
    assert "exp" in text_of(visitor, "brand")
    assert "Four random draws" in text_of(visitor, "picture") and "keep 87% of the" in text_of(visitor, "picture")
    assert "exp" not in text_of(visitor.set("preset", "plate"), "brand")


def test_groundwater_as_expressions_is_the_same_run(visit):
    visitor = visit(**GROUND, step=5)
    before = visitor.store.run
    assert visitor.set("preset", OWN_EXPRESSIONS).store.run is before and not visitor.notice
    assert visitor.run.study.preset is None and list(visitor.run.study.quantities) == ["outflow"]


def test_a_link_keeps_an_unbounded_range_and_the_grid_shows_each_parameter_in_its_own_units(visit):
    problem = {"form": "exponential", "modes": "0.3\n0.2*x1", "resolution": 3, "ranges": "-inf, inf"}
    visitor = visit(**problem, distributions="normal(5, 1)\nnormal(0, 2)", algorithm="smolyak", step=2)
    assert visitor.run.study.ranges == ((-math.inf, math.inf),) * 2
    points, root = visitor.marks("grid", "member"), round(math.sqrt(2), 6)
    assert sorted({x for x, _ in points}) == pytest.approx([5 - root, 5, 5 + root])
    assert sorted({y for _, y in points}) == pytest.approx([-2 * root, 0, 2 * root], abs=2e-6)


def test_inspect_and_theory_say_what_does_not_apply(visit):
    visitor = visit(**GROUND, step=5, tab="inspect")
    assert "no local terms" in visitor.words("terms") and "is no bound here" in visitor.words("overestimate")
    assert "leaves an exponential coefficient open" in visitor.show(tab="theory").tab.sheet.object
    assert "no proven envelope" in visitor.show(theory="decay").tab.sheet.object
    assert "do not apply" in visitor.show(theory="nodes").words("norms")


def test_an_empty_cell_of_the_table_stands_for_the_presets_own_distribution():
    rows = Rows(GROUND, Study(**GROUND))
    assert rows.with_cell("distributions", 1, "uniform").split("\n") == ["normal(0, 1)", "uniform", "normal(0, 1)"]
    assert rows.default("ranges", 2) == "-inf, inf"


def test_a_region_lies_between_its_two_values_in_the_exponential_form_too():
    draft = {"form": "exponential", "domain": "interval", "resolution": 4, "modes": ("0.1",)}
    draft = with_region(draft, Region("brick", "x < 0.5", "2", "50"), DEFAULT_LIMITS, silent)
    coefficient = Run(Study(**draft))._run.model.problem.coefficient
    assert [coefficient.lowest[0], coefficient.highest[0]] == pytest.approx([2, 50])
