"""The study of a diffusion problem. Files, links, the page and Python all describe a problem with this class."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import cleandoc
from os import PathLike, fspath
from os.path import relpath
from pathlib import Path
from typing import Any, Self

from explorer.base.errors import InputError, quoted
from explorer.base.files import read_file, replacing
from explorer.base.limits import DEFAULT_LIMITS, Limits
from explorer.diffusion import boundary
from explorer.diffusion.coefficients.random_field import Bounds, share_of_variance
from explorer.diffusion.presets import KNOBS, MOST_PARAMETERS, PRESETS, safe_amplitude
from explorer.diffusion.problem import Definition
from explorer.expressions.evaluation import Expression
from explorer.mesh.checks.preparation import Examined, examine
from explorer.mesh.io.mesh_files import open_mesh
from explorer.mesh.mesh import Mesh, built_in, cell_count
from explorer.parameters.parameter import Parameter
from explorer.study import keys, toml
from explorer.study.base_study import BaseStudy, box_of, parameter_findings, plain
from explorer.study.tables import TABLES, checked_tables


class Study(BaseStudy, keys.Keys):
    """A diffusion problem, a method and a stopping rule.

    It takes the keys of a study file as keywords. Each is then an attribute, with defaults filled in. A study does not
    change: `replace` makes a changed copy.

    Parameters
    ----------
    limits : Limits, optional
        How large the study and its runs may be.
    """

    # Python 3.13 removes a docstring's indentation and older versions keep it, so it is removed before the keys join.
    __doc__ = f"{cleandoc(__doc__ or '')}\n{keys.documentation(keys.KEYS)}"
    _KEYS = keys.KEYS

    def __init__(self, *, limits: Limits = DEFAULT_LIMITS, **settings: Any) -> None:
        given = {keys.key_named(key): value for key, value in settings.items() if value is not None}
        mesh = given.get("mesh")
        if isinstance(mesh, str | PathLike):
            path = Path(keys.read("mesh", fspath(mesh)))
            mesh = NamedMesh(path.name, open_mesh(path, limits), path.resolve())
        if mesh is not None and not isinstance(mesh, NamedMesh):
            raise InputError(f"'mesh' must be the name of a file, not {quoted(mesh)}.")
        given = {key: mesh if key == "mesh" else keys.read(key, value) for key, value in given.items()}
        limits.check("parameters", given.get("parameters", 0), "'parameters'")
        problem = _from_preset(given) if "preset" in given else _without_preset(given)
        if (problem | given).get("form") == "exponential":
            problem.setdefault("mean", "0")
        modes = _modes(problem | given, given, limits)
        complete = self._with_defaults(given, problem) | {"modes": modes}
        super().__init__(given, _with_checked_problem(complete, given, limits), limits)
        self._saved_mesh: Mesh | None = None

    @classmethod
    def _uncut_by_default(cls, settings: Mapping[str, Any]) -> tuple[str, ...]:
        return ("normal",) if settings["form"] == "exponential" else ()

    @classmethod
    def _check_parameter(cls, name: str, parameter: Parameter, settings: Mapping[str, Any]) -> None:
        subject = f"'ranges': {quoted(name)} is {parameter.distribution}, and needs a finite range"
        if parameter.kind == "lognormal" and (parameter.is_unbounded or not settings["ranges"]):
            raise InputError(
                f'{subject} here. For a log-normal coefficient that is not cut, use form = "exponential" with '
                "normal parameters."
            )
        if parameter.is_unbounded and settings["form"] == "affine":
            raise InputError(
                f'{subject}, or an affine coefficient would fall below 0. With form = "exponential" it may be '
                "unbounded."
            )
        parameter.check(name)

    def _summary(self) -> dict[str, str]:
        share = variance_kept(self)
        return super()._summary() | ({} if share is None else {"variance kept": f"{share:.1%}"})

    def _identity(self, ignored: tuple[str, ...] = ()) -> tuple[Any, ...]:
        return *super()._identity(ignored), self.mesh and self._given["mesh"].mesh.fingerprint

    def replace(self, **changes: Any) -> Self:
        """Make a copy with some keys changed.

        Parameters
        ----------
        **changes
            Keys and their new values. None restores a key's default.

        Returns
        -------
        Study
        """
        study = super().replace(**changes)
        others = (*keys.SECTIONS["method"], *keys.SECTIONS["stop"], "names", *TABLES)
        if self._saved_mesh and study._identity(others) == self._identity(others):
            study._saved_mesh = self._saved_mesh
        return study

    @classmethod
    def load(cls, path: str | PathLike[str], *, limits: Limits = DEFAULT_LIMITS) -> "Study":
        """Read a study file.

        Parameters
        ----------
        path : str or path
            A TOML file. A mesh that it names is looked for beside it.
        limits : Limits, optional
            How large the study and its runs may be.

        Returns
        -------
        Study
        """
        return from_file(Path(path), read_file(Path(path), limits), limits)

    def save(self, path: str | PathLike[str]) -> None:
        """Write a study file. It points to its mesh, but does not hold it.

        Parameters
        ----------
        path : str or path
            The TOML file to write.
        """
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
    """The study in something that a user sent. It opens no file by itself: `find_mesh` resolves a mesh's name."""
    read = {keys.key_named(key): value for key, value in settings.items() if value is not None}
    if "mesh" in read:
        read["mesh"] = find_mesh(keys.read("mesh", read["mesh"]))
    return Study(limits=limits, **read)


