from urllib.parse import parse_qsl

import pytest
from hypothesis import given
from hypothesis import strategies as st

from explorer import Run, Study
from explorer.dashboard.state import link
from explorer.dashboard.state.view import CHOICES, View
from tests.study.strategies import studies
from tests.support import DATA

pytestmark = pytest.mark.slow

OPTIONS = st.fixed_dictionaries(
    {},
    optional={name: st.sampled_from(list(View.param[name].objects)) for name in CHOICES}
    | {"dark": st.booleans(), "enlarged": st.just("grid")},
)


@given(studies(), OPTIONS, st.integers(0, 2))
def test_a_link_reproduces_its_view(visit, study, options, step):
    run = Run(study)
    run.step()
    run.step(mark=[list(run.candidates())[-1]])
    view = View(run=run._run, step=step, selected=((0, 1),), y=((0, 1 / 3),), **options)
    opened = visit(link.write(view))
    assert not opened.notice and opened.store.run.study == study
    assert opened.run.history == run.history
    assert all(
        getattr(opened.store, name) == getattr(view, name)
        for name in (*CHOICES, "dark", "enlarged", "step", "selected", "y")
    )


def test_a_link_of_format_1_opens_whole(visit):
    query = (DATA / "format-1/link.txt").read_text().strip()
    visitor = visit(query)
    view = visitor.store
    assert not visitor.notice and (view.step, view.run.last, view.axes, len(view.race.rivals)) == (4, 6, (2, 0), 4)
    assert view.run.study.names == ("a", "b, c", "d") and Run._of(view.run).history[1].marked == ((0, 1, 0), (1, 1, 0))
    assert dict(parse_qsl(link.write(view))) | {"selected": "2e1.e3", "y": ""} == dict(parse_qsl(query)) | {"y": ""}


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"p": "0"}, "'p'"),
        ({"algorithm": "<b>"}, "'algorithm'"),
        ({"growth": "linear"}, "'growth'"),
        ({"colour": "red"}, "'colour' is unknown"),
        ({"tab": "inspekt"}, "'inspect'"),
        ({"axes": "1,9"}, "'axes'"),
        ({"manual": "1:9e1"}, "'manual'"),
        ({"selected": "x"}, "'selected'"),
        ({"lesson": "none"}, "no lesson"),
        ({"names": "a,b"}, "'names'"),
        ({"source": "1 +"}, "source"),
        ({"v": "2"}, "newer"),
    ],
)
def test_a_bad_value_is_reported_and_the_rest_is_kept(visit, bad, message):
    visitor = visit(preset="rod", nodes="clenshaw-curtis", step=3, dark=1, **bad)
    assert message in visitor.notice and visitor.store.notice.refusal
    assert visitor.store.run.study == Study(preset="rod", nodes="clenshaw-curtis")
    assert visitor.store.step == 3 and visitor.store.dark


def test_a_refused_problem_stays_in_the_form_and_the_method_is_kept(visit):
    visitor = visit(modes="2*x1", nodes="leja", step=2)
    assert "elliptic" in visitor.notice and visitor.store.draft["modes"] == ("2*x1",)
    assert (visitor.store.run.study.nodes, visitor.store.step) == ("leja", 2)
    assert visitor.set("modes", "0.5*x1").store.run.study.parameters == 1
