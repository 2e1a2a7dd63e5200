"""The expression language, parsed to a tree. No user text ever reaches `eval`."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from explorer.base.errors import InputError
from explorer.base.limits import Limits

# One character for one, so that positions in messages stay true.
_PLAIN = str.maketrans("−–—‐‑×·⋅∗÷₀₁₂₃₄₅₆₇₈₉", "-----****/0123456789")
_SYNONYMS = {"**": "^", "≤": "<=", "≥": ">=", "≠": "!=", "π": "pi"}
_POWERS = {"²": 2.0, "³": 3.0}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<name>π|[^\W\d²³][^\W²³]*)"
    r"|(?P<symbol>\*\*|[<>=!]=|\S)"
)


@dataclass(frozen=True)
class Node:
    """A "number", a "name", a "call", a "negative", or a "chain" or "comparison" of operands joined by `operators`."""

    kind: str
    position: int
    name: str = ""
    number: float = 0.0
    operands: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str
    position: int


def fault(key: str, text: str, position: int, cause: str) -> InputError:
    """An error that shows the text with a caret under the place."""
    start = max(0, position - 30)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : position + 30])
    return InputError(f"{key}, at character {position + 1}: {cause}\n  {excerpt}\n  {' ' * (position - start)}^")


def parse(key: str, text: str, limits: Limits) -> Node:
    """The tree of `text`. `key` says in messages which expression this is."""
    limits.check("expression_length", len(text), key)
    return _Parser(key, text, limits).whole()


class _Parser:
    """Recursive descent, with Python's precedence."""

    def __init__(self, key: str, text: str, limits: Limits) -> None:
        self._key, self._text, self._limits = key, text, limits
        self._tokens = [
            _Token(str(match.lastgroup), _SYNONYMS.get(match.group(), match.group()), match.start())
            for match in _TOKEN.finditer(text.translate(_PLAIN))
        ]
        self._tokens.append(_Token("end", "", len(text)))
        self._place = 0
        self._depth = 0

    def whole(self) -> Node:
        tree = self._comparison()
        if self._next.kind != "end":
            raise self._unexpected()
        return tree

    @property
    def _next(self) -> _Token:
        return self._tokens[self._place]

    def _take(self) -> _Token:
        self._place += 1
        return self._tokens[self._place - 1]

    def _joined(self, kind: str, symbols: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        position = self._next.position
        operands, operators = [operand()], []
        while self._next.text in symbols:
            operators.append(self._take().text)
            operands.append(operand())
        return Node(kind, position, operands=tuple(operands), operators=tuple(operators)) if operators else operands[0]

    def _comparison(self) -> Node:
        return self._joined("comparison", _COMPARISONS, self._sum)

    def _sum(self) -> Node:
        return self._joined("chain", ("+", "-"), self._product)

    def _product(self) -> Node:
        return self._joined("chain", ("*", "/", "%"), self._signed)

    def _signed(self) -> Node:
        # Every recursion passes through here.
        self._depth += 1
        self._limits.check("expression_depth", self._depth, self._key)
        if self._next.text in ("+", "-"):
            sign, operand = self._take(), self._signed()
            tree = Node("negative", sign.position, operands=(operand,)) if sign.text == "-" else operand
        else:
            tree = self._power()
        self._depth -= 1
        return tree

    def _power(self) -> Node:
        base = self._atom()
        if self._next.text in _POWERS:
            exponent = Node("number", self._next.position, number=_POWERS[self._take().text])
        elif self._next.text == "^":
            self._take()
            exponent = self._signed()
        else:
            return base
        return Node("chain", base.position, operands=(base, exponent), operators=("^",))

    def _atom(self) -> Node:
        token = self._next
        if token.kind not in ("number", "name") and token.text != "(":
            raise self._unexpected(wanted="a number, a name or '('")
        self._take()
        if token.kind == "number":
            return Node("number", token.position, number=float(token.text))
        if token.text == "(":
            return self._closed(token, [self._comparison()])[0]
        if self._next.text != "(":
            return Node("name", token.position, name=token.text)
        opening, arguments = self._take(), [self._comparison()]
        while self._next.text == ",":
            self._take()
            arguments.append(self._comparison())
        return Node("call", token.position, name=token.text, operands=tuple(self._closed(opening, arguments)))

    def _closed(self, opening: _Token, inside: list[Node]) -> list[Node]:
        if self._next.kind == "end":
            raise fault(self._key, self._text, opening.position, "this '(' is never closed.")
        if self._next.text != ")":
            raise self._unexpected()
        self._take()
        return inside

    def _unexpected(self, wanted: str = "") -> InputError:
        token = self._next
        if token.text == "," and self._tokens[self._place + 1].kind == "number":
            cause = "a decimal comma? Write a point, as in 0.5."
        elif token.text.lower() in ("&", "|", "and", "or"):
            cause = "multiply comparisons for 'and', and use max(a, b) for 'or'."
        elif token.text == "=":
            cause = "'=' has no meaning here. Give the right-hand side alone, or compare with '=='."
        elif wanted:
            cause = f"{wanted} should come here" + (f", not {token.text!r}." if token.text else ".")
        elif token.kind != "symbol" or token.text == "(":
            cause = f"a '*' is missing before {token.text!r}."
        else:
            cause = f"{token.text!r} does not belong here."
        return fault(self._key, self._text, token.position, cause)
