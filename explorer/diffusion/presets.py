"""Ready-made problems. Each expands to the expressions that a user could have written."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from scipy.special import zeta

from explorer.diffusion.coefficients.random_field import Bounds, karhunen_loeve_modes
from explorer.mesh.mesh import DOMAINS

# The keys that only a preset has.
KNOBS = ("amplitude", "decay", "correlation")

# More modes than this are written once, as a family in m.
_MOST_LISTED = 12


@dataclass(frozen=True)
class Preset:
    """A ready-made problem.

    `knobs` are its own keys with their defaults, and `expand` turns their values into keys of a study. A preset
    with a `correlation` is also given the domain's `bounds`.
    """

    description: str
    knobs: dict[str, Any]
    expand: Callable[..., dict[str, Any]]
    domains: tuple[str, ...] = ("square",)
    # Named ones. Unless they stand `alone`, the integral that the key `quantity` gives comes first.
    quantities: dict[str, str] = field(default_factory=dict)
    alone: bool = False


def safe_amplitude(decay: float, parameters: int) -> float:
    """The amplitude at which modes of size m^-decay add up to 0.9: 0.547 for decay 2, and 0.832 for decay 4."""
    total = float(zeta(decay)) if decay >= 1.5 else sum(m**-decay for m in range(1, parameters + 1))
    return float(f"{0.9 / total:.3g}")


def _modes(parameters: int, amplitude: float, decay: float, family: str, shape: Callable[[int], str]) -> list[str]:
    """Modes of size amplitude/m^decay: one `shape(m)` each, or the one expression `family` if there are many."""
    if parameters > _MOST_LISTED:
        return [f"{amplitude!r}/m^{decay:.12g}*{family}"]
    return [f"{amplitude!r}{f'/{m}^{decay:.12g}' * (m > 1 and decay > 0)}*{shape(m)}" for m in range(1, parameters + 1)]


def _fourier(parameters: int, amplitude: float, decay: float) -> dict[str, Any]:
    def shape(m: int) -> str:
        k = (math.isqrt(1 + 8 * m) - 1) // 2
        first = m - k * (k + 1) // 2
        return "*".join(f"cos({2 * beta}*pi*{x})" for beta, x in ((first, "x1"), (k - first, "x2")) if beta)

    k = "floor(sqrt(2*m + 0.25) - 0.5)"
    family = f"cos(pi*(2*m - {k}*({k} + 1))*x1)*cos(pi*({k}*({k} + 3) - 2*m)*x2)"
    return {"modes": _modes(parameters, amplitude, decay, family, shape)}


def _rod(parameters: int, amplitude: float, decay: float) -> dict[str, Any]:
    def piece(m: int) -> str:
        return f"({m - 1}/{parameters} <= x < {m}/{parameters})"

    return {"modes": _modes(parameters, amplitude, decay, "((m - 1)/M <= x < m/M)", piece)}


def _checkerboard(parameters: int, amplitude: float, decay: float) -> dict[str, Any]:
    columns = math.ceil(math.sqrt(parameters))
    rows = math.ceil(parameters / columns)

    def block(m: int) -> str:
        row, column = divmod(m - 1, columns)
        return f"({column}/{columns} <= x1 < {column + 1}/{columns})*({row}/{rows} <= x2 < {row + 1}/{rows})"

    family = f"(floor({columns}*x1) + {columns}*floor({rows}*x2) == m - 1)"
    return {"modes": _modes(parameters, amplitude, decay, family, block)}


def _disc(x1: str, x2: str, radius: str) -> str:
    return f"(hypot(x1 - {x1}, x2 - {x2}) < {radius})"


def _cookies(parameters: int, amplitude: float) -> dict[str, Any]:
    places = ("0.2", "0.5", "0.8")
    discs = [_disc(x1, x2, "0.13") for x2 in places for x1 in places if not x1 == x2 == "0.5"]
    centre = "(0.4 < x1 < 0.6)*(0.4 < x2 < 0.6)"
    return {
        "resolution": 40,
        "source": f"100*{centre}",
        "quantity": centre,
        "mean": f"1 - 0.595*({' + '.join(discs)})",
        "modes": [f"{amplitude!r}*{disc}" for disc in discs[:parameters]],
    }


def _nine_cookies(parameters: int, amplitude: float) -> dict[str, Any]:
    centres = [(i, j) for j in (1, 3, 5) for i in (1, 3, 5)][:parameters]
    sizes = [amplitude * (5 + 2 * (i == 3) + 2 * (j == 3)) / 9 for i, j in centres]
    return {"modes": [f"{size:.12g}*{_disc(f'{i}/6', f'{j}/6', '1/8')}" for size, (i, j) in zip(sizes, centres)]}


def _plate(amplitude: float) -> dict[str, Any]:
    return {
        "resolution": 16,
        "quantity": "(x1 < 0.5)*(x2 > 0.25)",
        "modes": [f"{amplitude!r}*(x1 < 0.5)", f"{amplitude / 2!r}*(x2 > 0.25)*(1 - 0.5*x1)"],
    }


def _layers(parameters: int, amplitude: float, decay: float) -> dict[str, Any]:
    """Flow through layers that run along the diagonals of the mesh."""

    def layer(m: int) -> str:
        return f"({m - 1}/{parameters} <= (1 + x1 - x2)/2 < {m}/{parameters})"

    return {
        "resolution": parameters * math.ceil(24 / parameters) if parameters <= 128 else 128,
        "source": "0",
        "dirichlet": "left or right",
        "boundary_value": "left",
        "modes": _modes(parameters, amplitude, decay, "((m - 1)/M <= (1 + x1 - x2)/2 < m/M)", layer),
    }


def _blind_spot(amplitude: float) -> dict[str, Any]:
    modes = ["0.6*(x < 1/3)", f"{amplitude!r}*(1/3 < x < 2/3)"]
    return {"resolution": 60, "source": "(x < 1/3) + (x > 2/3)", "modes": modes}


def _random_field(parameters: int, amplitude: float, correlation: float, bounds: Bounds) -> dict[str, Any]:
    return {"modes": karhunen_loeve_modes(bounds, correlation, parameters, amplitude)}


def _groundwater(**knobs: Any) -> dict[str, Any]:
    flow = {"source": "0", "dirichlet": "left or right", "boundary_value": "left", "quantity": "x1 < 0.5"}
    log_normal = {"form": "exponential", "distributions": ("normal(0, 1)",)}
    return {"resolution": 24, **_random_field(**knobs), **flow, **log_normal}


PRESETS = {
    "plate": Preset("Two overlapping patches on the unit square.", {"amplitude": 0.6}, _plate),
    "fourier": Preset(
        "Planar Fourier modes of size amplitude/m^decay, as in Bespalov and Silvester's Adaptive ML-SCFEM.",
        {"parameters": 8, "amplitude": None, "decay": 2.0},
        _fourier,
        ("square", "l-shape"),
    ),
    "rod": Preset(
        "A rod of equal pieces, each with its own conductivity of size amplitude/m^decay.",
        {"parameters": 3, "amplitude": 0.8, "decay": 1.0},
        lambda **knobs: {"resolution": max(60, 4 * knobs["parameters"]), **_rod(**knobs)},
        ("interval",),
    ),
    "checkerboard": Preset(
        "Blocks, each with its own conductivity of size amplitude/m^decay.",
        {"parameters": 4, "amplitude": 0.9, "decay": 1.0},
        lambda **knobs: {"resolution": 24, **_checkerboard(**knobs)},
    ),
    "cookies": Preset(
        "Eight discs around a source: the UM-Bridge cookies benchmark. Use a resolution that is a multiple of 5.",
        {"parameters": 8, "amplitude": 0.395},
        _cookies,
    ),
    "nine-cookies": Preset(
        "Nine discs, after Bespalov, Praetorius and Ruggeri. The amplitude is that of the centre disc.",
        {"parameters": 9, "amplitude": 0.9},
        _nine_cookies,
    ),
    "layers": Preset(
        "Flow through sloping layers, from the pressure 1 on the left to 0 on the right. Top and bottom are sealed.",
        {"parameters": 4, "amplitude": 0.8, "decay": 0.5},
        _layers,
        quantities={"outflow": "outflow(right)"},
    ),
    "random-field": Preset(
        "The largest Karhunen-Loève modes of a field with the covariance amplitude²·exp(−distance/correlation).",
        {"parameters": 8, "amplitude": 0.25, "correlation": 1.0},
        _random_field,
        DOMAINS,
    ),
    "groundwater": Preset(
        "Flow through log-normal ground, from the pressure 1 on the left to 0 on the right. Top and bottom are sealed.",
        {"parameters": 8, "amplitude": 0.6, "correlation": 1.0},
        _groundwater,
        quantities={"outflow": "outflow(right)"},
        alone=True,
    ),
    "blind-spot": Preset(
        "A rod whose second parameter has no effect while the first is 0. The amplitude is that of the second.",
        {"amplitude": 0.9},
        _blind_spot,
        ("interval",),
    ),
}

# Presets that have no more modes than their default.
MOST_PARAMETERS = {"cookies": 8, "nine-cookies": 9}
