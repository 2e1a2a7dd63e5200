"""How fast the page answers, in headless Chromium. Run with: python -m tests.benchmarks.page"""

import time
from statistics import median
from urllib.parse import urlencode

import psutil
from playwright.sync_api import sync_playwright

from tests.browser.driver import CHROMIUM, FLAGS, Tab, server

STUDY = {"preset": "fourier", "parameters": 8, "resolution": 16}
CLICKS = 20

WATCH = """() => {
  window.painted = new Map()
  for (const view of Bokeh.index.all_views())
    if (view.model.type == "Plot") view.repainted.connect(() => painted.set(view, performance.now()))
}"""
# From the click to the end of the last repaint that follows it.
CLICK = """async (button) => {
  painted.clear()
  const start = performance.now()
  button.click()
  const last = () => Math.max(...painted.values())
  while (painted.size < 2 || performance.now() - last() < 300) await new Promise((resolve) => setTimeout(resolve, 50))
  return last() - start
}"""
PAINTED = """() => window.Bokeh && document.body.dataset.frame &&
  [...Bokeh.index.all_views()]
    .filter((view) => view.model.type == "Plot" && view.has_finished() && view.frame.bbox.height).length == 4"""


def cpu_seconds(running):
    return sum(psutil.Process(running.pid).cpu_times()[:2])


def click_times(browser, ours, bare, step):
    """The two pages are clicked in turn, so that noise falls on both alike."""
    tab = Tab(browser.new_page(viewport={"width": 1440, "height": 900}), ours.url).open(**STUDY, step=step).settle(3)
    other = browser.new_page(viewport={"width": 1440, "height": 900})
    other.goto(f"{bare.url}?{urlencode(STUDY | {'step': step})}", timeout=120_000)
    other.wait_for_timeout(4000)
    pages, times = (tab.page, other), ([], [])
    for page in pages:
        page.evaluate(WATCH)
    before = cpu_seconds(ours)
    for _ in range(CLICKS):
        for page, found in zip(pages, times):
            found.append(page.get_by_role("button", name="Step", exact=True).evaluate(CLICK))
    cpu = (cpu_seconds(ours) - before) / CLICKS
    print(
        f"step {step}: click to painted {median(times[0]):.0f} ms, bare Bokeh {median(times[1]):.0f} ms, "
        f"ratio {median(times[0]) / median(times[1]):.2f}; server CPU with the engine {1000 * cpu:.0f} ms"
    )
    other.close()
    return tab, median(times[0])


def drag(tab):
    """300 moves of the slider at 200 a second, and the wait for the last one."""
    frames = int(tab.page.evaluate("document.body.dataset.frame"))
    wait = tab.page.get_by_label("History").first.evaluate("""async (slider) => {
      const status = slider.parentNode.querySelector(".status")
      for (let step = 400; step >= 100; step--) {
        slider.value = step
        slider.dispatchEvent(new Event("input"))
        await new Promise((resolve) => setTimeout(resolve, 5))
      }
      const start = performance.now()
      while (!status.textContent.startsWith("step 100 ")) await new Promise(requestAnimationFrame)
      return performance.now() - start
    }""")
    frames = int(tab.settle().page.evaluate("document.body.dataset.frame")) - frames
    print(f"slider: 301 positions drew {frames} frames; the last was shown {wait:.0f} ms after release")


def pause(tab):
    tab.keys("End").set("Speed", "200/s")
    waits = [
        tab.page.locator("button.play").evaluate("""async (button) => {
          button.click()
          await new Promise((resolve) => setTimeout(resolve, 1000))
          const start = performance.now()
          button.click()
          while (button.textContent != "Play") await new Promise(requestAnimationFrame)
          return performance.now() - start
        }""")
        for _ in range(7)
    ]
    print(f"pause at full speed: median {median(waits):.0f} ms, longest {max(waits):.0f} ms")


def opening(browser, url):
    times = []
    for _ in range(5):
        page, start = browser.new_page(viewport={"width": 1440, "height": 900}), time.perf_counter()
        page.goto(url)
        page.wait_for_function(PAINTED)
        times.append(time.perf_counter() - start)
        page.close()
    print(f"address to four plots, empty browser cache: first {times[0]:.2f} s, median {median(times):.2f} s")


def main():
    bare_command = ("-m", "bokeh", "serve", "tests/benchmarks/bare_page.py", "--address", "127.0.0.1", "--port", "PORT")
    origin = ("--allow-websocket-origin", "localhost:PORT")
    with server() as ours, server(*bare_command, *origin, path="bare_page") as bare, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        opening(browser, ours.url)
        tab, early = click_times(browser, ours, bare, 10)
        tab.page.close()
        tab, late = click_times(browser, ours, bare, 500)
        print(f"step 500 over step 10: {late / early:.2f}")
        drag(tab)
        pause(tab)


if __name__ == "__main__":
    main()
