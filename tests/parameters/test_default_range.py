"""A normal distribution that is cut by a range that nobody gave."""

import pytest
from scipy import integrate, stats

from explorer import FunctionRun, InputError, Run, Study
from explorer.study.study import as_saved

ROD = {"domain": "interval", "resolution": 4, "modes": ["0.1"]}
BEGINNINGS = [lambda **keys: Run(Study(**ROD, **keys)), lambda **keys: FunctionRun(lambda y: y[0], 1, **keys)]


@pytest.mark.parametrize("begin", BEGINNINGS)
@pytest.mark.parametrize("text", ["normal(5, 1)", "normal(10, 2)", "normal(0, 1.5)", "normal(-1.01, 0.1)"])
def test_a_cut_of_over_half_is_refused(begin, text):
    with pytest.raises(InputError, match=r"has no range.*Give 'ranges'"):
        begin(distributions=text)


@pytest.mark.parametrize("begin", BEGINNINGS)
@pytest.mark.parametrize(("mean", "std"), [(0, 1), (0.5, 0.31), (0.5, 0.3), (0, 0.4)])
def test_a_cut_of_over_a_twentieth_gets_a_warning_unless_the_range_was_given(begin, mean, std):
    text, lost = f"normal({mean}, {std})", stats.norm(mean, std).cdf(-1) + stats.norm(mean, std).sf(1)
    run = begin(distributions=text).finish()
    for warnings in (run.warnings, run.statistics().warnings):
        assert [f"takes {lost:.0%} of its" in warning for warning in warnings] == [True] * bool(lost > 0.05)
    assert not begin(distributions=text, ranges=[-1, 1]).finish().warnings


def test_the_range_that_is_offered_gives_the_mean_that_was_meant():
    with pytest.raises(InputError, match=r"such as \[1, 9\]"):
        Run(Study(**ROD, distributions="normal(5, 1)"))
    run = Run(Study(**ROD | {"resolution": 200}, distributions="normal(5, 1)", ranges=[1, 9])).finish()
    exact = integrate.quad(lambda y: stats.norm(5, 1).pdf(y) / (1 + 0.1 * y) / 12, -3, 13)[0]
    assert run.statistics().quantity_mean == pytest.approx(exact, rel=1e-4)


def test_a_saved_run_with_such_a_cut_opens_with_a_warning(tmp_path):
    Run(as_saved(Study(**ROD, distributions="normal(5, 1)"), None)).finish().save(tmp_path / "run.zip")
    assert "A new run of this study is refused" in Run.load(tmp_path / "run.zip").warnings[0]
