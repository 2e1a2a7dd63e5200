"""Takes the README's pictures from the real page. Run from the checkout with: python -m assets.make_pictures"""

from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.browser.driver import CHROMIUM, FLAGS, Tab, server

FOLDER = Path(__file__).parent

with server() as running, sync_playwright() as playwright:
    browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
    tab = Tab(browser.new_page(viewport={"width": 1440, "height": 860}), running.url)
    tab.open()
    tab.page.screenshot(path=FOLDER / "explore.png")
    tab.open(preset="fourier", resolution=24, step=60, tab="inspect", dark=1).press("Audit all").page.mouse.move(0, 0)
    tab.page.screenshot(path=FOLDER / "inspect.png")
