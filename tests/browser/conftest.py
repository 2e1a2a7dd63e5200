import os

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import CHROMIUM, FLAGS, Tab, server
from tests.support import first_run

expect.set_options(timeout=15_000)


@pytest.fixture(scope="package")
def browser():
    if not CHROMIUM:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not on the PATH.")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture(scope="package")
def running(browser, tmp_path_factory):
    first_run().save(path := tmp_path_factory.mktemp("first") / "run.zip")
    with server("-m", "explorer", "serve", str(path), "--no-browser", "--port", "PORT") as started:
        yield started


@pytest.fixture
def new_tab(browser, running):
    """No test may leave a script error, a request to another host, or a traceback on the server."""
    tabs, logged = [], len(running.log())

    def open_tab(url=running.url, width=1440, height=900, **device):
        tabs.append(Tab(browser.new_page(viewport={"width": width, "height": height}, **device), url))
        return tabs[-1]

    yield open_tab
    faults = [fault for tab in tabs for fault in tab.faults]
    for tab in tabs:
        tab.page.close()
    assert not faults and "Traceback" not in running.log()[logged:]


@pytest.fixture
def tab(new_tab):
    return new_tab().open()
