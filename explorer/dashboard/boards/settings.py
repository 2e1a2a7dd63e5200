"""The side column: the lesson or pseudocode in progress, the study's settings, and files."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from explorer.base.errors import InputError
from explorer.base.limits import MEGABYTE
from explorer.dashboard.boards import narration
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.controls import Control
from explorer.dashboard.state.comparing import title
from explorer.dashboard.state.editing import OWN_EXPRESSIONS, OWN_MESH, chosen
from explorer.dashboard.state.store import Site, Store
from explorer.dashboard.state.view import PHASES, View
from explorer.diffusion.presets import PRESETS
from explorer.diffusion.space import region_variables
from explorer.study import keys
from explorer.study.combinations import conflict
from explorer.study.study import Study

_ALGORITHM_HELP = {
    "residual": "The largest residual estimator in the margin wins.",
    "guignard-nobile": "The largest residual estimator per new point wins.",
    "gerstner-griebel": "The largest surplus in the reduced margin wins; finding it costs solves.",
    "smolyak": "No choice: whole levels, as a baseline.",
}
_DOWNLOADS = {
    "study": ("Study", "The settings, as a TOML file."),
    "run": ("Run", "The whole run with its mesh and choices, as a zip that can be opened again."),
    "csv": ("History", "One row for each step, as CSV."),
    "html": ("Web page", "The four plots with a step slider, as one HTML file that needs no server."),
    "vtu": ("Fields", "Mean and standard deviation, as VTU."),
    "npz": ("Expansion", "Grid points and Legendre coefficients, as NPZ."),
}


def guide(view: View, site: Site) -> list[Control]:
    parts = []
    if stop := view.guide:
        lesson = site.lessons[stop.lesson]
        top = [
            controls.text(f"Lesson · stop {stop.stop} of {len(lesson.stops)}", "muted"),
            controls.button("leave", "Leave", "Close the lesson and keep its run.", style="quiet"),
        ]
        body = [
            controls.group("Progress", top, "row"),
            controls.text(lesson.title, "heading"),
            controls.text(stop.text),
        ]
        body += [controls.text(stop.question, "question")] * bool(stop.question)
        if stop.answer:
            body.append(
                controls.group("Answer", [controls.text(stop.answer)], "answer", opened=False) | {"key": stop.text}
            )
        moves = [
            controls.button("lesson", "Previous", "Page Up", [stop.lesson, stop.stop - 1], stop.stop == 1),
            controls.button(
                "lesson", "Next", "Page Down", [stop.lesson, stop.stop + 1], stop.stop == len(lesson.stops), "primary"
            ),
        ]
        parts.append(controls.group("Lesson", [*body, controls.group("Moves", moves, "row ends")], "panel"))
    if view.phase != "off":
        lines = [
            controls.text(f"{phase.capitalize()}\n{line}", "code lit" if phase == view.phase else "code")
            for phase, line in zip(PHASES, narration.pseudocode(view))
        ]
        parts.append(controls.group("Pseudocode", lines, "panel pseudocode"))
    return parts


class _Form:
    """Controls for the keys of a draft. Their labels and help come from the keys."""

    def __init__(self, store: Store, view: View) -> None:
        self.draft: Mapping[str, Any] = view.draft
        self.study, self.others = view.run.study, chosen(view.draft)
        if view.refused:
            with suppress(InputError):
                self.study = Study(limits=store.site.limits, **view.draft)

    def value(self, key: str) -> Any:
        return self.draft.get(key, self.others.get(key, getattr(self.study, key)))

    def choice(self, key: str, help: str = "", extra: Mapping[str, str] | None = None, value: str = "") -> Control:
        options = {word: title(word) for word in keys.choices(key)} | dict(extra or {})
        reasons = {word: conflict(key, word, self.others) for word in keys.choices(key)}
        parameter = keys.Keys.param[key]
        return controls.select(
            f"set:{key}", parameter.label, value or self.value(key), options, help or parameter.doc, reasons
        )

    def entry(self, key: str, lines: int = 1, default: str | None = None, **more: Any) -> Control:
        """With a `default`, a key that is not given stays empty and shows that as a hint."""
        parameter, reason = (
            keys.Keys.param[key],
            conflict(key, 1, self.others) if key in ("buffer", "tolerance") else "",
        )
        value = self.value(key) if default is None else self.draft.get(key)
        text = keys.as_text(key, value)
        return controls.entry(
            f"set:{key}",
            parameter.label,
            text,
            reason or parameter.doc,
            default or "",
            lines,
            disabled=bool(reason),
            **more,
        )

    def check(self, key: str) -> Control:
        parameter, reason = keys.Keys.param[key], conflict(key, True, self.others)
        return controls.check(
            f"set:{key}", parameter.label, self.value(key) is True, reason or parameter.doc, bool(reason)
        )


def _problem(form: _Form, store: Store, picture: Control) -> list[Control]:
    preset, mesh = PRESETS.get(form.others["preset"]), form.draft.get("mesh")
    help = preset.description if preset else "a = a₀ + Σ aₘ yₘ, written in x1 and x2."
    parts = [
        form.choice("preset", help, {OWN_EXPRESSIONS: "Own expressions"}, form.others["preset"] or OWN_EXPRESSIONS)
    ]
    if preset:
        parts.append(controls.group("Knobs", [form.entry(key) for key in preset.knobs], "columns"))
        parts += [
            picture,
            controls.button(
                "set:preset", "Edit as expressions", "Open this preset's formulas.", OWN_EXPRESSIONS, style="quiet"
            ),
        ]
    else:
        parts += [form.entry("mean", live=True), form.entry("modes", lines=4, live=True)]
        parts += [form.entry("parameters")] * ("parameters" in form.draft)
        parts += [picture, form.entry("source"), form.entry("quantity")]
    own = mesh or store.uploaded_mesh
    regions = [*region_variables(mesh.mesh), *(f"region({tag})" for tag in mesh.mesh.regions)][:12] if mesh else []
    help = f"{len(mesh.mesh.cells):,} triangles. Regions: {', '.join(regions) or 'none'}." if mesh else ""
    domain = form.choice("domain", help, {OWN_MESH: own.name} if own else {}, OWN_MESH if mesh else "")
    grid = [domain] if mesh else [domain, form.entry("resolution")]
    parts.append(controls.group("Mesh and regions" if mesh else "Domain and mesh", grid, "minor", opened=bool(mesh)))
    ranges = [form.entry("names", 2, "y1, y2, …"), form.entry("ranges", 2, "-1, 1", live=True)]
    return [*parts, controls.group("Names and ranges", ranges, "minor", opened=False)]


def _method(form: _Form) -> list[Control]:
    algorithm = form.choice("algorithm", _ALGORITHM_HELP.get(form.others["algorithm"], "Your own estimator."))
    expert = [form.choice("marking"), *[form.entry("theta")] * (form.value("marking") in ("doerfler", "fraction"))]
    expert += [form.entry("buffer"), form.check("profit"), form.check("keep_margin")]
    return [
        algorithm,
        form.choice("nodes"),
        controls.group("Levels", [form.choice("growth"), form.entry("p")], "columns"),
        controls.group("Marking and buffer", expert, "minor", opened=False),
    ]


def _stop(form: _Form) -> list[Control]:
    def limit(key: str) -> Control:
        return form.entry(key, default=keys.as_text(key, getattr(form.study, key)) or "no limit")

    return [
        limit("tolerance"),
        form.choice("criterion"),
        controls.group("Counts", [limit("steps"), limit("solves")], "columns"),
    ]


def _files(site: Site) -> list[Control]:
    upload = {"kind": "file", "name": "upload", "label": "Open…", "largest": site.limits.file_mb * MEGABYTE}
    downloads = [controls.button("download", label, help, kind) for kind, (label, help) in _DOWNLOADS.items()]
    return [
        upload | {"help": "A study (.toml), a saved run (.zip), or a mesh (.msh, .vtu)."},
        controls.text("Download", "label"),
        controls.group("Downloads", downloads, "pairs"),
    ]


def settings(store: Store, view: View, picture: Control) -> list[Control]:
    form = _Form(store, view)
    undo = [
        controls.text("These settings are not in use."),
        controls.button("undo", "Undo", "Return to the settings of the run on screen."),
    ]
    return [
        *[controls.group("Refused", undo, "row refused")] * view.refused,
        controls.group("Problem", _problem(form, store, picture), opened=True),
        controls.group("Method", _method(form), opened=True),
        controls.group("Stop", _stop(form), opened=False),
        controls.group("Files", _files(store.site), opened=False),
    ]
