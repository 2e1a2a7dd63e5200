import os
import re
import shutil

import pytest
from playwright.sync_api import expect

from explorer import Run, Study
from tests.browser.driver import Tab, server
from tests.support import ROOT

pytestmark = [pytest.mark.browser, pytest.mark.slow]

OWN_APP = """
import panel as pn
import explorer

one, other = explorer.Dashboard(), explorer.Dashboard(explorer.Study(preset="rod"))
jump = pn.widgets.Button(label="Jump", on_click=lambda event: other.param.update(step=5))
mine = pn.pane.Markdown(pn.rx("Mine is at {} with {}").format(one.param.step, one.param.selected))
pn.Column(mine, jump, one, other).servable()
"""


def test_two_dashboards_stand_in_a_users_own_layout(new_tab, tmp_path):
    (tmp_path / "own.py").write_text(OWN_APP)
    command = ("-m", "panel", "serve", str(tmp_path / "own.py"), "--address", "127.0.0.1", "--port", "PORT")
    with server(*command, "--allow-websocket-origin", "localhost:PORT", path="own", forked=True) as running:
        one = new_tab(running.url, height=1800).open(mine="1")
        other = Tab(one.page, running.url, 1).ready()
        one.press("Step").keys("ArrowRight").click("indices", 1, 1)
        expect(one.page.get_by_text("Mine is at 25 with (1, 1)")).to_be_visible()
        assert other.step == 0
        one.page.get_by_role("button", name="Jump").click()
        other.expect_status("step 5 ").press("Dark").keys("ArrowLeft")
        assert (one.step, other.step) == (25, 4) and one.page.url.endswith("?mine=1")
        assert one.charts()["ranking"]["ink"] != other.charts()["ranking"]["ink"]
        assert "Traceback" not in running.log() and "WARNING" not in running.log()
        one.page.close()


def test_the_example_notebook_runs_in_jupyterlab(new_tab, tmp_path):
    shutil.copy(ROOT / "assets/examples/tour.ipynb", tmp_path)
    folders = {name: str(tmp_path / name) for name in ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR")}
    command = [
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=PORT",
        "--expose-app-in-browser",
    ]
    # JupyterLab itself would ask the internet for news and updates.
    command += ["--IdentityProvider.token=test", "--LabApp.news_url=", "--LabApp.extension_manager=readonly"]
    command += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    expected = Run(Study(preset="fourier", parameters=4, resolution=16, steps=30)).finish()
    with server(*command, cwd=tmp_path, env=os.environ | folders | {"PYTHONPATH": str(ROOT)}) as running:
        tab = new_tab(running.url, width=1700, height=3600)
        page = tab.page
        page.goto(f"{running.url}lab/tree/tour.ipynb?token=test")
        expect(page.get_by_text(re.compile(r"\| Idle"))).to_be_visible(timeout=120_000)
        page.evaluate("void jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(page.get_by_text("Step(n=12,")).to_be_attached(timeout=60_000)
        expect(page.get_by_text("Run at step 30")).to_be_attached()
        assert not page.locator("[data-mime-type='application/vnd.jupyter.stderr']").count()
        expect(page.locator(".bk-Figure").nth(5)).to_be_attached(timeout=60_000)
        assert (tmp_path / "convergence.pdf").exists()

        tab.ready().expect_status("step 12 ")
        assert tab.marks("indices", "selected") == {(1, 1)}
        tab.press("Step").keys("ArrowRight").expect_status(f"step 14 · {expected.history[14].solves} solves")
        tab.keys("End").press("Step").expect_status("step 31 ")
        assert tab.click("indices", 0, 0).marks("indices", "selected") == {(0, 0)}
        expect(tab.go_to("Inspect").root.locator(".tabulator-row").first).to_be_visible()
        expect(tab.set("Amplitude", "7").root.locator(".cure")).to_contain_text("not uniformly elliptic")
        tab.set("Amplitude", "0.3").expect_status("step 0 ")
        assert not page.get_by_text("Traceback").count()
        page.evaluate("jupyterapp.serviceManager.sessions.shutdownAll()")
        page.close()
