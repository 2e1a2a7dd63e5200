"""A study: one checked, unchangeable description for the file, the link, the page and Python."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from os import PathLike, fspath
from os.path import relpath
from pathlib import Path
from types import MappingProxyType
from typing import Any

from explorer.base.errors import InputError, quoted
from explorer.base.files import read_file, replacing
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.base.summary import summary_html
from explorer.diffusion import boundary
from explorer.diffusion.presets import MOST_PARAMETERS, PRESETS, safe_amplitude
from explorer.diffusion.problem import Definition
from explorer.expressions.evaluation import Expression
from explorer.mesh.checks.preparation import Examined, examine
from explorer.mesh.io.mesh_files import open_mesh
from explorer.mesh.mesh import Mesh, built_in, cell_count
from explorer.parameters import distributions
from explorer.parameters.measures import UNIFORM
from explorer.parameters.ranges import Box, check_range
from explorer.sparse.rule import Rule, rule
from explorer.study import keys, toml
from explorer.study.combinations import conflict

_DEFAULT_STOP = {"steps": 20, "solves": 5000, "relative_tolerance": 1e-6}


class Study(keys.Keys):
    """Takes the keys of a study file as keywords. Each is then an attribute, with defaults filled in."""

    def __init__(self, *, limits: Limits = DEFAULT_LIMITS, **settings: Any) -> None:
        given = {keys.key_named(key): value for key, value in settings.items() if value is not None}
        mesh = given.get("mesh")
        if isinstance(mesh, str | PathLike):
            path = Path(keys.read("mesh", fspath(mesh)))
            mesh = NamedMesh(path.name, open_mesh(path, limits), path.resolve())
        if mesh is not None and not isinstance(mesh, NamedMesh):
            raise InputError(f"'mesh' must be the name of a file, not {quoted(mesh)}.")
        given = {key: mesh if key == "mesh" else keys.read(key, value) for key, value in given.items()}
        super().__init__(**_complete(given, limits))
        self._given, self._limits = MappingProxyType(given), limits
        self._saved_mesh: Mesh | None = None
        self._sealed = True

    def __setattr__(self, name: str, value: Any) -> None:
        if name in keys.KEYS and getattr(self, "_sealed", False):
            raise AttributeError(f"A study does not change. Use study.replace({name}=…) for a changed copy.")
        super().__setattr__(name, value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Study) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        return f"Study({', '.join(f'{key}={value!r}' for key, value in plain(self).items())})"

    def _repr_html_(self) -> str:
        shown = {key: getattr(self, key) for key in ("parameters", "algorithm", "nodes", *_DEFAULT_STOP)} | plain(self)
        rows = {key: keys.as_text(key, shown[key]) for key in keys.KEYS if shown.get(key) is not None}
        return summary_html("Study", rows)

    def _identity(self, ignored: tuple[str, ...] = ()) -> tuple[Any, ...]:
        return (
            *(getattr(self, key) for key in keys.KEYS if key not in ignored),
            self.mesh and self._given["mesh"].mesh.fingerprint,
        )

    def replace(self, **changes: Any) -> "Study":
        """A copy with some keys changed. None restores a key's default."""
        study = Study(**{"limits": self._limits, **self._given, **changes})
        others = (*keys.SECTIONS["method"], *keys.SECTIONS["stop"], "names")
        if self._saved_mesh and study._identity(others) == self._identity(others):
            study._saved_mesh = self._saved_mesh
        return study

    @classmethod
    def load(cls, path: str | PathLike[str], *, limits: Limits = DEFAULT_LIMITS) -> "Study":
        """Read a study file. Its mesh is looked for beside it."""
        return from_file(Path(path), read_file(Path(path), limits), limits)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a study file. It points to its mesh, but does not hold it."""
        settings = plain(self)
        if self.mesh and (source := self._given["mesh"].path):
            settings["mesh"] = Path(relpath(source, Path(path).resolve().parent)).as_posix()
        with replacing(Path(path)) as scratch:
            scratch.write_text(toml.write(settings), encoding="utf-8")


@dataclass(frozen=True)
class NamedMesh:
    """A mesh that has been read already, so that no file is opened for it."""

    name: str
    mesh: Mesh
    path: Path | None = None

    def __post_init__(self) -> None:
        keys.read("mesh", self.name)


def from_file(path: Path, data: bytes, limits: Limits) -> Study:
    """The study that was read from `path`. A pipe has no folder, so its mesh is looked for in the current one."""
    piped = not path.is_file() or path.parent in (Path("/dev"), Path("/dev/fd"), Path("/proc/self/fd"))
    folder = Path() if piped else path.parent
    return from_toml(data, lambda name: folder / name.replace("\\", "/"), limits)


def from_toml(data: bytes, find_mesh: Callable[[str], Path | NamedMesh], limits: Limits) -> Study:
    return from_settings(toml.read(data), find_mesh, limits)


def from_settings(settings: Mapping[str, Any], find_mesh: Callable[[str], Path | NamedMesh], limits: Limits) -> Study:
    """The way in for anything that a user sent: only `find_mesh` decides what the name of a mesh refers to."""
    read = {keys.key_named(key): value for key, value in settings.items() if value is not None}
    if "mesh" in read:
        read["mesh"] = find_mesh(keys.read("mesh", read["mesh"]))
    return Study(limits=limits, **read)


def given(study: Study) -> dict[str, Any]:
    """The keys that were set, as `Study` takes them."""
    return dict(study._given)


def plain(study: Study) -> dict[str, Any]:
    """The keys that were set, in their usual order, with the mesh by its name."""
    return {key: study.mesh if key == "mesh" else study._given[key] for key in keys.KEYS if key in study._given}


def same_path(one: Study, other: Study) -> bool:
    """Whether two studies take the same steps, however they are spelled and wherever they stop."""
    ignored = ("preset", "amplitude", "decay", "names", *keys.SECTIONS["stop"])
    return one._identity(ignored) == other._identity(ignored)


def limits_of(study: Study) -> Limits:
    return study._limits


def as_saved(study: Study, mesh: Mesh | None) -> Study:
    """The study of a saved run, which solved on `mesh` if on a file's. What would refuse a new run only warns."""
    saved = study.replace()
    saved._saved_mesh = mesh or built_in(study.domain, study.resolution)
    return saved