def mesh_file(study: BaseStudy) -> NamedMesh | None:
    """The mesh that the study took from a file, if any."""
    return study._given.get("mesh")


def as_saved(study: Study, mesh: Mesh | None) -> Study:
    """The study of a saved run. `mesh` is the one that it solved on, unless that is built in.

    Finished work always opens, so what would refuse a new run is only a warning for this study.
    """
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
    findings = *parameter_findings(study), *examined.findings
    bounded = study.refine != "none"
    return Definition(examined.mesh, *expressions, box_of(study), findings, saved, conditions, bounded, study.form)


def variance_kept(study: BaseStudy) -> float | None:
    """The share of a random field's variance that its modes keep. None if the study has no such preset."""
    if getattr(study, "correlation", None) is None:
        return None
    return share_of_variance(_bounding_box(study._given, study.domain), study.correlation, study.parameters)


def _bounding_box(given: Mapping[str, Any], domain: str) -> Bounds:
    vertices = (given["mesh"].mesh if "mesh" in given else built_in(domain, 2)).vertices
    return tuple(zip(vertices.min(axis=0).tolist(), vertices.max(axis=0).tolist()))


def _with_checked_problem(settings: dict[str, Any], given: dict[str, Any], limits: Limits) -> dict[str, Any]:
    if "mesh" in given:
        if "domain" in given:
            raise InputError("Give either 'mesh' or 'domain', not both.")
        limits.check("cells", len(given["mesh"].mesh.cells), "'mesh'")
        settings |= {"mesh": given["mesh"].name, "domain": None, "resolution": None}
    else:
        limits.check("cells", cell_count(settings["domain"], settings["resolution"]), "This 'resolution'")
    for key in ("source", "mean", "quantity", *boundary.KEYS):
        Expression(key, settings[key], limits)
    return settings | checked_tables(settings, given, limits)


def _without_preset(given: dict[str, Any]) -> dict[str, Any]:
    for key in KNOBS:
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
    for key in KNOBS:
        if key in given and key not in knobs:
            raise InputError(f"The preset {name} has no '{key}'. Its keys are: {', '.join(knobs)}.")
    if knobs.get("parameters", 0) > MOST_PARAMETERS.get(name, float("inf")):
        raise InputError(f"'parameters' must be at most {MOST_PARAMETERS[name]} for the preset {name}.")
    if knobs["amplitude"] is None:
        knobs["amplitude"] = safe_amplitude(knobs["decay"], knobs["parameters"])
    place = {"bounds": _bounding_box(given, given.get("domain", preset.domains[0]))} if "correlation" in knobs else {}
    expanded = preset.expand(**knobs, **place)
    return {"domain": preset.domains[0], "parameters": len(expanded["modes"]), **knobs, **expanded}


def _modes(settings: dict[str, Any], given: dict[str, Any], limits: Limits) -> tuple[str, ...]:
    """One mode for each parameter."""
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
    return modes * count if family else modes
