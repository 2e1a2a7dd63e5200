from urllib.parse import parse_qsl

import pytest

from explorer import Run
from explorer.dashboard.state import link
from explorer.plots.style.layers import by_role

PLATE = {"preset": "plate", "resolution": 4, "tab": "compare"}
FOURIER = {"preset": "fourier", "parameters": 5, "resolution": 12, "tab": "compare"}


def pinned(visitor):
    return [(pin.label, pin.run.study, Run._of(pin.run).history) for pin in visitor.store.pins]


def table(visitor):
    return visitor.tab.sheet[1].object


def test_the_plane_shows_what_only_one_run_has_and_where_they_parted(visit):
    visitor = visit(**PLATE, algorithm="formula", score="k2 == 0", step=3).press("pin").set("score", "k1 + 2*k2 < 3")
    assert set(visitor.run.indices()) == {(0, 0), (1, 0), (0, 1), (2, 0)}
    assert visitor.marks("indices-1", "series-0") == visitor.marks("indices-2", "lacking") == {(0, 1)}
    assert visitor.marks("indices-2", "series-1") == visitor.marks("indices-1", "lacking") == {(3, 0)}
    assert visitor.marks("indices-1", "member") == {(0, 0), (1, 0), (2, 0)}
    assert "Parted at step 2, taking (0,1) for (2,0)." in visitor.words("indices-1")
    assert "Has not parted" in visitor.show(budget=2).words("indices-1")


def test_with_many_parameters_each_index_that_is_not_shared_is_a_column(visit):
    visitor = visit(**FOURIER, step=20).press("pin").set("algorithm", "formula").set("score", "2^-level")
    mine, theirs = set(visitor.run.indices()), set(Run._of(visitor.store.pins[0].run).indices())
    columns = {layer.group: set(layer["order"]) for layer in by_role(visitor.plot("indices-1"))}
    assert (len(columns["series-0"]), len(columns["lacking"])) == (len(mine - theirs), len(theirs - mine))
    assert "projected" in visitor.set("parameters", "4").words("indices-1")


def test_a_formula_joins_the_race_and_both_survive_a_reload(visit):
    visitor = visit(**PLATE, algorithm="formula", score="surplus + neighbour", profit="true", race="algorithms:20")
    again = visit(link.write(visitor.store))
    assert [rival.label for rival in again.store.race.rivals][3:] == ["Smolyak", "η = surplus + neighbour"]
    assert not again.notice and table(again) == table(visitor)


def test_a_formula_comes_back_after_a_look_at_another_algorithm(visit):
    visitor = visit(**PLATE, algorithm="formula", score="neighbour / level").set("algorithm", "smolyak")
    assert visitor.store.run.study.score is None
    assert visitor.set("algorithm", "formula").store.run.study.score == "neighbour / level"


def test_a_link_whose_formula_fails_at_once_keeps_it_for_mending(visit):
    visitor = visit(**PLATE, algorithm="formula", score="1/k2")
    assert "a divisor of 0" in visitor.notice and visitor.store.refused and visitor.store.draft["score"] == "1/k2"
    assert not visitor.set("score", "1/(1 + k2)").store.refused


@pytest.mark.parametrize(("distribution", "weighted"), [("uniform", False), ("beta(2, 5)", True)])
def test_weighted_leja_nodes_race_only_where_they_differ_from_the_symmetric_ones(visit, distribution, weighted):
    rivals = visit(**PLATE, distributions=distribution, race="nodes:12").store.race.rivals
    labels = [rival.label for rival in rivals]
    assert "Symmetric Leja" in labels and ("Weighted Leja" in labels) == weighted


def test_a_race_on_a_mean_follows_the_chosen_quantity_and_survives_a_reload(visit):
    visitor = visit(preset="layers", resolution=4, tab="compare", race="mean:16")
    visitor.do(setattr, visitor.tab, "quantity", "outflow")
    assert "Quasi-Monte Carlo" in visitor.words("means") and visitor.store.race.quantity == "outflow"
    assert table(visit(link.write(visitor.store))) == table(visitor)
    assert "none of the 'quantities'" in visit(**PLATE, race="mean:16:heat").notice


def test_pins_survive_a_reload_with_their_choices_by_hand(visit):
    visitor = (
        visit(**PLATE, step=4, manual="1:e2", names="a&b=c\nd%20").press("reset").set("nodes", "leja").press("pin")
    )
    again = visit(link.write(visitor.store))
    assert len(pinned(visitor)) == 2 and pinned(again) == pinned(visitor) and not again.notice


def test_a_pin_that_does_not_fit_is_named_before_and_after_a_reload(visit, monkeypatch):
    visitor = visit(**PLATE, source="1" + " + 0*x1" * 60, step=2).press("pin").set("source", "2").press("pin")
    monkeypatch.setattr(link, "LONGEST", 500)
    assert "no room for pin 1," in table(visitor.show(budget=1))
    again = visit(link.write(visitor.store))
    assert pinned(again) == pinned(visitor)[1:] and "no room for 1 of the pins" in again.notice


@pytest.mark.parametrize(
    ("pin", "message"),
    [
        ("preset=plate&p=0", "'pin1' is left out. 'p' must be"),
        ("preset=plate&amplitude=5", "Pin 1 is left out"),
        ("preset=plate&step=2&manual=0:9e1", "not in the margin"),
        ("preset=plate&pin1=x", "cannot have the key 'pin1'"),
        ("mesh=part.msh&mesh_id=0", "not on this server"),
        ("nonsense", "no key of a study"),
    ],
)
def test_a_pin_that_cannot_be_repeated_is_left_out_and_the_rest_opens(visit, pin, message):
    visitor = visit(**PLATE, step=2, pin1=pin, pin2="preset=plate&resolution=4&step=1&remark=<b>")
    assert message in visitor.notice and visitor.store.step == 2 and "&lt;b&gt;" in table(visitor)
    assert [key for key, _ in parse_qsl(link.write(visitor.store)) if key.startswith("pin")] == ["pin1"]
