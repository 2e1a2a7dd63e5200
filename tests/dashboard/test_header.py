"""The heading, the status line and the keys for the tabs."""

import re

import pytest

from explorer import FunctionRun, Run, Study
from explorer.base.formatting import short
from explorer.dashboard.server.site import make_site
from tests.support import ishigami


def function_site(**keys):
    return make_site(FunctionRun(ishigami, 3, ranges=[-3, 3], **keys)._run)


def test_only_a_diffusion_problem_is_headed_by_its_equation(visit):
    pde, function = (visitor.page.header.rows[0].object for visitor in (visit(), visit(site=function_site())))
    assert "&#x02207;" in pde and "&#x02207;" not in function and "function" in function  # ∇


def test_the_number_keys_count_the_tabs_that_are_on_show(visit):
    for visitor, count in ((visit(), 8), (visit(site=function_site()), 5)):
        [bar] = visitor.page.layout.select(lambda part: "tabs" in part.css_classes)
        shown = list(bar.options.values())
        assert [visitor.key(str(number)).store.tab for number in range(1, 9)] == shown + shown[-1:] * (8 - count)


SMALL = {"preset": "plate", "resolution": 4}


@pytest.mark.parametrize(
    ("criterion", "name", "key"),
    [
        ("bound", "bound", "bound"),
        ("sharp", "sharp bound", "sharp_bound"),
        ("total", "total", "total_bound"),
        ("energy", "energy", "energy_bound"),
    ],
)
def test_the_status_shows_the_criterion_in_use(visit, criterion, name, key):
    report = Run(Study(**SMALL, criterion=criterion, steps=3)).finish().report(error=True)
    value = report["steps"][3].get(key) or report[key]
    assert visit(**SMALL, criterion=criterion, step=3).status.endswith(f" · {name} {short(value)}")


def test_a_tolerance_that_is_met_stays_on_show(visit):
    def badge(visitor):
        return "".join(re.findall("✓ ([^<]*)", visitor.status))

    last = Run(Study(**SMALL, tolerance=0.02)).finish().history[-1].n
    visitor = visit(**SMALL, tolerance=0.02, step=last - 1)
    assert (badge(visitor), badge(visitor.press("step"))) == ("", "tolerance met")
    assert badge(visitor.press("step")) == f"tolerance met at step {last}"
    assert badge(visitor.show(step=last - 1)) == badge(visitor.show(step=last).set("tolerance", "0.01")) == ""
    assert badge(visitor.press("finish").key("escape")) == "tolerance met" and not visitor.notice
    assert badge(visit(visitor.page.shell.query)) == "tolerance met"
    assert badge(visit(site=function_site(tolerance=0.5)).press("finish")) == "tolerance met"
