"""Starting a server, and driving its page as a visitor would."""

import os
import re
import shutil
import socket
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import urlencode

import numpy as np
import psutil
from playwright.sync_api import expect

from tests.browser.forking import fork
from tests.support import ROOT

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
# The tests need no network beyond this machine, so Chromium should not look for one.
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1",
]
# Seconds. Only a failing test waits this long.
PATIENCE = 90

_IDLE = """(root, ms) => new Promise((resolve, reject) => {
  root.whenIdle().then(() => resolve(true), reject)
  setTimeout(resolve, ms, false)
})"""
_NEW_FRAME = """(root, [before, ms]) => root.dataset.frame != before || new Promise((resolve) => {
  const observer = new MutationObserver(() => root.dataset.frame != before && (observer.disconnect(), resolve(true)))
  observer.observe(root, {attributeFilter: ["data-frame"]})
  setTimeout(resolve, ms, false)
})"""
# An exported page has no server, and is idle once Bokeh has painted it.
_EXPORT_DRAWN = """async (root, ms) => {
  const deadline = performance.now() + ms
  do {
    for (const _ of [1, 2]) await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)))
  } while (!Bokeh.documents[0]?.is_idle && performance.now() < deadline)
  return Bokeh.documents[0]?.is_idle
}"""
_SHOW_LINK = """(link) =>
  Bokeh.index.query_one((view) => view.model.css_classes?.includes("shell")).model_proxy.send_msg(["show", link])"""

_FOLDS = {
    **dict.fromkeys(("Domain", "Resolution"), "Domain and mesh"),
    **dict.fromkeys(("Range of all", "Distribution of all"), "Parameters"),
    **dict.fromkeys(("u is prescribed where", "u there", "Flux elsewhere"), "Boundary"),
    **dict.fromkeys(("Marking", "Share θ", "Buffer", "Rank by profit", "Keep the margin"), "Marking and buffer"),
    **dict.fromkeys(("Tolerance", "Relative tolerance", "Criterion", "Steps", "Solves"), "Stop"),
}

# Each component has a shadow root of its own.
DEEP = """const deep = (selector, root = document) => [
    ...root.querySelectorAll(selector),
    ...[root, ...root.querySelectorAll("*")].filter((n) => n.shadowRoot).flatMap((n) => deep(selector, n.shadowRoot)),
  ]"""
