import os
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import CHROMIUM, FLAGS, Tab, server
from tests.support import first_run

WIDTH, HEIGHT = 1440, 900

expect.set_options(timeout=30_000)


@pytest.fixture(scope="package")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture(scope="package")
def context(browser):
    """Its pages share a cache of Bokeh's scripts."""
    return browser.new_context(viewport={"width": WIDTH, "height": HEIGHT})


@pytest.fixture(scope="package")
def running(browser, tmp_path_factory):
    first_run().save(path := tmp_path_factory.mktemp("first") / "run.zip")
    command = ("-m", "tests.browser.shared_server", "serve", str(path), "--no-browser", "--port", "PORT")
    with server(*command, forked=True) as started:
        yield started


@contextmanager
def faultless(running, tabs):
    """No test may leave a script error, a request to another host, or a traceback on the server."""
    logged = len(running.log())
    yield
    faults, log = [fault for tab in tabs for fault in tab.faults], running.log()[logged:]
    assert not faults, "\n".join(faults)
    assert "Traceback" not in log, log


@pytest.fixture(scope="package")
def spares():
    """Pages that earlier tests have left. A "fresh" one can be reset by a link, and a "used" one must be loaded again.

    Even that is quicker than a new page, which would have to compile Bokeh's scripts.
    """
    return {}


def put_by(tab, spares, kind):
    if kind in spares or tab.faults or tab.page.is_closed():
        tab.page.close()
    else:
        tab.page.mouse.move(0, 0)
        spares[kind] = tab


@pytest.fixture
def new_tab(browser, context, running, spares):
    """A function that gives a page to open. One that is `alone` or has `device` options gets a context of its own."""
    tabs = []

    def open_tab(url=running.url, width=WIDTH, height=HEIGHT, alone=False, **device):
        viewport = {"width": width, "height": height}
        if alone or device:
            tab = Tab(browser.new_page(viewport=viewport, **device), url)
        elif url == running.url and "used" in spares and (width, height) == (WIDTH, HEIGHT):
            tab = spares.pop("used")
        else:
            tab = Tab(context.new_page(), url)
            tab.page.set_viewport_size(viewport)
        tabs.append(tab)
        return tab

    with faultless(running, tabs):
        yield open_tab
        for tab in tabs:
            if tab.url == running.url and tab.page.context is context and is_standard(tab):
                put_by(tab, spares, "used")
            else:
                tab.page.close()


def is_standard(tab):
    return tab.page.viewport_size == {"width": WIDTH, "height": HEIGHT}


@pytest.fixture
def tab(context, running, spares, request):
    """A page on the first run.

    It stays loaded for the next test, unless this one fails, builds another of the dashboard's tabs or unfolds a
    section. A test that leaves anything else that a link does not reset, such as a zoom, must use `new_tab`.
    """
    failures = request.session.testsfailed
    if "fresh" in spares:
        tab = spares.pop("fresh").show()
    else:
        tab = (spares.pop("used", None) or Tab(context.new_page(), running.url)).open()
    with faultless(running, [tab]):
        yield tab
        if request.session.testsfailed > failures:
            tab.page.close()
            return
        if not is_standard(tab):
            tab.resize(WIDTH, HEIGHT)
        tab.page.evaluate("document.activeElement.blur()")
        put_by(tab, spares, "used" if tab.unfolded or tab.root.locator(".tab").count() > 1 else "fresh")