def definition(study: Study) -> Definition:
    if study.mesh:
        examined = examine(study._given["mesh"].mesh, study.merge_vertices, study._saved_mesh)
    else:
        examined = Examined(study._saved_mesh or built_in(study.domain, study.resolution))
    expressions = study.source, study.mean, study.modes, study.quantity
    conditions, saved = boundary.Conditions(*(getattr(study, key) for key in boundary.KEYS)), bool(study._saved_mesh)
    return Definition(
        examined.mesh, *expressions, Box(study.ranges), examined.findings, saved, conditions, study.refine != "none"
    )


def rule_of(study: Study) -> Rule:
    pairs = list(zip(study.distributions, study.ranges))
    known = {(distribution, ends): distributions.measure(distribution, *ends) for distribution, ends in set(pairs)}
    if set(known.values()) == {UNIFORM}:
        return rule(study.nodes, study.growth)
    return rule(study.nodes, study.growth, tuple(known[pair] for pair in pairs), study.p < math.inf)


def _complete(given: dict[str, Any], limits: Limits) -> dict[str, Any]:
    """Every key's value."""
    limits.check("parameters", given.get("parameters", 0), "'parameters'")
    settings = {key: keys.Keys.param[key].default for key in keys.KEYS}
    settings |= _from_preset(given) if "preset" in given else _without_preset(given)
    if given.get("nodes") == "clenshaw-curtis":
        settings["growth"] = "doubling"
    if given.get("refine", "none") != "none":
        settings["criterion"] = "total"
    settings |= given
    for key in given:
        if reason := conflict(key, settings[key], settings):
            raise InputError(f"'{key}' cannot be {quoted(settings[key])} here. {reason}")
    if not given.keys() & {"steps", "solves", "tolerance", "relative_tolerance"}:
        settings |= _DEFAULT_STOP
    if "mesh" in given:
        if "domain" in given:
            raise InputError("Give either 'mesh' or 'domain', not both.")
        limits.check("cells", len(given["mesh"].mesh.cells), "'mesh'")
        settings |= {"mesh": given["mesh"].name, "domain": None, "resolution": None}
    else:
        limits.check("cells", cell_count(settings["domain"], settings["resolution"]), "This 'resolution'")
    for key in ("source", "mean", "quantity", *boundary.KEYS):
        Expression(key, settings[key], limits)
    return settings | _parameters(settings, given, limits)


