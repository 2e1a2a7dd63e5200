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
    with server("-m", "tests.browser.shared_server", "serve", str(path), "--no-browser", "--port", "PORT") as started:
        yield started


@contextmanager
def faultless(running, tabs):
    """No test may leave a script error, a request to another host, or a traceback on the server."""
    logged = len(running.log())
    yield
    assert not [fault for tab in tabs for fault in tab.faults] and "Traceback" not in running.log()[logged:]


@pytest.fixture
def new_tab(browser, context, running):
    """A function that gives a blank page. One that is `alone` or has `device` options gets a context of its own."""
    tabs = []

    def open_tab(url=running.url, width=WIDTH, height=HEIGHT, alone=False, **device):
        viewport = {"width": width, "height": height}
        page = browser.new_page(viewport=viewport, **device) if alone or device else context.new_page()
        page.set_viewport_size(viewport)
        tabs.append(Tab(page, url))
        return tabs[-1]

    with faultless(running, tabs):
        yield open_tab
        for tab in tabs:
            tab.page.close()


@pytest.fixture(scope="package")
def spare_tabs():
    return []


@pytest.fixture
def tab(context, running, spare_tabs, request):
    """A page on the first run.

    It serves the next test too, unless this one fails, builds another of the dashboard's tabs or unfolds a section.
    A test that leaves anything else that a link does not reset, such as a zoom, must use `new_tab`.
    """
    failures, tab = request.session.testsfailed, spare_tabs.pop() if spare_tabs else None
    tab = tab.show() if tab else Tab(context.new_page(), running.url).open()
    with faultless(running, [tab]):
        yield tab
        failed = tab.faults or request.session.testsfailed > failures
        if failed or tab.unfolded or tab.root.locator(".tab").count() > 1:
            tab.page.close()
        else:
            tab.page.mouse.move(0, 0)
            tab.root.focus()
            spare_tabs.append(tab.resize(WIDTH, HEIGHT))
