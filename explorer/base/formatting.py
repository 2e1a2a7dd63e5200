"""Numbers and symbols as text."""

import math
import re
import unicodedata

_PLAIN = {"–": "-", "−": "-", "·": "*", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "∞": "inf", "‖": "||", "√": "sqrt"}


def short(value: float | None, digits: int = 2) -> str:
    """A number in few characters, such as 3.1e-3. From 1 to 999 it has no exponent."""
    if value is None or not math.isfinite(value):
        return "–"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if 0 <= int(exponent) <= 2:
        return f"{value:.{max(digits - 1 - int(exponent), 0)}f}" if value else "0"
    return f"{mantissa}e{int(exponent)}"


def legible(text: str, encoding: str) -> str:
    """Spell out the characters that the encoding lacks: e₁₂ becomes e_12, and κ becomes kappa."""

    def has(characters: str) -> bool:
        return characters.encode(encoding, "replace").decode(encoding) == characters

    def spelled(character: str) -> str:
        if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, "")):
            return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
        plain = _PLAIN.get(character) or unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
        return plain or character.encode("ascii", "backslashreplace").decode()

    if not has("₀"):
        text = re.sub("[₀-₉]+", r"_\g<0>", text)
    return re.sub(r"[^\x00-\x7f]", lambda found: found[0] if has(found[0]) else spelled(found[0]), text)
