"""Reading and writing study files. They are TOML, and slips whose meaning is plain are forgiven."""

import re
import tomllib
from collections.abc import Mapping
from typing import Any

import tomli_w

from explorer.base.encodings import decode
from explorer.base.errors import InputError, quoted, suggestion
from explorer.expressions import values
from explorer.study import keys
from explorer.study.tables import TABLES

FORMAT = 1

_LARGEST = 10 * 2**20
# Strings and comments, which must stay as they are. Word processors' quotes count as quotes.
_VERBATIM = re.compile(
    r'("""(?:[^\\]|\\.)*?(?:"""|\Z)|\'\'\'.*?(?:\'\'\'|\Z)|"(?:[^"\\\n]|\\.)*"?|\'[^\'\n]*\'?|[“„][^“”\n]*[“”]?|#[^\n]*)',
    re.S,
)
_RESPELLINGS = (
    (re.compile(r"∞|\binf(?:inity)?\b", re.I), "inf"),
    (re.compile(r"\btrue\b", re.I), "true"),
    (re.compile(r"\bfalse\b", re.I), "false"),
    (re.compile(r"[^\S\n]|[\u200b\ufeff]"), " "),
    (re.compile(r"(?<![\w.])\.(?=[0-9])"), "0."),
    (re.compile(r"(?<=[0-9])\.(?![0-9.])"), ".0"),
    (re.compile(r"(?m)(?:(?<=\n)|\A)( *[A-Za-z]+) ([A-Za-z]+ *=)"), r"\1_\2"),
)


def read(data: bytes) -> dict[str, Any]:
    """Read a study file's keys into one dictionary, without their sections."""
    if len(data) > _LARGEST:
        raise InputError("A study file may have at most 10 MB.")
    document = parse(data)
    settings = flatten(document)
    # A study that keeps every default is saved as its format alone.
    if not settings and "format" not in map(values.squeezed, document):
        raise InputError('The study is empty: it sets no key. Begin with [problem] and, say, preset = "plate".')
    return settings


def parse(data: bytes) -> dict[str, Any]:
    """Decode and parse TOML, after mending common slips."""
    text = _respelled(decode(data, without_comments=_without_comments))
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(_explained(str(error), text.split("\n"))) from None
    except (RecursionError, ValueError):
        raise InputError("The file nests too deeply, or holds a number with too many digits.") from None


def _without_comments(data: bytes) -> bytes:
    def kept(found: re.Match[str]) -> str:
        return "" if found[0].startswith("#") else found[0]

    return _VERBATIM.sub(kept, data.decode("latin-1")).encode("latin-1")


def _respelled(text: str) -> str:
    """Rewrite common slips as valid TOML: True, ∞, .5, typographic quotes, or a space within a key."""
    pieces, key, line = _VERBATIM.split(text), "", 1
    for place, piece in enumerate(pieces):
        if place % 2 == 0:
            piece = piece.translate(values.MINUS_SIGNS)
            for pattern, spelling in _RESPELLINGS:
                piece = pattern.sub(spelling, piece)
            for found in re.finditer(r"\b(\w+) *=|[0-9],[0-9]", piece):
                key = (found[1] or key).lower()
                # TOML would read modes = [0,5] as two modes.
                if not found[1] and key == "modes":
                    line += piece.count("\n", 0, found.start())
                    raise InputError(f"Line {line}, 'modes': a decimal comma? Write 0.5, or a space between two modes.")
        elif piece[0] in "“„":
            piece = '"' + piece[1:].rstrip("“”") + '"'
        pieces[place] = piece
        line += piece.count("\n")
    return "".join(pieces)


def _explained(message: str, lines: list[str]) -> str:
    """Turn the TOML parser's message into one that quotes the line and names the likely cause."""
    place = re.search(r"\(at line (\d+), column (\d+)\)", message)
    if not place:
        return f"The file ends too early, at line {len(lines)}: {message}."
    number, column, cause = int(place[1]), int(place[2]), message[: place.start()].strip()
    line = lines[number - 1]
    if re.search(r"[0-9],[0-9]", line[max(0, column - 3) : column + 2]):
        cause = "a decimal comma? Write a point, as in 0.5"
    elif cause.startswith("Cannot overwrite"):
        cause = "this key is given twice"
    elif cause.startswith(("Invalid value", "Expected newline", "Unclosed array")):
        cause = f"{cause.lower()}. Names and expressions go in quotes, and list entries have commas between them"
    return f"Line {number}, column {column}, in {quoted(line.strip())}: {cause}."


def flatten(document: Mapping[str, Any]) -> dict[str, Any]:
    """Gather the keys of all sections. An unknown, misplaced or repeated key is refused."""
    for word, value in document.items():
        if values.squeezed(word) == "format":
            check_format(values.whole("format", value), FORMAT, "study")
    settings: dict[str, Any] = {}
    for word, table in document.items():
        if values.squeezed(word) == "format":
            continue
        if key := values.match(word, TABLES):
            _enter(settings, key, table)
            continue
        section = values.match(word, keys.SECTIONS)
        if section is None and not isinstance(table, dict):
            raise _misplaced(keys.key_named(word))
        if section is None or not isinstance(table, dict):
            raise InputError(
                f"There is no section {quoted(word)} of this form.{suggestion(word, (*keys.SECTIONS, *TABLES))}"
            )
        for name, value in table.items():
            key = keys.key_named(name)
            if key not in keys.SECTIONS[section]:
                raise _misplaced(key)
            _enter(settings, key, value)
    return settings


def _enter(settings: dict[str, Any], key: str, value: Any) -> None:
    if key in settings:
        raise InputError(f"The key '{key}' is given twice.")
    settings[key] = value


def _misplaced(key: str) -> InputError:
    section = next(section for section, members in keys.SECTIONS.items() if key in members)
    return InputError(f"The key '{key}' belongs under [{section}].")


def check_format(found: int, known: int, kind: str) -> None:
    """Refuse a format number outside 1 to `known`. `kind` names the thing that has it."""
    if found > known:
        raise InputError(f"This {kind} has format {found:g}, from a newer Collocation Explorer. Update to open it.")
    if found < 1:
        raise InputError(f"There is no {kind} format {found:g}. The first is 1.")


def _spelling_out_infinity(value: Any) -> Any:
    """JSON has no infinite number."""
    if isinstance(value, tuple):
        return tuple(map(_spelling_out_infinity, value))
    return str(value) if value in (float("inf"), float("-inf")) else value


def sectioned(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Sort the keys into their sections, as a study file has them."""
    stored = {key: _spelling_out_infinity(value) for key, value in settings.items() if key not in TABLES}
    named = {key: dict(settings[key]) for key in TABLES if key in settings}
    tables = {name: {key: stored[key] for key in members if key in stored} for name, members in keys.SECTIONS.items()}
    tables = {"problem": tables.pop("problem"), **named, **tables}
    return {"format": FORMAT, **{name: table for name, table in tables.items() if table}}


def write(settings: Mapping[str, Any]) -> str:
    return tomli_w.dumps(sectioned(settings))
