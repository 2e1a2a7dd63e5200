"""Lessons: TOML files of stops, each a scene with a caption, a question, and checks of what it claims."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from explorer.base.errors import InputError, quoted, suggestion
from explorer.base.files import read_file
from explorer.base.formatting import short
from explorer.base.limits import DEFAULT_LIMITS
from explorer.dashboard.lessons.facts import facts
from explorer.dashboard.state import link
from explorer.dashboard.state.view import Guide, View
from explorer.expressions import values
from explorer.expressions.evaluation import Expression, Scope
from explorer.study import toml

BUILT_IN = Path(__file__).parent

_PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


@dataclass(frozen=True)
class Stop:
    """One stop of a lesson. `show` has the keys of a link, and `checks` are expressions that its run must make true."""

    show: Mapping[str, Any]
    text: str
    question: str
    answer: str
    checks: tuple[str, ...]

    @property
    def names(self) -> set[str]:
        """The words in its checks and between braces, among which are the facts that it needs."""
        formulas = _PLACEHOLDER.findall(f"{self.text} {self.question} {self.answer}")
        return set(re.findall(r"\w+", " ".join([*self.checks, *formulas]).lower()))


@dataclass(frozen=True)
class Lesson:
    name: str
    title: str
    summary: str
    stops: tuple[Stop, ...]


def read_folder(folder: Path) -> dict[str, Lesson]:
    """Read the lessons in the order of their file names. A leading number is no part of a lesson's name."""
    if not folder.is_dir():
        raise InputError(f"There is no folder of lessons at {folder}.")
    lessons = {}
    for path in sorted(folder.glob("*.toml")):
        name = re.sub(r"^[0-9]+-", "", path.stem)
        try:
            lessons[name] = _lesson(name, toml.parse(read_file(path, DEFAULT_LIMITS)))
        except InputError as error:
            raise InputError(f"The lesson {path.name} cannot be used. {error}") from None
    return lessons


def _table(value: Any, what: str, known: tuple[str, ...] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"{what} must be a table of keys.")
    for key in value:
        if known and key not in known:
            raise InputError(f"The key {quoted(key)} is unknown in {what}.{suggestion(key, known)}")
    return value


def _lesson(name: str, document: dict[str, Any]) -> Lesson:
    _table(document, "a lesson", ("format", "title", "summary", "show", "stops"))
    toml.check_format(values.whole("format", document.get("format", 1)), link.FORMAT, "lesson")
    if not isinstance(document.get("stops"), list) or not document["stops"]:
        raise InputError("It needs at least one [[stops]].")
    stops = []
    for number, entry in enumerate(document["stops"], 1):
        entry = _table(entry, f"stop {number}", ("show", "text", "question", "answer", "checks"))
        show = _table(document.get("show", {}), "'show'") | _table(entry.get("show", {}), "'show'")
        scene = link.read(show, lambda fingerprint: None)
        link.usable_study(scene, DEFAULT_LIMITS)
        if scene.complaints:
            raise InputError(f"Stop {number}: {scene.complaints[0]}")
        question, answer = (values.text(key, entry[key]) if key in entry else "" for key in ("question", "answer"))
        checks = values.expressions("checks", entry["checks"]) if "checks" in entry else ()
        stops.append(Stop(show, values.text("text", entry.get("text")), question, answer, checks))
    title = values.text("title", document.get("title"))
    return Lesson(name, title, values.text("summary", document.get("summary", title)), tuple(stops))


def evaluate(text: str, known: Mapping[str, float]) -> float:
    return float(Expression("The lesson", text, DEFAULT_LIMITS)(Scope(known)))


def _format_number(value: float) -> str:
    if math.isclose(value, round(value), abs_tol=0, rel_tol=1e-12) or 10 <= abs(value) < 1e6:
        return f"{value:,.0f}".replace("-", "−")
    return f"{value:.2g}" if 0.01 <= abs(value) < 10 else short(value).replace("-", "\u2011")  # no line break


def guide(lesson: Lesson, number: int, view: View) -> Guide:
    """The words of a stop, with each {expression} replaced by its value in `view`. A failing check is refused."""
    stop = lesson.stops[number - 1]
    known = facts(view, stop.names)
    for check in stop.checks:
        if not evaluate(check, known):
            raise InputError(f"Stop {number} of {quoted(lesson.title)} claims that {check}, and its run disagrees.")
    words = (stop.text, stop.question, stop.answer)
    return Guide(
        lesson.name, number, *(_PLACEHOLDER.sub(lambda m: _format_number(evaluate(m[1], known)), w) for w in words)
    )
