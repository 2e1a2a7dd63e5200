"""The other browser tests rely on the driver's waits."""

import pytest

from explorer import Run, Study

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_an_action_that_is_never_answered_fails(tab):
    with pytest.raises(AssertionError, match="did not answer"), tab.answered(seconds=0.5):
        tab.page.keyboard.press("q")


def test_the_page_is_not_idle_before_the_work_is_done_and_drawn(tab):
    keys = {"preset": "fourier", "resolution": 24, "steps": 40}
    tab.show(**keys).page.keyboard.press("t")
    # No frame is awaited here, and nothing is tried twice.
    [errors] = [line["ys"] for line in tab.settle().charts()["convergence"]["lines"] if line["role"] == "error"]
    assert len(errors) == 41 and errors[-1] == pytest.approx(Run(Study(**keys)).finish().error())
