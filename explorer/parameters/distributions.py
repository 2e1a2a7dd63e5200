"""The distributions of the parameters, as people write them, and as measures on [-1, 1]."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import Any

from explorer.base.errors import InputError, quoted
from explorer.base.findings import Finding
from explorer.expressions import values
from explorer.parameters.measures import UNIFORM, Measure

OFFERED = "uniform, beta(α, β), triangular(mode) and normal(mean, std), each on the parameter's range"

_ARGUMENTS = {"uniform": (), "beta": ("alpha", "beta"), "triangular": ("mode",), "normal": ("mean", "std")}
_OTHER_NAMES = {
    "triang": "triangular",
    "triangle": "triangular",
    "gauss": "normal",
    "gaussian": "normal",
    "norm": "normal",
}
_OTHER_ARGUMENTS = {"a": "alpha", "α": "alpha", "b": "beta", "β": "beta"}
_OTHER_ARGUMENTS |= dict.fromkeys(("mu", "μ", "loc"), "mean") | dict.fromkeys(("sigma", "σ", "sd", "scale"), "std")
_UNBOUNDED = (
    "lognormal lognorm gamma exponential expon weibull weibullmin gumbel cauchy laplace chi2 t student rayleigh"
)
_CUT_TO_WARN, _CUT_TO_REFUSE = 0.05, 0.5  # shares of the probability
_SHAPES = 0.05, 1000
_FARTHEST_MEAN = 6  # standard deviations outside the range
_WIDTHS = 1e-4, 1e4  # of a standard deviation, beside the range


def _split(text: str) -> list[str]:
    """At the commas, semicolons and line ends outside brackets."""
    depths = accumulate((sign == "(") - (sign == ")") for sign in text)
    cuts = [place for place, depth in enumerate(depths) if text[place] in ",;\n" and not depth]
    return [part for start, end in pairwise([-1, *cuts, len(text)]) if (part := text[start + 1 : end].strip())]


def _parsed(text: Any) -> tuple[str, tuple[float, ...]]:
    subject = f"'distributions': {quoted(text)}"
    call = re.fullmatch(r"([^()]+?)\s*(?:\((.*)\))?", text.strip(), re.S) if isinstance(text, str) else None
    word = values.squeezed(call[1]) if call else ""
    kind = _OTHER_NAMES.get(word, word)
    if not call or kind not in _ARGUMENTS:
        cause = "is unbounded, and collocation here needs a range" if word in _UNBOUNDED.split() else "is unknown"
        raise InputError(f"{subject} {cause}. Offered are {OFFERED}.")
    wanted, given = _ARGUMENTS[kind], _split(call[2] or "")
    named = {}
    for usual, argument in zip(wanted, given):
        name, _, number = argument.rpartition("=")
        named[_OTHER_ARGUMENTS.get(name.strip().lower(), name.strip().lower()) or usual] = number.strip()
    if len(given) != len(wanted) or set(named) != set(wanted):
        form = f"{kind}({', '.join(wanted)})" if wanted else kind
        raise InputError(f"{subject} must have the form {form}. The ends of its range go under 'ranges'.")
    return kind, tuple(values.constant("distributions", named[name]) for name in wanted)


def read(key: str, value: Any) -> tuple[str, ...]:
    """A list, or text with line ends or commas between them. Each comes back in one spelling."""
    entries = _split(value) if isinstance(value, str) else value
    if not isinstance(entries, list | tuple) or not entries:
        raise InputError(f"'{key}' must be text, or a list of texts, not {quoted(value)}. Offered are {OFFERED}.")
    return tuple(
        f"{kind}({', '.join(repr(number).removesuffix('.0') for number in shape)})" if shape else kind
        for kind, shape in map(_parsed, entries)
    )


def measure(text: str, low: float, high: float) -> Measure:
    """On [-1, 1], for a distribution on this range."""
    (kind, shape), centre, radius = _parsed(text), (low + high) / 2, (high - low) / 2
    subject = f"'distributions': in {text} on the range [{low:.15g}, {high:.15g}],"
    if kind == "beta" and not all(_SHAPES[0] <= number <= _SHAPES[1] for number in shape):
        raise InputError(f"{subject} α and β must lie between {_SHAPES[0]} and {_SHAPES[1]}.")
    if kind == "triangular":
        if not low <= shape[0] <= high:
            raise InputError(f"{subject} the mode must lie in that range, and is in its units.")
        shape = (min(max((shape[0] - centre) / radius, -1.0), 1.0),)
    if kind == "normal":
        mean, std = shape
        if not _WIDTHS[0] <= std / (high - low) <= _WIDTHS[1]:
            raise InputError(f"{subject} std must be {_WIDTHS[0]:g} to {_WIDTHS[1]:g} times as wide as that range.")
        if not abs(mean - centre) <= radius + _FARTHEST_MEAN * std:
            raise InputError(f"{subject} the mean lies far outside. Give 'ranges' in the units of mean and std.")
        shape = (mean - centre) / radius, std / radius
    return UNIFORM if kind == "beta" and shape == (1, 1) else Measure(kind, shape)


def cut_by_the_default_range(names: Sequence[str], texts: Sequence[str]) -> Iterator[Finding]:
    """For parameters that were given no range: the normal distributions of which [-1, 1] cuts off much."""
    for text in dict.fromkeys(texts):
        kind, shape = _parsed(text)
        if kind != "normal" or not shape[1] > 0:
            continue
        (mean, std), name = shape, quoted(names[texts.index(text)])
        lost = (math.erfc((1 - mean) / std / math.sqrt(2)) + math.erfc((1 + mean) / std / math.sqrt(2))) / 2
        if lost > _CUT_TO_WARN:
            yield Finding(
                f"{name} is {text}, but has no range, so it is cut to the default one, [-1, 1]. That takes "
                f"{'over 99%' if lost > 0.99 else f'{lost:.0%}'} of its probability. "
                f"Give 'ranges', such as [{mean - 4 * std:.6g}, {mean + 4 * std:.6g}].",
                refusal=lost > _CUT_TO_REFUSE,
            )
