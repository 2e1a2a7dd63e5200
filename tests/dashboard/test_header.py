"""The heading, the status line and the keys for the tabs."""

from explorer import FunctionRun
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
