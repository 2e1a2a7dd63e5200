"""The Karhunen-Loève modes of the covariance exp(-|x₁ - x₁′|/ℓ - |x₂ - x₂′|/ℓ) on a rectangle or an interval.

On (-1, 1), with c = 1/ℓ, the modes are cos ωx with c = ω·tan ω and sin ωx with ω = -c·tan ω in turn, and the
eigenvalues are 2c / (ω² + c²). On a rectangle they are products of those.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

# The lowest and the highest value of each coordinate.
Bounds = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class _Mode:
    """Its function, of norm 1 in L², is `height` times the expression `shape`."""

    eigenvalue: float
    height: float
    shape: str


def _frequencies(c: float, count: int) -> list[float]:
    """Both equations say that ω = nπ/2 + arctan(c/ω). Bisection finds that arctangent."""
    start, low, high = np.arange(count) * np.pi / 2, np.zeros(count), np.full(count, np.pi / 2)
    for _ in range(80):
        middle = (low + high) / 2
        above = middle > np.arctan2(c, start + middle)
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return (start + high).tolist()


def _along(variable: str, low: float, high: float, correlation: float, count: int) -> list[_Mode]:
    half, centre = (high - low) / 2, (low + high) / 2
    c, place, modes = (
        half / correlation,
        f"({variable} - {centre:.15g})".replace("- -", "+ ") if centre else variable,
        [],
    )
    for n, frequency in enumerate(_frequencies(c, count)):
        norm = half * (1 + (-1) ** n * math.sin(2 * frequency) / (2 * frequency))
        shape = f"{'sin' if n % 2 else 'cos'}({frequency / half:.12g}*{place})"
        modes.append(_Mode(half * 2 * c / (frequency**2 + c**2), norm**-0.5, shape))
    return modes


@lru_cache(maxsize=16)
def _largest(bounds: Bounds, correlation: float, count: int) -> list[_Mode]:
    """The largest first. A tie goes to the higher frequency along x₁."""
    if len(bounds) == 1:
        return _along("x", *bounds[0], correlation, count)
    across, up = (_along(variable, *ends, correlation, count) for variable, ends in zip(("x1", "x2"), bounds))
    # At least (i + 1)(j + 1) products are as large as that of i and j.
    pairs = [(i, j) for i in reversed(range(count)) for j in range(count // (i + 1))]
    products = [
        _Mode(a.eigenvalue * b.eigenvalue, a.height * b.height, f"{a.shape}*{b.shape}")
        for a, b in ((across[i], up[j]) for i, j in pairs)
    ]
    return sorted(products, key=lambda mode: -float(f"{mode.eigenvalue:.11e}"))[:count]


def karhunen_loeve_modes(bounds: Bounds, correlation: float, count: int, std: float) -> list[str]:
    """The expressions std·√λ·φ."""
    modes = _largest(bounds, correlation, count)
    return [f"{std * math.sqrt(mode.eigenvalue) * mode.height:.12g}*{mode.shape}" for mode in modes]


def share_of_variance(bounds: Bounds, correlation: float, count: int) -> float:
    """The share of the field's variance over the rectangle that so many modes keep."""
    area = math.prod(high - low for low, high in bounds)
    return sum(mode.eigenvalue for mode in _largest(bounds, correlation, count)) / area
