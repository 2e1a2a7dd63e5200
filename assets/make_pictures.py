"""Redraws all pictures of the README and the docs. Run it from the checkout: python -m assets.make_pictures

The figures are those that the tutorials' code saves. The screenshots and the animation come from the real page.
"""

import io
import re
import runpy
import shutil
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from playwright.sync_api import sync_playwright

from tests.browser.driver import CHROMIUM, FLAGS, Tab, server

ASSETS = Path(__file__).resolve().parent
PICTURES = ASSETS / "pictures"
WINDOW = {"width": 1280, "height": 800}

# The problem of the tutorial on estimators.
CONTRAST = {
    "resolution": 12,
    "mean": "1 + 99*(x1 < 0.5)",
    "modes": "80*(x1 < 0.5)*(x2 < 0.5)\n0.6*(x1 > 0.5)*(x2 < 0.5)\n0.6*(x1 > 0.5)*(x2 > 0.5)",
}
ANIMATED_STEPS = 24


def with_palette(image: Image.Image, colours: int = 256) -> Image.Image:
    """The image in few colours, which takes far fewer bytes."""
    return image.convert("RGB").quantize(colours, Image.Quantize.MAXCOVERAGE, kmeans=1, dither=Image.Dither.NONE)


def save(image: Image.Image, name: str) -> None:
    with_palette(image).save(PICTURES / name, optimize=True)


def draw_figures() -> None:
    for tutorial in sorted(ASSETS.parent.glob("docs/tutorials/*.md")):
        blocks = re.findall(r"^```python\n(.*?)^```", tutorial.read_text(encoding="utf-8"), re.M | re.S)
        with TemporaryDirectory() as folder, chdir(folder):
            shutil.copytree(ASSETS / "studies", "assets/studies")
            Path("tutorial.py").write_text("\n".join(blocks), encoding="utf-8")
            runpy.run_path("tutorial.py")
            for figure in Path().glob("*.png"):
                save(Image.open(figure), figure.name)


def screenshot(tab: Tab) -> Image.Image:
    """The page without its sidebar, so that the plots stay legible in a column of text."""
    tab.page.mouse.move(0, 0)
    left = tab.settle().root.locator(".main").bounding_box()["x"]
    return Image.open(io.BytesIO(tab.page.screenshot())).crop((left, 0, WINDOW["width"], WINDOW["height"]))


def animate(tab: Tab) -> None:
    frames = [screenshot(tab.press("Reset"))]
    frames += [screenshot(tab.press("Step")) for _ in range(ANIMATED_STEPS)]
    # With one palette for all frames, the file holds only what changes between them.
    width, height = frames[0].size
    strip = with_palette(Image.fromarray(np.vstack(frames)), 64)
    first, *rest = (strip.crop((0, top, width, top + height)) for top in range(0, strip.height, height))
    milliseconds = [450] * ANIMATED_STEPS + [2500]
    first.save(PICTURES / "run.gif", save_all=True, append_images=rest, duration=milliseconds, loop=0, optimize=True)


def photograph(tab: Tab) -> None:
    save(screenshot(tab.open()), "explore.png")
    animate(tab)

    tab.open(**CONTRAST, step=12, tab="inspect", audit="true", enlarged="audit")
    save(screenshot(tab), "audit.png")

    tab.open(**CONTRAST, algorithm="formula", score="residual / where(k1 > 0, 100, 1)", tab="compare")
    save(screenshot(tab.press("Race algorithms")), "compare.png")

    tab.open().upload(ASSETS / "studies/bracket.toml", ASSETS / "studies/bracket.msh")
    tab.expect_status("goal").press("To tolerance").press("Close").go_to("Answers")
    save(screenshot(tab), "answers.png")


if __name__ == "__main__":
    draw_figures()
    with server() as running, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        photograph(Tab(browser.new_page(viewport=WINDOW), running.url))
