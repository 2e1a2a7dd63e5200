import re
from xml.etree import ElementTree

import numpy as np
import pytest

import explorer
from explorer.dashboard.rendering import downloads
from explorer.dashboard.text import narration
from explorer.plots.style.layers import is_empty
from explorer.plots.style.picture_files import picture
from tests import literal

pytestmark = pytest.mark.slow

PAGES = [
    *({"tab": tab} for tab in ("explore", "inspect", "compare", "mesh", "lessons")),
    *({"tab": "explore", "phase": phase} for phase in ("solve", "estimate", "enlarge")),
    *({"tab": "solution", "solution": part} for part in ("point", "statistics")),
    *({"tab": "theory", "theory": part} for part in ("convergence", "decay", "nodes")),
]
SMALL = {"preset": "fourier", "resolution": 4}
STUDIES = {
    "one parameter": {"domain": "interval", "modes": "0.5*x"},
    "profits": {**SMALL, "algorithm": "guignard-nobile", "nodes": "clenshaw-curtis", "p": "inf"},
    "gauss": {**SMALL, "algorithm": "gerstner-griebel", "nodes": "gauss-legendre", "keep_margin": True, "profit": True},
    "smolyak": {**SMALL, "parameters": 3, "algorithm": "smolyak"},
    "no estimate": {**SMALL, "parameters": 3, "algorithm": "smolyak", "nodes": "gauss-legendre"},
    "buffer": {**SMALL, "parameters": 300, "buffer": 2, "marking": "doerfler", "nodes": "leja"},
    "adaptive": {**SMALL, "parameters": 3, "refine": "adaptive", "algorithm": "gerstner-griebel"},
    "uniform rod": {
        "preset": "rod",
        "resolution": 6,
        "refine": "uniform",
        "algorithm": "smolyak",
        "nodes": "gauss-legendre",
    },
    "log-normal": {"preset": "groundwater", "resolution": 4, "parameters": 3},
    "exponential goal": {**SMALL, "parameters": 2, "form": "exponential", "growth": "two-step", "goal": "quantity"},
    "total": {**SMALL, "criterion": "total"},
    "no source": {"resolution": 4, "source": 0, "tolerance": 0},
    "own estimator": {**SMALL, "algorithm": "own", "domain": "l-shape", "ranges": "0, 1"},
}


@pytest.mark.parametrize("step", [0, 3])
@pytest.mark.parametrize("name", STUDIES)
def test_every_page_draws_for_every_kind_of_study(visit, name, step):
    @explorer.estimator
    def own(candidate):
        return candidate.residual / candidate.work

    visitor = visit(**STUDIES[name], step=step, tab="inspect").press("audit_all").key("j").key("7").press("pin")
    assert visitor.store.step == step and not visitor.notice
    if step and name in ("one parameter", "gauss", "adaptive", "uniform rod"):
        visitor.page.layout.get_root()
    for page in PAGES:
        assert not visitor.show(**{"phase": "off"} | page).failed
        for name, card in visitor.cards().items():
            if card.live.visible:
                assert not is_empty(card.live.object)
            else:
                assert re.search("<p>.+</p>", visitor.words(name))


@pytest.mark.parametrize("cut", ["slice", "projection"])
def test_the_index_plot_shows_the_true_slice_or_projection(visit, cut):
    visitor = visit(**SMALL, step=60, axes="3,1", selected="e1.e2.e3", cut=cut)
    members = set(visitor.run.indices())

    def cells(indices):
        return {(k[2], k[0]) for k in indices if cut == "projection" or (k[1], *k[3:]) == (1, 0, 0, 0, 0, 0)}

    reduced, inside = literal.reduced_margin(members), cells(members)
    assert visitor.marks("indices", "member") == inside
    assert visitor.marks("indices", "reduced") == cells(reduced) - inside
    assert visitor.marks("indices", "margin") == cells(literal.margin(members)) - cells(reduced) - inside
    assert f"<p>{cut}" in visitor.words("indices").lower()
    assert list(visitor.tab._levels.object.get(0)["y_end"]) == list(np.max(list(members), axis=0))


def test_the_plots_follow_the_winner_into_any_parameter(visit):
    visitor = visit(**SMALL, step=40)
    for step in range(41):
        visitor.show(step=step)
        assert len(visitor.marks("indices", "best")) == 1 and visitor.marks("grid", "arriving")


def test_the_grid_tells_its_three_kinds_of_point_apart_in_the_users_ranges(visit):
    visitor = visit(
        modes="0.4\n0.1*x1", resolution=4, ranges="0, 2\n-1, 0", algorithm="gerstner-griebel", nodes="clenshaw-curtis"
    )
    assert visitor.marks("grid", "member") == {(1, -0.5)}
    assert visitor.marks("grid", "reduced") == {(0, -0.5), (2, -0.5), (1, -1), (1, 0)}
    assert visitor.marks("grid", "envelope") == {(0, -0.5), (2, -0.5)}


def test_status_and_decision_read_as_sentences(visit):
    view = visit(preset="plate", resolution=8, nodes="clenshaw-curtis", p="inf", step=3).store.step_view
    assert narration.status(view) == "step 3 · 9 solves · bound 5.5e-1"
    assert narration.caption(view) == (
        "(2,1) wins with the largest estimator of 4 candidates, 3.4e-2; "
        "its envelope brings (2,0), for 6 new solves in all."
    )


@pytest.mark.parametrize("column", ["eta", "envelope", "work", "profit", "gain"])
def test_the_table_sorts_both_ways_and_the_keys_follow(visit, column):
    visitor = visit(tab="inspect", sort="index").press("audit_all")
    table = visitor.tab.candidates.table
    for direction in ("desc", "asc"):
        visitor.show(selected=None).do(setattr, table, "sorters", [{"field": column, "dir": direction}]).key("j")
        values = list(table.value[column])
        assert len(values) == 6 and values == sorted(values, reverse=direction == "desc") and table.selection == [0]
        assert (visitor.store.sort, visitor.store.reverse) == (column, direction == "asc")


def test_a_grid_point_clicked_in_the_solution_tab_has_no_error(visit):
    visitor = visit(**SMALL, nodes="leja", step=12, tab="solution")
    assert np.nanmax(np.abs(visitor.plot("difference").get(0).data)) > 1e-6
    visitor.do(visitor.cards()["grid"].live.tap.event, x=0.98, y=-1.01)
    assert visitor.store.point == {0: 1, **dict.fromkeys(range(1, 8), -1)}
    assert np.nanmax(np.abs(visitor.plot("difference").get(0).data)) < 1e-15


def test_an_enlarged_plot_stands_alone_in_its_tab_only(visit):
    visitor = visit(enlarged="convergence")
    assert list(visitor.cards()) == ["convergence"] and len(visitor.show(tab="solution").cards()) == 6
    assert len(visitor.key("1").key("escape").cards()) == 4 and "enlarged" not in visitor.page.shell.query


@pytest.mark.parametrize("page", PAGES[:4] + PAGES[8:], ids=str)
def test_every_plot_can_be_saved_with_its_title(visit, page):
    visitor = visit(resolution=4, names="$a^$ <b>, y", step=5, tab="inspect").press("audit_all").show(**page)
    for plot in map(visitor.plot, visitor.cards()):
        assert plot.label in "".join(ElementTree.fromstring(picture(plot, "svg")).itertext())


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_pictures_in_the_other_formats(visit, kind, start):
    visitor = visit()
    visitor.do(downloads.picture_file, visitor.store, "indices", visitor.plot("indices"), kind)
    assert visitor.files[f"indices.{kind}"].startswith(start)
