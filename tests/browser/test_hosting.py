import os
import signal
import time
from urllib.request import urlopen

import psutil
import pytest
from playwright.sync_api import expect

from explorer import Run, Study
from explorer.base.formatting import short
from tests.browser.driver import is_alive, server
from tests.support import ROOT

pytestmark = [pytest.mark.browser, pytest.mark.slow]

SERVE = ("-m", "explorer", "serve", "--no-browser", "--port", "PORT")
FILES = [ROOT / "assets/studies" / name for name in ("bracket.toml", "bracket.msh")]
# The server frees a closed tab's place within two seconds, in place of twenty.
IMPATIENT = """
from explorer.cli import main
from explorer.dashboard.server import start
start._UNUSED_TAB_MS, start._CHECK_TABS_MS = 2000, 100
main(["serve", "--no-browser", "--port", "PORT", "--tabs", "1"])
"""


def survivors(processes):
    """Those that have not ended within 20 seconds."""
    deadline = time.monotonic() + 20
    while True:
        alive = list(filter(is_alive, processes))
        if not alive or time.monotonic() > deadline:
            return alive
        time.sleep(0.05)


def test_a_meshs_link_works_on_every_process_and_after_a_restart_and_is_asked_for_once_gone(new_tab, tmp_path):
    step = Run(Study.load(FILES[0]).replace(steps=1)).finish().report()["steps"][1]
    status = f"step 1 · 2 solves · {step['cells']:,} cells · goal ± {short(step['goal_width'])}"
    env = os.environ | {"EXPLORER_MESHES": str(tmp_path)}
    with server(*SERVE, "--processes", "2", env=env, forked=True) as running:
        tab = new_tab(running.url).open().upload(*FILES).expect_status("step 0 ").settle().press("Step")
        tab.page.wait_for_url("**mesh_id=*step=1*")
        link, processes = tab.page.url, psutil.Process(running.pid).children()
        for process in processes:  # the other one has to answer, so the page may not reuse a connection
            process.suspend()
            new_tab(running.url, alone=True).open(link).expect_status(status).page.close()
            process.resume()
        for _ in range(3):  # a page and its socket may now reach different ones
            tab.open(link).expect_status(status).press("Step").expect_status("step 2 ")
        assert len(processes) == 2 and "Traceback" not in running.log()
        tab.page.goto("about:blank")
    assert not survivors(processes)
    tab = new_tab(running.url, alone=True)  # without the connections that the old server had left open
    with server(port=running.port, env=env, forked=True):
        tab.open(link).expect_status(status).page.goto("about:blank")
    with server(port=running.port, env=env | {"EXPLORER_MESHES": str(tmp_path / "empty")}, forked=True):
        tab.page.goto(link)
        expect(tab.page.get_by_text("This link needs the mesh 'bracket.msh'")).to_be_visible()
        assert not tab.settle().charts() and "solve" not in tab.page.locator(".status > div").inner_text()
        tab.page.locator(".request input.filepond--browser").set_input_files(FILES[1])
        tab.expect_status(status).page.close()


def test_a_visitor_beyond_the_limit_is_told_so_until_a_tab_closes(new_tab):
    with server("-c", IMPATIENT, forked=True) as running:
        first, second = new_tab(running.url).open(), new_tab(running.url)
        second.page.goto(running.url)
        full = second.page.get_by_text("all are in use")
        expect(full).to_be_visible()
        first.press("Step").page.close()
        for _ in range(30):
            second.page.wait_for_timeout(2200)
            second.page.reload()
            expect(full.or_(second.root)).to_be_visible()
            if not full.is_visible():
                break
        second.ready().page.close()


@pytest.mark.parametrize("processes", ["1", "2"])
def test_ctrl_c_ends_every_process_without_a_traceback(processes):
    with server(*SERVE, "--processes", processes) as running:
        urlopen(running.url).close()
        parent = psutil.Process(running.pid)
        family = [parent, *parent.children()]
        for process in family:  # as a terminal does
            process.send_signal(signal.SIGINT)
        assert not survivors(family) and "Traceback" not in running.log()
