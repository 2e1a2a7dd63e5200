"""Starting a server, and driving its page as a visitor would."""

import re
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
from playwright.sync_api import expect

from tests.support import ROOT

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = ["--disable-gpu", "--disable-background-networking", "--disable-component-update", "--disable-sync"]

_FOLDS = {
    **dict.fromkeys(("Domain", "Resolution"), "Domain and mesh"),
    **dict.fromkeys(("Names", "Ranges", "Distributions"), "Ranges and distributions"),
    **dict.fromkeys(("u is prescribed where", "u there", "Flux elsewhere"), "Boundary"),
    **dict.fromkeys(("Marking", "Share θ", "Buffer", "Rank by profit", "Keep the margin"), "Marking and buffer"),
    **dict.fromkeys(("Tolerance", "Relative tolerance", "Criterion", "Steps", "Solves"), "Stop"),
}

# Each component has a shadow root of its own.
DEEP = """const deep = (selector, root = document) => [
    ...root.querySelectorAll(selector),
    ...[root, ...root.querySelectorAll("*")].filter((n) => n.shadowRoot).flatMap((n) => deep(selector, n.shadowRoot)),
  ]"""
# Text that is cut off, or that sticks out of its card.
CLIPPED = f"""() => {{
  {DEEP}
  const boxes = ".transport, .caption, .nav, .toolbar, .summary, .card:not(.sheet), .top, .tabulator-tableholder, .main"
    + ", .section, .lesson"
  const tall = (node) => !node.matches(".tabulator-tableholder") && node.scrollHeight > node.clientHeight + 2
  const wide = (node) => node.scrollWidth > node.clientWidth + 2
  return deep(boxes).filter((node) => wide(node) || tall(node)).map((node) => node.className)
}}"""
# What Bokeh holds for the figure in each visible card, read from its views. Each row has the role of its layer.
_CHARTS = (
    "(scope) => {"
    + DEEP
    + """
  const views = [...Bokeh.index.all_views()].filter((view) => view.model.type == "Figure")
  const charts = {}
  for (const node of deep(".card[class*=plot-]", scope).filter((node) => node.offsetWidth)) {
    const view = views.find((view) => view.el == deep(".bk-Figure", node)[0])
    const text = deep("h2, p, li", node).map((part) => part.textContent).join(" ")
    const chart = {text, empty: node.classList.contains("empty"), marks: [], bars: [], texts: [], lines: []}
    charts[node.className.match(/plot-(\\S+)/)[1]] = chart
    if (chart.empty || !view) continue
    for (const {data_source: source, glyph} of view.model.renderers) {
      const column = (name) => source.data[glyph[name].field]
      const rows = (...names) => [...column(names[0])].map((_, row) =>
        ({role: source.data.role?.[row], lit: source.inspected.indices.includes(row), key: source.data.key?.[row],
          ...Object.fromEntries(names.map((name) => [name, column(name)[row]]))}))
      if (glyph.type == "Scatter") chart.marks.push(...rows("x", "y"))
      if (glyph.type == "Quad") chart.bars.push(...rows("left", "right", "top"))
      if (glyph.type == "Text") chart.texts.push(...rows("text"))
      if (glyph.type == "MultiLine")
        chart.lines.push(...rows("xs", "ys").map(({role, xs, ys}) => ({role, xs: [...xs], ys: [...ys]})))
      if (glyph.type == "Line") chart.lines.push({xs: [...column("x")], ys: [...column("y")]})
      if (glyph.type == "Image") chart.limits = [glyph.color_mapper.low, glyph.color_mapper.high]
    }
    const {canvas} = view.canvas_view.primary
    const pixels = new Uint32Array(canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.buffer)
    const [box, {x_scale, y_scale, bbox}] = [view.el.getBoundingClientRect(), view.frame]
    const [across, up] = [view.model.below[0], view.model.left[0]]
    Object.assign(chart, {
      colours: new Set(pixels).size,
      labels: [across.axis_label, up.axis_label],
      ink: across.axis_label_text_color,
      rows: [...up.major_label_overrides.values()],
      width: bbox.width,
      height: bbox.height,
      scales: [[box.left, x_scale], [box.top, y_scale]].map(([at, {type, source_range: from, target_range: to}]) =>
        ({log: type == "LogScale", data: [from.start, from.end], screen: [at + to.start, at + to.end]})),
    })
  }
  return charts
}"""
)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def server(*command, path="", cwd=ROOT, program=sys.executable, port=None, env=None):
    """Runs `python *command`, in which "PORT" stands for a free port."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        arguments = [
            part.replace("PORT", str(port))
            for part in command or ("-m", "explorer", "serve", "--no-browser", "--port", "PORT")
        ]
        process = subprocess.Popen([program, *arguments], stdout=log, stderr=log, cwd=cwd, env=env)
        try:
            deadline = time.monotonic() + 90
            while True:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                assert process.poll() is None and time.monotonic() < deadline, Path(log.name).read_text()
                time.sleep(0.1)
            read = Path(log.name).read_text
            yield SimpleNamespace(url=f"http://localhost:{port}/{path}", log=read, pid=process.pid, port=port)
        finally:
            process.kill()
            process.wait()


class Tab:
    """`faults` collects script errors, and any request that leaves the server. `number` picks one of several."""

    def __init__(self, page, url, number=0):
        self.page, self.url, self.faults = page, url, []
        self.root = page.locator("body" if url.startswith("file:") else ".explorer").nth(number)
        origin = re.match(r"\w+://[^/]*", url)[0]
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on(
            "request",
            lambda request: request.url.startswith((origin, "data:", "blob:")) or self.faults.append(request.url),
        )

    def open(self, address=None, **arguments):
        self.page.goto(address or self.url + ("?" if arguments else "") + urlencode(arguments))
        return self.ready()

    def ready(self):
        if not self.url.startswith("file:"):
            expect(self.root).to_have_attribute("data-frame", re.compile("."), timeout=60_000)
            expect(self.root.locator(".tab:visible")).to_be_visible(timeout=60_000)
        return self.expect_status(r"step \d").settle()

    @property
    def frame(self):
        return self.root.get_attribute("data-frame")

    def settle(self, quiet=0.35):
        """Wait until no frame has come for a while, all plots are drawn, and no work is shown."""
        self.root.evaluate(
            """async (root, quiet) => {
              const drawn = () => Bokeh.index.roots.every((view) => view.has_finished())
              const script = document.querySelector("script[src*='bokeh.min.js']")?.src
              const deadline = performance.now() + (window.jupyterapp ? 1500 : 30000) // see shell.js
              for (let frame, since = performance.now(); performance.now() - since < quiet; ) {
                if (frame != root.dataset.frame || (!drawn() && performance.now() < deadline))
                  [frame, since] = [root.dataset.frame, performance.now()]
                await new Promise((resolve) => setTimeout(resolve, 60))
                // While the server renders a plot, it answers nothing else.
                const asked = performance.now()
                if (script) await fetch(script, {method: "HEAD", cache: "no-store"})
                if (performance.now() - asked > 100) since = performance.now()
              }
            }""",
            1000 * quiet,
        )
        # A new tab's box may be shown before its cards are.
        bare = self.root.locator(".tab:visible").filter(has_not=self.page.locator(".card, .failure:visible"))
        if bare.count():
            expect(bare).to_have_count(0, timeout=60_000)
            return self.settle(quiet)
        return self.settle() if self.root.locator(".busy progress").is_visible() else self

    def expect_status(self, pattern):
        expect(self.root.locator(".status > div")).to_have_text(re.compile(pattern), timeout=60_000)
        return self

    @property
    def step(self):
        return int(self.root.locator(".status > div").inner_text().split()[1])

    @contextmanager
    def answered(self, seconds=8):
        """Wait for the frame that answers an action, however slow the machine. A few actions have none."""
        before = self.frame
        yield
        with suppress(AssertionError):
            expect(self.root).not_to_have_attribute("data-frame", before, timeout=1000 * seconds)
        self.settle()

    def button(self, label):
        return self.root.get_by_role("button", name=label, exact=True).first

    def press(self, label):
        with self.answered():
            self.button(label).click()
        return self

    def keys(self, *keys):
        for key in keys:
            with self.answered():
                self.page.keyboard.press(key)
        return self

    def go_to(self, tab):
        button = self.root.locator(".tabs").get_by_role("button", name=tab)
        if "bk-active" not in button.get_attribute("class"):
            with self.answered(60):
                button.click()
        return self

    def unfold(self, *titles):
        for title in titles:
            if (
                not (header := self.root.locator(".card-header", has_text=title))
                .locator(".icon-tabler-chevron-down")
                .count()
            ):
                header.click()
                self.settle(0.6)
        return self

    def field(self, label):
        named = self.root.locator(".bk-input-group, .bk-Checkbox").filter(has=self.page.get_by_text(label, exact=True))
        field = named.locator("input, select, textarea").filter(visible=True).first
        if label in _FOLDS:
            self.unfold(_FOLDS[label])
        return field

    def set(self, label, value):
        field = self.field(label)
        with self.answered():
            if isinstance(value, bool):
                field.set_checked(value)
            elif field.evaluate("node => node.tagName") == "SELECT":
                field.select_option(label=value)
            else:
                field.fill(str(value))
                field.blur()
        return self

    def slider(self, label):
        return self.root.locator(".slider", has_text=label).filter(visible=True).locator(".noUi-target")

    def slide(self, label, value):
        """Drag the handle to where the slider has this value."""
        slider = self.slider(label)
        ends = slider.evaluate("node => node.noUiSlider.options.range")
        track = slider.bounding_box()
        with self.answered() if self.frame else nullcontext():
            slider.locator(".noUi-handle").hover()
            self.page.mouse.down()
            share = (value - ends["min"]) / (ends["max"] - ends["min"])
            share += 0.02 * (share == 1)  # the last pixel may stop short of the end
            self.page.mouse.move(track["x"] + share * track["width"], track["y"], steps=3)
            self.page.mouse.up()
        return self

    def charts(self):
        return self.root.evaluate(_CHARTS)

    def marks(self, chart, role):
        return {(mark["x"], mark["y"]) for mark in self.charts()[chart]["marks"] if mark["role"] == role}

    def lit(self):
        """For each plot, the indices that hovering has lit."""
        return {
            name: {row["key"] for row in (*c["marks"], *c["bars"]) if row["lit"]} for name, c in self.charts().items()
        }

    def hover(self, chart, x, y):
        self.page.mouse.move(*self.place(chart, x, y), steps=2)
        return self.settle(0.1)

    def place(self, chart, *point):
        """Where a point of a plot is on the screen."""
        found = []
        for value, scale in zip(point, self.charts()[chart]["scales"]):
            along = np.log if scale["log"] else np.asarray
            (low, high), (first, last) = along(scale["data"]), scale["screen"]
            found.append(float(first + (along(value) - low) / (high - low) * (last - first)))
        return found

    def click(self, chart, x, y):
        with self.answered():
            self.page.mouse.click(*self.place(chart, x, y))
        return self

    def swipe(self, x, y, distance):
        """A finger moves up from this place on the screen."""
        touch = self.page.context.new_cdp_session(self.page)
        for kind, up in [("touchStart", 0), *(("touchMove", up) for up in range(10, distance, 20))]:
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - up}]})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        return self.settle(1)

    def download(self, label, folder):
        with self.unfold("Files").page.expect_download(timeout=90_000) as caught:
            self.button(label).click()
        path = folder / caught.value.suggested_filename
        caught.value.save_as(path)
        return path

    def upload(self, *paths):
        with self.unfold("Files").answered(60):
            self.root.locator("input[type=file]").set_input_files(paths)
        return self.settle(1)
