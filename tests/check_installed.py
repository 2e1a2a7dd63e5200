"""Checks an installation away from the checkout: python -m tests.check_installed ENVIRONMENT"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

from tests.browser.driver import CHROMIUM, FLAGS, Tab, server
from tests.support import ROOT


def main(environment):
    command = str(Path(environment, "bin/explorer").resolve())
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "assets/studies", folder, dirs_exist_ok=True)
        done = subprocess.run([command, "run", "bracket.toml", "--json"], cwd=folder, capture_output=True, check=True)
        assert json.loads(done.stdout)["stop_reason"] == "tolerance"
        arguments = ("serve", "bracket.toml", "--no-browser", "--port", "PORT")
        with server(*arguments, program=command, cwd=folder) as running, sync_playwright() as playwright:
            tab = Tab(playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS).new_page(), running.url).open()
            assert tab.charts()["grid"]["labels"] == ["body", "weld"]
            expect(tab.page.locator(".board")).to_have_css("display", "grid")
            expect(tab.go_to("Lessons").page.locator(".tile")).to_have_count(
                len(list(ROOT.glob("explorer/dashboard/lessons/*.toml")))
            )
            assert not tab.faults
    print("The installed package runs a study and serves the page.")


if __name__ == "__main__":
    main(sys.argv[1])