def _without_preset(given: dict[str, Any]) -> dict[str, Any]:
    for key in ("amplitude", "decay"):
        if key in given:
            raise InputError(f"'{key}' belongs to a 'preset', and none is given.")
    second = "x1" if given.get("domain") == "interval" else "x2"
    modes = given.get("modes", ("0.5*cos(2*pi*x1)", f"0.2*({second} < 0.5)"))
    return {"modes": modes, "parameters": len(modes)}


def _from_preset(given: dict[str, Any]) -> dict[str, Any]:
    name, preset = given["preset"], PRESETS[given["preset"]]
    knobs = {key: given.get(key, default) for key, default in preset.knobs.items()}
    if "modes" in given:
        raise InputError(f"Give either 'preset' or 'modes': the preset {name} has its own.")
    if "decay" in given and "decay" not in knobs:
        raise InputError(f"The preset {name} has no 'decay'. Its keys are: {', '.join(knobs)}.")
    if knobs.get("parameters", 0) > MOST_PARAMETERS.get(name, float("inf")):
        raise InputError(f"'parameters' must be at most {MOST_PARAMETERS[name]} for the preset {name}.")
    if knobs["amplitude"] is None:
        knobs["amplitude"] = safe_amplitude(knobs["decay"], knobs["parameters"])
    expanded = preset.expand(**knobs)
    return {"domain": preset.domains[0], "parameters": len(expanded["modes"]), **knobs, **expanded}


def _parameters(settings: dict[str, Any], given: dict[str, Any], limits: Limits) -> dict[str, Any]:
    """One mode, name, range and distribution for each parameter."""
    count, modes = settings["parameters"], tuple(settings["modes"])
    limits.check("parameters", len(modes), "'modes'")
    parsed = [Expression(f"modes, mode {number}", mode, limits) for number, mode in enumerate(modes, 1)]
    family = len(modes) == 1 and parsed[0].uses("m")
    if family and "parameters" not in given and "preset" not in given:
        regions = given["mesh"].mesh.names if "mesh" in given else {}
        cures = [
            f" For the region {name!r}, write region({tag})." for name, tag in regions.items() if name.lower() == "m"
        ]
        raise InputError(f"'modes' is a family in m, so 'parameters' must say how many there are.{''.join(cures)}")
    if len(modes) != count and not family:
        raise InputError(f"'parameters' is {count}, but there are {len(modes)} 'modes'. A family is one mode in m.")
    names = settings["names"] or tuple(f"y{number}" for number in range(1, count + 1))
    ranges = settings["ranges"] or ((-1.0, 1.0),)
    ranges = ranges * count if len(ranges) == 1 else ranges
    distribution_texts = settings["distributions"] or ("uniform",)
    distribution_texts = distribution_texts * count if len(distribution_texts) == 1 else distribution_texts
    for key, entries in (("names", names), ("ranges", ranges), ("distributions", distribution_texts)):
        if len(entries) != count:
            raise InputError(f"'{key}' has {len(entries)} entries, but there are {count} parameters.")
    for name, (low, high) in zip(names, ranges):
        check_range(name, low, high)
    for distribution, ends in dict.fromkeys(zip(distribution_texts, ranges)):
        distributions.measure(distribution, *ends)
    return {
        "modes": modes * count if family else modes,
        "names": names,
        "ranges": ranges,
        "distributions": distribution_texts,
    }
