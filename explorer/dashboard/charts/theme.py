"""One colour and one shape for each role, after the paper's figure. No role is told from another by colour alone."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from bokeh.palettes import RdBu11, Viridis256, interp_palette

from explorer.base.types import Array

# Light theme, dark theme.
_COLOURS = {
    "ink": ("#1b2330", "#eef1f6"),
    "muted": ("#566173", "#a7b1c2"),
    "grid": ("#e8ebf0", "#2b3340"),
    "paper": ("#ffffff", "#1a202a"),
    "grey": ("#8d96a5", "#8791a2"),
    "red": ("#d3382c", "#ff6b5e"),
    "blue": ("#1f6fd0", "#64adff"),
    "yellow": ("#e5a400", "#ffd23f"),
    "green": ("#00866a", "#35d0a8"),
    "violet": ("#9a36c9", "#d98cff"),
    "orange": ("#d96a00", "#ffa04d"),
    "sky": ("#1ba3c6", "#6fdcf5"),
}


@dataclass(frozen=True)
class Style:
    colour: str
    marker: str = "circle"
    fill: float = 1.0
    dash: str = "solid"
    width: float = 1.4


_SERIES = (
    Style("blue"),
    Style("orange", "square", dash="dashed"),
    Style("green", "triangle", dash="dotted"),
    Style("violet", "diamond", dash="dashdot"),
    Style("ink", "inverted_triangle"),
    Style("red", "hex", dash="dashed"),
    Style("sky", "square", dash="dashdot"),
    Style("yellow", "triangle"),
)
_STYLES = {
    "member": Style("grey", "square"),
    "shadow": Style("grey", "square", fill=0, width=0.7),
    "reduced": Style("red", "diamond"),
    "margin": Style("blue", "diamond", fill=0.25),
    "envelope": Style("yellow", fill=0, width=2.6),
    "arriving": Style("yellow", fill=0.45, width=2),
    "best": Style("ink", "star", width=0.6),
    "selected": Style("violet", "square", fill=0, width=2.6),
    "selected-envelope": Style("violet", fill=0, width=1.6),
    "profit": Style("ink", "triangle"),
    "error": Style("ink"),
    "bound": Style("blue", "square"),
    "estimate": Style("orange", "triangle", dash="dashed"),
    "sharp": Style("green", "diamond", dash="dashdot"),
    "level": Style("muted", dash="dotted"),
    "earlier": Style("grey", dash="dashed"),
    "manual": Style("violet", "diamond"),
    "plain": Style("blue"),
}


def series(number: int) -> str:
    """The role of one among several runs or curves."""
    return f"series-{number % len(_SERIES)}"


def style(role: str) -> Style:
    return _SERIES[int(role[7:])] if role.startswith("series-") else _STYLES[role]


@dataclass(frozen=True)
class Theme:
    dark: bool = False
    # Of type and marks.
    scale: float = 1.0

    def colour(self, name: str, opacity: float = 1.0) -> str:
        return _COLOURS[name][self.dark] + (f"{round(255 * opacity):02x}" if opacity < 1 else "")

    @property
    def font_size(self) -> float:
        return round(12 * self.scale, 1)


def theme_for(dark: bool, present: bool, room: tuple[int, int]) -> Theme:
    """Type grows for a projector and on a large screen, as it does in the style sheet."""
    return Theme(dark, (1.25 if present else 1.0) * (1.2 if room[0] > 1400 and room[1] > 830 else 1.0))


@cache
def palette(diverging: bool) -> tuple[str, ...]:
    return interp_palette(RdBu11, 255) if diverging else Viridis256


@cache
def _rgba(diverging: bool) -> Array:
    return np.frombuffer(b"".join(bytes.fromhex(colour[1:7] + "ff") for colour in palette(diverging)), dtype="<u4")


def coloured(values: Array, low: float, high: float, diverging: bool) -> Array:
    """RGBA pixels, clear where a value is NaN."""
    colours = _rgba(diverging)
    shares = np.nan_to_num((values - low) / (high - low) if high > low else 0 * values + 0.5).clip(0, 1)
    return np.where(np.isnan(values), 0, colours[(shares * (len(colours) - 1)).round().astype(int)]).astype("<u4")
