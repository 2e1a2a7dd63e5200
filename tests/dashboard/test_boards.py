import json
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import explorer
from explorer import Run
from explorer.dashboard.boards import narration
from explorer.dashboard.charts.chart import Axis
from explorer.dashboard.charts.fields import rasterised
from explorer.dashboard.charts.scales import placed, scale
from explorer.dashboard.export.pictures import picture
from explorer.diffusion.mesh import built_in
from tests import literal

PAGES = [
    *({"tab": tab} for tab in ("explore", "inspect", "compare", "lessons")),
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
    "no source": {"resolution": 4, "source": 0, "tolerance": 0},
    "own estimator": {**SMALL, "algorithm": "own", "domain": "l-shape", "ranges": "0, 1"},
}


@pytest.mark.parametrize("step", [0, 3])
@pytest.mark.parametrize("name", STUDIES)
def test_every_page_draws_for_every_kind_of_study(visit, name, step):
    @explorer.estimator
    def own(candidate):
        return candidate.residual / candidate.work

    visitor = visit(**STUDIES[name], step=step).do("audit", True).do("browse", 1).do("pin")
    assert visitor.view.step == step and not visitor.notice
    for page in PAGES:
        visitor.store.update(**{"phase": "off"} | page)
        frame = visitor.frame()
        assert "failure" not in frame.specs["sheet"] and frame.header["status"].startswith(f"step {step} ")
        for number in range(len(frame.drawings)):
            card = json.loads(frame.specs[f"card{number}"])
            assert (
                card["note"] if card["empty"] else card["parts"]["x_range"]["start"] < card["parts"]["x_range"]["end"]
            )


@pytest.mark.parametrize("cut", ["slice", "projection"])
def test_the_index_plot_shows_the_true_slice_or_projection(visit, cut):
    visitor = visit(**SMALL, step=60, axes="3,1", selected="e1.e2.e3", cut=cut)
    members = set(Run._of(visitor.view.run).indices())

    def cells(indices):
        return {(k[2], k[0]) for k in indices if cut == "projection" or (k[1], *k[3:]) == (1, 0, 0, 0, 0, 0)}

    reduced, inside = literal.reduced_margin(members), cells(members)
    assert visitor.marks("indices", "member") == inside
    assert visitor.marks("indices", "reduced") == cells(reduced) - inside
    assert visitor.marks("indices", "margin") == cells(literal.margin(members)) - cells(reduced) - inside
    assert visitor.drawing("indices").chart.note.lower().startswith(cut)
    assert [bar["level"] for bar in visitor.drawing("indices").chart.footer[0]["bars"]] == list(
        np.max(list(members), axis=0)
    )


def test_the_plots_follow_the_winner_into_any_parameter(visit):
    visitor = visit(**SMALL, step=40)
    for step in range(41):
        visitor.do("seek", step)
        assert len(visitor.marks("indices", "best")) == 1 and visitor.marks("grid", "arriving")


def test_the_grid_tells_its_three_kinds_of_point_apart_in_the_users_ranges(visit):
    visitor = visit(
        modes="0.4\n0.1*x1", resolution=4, ranges="0, 2\n-1, 0", algorithm="gerstner-griebel", nodes="clenshaw-curtis"
    )
    assert visitor.marks("grid", "member") == {(1, -0.5)}
    assert visitor.marks("grid", "reduced") == {(0, -0.5), (2, -0.5), (1, -1), (1, 0)}
    assert visitor.marks("grid", "envelope") == {(0, -0.5), (2, -0.5)}


def test_status_and_decision_read_as_sentences(visit):
    view = visit(preset="plate", resolution=8, nodes="clenshaw-curtis", p="inf", step=3).view
    assert narration.status(view) == "step 3 · 9 solves · bound 5.5e-1"
    assert narration.caption(view) == (
        "(2,1) wins with the largest estimator of 4 candidates, 3.4e-2; "
        "its envelope brings (2,0), for 6 new solves in all."
    )


@pytest.mark.parametrize(("column", "place"), [("eta", 2), ("envelope", 3), ("work", 4), ("profit", 5), ("gain", 6)])
def test_the_table_sorts_both_ways(visit, column, place):
    visitor = visit(tab="inspect", sort="index").do("audit", True)
    for falling in (True, False):
        values = [float(row["cells"][place]) for row in visitor.do("sort", column).board().sheet[1]["rows"]]
        assert len(values) == 6 and values == sorted(values, reverse=falling)


def test_a_grid_point_clicked_in_the_solution_tab_has_no_error(visit):
    visitor = visit(**SMALL, nodes="leja", step=12, tab="solution")
    assert np.nanmax(np.abs(visitor.drawing("difference").chart.picture.values)) > 1e-6
    visitor.do("tap", ["grid", 1, -1, 2, 2])
    assert visitor.view.point == {0: 1, **dict.fromkeys(range(1, 8), -1)}
    assert np.nanmax(np.abs(visitor.drawing("difference").chart.picture.values)) < 1e-15


def test_bars_of_shares_start_at_zero(visit):
    assert set(visit(tab="solution", solution="statistics").drawing("sobol").tables["bars"]["left"]) == {0}


def test_pixels_interpolate_the_field_and_leave_the_missing_quarter_clear():
    mesh = built_in("l-shape", 3)
    image, centres = rasterised(mesh, mesh.vertices @ [1, 10], on_cells=False), (np.arange(240) + 0.5) / 120 - 1
    expected = centres + 10 * centres[:, None]
    expected[:120, :120] = np.nan
    assert image == pytest.approx(expected, nan_ok=True)


@given(st.sampled_from(["linear", "log"]), st.floats(-30, 20), st.floats(0, 15), st.integers(2, 10))
def test_an_axis_holds_its_data_with_a_few_distinct_ticks(kind, exponent, decades, most):
    positions = placed(Axis(kind=kind), [10**exponent, 10 ** (exponent + decades)])
    found = scale(Axis(kind=kind), positions, most, 0.03)
    assert list(found.ticks) == sorted(found.ticks)
    assert found.low < positions[0] <= positions[1] < found.high
    assert 1 <= len(set(found.ticks.values())) == len(found.ticks) <= max(most, 3) + 1


@pytest.mark.parametrize("page", PAGES[:3] + PAGES[7:], ids=str)
def test_every_plot_can_be_saved_with_its_title(visit, page):
    visitor = visit(resolution=4, names="$a^$ <b>, y", step=5, **page).do("audit", True)
    for chart in visitor.board().charts:
        assert chart.title in "".join(ElementTree.fromstring(picture(chart, "svg")).itertext())


@pytest.mark.parametrize(("kind", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF")])
def test_pictures_in_the_other_formats(visit, kind, start):
    assert visit().do("picture", ["indices", kind]).files[f"indices.{kind}"].startswith(start)
