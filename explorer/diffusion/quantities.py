"""Quantities as they are written, such as average(x1 < 0.5) or value(0.3, 0.7)."""

import re
from dataclasses import dataclass

from explorer.base.errors import InputError, quoted, suggestion
from explorer.base.limits import Limits
from explorer.expressions import values
from explorer.expressions.evaluation import Expression

FORMS = {
    "integral": "integral(weight)",
    "average": "average(where)",
    "boundary_average": "boundary_average(where)",
    "outflow": "outflow(where)",
    "value": "value(x1, x2)",
    "maximum": "maximum()",
    "minimum": "minimum()",
}
_OTHER_NAMES = {"max": "maximum", "min": "minimum"}
_CALL = re.compile(r"([\w ]+?) *\((.*)\)")


@dataclass(frozen=True)
class Quantity:
    """A number that depends on u. `argument` is its weight or its condition, and a value has a `point` instead."""

    kind: str
    argument: Expression
    point: tuple[float, ...] = ()

    @property
    def key(self) -> str:
        """What messages call it."""
        return self.argument.key


def parse_quantity(name: str, text: str, limits: Limits) -> Quantity:
    key, call = f"quantities, {name}", _CALL.fullmatch(text)
    word = call[1] if call else text
    kind = values.match(_OTHER_NAMES.get(word.lower(), word), FORMS)
    if not call or not kind:
        raise InputError(
            f"The quantity {quoted(name)} cannot be {quoted(text)}.{'' if kind else suggestion(word, FORMS)} "
            f"Write one of: {', '.join(FORMS.values())}."
        )
    arguments = _arguments(name, text, call[2])
    if kind == "value":
        if not 1 <= len(arguments) <= 2:
            raise InputError(f"The quantity {quoted(name)} needs a point, as in value(0.5, 0.25).")
        point = tuple(values.constant(key, argument) for argument in arguments)
        return Quantity(kind, Expression(key, "1", limits), point)
    if len(arguments) > 1:
        raise InputError(f"The quantity {quoted(name)} takes one argument, as in {FORMS[kind]}. A decimal comma?")
    return Quantity(kind, Expression(key, arguments[0] if arguments else "1", limits))


def _arguments(name: str, text: str, inside: str) -> list[str]:
    """Split at the commas that no bracket encloses."""
    depth, arguments = 0, [""]
    for character in inside:
        depth += (character in "([") - (character in ")]")
        if depth < 0:
            raise InputError(
                f"The quantity {quoted(name)}, {quoted(text)}, must be one term. Put a factor or a sum into the "
                "weight of an integral."
            )
        if character == "," and not depth:
            arguments.append("")
        else:
            arguments[-1] += character
    return [argument.strip() for argument in arguments] if inside.strip() else []