_CLIPPED = f"""() => {{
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


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@contextmanager
def server(*command, path="", cwd=ROOT, program=sys.executable, port=None, env=None, forked=False):
    """Runs `python *command`, in which "PORT" stands for a free port. A `forked` one starts sooner."""
    port = port or free_port()
    with tempfile.TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        arguments = [
            part.replace("PORT", str(port))
            for part in command or ("-m", "explorer", "serve", "--no-browser", "--port", "PORT")
        ]
        if forked and hasattr(os, "fork"):
            process = fork(arguments, log.name, cwd, env)
        else:
            process = psutil.Popen([program, *arguments], stdout=log, stderr=log, cwd=cwd, env=env)
        try:
            deadline = time.monotonic() + 90
            while True:
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                assert is_alive(process) and time.monotonic() < deadline, Path(log.name).read_text()
                time.sleep(0.03)
            read = Path(log.name).read_text
            yield SimpleNamespace(url=f"http://localhost:{port}/{path}", log=read, pid=process.pid, port=port)
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


class Tab:
    """One dashboard in a browser page. Each action returns once the dashboard has answered it and is idle.

    `number` picks one of several dashboards. `faults` collects script errors, and requests that leave the server.
    Actions bring the page to the front, because Chromium paints a page behind another only once a second.
    """

    def __init__(self, page, url, number=0):
        self.page, self.url, self.number, self.faults = page, url, number, []
        self.exported, self.unfolded = url.startswith("file:"), set()
        self.root = page.locator("body" if self.exported else ".explorer").nth(number)
        local = (re.match(r"\w+://[^/]*", url)[0], "data:", "blob:")
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))
        page.on("request", lambda request: request.url.startswith(local) or self.faults.append(request.url))

    def open(self, address=None, **arguments):
        self.unfolded.clear()
        self.page.bring_to_front()
        self.page.goto(address or self.url + ("?" if arguments else "") + urlencode(arguments))
        return self.ready()

    def show(self, **arguments):
        """Open a link without loading the page again. Only `shared_server.py` offers this."""
        with self.answered():
            self.page.evaluate(_SHOW_LINK, {key: str(value) for key, value in arguments.items()})
        return self

    def ready(self):
        """Wait until a page that is loading shows a step."""
        if not self.exported:
            self.page.locator(".explorer[data-frame]").nth(self.number).wait_for(timeout=1000 * PATIENCE)
            expect(self.settle().root.locator(".tab:visible")).to_be_visible()
        return self.expect_status(r"step \d").settle() if self.exported else self.expect_status(r"step \d")

    @property
    def frame(self):
        return self.root.get_attribute("data-frame")

    def settle(self):
        """Wait until the page says that it is idle."""
        self.page.bring_to_front()
        assert self.root.evaluate(_EXPORT_DRAWN if self.exported else _IDLE, 1000 * PATIENCE), "The page stays busy."
        return self

    def resize(self, width, height):
        self.page.set_viewport_size({"width": width, "height": height})
        return self.settle()

    def expect_status(self, pattern):
        expect(self.root.locator(".status > div")).to_have_text(re.compile(pattern), timeout=60_000)
        return self

    @property
    def step(self):
        return int(self.root.locator(".status > div").inner_text().split()[1])

    @contextmanager
    def answered(self, seconds=PATIENCE):
        """Wait for the frame that answers the action inside, and then until the page is idle."""
        self.page.bring_to_front()
        before = self.frame
        yield
        if not self.exported:
            assert self.root.evaluate(_NEW_FRAME, [before, 1000 * seconds]), "The page did not answer the action."
        self.settle()

    def button(self, label):
        button, tab = (self.root.get_by_role(role, name=label, exact=True) for role in ("button", "tab"))
        return button.or_(tab).first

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
        button = self.root.get_by_role("tab", name=tab)
        if "bk-active" not in button.get_attribute("class"):
            with self.answered():
                button.click()
        return self

    def unfold(self, *titles):
        for title in titles:
            header = self.root.locator(".card-header:visible", has_text=title)
            if not header.locator(".icon-tabler-chevron-down").count():
                header.click()
                self.settle()
            self.unfolded.add(title)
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
        with self.answered():
            slider.locator(".noUi-handle").hover()
            self.page.mouse.down()
            share = (value - ends["min"]) / (ends["max"] - ends["min"])
            share += 0.02 * (share == 1)  # the last pixel may stop short of the end
            self.page.mouse.move(track["x"] + share * track["width"], track["y"], steps=3)
            self.page.mouse.up()
        return self

    def clipped(self):
        """The classes of the boxes whose text is cut off or sticks out."""
        return self.page.evaluate(_CLIPPED)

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
        return self.settle()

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
        """A finger moves up from this place on the screen. The page glides on, and a tap would then only stop it."""
        self.page.evaluate("window.scrolled = false; void addEventListener('scrollend', () => (scrolled = true))")
        touch = self.page.context.new_cdp_session(self.page)
        for kind, up in [("touchStart", 0), *(("touchMove", up) for up in range(10, distance, 20))]:
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y - up}]})
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
        self.page.wait_for_function("scrolled")
        return self.settle()

    def download(self, label, folder):
        with self.unfold("Files").page.expect_download(timeout=90_000) as caught:
            self.button(label).click()
        path = folder / caught.value.suggested_filename
        caught.value.save_as(path)
        return path

    def upload(self, *paths):
        """Returns after the first answer. The browser may still be reading later files, which the page cannot know."""
        with self.unfold("Files").answered():
            self.root.locator("input.filepond--browser").set_input_files(paths)
        return self
