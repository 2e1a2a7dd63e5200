"""Starting a server, and driving its page as a visitor would."""

import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode

from playwright.sync_api import TimeoutError as PlaywrightTimeoutError
from playwright.sync_api import expect

from tests.support import ROOT

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]

# What Bokeh holds for the figure in each visible card, read from its views.
_CHARTS = """() => {
  const views = [...Bokeh.index.all_views()].filter((view) => view.model.type == "Plot")
  const charts = {}
  for (const node of [...document.querySelectorAll("[data-chart]")].filter((node) => node.offsetWidth)) {
    const view = views.find((view) => node.contains(view.el))
    const chart = charts[node.dataset.chart] = {text: node.innerText, empty: node.classList.contains("empty")}
    if (chart.empty || !view) continue
    const box = view.el.getBoundingClientRect()
    const plain = (entry) => (ArrayBuffer.isView(entry) ? [...entry] : entry)
    for (const {data_source: source} of view.model.renderers) {
      const names = source.columns().filter((name) => name != "image")
      chart[source.name] = [...Array(source.get_length() ?? 0).keys()].map((row) =>
        Object.fromEntries(names.map((name) => [name, plain(source.data[name][row])])))
    }
    const {canvas} = view.canvas_view.primary
    const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)
    const [x, y] = [view.frame.x_scale, view.frame.y_scale]
    Object.assign(chart, {
      colours: new Set(pixels).size,
      labels: [view.model.below[0].axis_label, view.model.left[0].axis_label],
      height: view.frame.bbox.height,
      screen: [[box.left, x], [box.top, y]].flatMap(([at, s]) => [at + s.compute(0), s.compute(1) - s.compute(0)]),
    })
  }
  return charts
}"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def server(*command, path="", cwd=ROOT, program=sys.executable):
    """Runs `python *command`, in which "PORT" stands for a free port."""
    port = free_port()
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        arguments = [
            part.replace("PORT", str(port))
            for part in command or ("-m", "explorer", "serve", "--no-browser", "--port", "PORT")
        ]
        process = subprocess.Popen([program, *arguments], stdout=log, stderr=log, cwd=cwd)
        try:
            deadline = time.monotonic() + 90
            while True:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                assert process.poll() is None and time.monotonic() < deadline, Path(log.name).read_text()
                time.sleep(0.1)
            yield SimpleNamespace(url=f"http://localhost:{port}/{path}", log=Path(log.name).read_text, pid=process.pid)
        finally:
            process.kill()
            process.wait()


class Tab:
    """`faults` collects script errors, and any request that leaves the server."""

    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        origin = re.match(r"\w+://[^/]*", url)[0]
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on(
            "request",
            lambda request: request.url.startswith((origin, "data:", "blob:")) or self.faults.append(request.url),
        )

    def open(self, address=None, **arguments):
        self.page.goto(address or self.url + "?" * bool(arguments) + urlencode(arguments))
        return self.expect_status(r"step \d").settle()

    def settle(self, quiet=0.3):
        """Wait until no frame has come for a while, and no work is shown."""
        self.page.wait_for_function(
            """(quiet) => {
              const frame = document.body.dataset.frame
              if (!frame || frame != window.seenFrame)
                Object.assign(window, {seenFrame: frame, seenAt: performance.now()})
              window.askedAt ??= performance.now()
              const done = performance.now() - Math.max(seenAt, askedAt) > quiet
              if (done) window.askedAt = null
              return done
            }""",
            arg=1000 * quiet,
            polling=20,
        )
        return self.settle() if self.page.locator(".busy").is_visible() else self

    def expect_status(self, pattern):
        expect(self.page.locator(".status")).to_have_text(re.compile(pattern), timeout=60_000)
        return self

    @property
    def step(self):
        return int(self.page.locator(".status").inner_text().split()[1])

    @contextmanager
    def _answered(self):
        """Wait for the frame that answers an action, however slow the machine. A few actions have none."""
        before = self.page.evaluate("document.body.dataset.frame")
        yield
        with suppress(PlaywrightTimeoutError):
            self.page.wait_for_function("(before) => document.body.dataset.frame != before", arg=before, timeout=4000)
        self.settle()

    def press(self, label):
        with self._answered():
            self.page.get_by_role("button", name=label, exact=True).first.click()
        return self

    def keys(self, *keys):
        for key in keys:
            with self._answered():
                self.page.keyboard.press(key)
        return self

    def go_to(self, tab):
        self.page.get_by_role("tab", name=tab).click()
        expect(self.page.get_by_role("tab", name=tab)).to_have_attribute("aria-selected", "true", timeout=60_000)
        return self.settle()

    def field(self, label):
        field = self.page.get_by_label(label, exact=True).first
        field.evaluate("node => { while (node = node.parentElement?.closest('details')) node.open = true }")
        return field

    def set(self, label, value):
        field = self.field(label)
        with self._answered():
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.evaluate("node => node.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(str(value))
                field.blur()
        return self

    def charts(self):
        return self.page.evaluate(_CHARTS)

    def marks(self, chart, role):
        return {(mark["x"], mark["y"]) for mark in self.charts()[chart]["marks"] if mark["role"] == role}

    def click(self, chart, x, y):
        left, across, top, down = self.charts()[chart]["screen"]
        with self._answered():
            self.page.mouse.click(left + across * x, top + down * y)
        return self

    def download(self, label, folder):
        self.field("Downloads")
        with self.page.expect_download(timeout=90_000) as caught:
            self.page.get_by_role("button", name=label, exact=True).click()
        path = folder / caught.value.suggested_filename
        caught.value.save_as(path)
        return path

    def upload(self, *paths):
        self.page.locator("input[type=file]").set_input_files(paths)
        return self.settle(1)
