"""Splitting an expression into tokens, and explaining a token that is out of place."""

import re
from dataclasses import dataclass

from explorer.base.errors import InputError
from explorer.expressions.functions import function_named

# Typographic characters and their ASCII forms. Each becomes one character, so positions in messages stay true.
_PLAIN = str.maketrans("−–—‐‑×·⋅∗÷₀₁₂₃₄₅₆₇₈₉（）", "-----****/0123456789()")
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_DIGITS = str.maketrans(f"{_RAISED}⁻dD", "0123456789-ee")
_SYNONYMS = {"**": "^", ".*": "*", "./": "/", "≤": "<=", "≥": ">=", "≠": "!=", "~=": "!=", "&&": "&", "!": "~"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+(?:_[0-9]{3})*\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?)"
    rf"|(?P<raised>⁻?[{_RAISED}]+)"
    r"|(?P<module>(?:(?:np|numpy)(?:\.linalg|\.random)?|[mM]ath|(?:scipy\.)?special|sympy|sp|ufl)\.(?=[a-zA-Z]))?"
    rf"(?P<name>π|[^\W\d{_RAISED}][^\W{_RAISED}]*)"
    r"|(?P<symbol>\*\*|//|&&|\.[*/^]|[<>=!~]=|\S)"
)
_CAST = re.compile(r"\.astype\((?:np\.)?(?:float|float64|double)\)")  # every value is a float already
_CURES = {
    "=": "'=' has no meaning here. Give the right-hand side alone, or compare with '=='.",
    "?": "write where(condition, yes, no) for a choice.",
    "\\": "LaTeX is not read. Write as in sin(pi*x1)/2.",
    "#": "an expression holds no comment. Put it after the closing quote.",
    "°": "angles are in radians. Write 30*pi/180 for 30°.",
    **dict.fromkeys("[]{}", "only round brackets group, and an expression is one value, not a list."),
}


@dataclass(frozen=True)
class Token:
    """One word or sign of an expression.

    `kind` is "number", "raised" (a superscript number), "name", "symbol" or "end". `qualified` marks a name that no
    variable can hide, such as np.e or π.
    """

    kind: str
    text: str
    position: int
    qualified: bool = False

    @property
    def number(self) -> float:
        return float(self.text.translate(_DIGITS))


def tokens(text: str) -> list[Token]:
    found = []
    plain = _CAST.sub(lambda cast: " " * len(cast[0]), text.translate(_PLAIN))
    for match in _TOKEN.finditer(plain.rstrip("; ")):
        kind = str(match.lastgroup)
        word = match[kind]
        if word == "π":
            found.append(Token(kind, "pi", match.start(), qualified=True))
        else:
            found.append(Token(kind, _SYNONYMS.get(word, word), match.start(), bool(match["module"])))
    return [*found, Token("end", "", len(text))]


def fault(key: str, text: str, position: int, cause: str) -> InputError:
    """An error that shows the text with a caret under the place."""
    start = max(0, position - 30)
    excerpt = "".join(c if c.isprintable() else " " for c in text[start : position + 30])
    return InputError(f"{key}, at character {position + 1}: {cause}\n  {excerpt}\n  {' ' * (position - start)}^")


def why_unexpected(key: str, words: list[Token], place: int, operand_wanted: bool) -> str:
    """Say why the token at `place` is most likely there, and what to write instead."""
    before, token = words[place - 1], words[place]
    if words[0].text in ("@", "lambda"):
        return "give the formula alone, in x1 and x2, without '@(…)' or 'lambda …:'."
    if token.text in (",", ";") and not operand_wanted:
        return _why_comma(key, words, place)
    if token.text in _CURES:
        return _CURES[token.text]
    if operand_wanted:
        cause = "a number, a name or '(' should come here" + (f", not {token.text!r}." if token.text else ".")
        if before.text == "|":
            cause += " For an absolute value, write 2*abs(x1) or 2*|x1|."
        return cause
    if token.text == "'":
        return "there are no vectors to transpose, and no derivatives. Leave out the quote."
    if token.text == ".":
        return "'.' does not belong here. Write a function before its argument, as in abs(x1), and with no module."
    if token.kind == "symbol" and token.text not in ("(", "√"):
        return f"{token.text!r} does not belong here."
    if before.kind == "name" and function_named(before.text):
        return f"{before.text} is a function: write {before.text}(…)."
    return f"a '*' is missing before {token.text!r}."


def _why_comma(key: str, words: list[Token], place: int) -> str:
    before, comma, after = words[place - 1 : place + 2]
    between_digits = before.text.isdecimal() and after.kind == "number" and "." not in after.text
    if comma.text == "," and between_digits and after.position == comma.position + 1:
        return "a decimal comma? Write a point, as in 0.5."
    if key.startswith("modes"):
        return "two modes in one? Give each mode a line of its own, or its own entry in the list."
    return f"{comma.text!r} does not belong here: give one expression."
