"""The link: a view as a query string, and back. A stop of a lesson uses the same keys."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from explorer.adaptive.loop import ENLARGE, REFINE, Record
from explorer.base.errors import InputError, quoted, suggestion
from explorer.base.limits import Limits
from explorer.dashboard.state.comparing import MOST_PINS, RACES
from explorer.dashboard.state.view import CHOICES, SWITCHES, Pin, Race, View
from explorer.expressions import values
from explorer.mesh.mesh import Mesh
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import Index
from explorer.study import keys, toml
from explorer.study.base_study import BaseStudy, plain
from explorer.study.index_text import index_text, read_index
from explorer.study.study import NamedMesh, Study, mesh_file

FORMAT = 1
LONGEST = 24_000  # a server refuses much longer requests

_PINS = tuple(f"pin{number}" for number in range(1, MOST_PINS + 1))
_OF_A_PIN = (*keys.KEYS, "mesh_id", "step", "manual", "remark")
_LONGEST_REMARK = 60

# The value of each key that a link of this format leaves out.
_DEFAULTS = {name: parameter.default for name, parameter in View.param.objects().items()} | {"cut": "slice"}


@dataclass
class Scene:
    """What a link asks for. `complaints` name the parts of it that could not be used."""

    settings: dict[str, Any] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)
    step: int | None = None
    last: int = 0
    # At each step: the indices marked by hand, or the action that was taken in place of the run's own.
    manual: dict[int, list[Index] | str] = field(default_factory=dict)
    race: Race | None = None
    # The scene of each pinned run, with its remark.
    pins: list[tuple["Scene", str]] = field(default_factory=list)
    # Whether every candidate of the step is to be audited.
    audit: bool = False
    lesson: str = ""
    stop: int = 1
    lacks_mesh: bool = False
    complaints: list[str] = field(default_factory=list)


def _count(key: str, text: str, lowest: int = 0) -> int:
    number = values.whole(key, text)
    if not lowest <= number < 10**9:
        raise InputError(f"'{key}' must be a whole number from {lowest} and below 10⁹, not {quoted(text)}.")
    return number


def _pairs(text: str) -> list[tuple[str, str]]:
    return [(left, right) for left, _, right in (part.partition(":") for part in text.split(","))]


def _manual(text: str) -> dict[int, list[Index] | str]:
    return {
        _count("manual", n): choice
        if choice in (ENLARGE, REFINE)
        else [read_index("manual", k) for k in choice.split("~")]
        for n, choice in _pairs(text)
    }


def _manual_text(record: Record) -> str:
    return "~".join(map(index_text, record.choice)) if record.selected else record.action


def _axes(text: str) -> tuple[int, int]:
    first, _, second = text.partition(",")
    return _count("axes", first, 1) - 1, _count("axes", second, 1) - 1


def _point(text: str) -> tuple[tuple[int, float], ...]:
    point = tuple((_count("y", m, 1) - 1, values.number("y", value)) for m, value in _pairs(text))
    if any(abs(value) > 1 for _, value in point):
        raise InputError("'y' must lie in [-1, 1].")
    return point


def _threshold(text: str) -> float:
    if not math.isfinite(threshold := values.number("threshold", text)):
        raise InputError("'threshold' must be finite.")
    return threshold


def _hidden(text: str) -> frozenset[tuple[str, str]]:
    curves = frozenset((plot, role) for plot, roles in _pairs(text) for role in roles.split("~"))
    if not all(re.fullmatch(r"[a-z0-9-]+", word) for curve in curves for word in curve):
        raise InputError(f"'hidden' takes a plot and its curves, as in convergence:sharp~slope, not {quoted(text)}.")
    return curves


def _hidden_text(view: View) -> str:
    plots = sorted({plot for plot, _ in view.hidden})
    return ",".join(f"{plot}:{'~'.join(sorted(view.hidden_in(plot)))}" for plot in plots)


def _race(text: str) -> Race:
    kind, solves, quantity, *_ = *text.split(":", 2), "", ""
    return Race(values.choice("race", kind, RACES), _count("race", solves, 1), quantity=quantity)


def _pin(name: str, value: Any, known_mesh: Callable[[str], Mesh | None]) -> tuple[Scene, str]:
    """A pin is a link of its own, or in a lesson a table. Unlike a link, it is of no use in part."""
    arguments = dict(value if isinstance(value, Mapping) else parse_qsl(str(value)))
    for key in (key for key in arguments if key not in _OF_A_PIN):
        raise InputError(f"'{name}' cannot have the key {quoted(key)}.{suggestion(key, _OF_A_PIN)}")
    remark = " ".join(str(arguments.pop("remark", "")).split())[:_LONGEST_REMARK]
    scene = read(arguments, known_mesh)
    if scene.complaints or not scene.settings:
        raise InputError(f"'{name}' is left out. {next(iter(scene.complaints), 'It has no key of a study.')}")
    return scene, remark


_SCENE_READERS: dict[str, Callable[[str], Any]] = {
    "step": lambda text: _count("step", text),
    "last": lambda text: _count("last", text),
    "manual": _manual,
    "race": _race,
    "audit": lambda text: values.truth("audit", text),
    "lesson": str,
    "stop": lambda text: _count("stop", text, 1),
}
_OPTION_READERS: dict[str, Callable[[str], Any]] = {
    "selected": lambda text: read_index("selected", text),
    "axes": _axes,
    "y": _point,
    "mode": lambda text: _count("mode", text, 1) - 1,
    "budget": lambda text: _count("budget", text),
    "answer": lambda text: values.text("answer", text),
    "threshold": _threshold,
    "hidden": _hidden,
    "enlarged": lambda text: values.text("enlarged", text),
}
_KNOWN = (*keys.KEYS, *_SCENE_READERS, *_OPTION_READERS, *CHOICES, *SWITCHES, *_PINS, "pins_left_out", "v", "mesh_id")


def read(arguments: Mapping[str, Any], known_mesh: Callable[[str], Mesh | None]) -> Scene:
    """Read a link's arguments. A bad value becomes a complaint, and does not affect the others. No file is opened."""
    scene = Scene(options={"cut": _DEFAULTS["cut"]} if "v" in arguments else {})
    for name, value in arguments.items():
        try:
            if name == "v":
                toml.check_format(_count("v", value), FORMAT, "link")
            elif name == "mesh":
                mesh = known_mesh(str(arguments.get("mesh_id")))
                if mesh is None:
                    scene.lacks_mesh = True
                    raise InputError(f"The mesh {quoted(value)} is not on this server.")
                scene.settings[name] = NamedMesh(value, mesh)
            elif name in _PINS:
                scene.pins.append(_pin(name, value, known_mesh))
            elif name == "pins_left_out":
                raise InputError(f"It had no room for {_count(name, value, 1)} of the pins.")
            elif name in keys.KEYS:
                scene.settings[name] = keys.read(name, value)
            elif name in _SCENE_READERS:
                setattr(scene, name, _SCENE_READERS[name](str(value)))
            elif name in _OPTION_READERS:
                scene.options[name] = _OPTION_READERS[name](str(value))
            elif name in CHOICES:
                scene.options[name] = values.choice(name, value, list(View.param[name].objects))
            elif name in SWITCHES:
                scene.options[name] = values.truth(name, value)
            elif name not in _KNOWN:
                raise InputError(f"The key {quoted(name)} is unknown.{suggestion(name, _KNOWN)}")
        except InputError as error:
            scene.complaints.append(str(error))
    return scene


