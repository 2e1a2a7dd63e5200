"""Splitting an Abaqus input file into keywords with their options and data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

Rows = list[list[str]]

# The options that have no value. Abaqus also takes the first letters of an option.
_FLAGS = ("generate", "internal", "unsorted")


@dataclass(frozen=True)
class Block:
    """A keyword with its options and its rows of data, all in lower case. A row that ends with a comma ends with "".

    Earlier releases missed abbreviated options, and continuation lines without a "=". They saw `earlier_options`.
    """

    keyword: str
    options: dict[str, str]
    rows: Rows
    earlier_options: dict[str, str]


def blocks(text: str) -> Iterator[Block]:
    text = re.sub(r"(?m)^\s*\*\*.*", "", text.lower().replace('"', ""))
    for block in re.split(r"(?m)^[ \t]*\*", text)[1:]:
        head, *lines = [line.strip() for line in block.split("\n") if line.strip()] or [""]
        while head.endswith(",") and lines and "=" in lines[0]:
            head += lines.pop(0)
        earlier = _options(head)
        while lines and (_has_only_flags(lines[0]) or (head.endswith(",") and "=" in lines[0])):
            head += "," + lines.pop(0)
        options = {_flag(name) or name: value for name, value in _options(head).items()}
        yield Block(head.partition(",")[0].replace(" ", ""), options, [line.split(",") for line in lines], earlier)


def _options(head: str) -> dict[str, str]:
    pairs = (option.partition("=") for option in head.split(",")[1:])
    return {name.strip(): value.strip() for name, _, value in pairs}


def _flag(word: str) -> str | None:
    return next((flag for flag in _FLAGS if len(word) >= 3 and flag.startswith(word)), None)


def _has_only_flags(line: str) -> bool:
    """Whether a line continues its keyword. "int" is more likely the name of a set than an abbreviation here."""
    words = [word.strip() for word in line.strip(", ").split(",")]
    return all(word in _FLAGS or _flag(word) == "generate" for word in words)


def entries(row: list[str]) -> list[str]:
    """The entries of a row, without blanks around them and without empty ones at its end."""
    return [word.strip() for word in ",".join(row).rstrip(", \t").split(",")]
