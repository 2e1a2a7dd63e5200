from hypothesis import given

from explorer.sparse.indices import envelope, from_levels, label, tie_order, to_levels
from tests import literal
from tests.support import index_sets


@given(index_sets())
def test_envelopes_are_minimal_and_lie_in_the_margin(members):
    for k in literal.margin(members):
        found = {to_levels(i, 3) for i in envelope([from_levels(k)], set(map(from_levels, members)))}
        assert k in found and found <= literal.margin(members)
        assert literal.is_downward_closed(members | found)
        assert not any(literal.is_downward_closed(members | found - {i}) for i in found - {k})


@given(index_sets(parameters=4))
def test_ties_go_to_the_lowest_total_then_the_lexicographically_largest(members):
    expected = sorted(members, key=lambda k: (sum(k), [-level for level in k]))
    assert sorted(members, key=lambda k: tie_order(from_levels(k))) == expected


def test_labels_stay_short_for_many_parameters():
    assert label(from_levels([2, 0, 1]), 3) == "(2,0,1)"
    assert label(((0, 2), (10, 1)), 1000) == "2e₁+e₁₁"
