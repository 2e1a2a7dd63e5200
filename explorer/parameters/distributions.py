"""The distributions of the parameters, as people write them."""

import re
from itertools import accumulate, pairwise
from typing import Any

from explorer.base.errors import InputError, quoted
from explorer.expressions import values

OFFERED = "uniform, beta(α, β), triangular(mode), normal(mean, std), loguniform and lognormal(μ, σ)"

_ARGUMENTS = {"uniform": (), "beta": ("alpha", "beta"), "triangular": ("mode",), "normal": ("mean", "std")}
_ARGUMENTS |= {"loguniform": (), "lognormal": ("mean", "std")}
_OTHER_NAMES = {
    "triang": "triangular",
    "triangle": "triangular",
    "gauss": "normal",
    "gaussian": "normal",
    "norm": "normal",
    "reciprocal": "loguniform",
}
_OTHER_ARGUMENTS = {"a": "alpha", "α": "alpha", "b": "beta", "β": "beta"}
_OTHER_ARGUMENTS |= dict.fromkeys(("mu", "μ", "loc"), "mean") | dict.fromkeys(("sigma", "σ", "sd", "scale"), "std")


def _split(text: str) -> list[str]:
    """At the commas, semicolons and line ends outside brackets."""
    depths = accumulate((sign == "(") - (sign == ")") for sign in text)
    cuts = [place for place, depth in enumerate(depths) if text[place] in ",;\n" and not depth]
    return [part for start, end in pairwise([-1, *cuts, len(text)]) if (part := text[start + 1 : end].strip())]


def parsed(text: Any) -> tuple[str, tuple[float, ...]]:
    """A distribution's kind and its arguments."""
    subject = f"'distributions': {quoted(text)}"
    call = re.fullmatch(r"([^()]+?)\s*(?:\((.*)\))?", text.strip(), re.S) if isinstance(text, str) else None
    word = values.squeezed(call[1]) if call else ""
    kind = _OTHER_NAMES.get(word, word)
    if not call or kind not in _ARGUMENTS:
        raise InputError(f"{subject} is unknown. Offered are {OFFERED}.")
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
        for kind, shape in map(parsed, entries)
    )
