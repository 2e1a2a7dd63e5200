"""The expression language, parsed to a tree. No user text ever reaches `eval`."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

from explorer.base.errors import InputError
from explorer.base.limits import Limits
from explorer.expressions.functions import CONSTANTS, function_named
from explorer.expressions.tokens import Token, fault, tokens, why_unexpected

_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_LOGIC = {"logical_and": "and", "logical_or": "or", "logical_not": "not", "and": "and", "or": "or"}
# NumPy counts from 0 in square brackets, and MATLAB from 1 in round ones.
_COORDINATES = {
    **{form.format(n): f"x{n + 1}" for n in (0, 1) for form in ("[{}]", "[:,{}]", "[{},:]", "[...,{}]")},
    **{form.format(n): f"x{n}" for n in (1, 2) for form in ("({})", "(:,{})", "({},:)")},
}
PARAMETER = re.compile(r"[yY]_?[0-9]*")
_FIXED_DATA = ("source", "quantity", "dirichlet", "boundary_value", "boundary_flux")


def why_no_parameters(key: str) -> str:
    """What to say when the expression of this key holds a y."""
    if key in _FIXED_DATA:
        cure = "Only the coefficient can depend on them, and not the source, the boundary data or the quantity."
    else:
        cure = "Split the coefficient into 'mean' and 'modes': 1 + 0.5*y1*x1 has the mean 1 and the mode 0.5*x1."
    return f"y names the parameters, which no expression holds. {cure} The second coordinate is x2."


@dataclass(frozen=True)
class Node:
    """A node of an expression's tree.

    `kind` is "number", "name", "call", "negative", "and", "or", "not", "chain" or "comparison". The last two have
    `operators` between their operands: a chain is arithmetic, taken from left to right.
    """

    kind: str
    position: int
    name: str = ""
    number: float = 0.0
    operands: tuple["Node", ...] = ()
    operators: tuple[str, ...] = ()
    indexed: bool = False  # a coordinate written as x[0], which no region can be mistaken for

    def walk(self) -> Iterator["Node"]:
        yield self
        for operand in self.operands:
            yield from operand.walk()

    @cached_property
    def names(self) -> frozenset[str]:
        """The variables and constants in this subtree, as they were typed."""
        return frozenset([self.name] if self.kind == "name" else []).union(*(part.names for part in self.operands))


def parse(key: str, text: str, limits: Limits) -> Node:
    """Parse `text` to a tree. `key` names the expression in messages."""
    limits.check("expression_length", len(text), key)
    return _Parser(key, text, limits).whole()


def _power_node(base: Node, exponent: Node) -> Node:
    return Node("chain", base.position, operands=(base, exponent), operators=("^",))


class _Parser:
    """Recursive descent, with Python's precedence, except that & and | bind as loosely as in MATLAB."""

    def __init__(self, key: str, text: str, limits: Limits) -> None:
        self._key, self._text, self._limits = key, text, limits
        self._tokens = tokens(text)
        self._place = 0
        self._depth = 0
        self._closers = [""]

    def whole(self) -> Node:
        tree = self._conditional()
        if self._next.kind != "end":
            raise self._unexpected()
        return tree

    @property
    def _next(self) -> Token:
        return self._tokens[self._place]

    def _peek(self, count: int) -> list[str]:
        return [token.text for token in self._tokens[self._place : self._place + count]]

    def _take(self) -> Token:
        self._place += 1
        return self._tokens[self._place - 1]

    def _accept(self, *words: str) -> bool:
        """Take the next token if it is one of these words, and return whether it was."""
        found = self._next.text.lower() in words
        if found:
            self._take()
        return found

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        """Count one more level of nesting against the limit. Every recursion passes through here."""
        self._depth += 1
        self._limits.check("expression_depth", self._depth, self._key)
        yield
        self._depth -= 1

    def _conditional(self) -> Node:
        yes = self._disjunction()
        if not self._accept("if"):
            return yes
        condition = self._disjunction()
        if not self._accept("else"):
            raise self._fault(self._next, "'else' should come here, as in 2 if x1 < 0.5 else 1.")
        with self._deeper():
            return Node("call", yes.position, name="where", operands=(condition, yes, self._conditional()))

    def _disjunction(self) -> Node:
        operands = [self._conjunction()]
        while self._accept("or") or (self._closers[-1] != "|" and self._accept("|")):
            if self._next.position == self._tokens[self._place - 1].position + 1:
                self._accept("|")
            operands.append(self._conjunction())
        return Node("or", operands[0].position, operands=tuple(operands)) if operands[1:] else operands[0]

    def _conjunction(self) -> Node:
        operands = [self._negation()]
        while self._accept("and", "&"):
            operands.append(self._negation())
        return Node("and", operands[0].position, operands=tuple(operands)) if operands[1:] else operands[0]

    def _negation(self) -> Node:
        following = self._tokens[self._place + 1] if self._next.text == "not" else None
        if following and (following.kind in ("name", "number") or following.text == "("):
            with self._deeper():
                return Node("not", self._take().position, operands=(self._negation(),))
        return self._joined("comparison", _COMPARISONS, self._sum)

    def _joined(self, kind: str, symbols: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        """Parse operands with any of these operator symbols between them."""
        position = self._next.position
        operands, operators = [operand()], []
        while self._next.text in symbols:
            operators.append(self._take().text)
            operands.append(operand())
        return Node(kind, position, operands=tuple(operands), operators=tuple(operators)) if operators else operands[0]

    def _sum(self) -> Node:
        return self._joined("chain", ("+", "-"), self._product)

    def _product(self) -> Node:
        return self._joined("chain", ("*", "/", "//", "%"), self._signed)

    def _signed(self, after_dotted_power: bool = False) -> Node:
        with self._deeper():
            if self._next.text not in ("+", "-", "~", "√"):
                return self._power(after_dotted_power)
            sign, operand = self._take(), self._signed(after_dotted_power)
        if sign.text == "+":
            return operand
        if sign.text == "√":
            return Node("call", sign.position, name="sqrt", operands=(operand,))
        return Node("negative" if sign.text == "-" else "not", sign.position, operands=(operand,))

    def _power(self, after_dotted_power: bool) -> Node:
        base = self._atom()
        if self._next.kind == "raised":
            return _power_node(base, self._number())
        if self._next.text not in ("^", ".^"):
            return base
        if after_dotted_power:
            raise self._fault(self._next, "MATLAB and Python differ on a power of a power. Write (a^b)^c or a^(b^c).")
        return _power_node(base, self._signed(self._take().text == ".^"))

    def _number(self) -> Node:
        return Node("number", self._next.position, number=self._take().number)

    def _atom(self) -> Node:
        if self._next.kind == "number":
            return self._number()
        if self._next.kind == "name":
            return self._named(self._take())
        if self._next.text == "(":
            return self._enclosed(")")[0]
        if self._next.text == "|":
            return Node("call", self._next.position, name="abs", operands=self._enclosed("|"))
        raise self._unexpected(operand_wanted=True)

    def _named(self, token: Token) -> Node:
        name = token.text.lower()
        if name == "x" and (coordinate := self._coordinate(token)):
            return coordinate
        if PARAMETER.fullmatch(name) and self._next.text in ("(", "["):
            raise self._fault(token, why_no_parameters(self._key))
        if name in CONSTANTS and token.qualified:
            return Node("number", token.position, number=CONSTANTS[name])
        if name == "pi" and self._peek(2) == ["(", ")"]:
            self._place += 2
            return Node("number", token.position, number=CONSTANTS[name])
        exponent = self._exponent_of_function(token) if function_named(name) else None
        if self._next.text != "(":
            return Node("name", token.position, name=token.text)
        operands = self._enclosed(")", several=True)
        if name in _LOGIC and (len(operands) == 1) == (_LOGIC[name] == "not"):
            return Node(_LOGIC[name], token.position, operands=operands)
        call = Node("call", token.position, name=token.text, operands=operands)
        return _power_node(call, exponent) if exponent else call

    def _coordinate(self, token: Token) -> Node | None:
        """Parse the index in a coordinate such as x[0] or x(1), if one follows."""
        for count in range(3, 8):
            if name := _COORDINATES.get("".join(self._peek(count))):
                self._place += count
                return Node("name", token.position, name=name, indexed=True)
        if self._next.text == "[" or self._peek(3) in (["(", "0", ")"], ["(", "3", ")"]):
            raise self._fault(token, "the coordinates are x1 and x2, or x[0] and x[1], or x(1) and x(2).")
        return None

    def _exponent_of_function(self, token: Token) -> Node | None:
        """Parse the exponent in sin²(x1) or sin^2(x1), if one follows."""
        if self._next.text.startswith("⁻") or self._peek(2) == ["^", "-"]:
            raise self._fault(token, "this may be an inverse or a reciprocal. Write as in asin(x1) or 1/sin(x1).")
        if self._next.text == "^" and self._peek(3)[2:] == ["("] and self._tokens[self._place + 1].kind == "number":
            self._take()
            return self._number()
        if self._next.kind != "raised":
            return None
        if self._peek(2)[1] != "(":
            raise self._fault(token, f"{token.text} is a function: write {token.text}(…)^2 for its square.")
        return self._number()

    def _enclosed(self, closer: str, several: bool = False) -> tuple[Node, ...]:
        opening = self._take()
        self._closers.append(closer)
        inside = [self._conditional()]
        while several and self._accept(","):
            inside.append(self._conditional())
        if self._next.kind == "end":
            raise self._fault(opening, f"this {opening.text!r} is never closed.")
        if not self._accept(self._closers.pop()):
            raise self._unexpected()
        return tuple(inside)

    def _fault(self, token: Token, cause: str) -> InputError:
        return fault(self._key, self._text, token.position, cause)

    def _unexpected(self, operand_wanted: bool = False) -> InputError:
        return self._fault(self._next, why_unexpected(self._key, self._tokens, self._place, operand_wanted))