def usable_study(scene: Scene, limits: Limits, kind: Callable[..., BaseStudy] = Study) -> BaseStudy:
    """Build the scene's study. A key that is refused is left out, and adds a complaint."""
    settings = dict(scene.settings)
    while True:
        try:
            return kind(limits=limits, **settings)
        except InputError as error:
            if not settings:
                raise
            scene.complaints.append(str(error))
            named = [key for key in re.findall(r"(?:^|')(\w+)", str(error)) if key in settings]
            del settings[named[0] if named else next(iter(settings))]


def _encoded(arguments: Mapping[str, str]) -> str:
    return urlencode(arguments, safe=":,*/", quote_via=quote)


def _study_arguments(run: AdaptiveRun) -> dict[str, str]:
    arguments = {key: keys.as_text(key, value) for key, value in plain(run.study).items()}
    # Always write one key of the study: a link with none opens the run that the server started with.
    arguments["algorithm"] = run.study.algorithm
    if source := mesh_file(run.study):
        arguments["mesh_id"] = source.mesh.fingerprint
    return arguments


def _choices_by_hand(run: AdaptiveRun) -> str:
    return ",".join(f"{record.n}:{_manual_text(record)}" for record in run.records if record.manual)


def _pin_text(pin: Pin) -> str:
    path = {"step": str(pin.run.last), "manual": _choices_by_hand(pin.run), "remark": pin.remark}
    return _encoded(_study_arguments(pin.run) | {name: text for name, text in path.items() if text})


def write(view: View) -> str:
    """The query string of a link that opens this view, with those of its pins that fit."""
    return _with_pins(view)[0]


def pins_left_out(view: View) -> list[int]:
    """The numbers, from 1, of the pins for which the link has no room."""
    return _with_pins(view)[1]


def _with_pins(view: View) -> tuple[str, list[int]]:
    query, left_out, names = _without_pins(view), [], iter(_PINS)
    name, room = next(names), LONGEST - len(f"&pins_left_out={MOST_PINS}")
    for number, pin in enumerate(view.pins if view.run.model.problem else (), 1):
        if len(longer := f"{query}&{_encoded({name: _pin_text(pin)})}") <= room:
            query, name = longer, next(names, "")
        else:
            left_out.append(number)
    return query + f"&pins_left_out={len(left_out)}" * bool(left_out), left_out


def _without_pins(view: View) -> str:
    run, race = view.run, view.race
    arguments = {"v": str(FORMAT), **_study_arguments(run), "step": str(view.step)}
    options = (*CHOICES, *SWITCHES, "enlarged", "answer")
    optional = {
        "last": run.last > view.step and run.last,
        "manual": _choices_by_hand(run),
        "race": race and f"{race.kind}:{race.solves}{race.quantity and ':'}{race.quantity}",
        "lesson": view.guide and view.guide.lesson,
        "stop": view.guide and view.guide.stop,
        "selected": view.step_view.selection is not None and index_text(view.selected),
        "axes": view.axes and f"{view.axes[0] + 1},{view.axes[1] + 1}",
        "y": view.y is not None and ",".join(f"{m + 1}:{value!r}" for m, value in view.y or [(0, 0)]),
        "mode": view.mode and view.mode + 1,
        "threshold": view.threshold is not None and repr(view.threshold),
        "hidden": _hidden_text(view),
        "budget": view.budget is not None and str(view.budget),
        **{name: getattr(view, name) for name in options if getattr(view, name) != _DEFAULTS[name]},
    }
    arguments |= {name: keys.as_text(name, value) for name, value in optional.items() if value}
    return _encoded(arguments)
