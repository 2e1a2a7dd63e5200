"""How fast the page answers in headless Chromium, beside the page of another commit.

Run with: python -m tests.benchmarks.page [COMMIT]
"""

import io
import subprocess
import sys
import tarfile
import tempfile
import time
from statistics import median
from urllib.parse import urlencode

import psutil
from playwright.sync_api import sync_playwright

from tests.browser.driver import CHROMIUM, DEEP, FLAGS, Tab, server
from tests.support import ROOT

RELEASED = "bc77993"
STUDY = {"preset": "fourier", "parameters": 8, "resolution": 16}
CLICKS = 20
OPENINGS = 5
CLOSING_SECONDS = 30  # by then the servers have freed the pages that were opened before
VIEWPORT = {"width": 1440, "height": 900}

PLOTS = "const plots = () => [...Bokeh.index.all_views()].filter((view) => /^(Plot|Figure)$/.test(view.model.type))"
# From the click to the end of the last repaint that follows it.
CLICK = f"""async (button) => {{
  {PLOTS}
  window.painted ??= new Map()
  for (const view of plots().filter((view) => !view.watched))
    view.watched = view.repainted.connect(() => painted.set(view, performance.now()))
  painted.clear()
  const start = performance.now()
  button.click()
  const last = () => Math.max(...painted.values())
  while (painted.size < 2 || performance.now() - last() < 400) await new Promise((resolve) => setTimeout(resolve, 50))
  return last() - start
}}"""
OPENED = f"""(step) => {{
  {PLOTS}
  {DEEP}
  return window.Bokeh?.index && plots().filter((view) => view.has_finished() && view.frame.bbox.height > 50).length == 4
    && deep(".status").some((node) => (node.shadowRoot?.lastChild ?? node).textContent.startsWith(`step ${{step}} `))
}}"""


def cpu_seconds(running):
    return sum(psutil.Process(running.pid).cpu_times()[:2])


def opened(browser, running, step):
    """A page with an empty cache, and the seconds from its address to four plots."""
    page, start = browser.new_page(viewport=VIEWPORT), time.perf_counter()
    page.goto(f"{running.url}?{urlencode(STUDY | {'step': step})}", wait_until="commit")
    page.wait_for_function(OPENED, arg=step, polling=100, timeout=120_000)
    return page, time.perf_counter() - start


def rest(servers):
    """Until the errors have been measured in the background."""
    used = 0
    while abs(used - (used := sum(map(cpu_seconds, servers)))) > 0.1:
        time.sleep(1.5)


def show(what, pairs, unit):
    ours, theirs = (median(side) for side in zip(*pairs))
    print(f"{what}: {ours:.3g} {unit} against {theirs:.3g}, ratio {ours / theirs:.2f}", flush=True)


def compare(browser, servers, step):
    """The two pages take turns, so that noise falls on both alike."""
    pages, openings = [], []
    for _ in range(OPENINGS):
        for page in pages:
            page.close()
        pages, seconds = zip(*((rest(servers), opened(browser, running, step))[1] for running in servers))
        openings.append(seconds)
    show(f"step {step}, opening", openings, "s")
    time.sleep(CLOSING_SECONDS)
    buttons, before = (
        [page.get_by_role("button", name="Step", exact=True) for page in pages],
        list(map(cpu_seconds, servers)),
    )
    show(
        f"step {step}, click to painted", [[button.evaluate(CLICK) for button in buttons] for _ in range(CLICKS)], "ms"
    )
    cpu = [1000 * (cpu_seconds(running) - start) / CLICKS for running, start in zip(servers, before)]
    show(f"step {step}, server CPU with the engine", [cpu], "ms")
    pages[1].close()
    return Tab(pages[0], servers[0].url)


def drag(tab):
    """300 moves of the slider at 200 a second, and the wait for the plots of the last one."""
    frames = int(tab.frame)
    wait = tab.slider("History").evaluate(f"""async (slider) => {{
      {PLOTS}
      for (let step = 400; step >= 100; step--) {{
        Bokeh.index.roots[0].views.query_one((view) => view.slider_el == slider).model.value = step
        await new Promise((resolve) => setTimeout(resolve, 5))
      }}
      const start = performance.now()
      const renderers = plots().flatMap((view) => view.model.renderers)
      const lines = renderers.find(({{glyph}}) => glyph.type == "MultiLine").data_source
      while (lines.data.xs[lines.data.role.indexOf("error")].length != 101) await new Promise(requestAnimationFrame)
      return performance.now() - start
    }}""")
    print(f"301 slider positions drew {int(tab.settle().frame) - frames} frames, the last {wait:.0f} ms after release")


def pause(tab):
    tab.keys("End").set("Speed", "200/s")
    waits = [
        tab.root.locator(".play").evaluate("""async (host) => {
          const button = () => host.shadowRoot.querySelector("button")
          button().click()
          await new Promise((resolve) => setTimeout(resolve, 1500))
          const start = performance.now()
          button().click()
          while (button().textContent != "Play") await new Promise(requestAnimationFrame)
          const wait = performance.now() - start
          await new Promise((resolve) => setTimeout(resolve, 1000))
          return wait
        }""")
        for _ in range(7)
    ]
    print(f"pause at full speed: median {median(waits):.0f} ms, longest {max(waits):.0f} ms")


def main(commit=RELEASED):
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        with server() as ours, server(cwd=folder) as theirs:
            compare(browser, (ours, theirs), 10).page.close()
            tab = compare(browser, (ours, theirs), 500)
            drag(tab)
            pause(tab)


if __name__ == "__main__":
    main(*sys.argv[1:])
