"""Changing the study from the page. A refused change stays in the draft, and the last good run stays on show."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from explorer.base.errors import InputError, RuleError, StoppedError
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import Notice
from explorer.dashboard.state.worker import Job
from explorer.diffusion import boundary
from explorer.expressions.evaluation import Expression
from explorer.runs.run import AdaptiveRun
from explorer.study import keys
from explorer.study.base_study import BaseStudy, given, same_path
from explorer.study.combinations import conflict, default_criterion
from explorer.study.study import Study

OWN_EXPRESSIONS = "own"
OWN_MESH = "mesh"


def chosen(draft: Mapping[str, Any]) -> dict[str, Any]:
    """The draft's values, or the defaults, of the keys that decide which other keys apply."""
    settings = {key: draft.get(key, keys.Keys.param[key].default) for key in ("preset", "algorithm", "nodes", "refine")}
    return settings | {"goal": draft.get("goal"), "criterion": draft.get("criterion", default_criterion(draft))}


def as_expressions(draft: Mapping[str, Any], study: BaseStudy) -> dict[str, Any]:
    """The draft with its preset spelled out."""
    if "preset" not in draft:
        return dict(draft)
    spelled = {key: getattr(study, key) for key in ("source", "mean", "modes", "quantity", "domain", "resolution")}
    spelled |= {key: getattr(study, key) for key in boundary.KEYS if getattr(study, key) != getattr(boundary.ZERO, key)}
    if study.parameters > 1 and len(set(study.modes)) == 1:
        spelled |= {"modes": study.modes[:1], "parameters": study.parameters}
    rest = {key: value for key, value in draft.items() if key not in ("preset", "parameters", "amplitude", "decay")}
    return rest | {key: value for key, value in spelled.items() if value is not None}


def edited(store: Store, key: str, value: Any) -> dict[str, Any]:
    """The draft with one key changed, and without the settings that conflict with the change."""
    draft, study = dict(store.draft), store.run.study
    if key == "preset" and value == OWN_EXPRESSIONS:
        with suppress(InputError):
            study = Study(limits=store.site.limits, **draft)
        return as_expressions(draft, study)
    if key == "domain" and value == OWN_MESH and store.uploaded_mesh:
        draft = {**as_expressions(draft, study), "mesh": store.uploaded_mesh}
        return {name: entry for name, entry in draft.items() if name not in ("domain", "resolution")}
    dropped = {"preset": keys.SECTIONS["problem"], "refine": ("criterion",), "domain": ("mesh", "merge_vertices")}.get(
        key, ()
    )
    if key == "nodes" and draft.get("nodes") == "clenshaw-curtis":
        dropped = ("growth",)
    if key == "modes":
        dropped = () if _is_family(store, value) else ("parameters",)
        draft.setdefault("parameters", study.parameters)
    draft = {name: entry for name, entry in draft.items() if name not in (*dropped, key)}
    if keys.choices(key):
        draft[key] = keys.read(key, value)
    elif str(value).strip():
        draft[key] = value
    others = chosen(draft)
    return {
        name: entry
        for name, entry in draft.items()
        if name in (key, "preset", "algorithm", "nodes") or not _conflicts(name, entry, others)
    }


def _conflicts(key: str, value: Any, others: Mapping[str, Any]) -> bool:
    try:
        return key != "mesh" and bool(conflict(key, keys.read(key, value), others))
    except InputError:
        return False


def _is_family(store: Store, text: str) -> bool:
    """Whether the text of `modes` is one expression in m. If it cannot be read, the draft's `parameters` decides."""
    try:
        modes = keys.read("modes", text)
        return len(modes) == 1 and Expression("modes", modes[0], store.site.limits).uses("m")
    except InputError:
        return "parameters" in store.draft


def change(store: Store, key: str, value: Any) -> None:
    apply(store, edited(store, key, value))


def apply(store: Store, draft: dict[str, Any], cancel_others: bool = True) -> None:
    """Start the run that the draft describes. If that would take the same steps as the present run, keep the run."""

    def work(job: Job) -> None:
        try:
            run = store.run
            # With `replace`, a saved run keeps its own mesh and its exemption from checks, unless the problem changes.
            study = run.study.replace(**dict.fromkeys(given(run.study)) | draft, limits=store.site.limits)
            if same_path(study, run.study):
                job.check()
                run.study = study
                store.update(job, draft=given(study), refused=False, notice=None, revision=store.revision + 1)
            else:
                show_run(store, job, run.restarted(study, store.progress(job)))
                store.measuring.behind_the_pin = bool(store.pins)
        except (InputError, RuleError) as error:
            store.update(job, refused=True, playing=False, notice=Notice(str(error), refusal=True))
        except StoppedError:
            store.post(lambda: store.param.update(refused=store.draft is draft or store.refused))

    store.interrupt(everything=cancel_others, draft=draft, typing=None, opening=False)
    store.start(work)


def show_run(store: Store, job: Job, run: AdaptiveRun) -> None:
    """Put a new run on screen, and drop all that belonged to the old one."""
    store.measure_briefly(job, run, 0.1)
    changes: dict[str, Any] = dict.fromkeys(("selected", "earlier", "race", "budget", "notice", "busy"))
    if run.study.parameters != store.run.study.parameters:
        changes |= {"axes": None, "y": None, "mode": 0}
    phase = "off" if store.phase == "off" else "solve"
    store.update(
        job, run=run, step=run.last, phase=phase, draft=given(run.study), refused=False, opening=False, **changes
    )


def undo(store: Store) -> None:
    store.param.update(draft=given(store.run.study), refused=False, typing=None, notice=None)
