"""One colour and one shape for each role, as in the paper's figure. No two roles differ in colour alone."""

from dataclasses import dataclass

from bokeh.palettes import RdBu11, Viridis256, interp_palette

FONT = "Inter, system-ui, sans-serif"
DASHES = {"solid": "", "dashed": "8 4", "dotted": "2 4", "dashdot": "9 3 2 3"}
PALETTES = {
    "field": list(Viridis256),
    "signed": list(interp_palette(RdBu11, 255)),
    # For a mesh drawn in pixels. The opacity is the share that edges cover, and marked cells have negative values.
    "wire": [f"{'#e5a400' if cover < 0 else '#77829a'}{round(255 * abs(cover) / 4):02x}" for cover in range(-4, 5)],
}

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
    # The width of outlines and lines, or None for the default.
    width: float | None = None
    opacity: float = 1.0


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
    "lacking": Style("muted", "square", fill=0, width=1),
    "profit": Style("ink", "triangle"),
    "error": Style("ink"),
    "bound": Style("blue", "square"),
    "estimate": Style("orange", "triangle", dash="dashed"),
    "sharp": Style("green", "diamond", dash="dashdot"),
    "level": Style("muted", dash="dotted"),
    "earlier": Style("grey", dash="dashed"),
    "manual": Style("violet", "diamond"),
    "plain": Style("blue"),
    "total": Style("red", "hex", width=2.6),
    "space": Style("muted", "square", dash="dotted"),
    "parametric": Style("green", "diamond", dash="dashdot"),
    "refinement": Style("yellow", "triangle"),
    "marked-cell": Style("yellow", fill=0.75),
    "marked-edge": Style("orange", width=1.2),
    "later": Style("grey", width=1.2, opacity=0.45),
    "strip": Style("grey", fill=0.3, width=0.1),
    "strip-shown": Style("blue", fill=0.35, width=0.1),
    "density": Style("green", width=1.8),
    "column": Style("muted", width=0.3),
    "lane": Style("grey", fill=0.09, width=0.01),
    "latent": Style("grey", opacity=0),
    "slope": Style("muted", width=1.3),
    "outlier": Style("orange", fill=0, width=2.4),
    "surplus": Style("red", "diamond", width=3),
    "truth": Style("grey", width=6, opacity=0.45),
    "pole": Style("red", dash="dashed"),
    "edge": Style("muted", width=0.5),
    "above": Style("orange", fill=0.45),
    "threshold": Style("ink", dash="dashed"),
    "interval": Style("ink", width=1.6),
    "goal": Style("violet", "hex", width=2.6),
    "value": Style("muted"),
    "word": Style("ink"),
    **{f"series-{number}": look for number, look in enumerate(_SERIES)},
}


def series(number: int) -> str:
    """The role of one among several runs or curves."""
    return f"series-{number % len(_SERIES)}"


def later(role: str) -> str:
    """The role of the faint rest of a curve, beyond the step on show."""
    return f"later-{role}"


def owner(role: str) -> str:
    """The role of the curve that a line is a part of."""
    return role.removeprefix("later-")


def style(role: str) -> Style:
    return _STYLES.get(role if role == owner(role) else "later", _STYLES["plain"])


def colour(name: str, dark: bool = False, opacity: float = 1.0) -> str:
    solid = _COLOURS[name][dark]
    return solid if opacity == 1 else f"{solid}{round(255 * opacity):02x}"
