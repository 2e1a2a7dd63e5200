"""Changing the study from the page. A refused change stays in the draft, and the last good run stays on show."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

import numpy as np

from explorer.base.errors import InputError, LimitError, RuleError, StoppedError
from explorer.base.limits import Limits
from explorer.dashboard.drafts.cures import Cure, cure_of
from explorer.dashboard.drafts.regions import Region, with_region
from explorer.dashboard.drafts.rows import Rows
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import Notice
from explorer.dashboard.state.worker import Job
from explorer.diffusion import boundary
from explorer.diffusion.presets import KNOBS
from explorer.expressions.evaluation import Expression
from explorer.runs.run import AdaptiveRun
from explorer.sparse.nodes import WEIGHTED_LEJA
from explorer.study import keys
from explorer.study.base_study import BaseStudy, given, keys_of, same_path
from explorer.study.combinations import conflict, default_criterion, has_unbounded
from explorer.study.study import Study
from explorer.study.tables import DEFAULT_QUANTITY, default_quantities

OWN_EXPRESSIONS = "own"
OWN_MESH = "mesh"
NO_GOAL = ""
# The cure of a refused region is its own form, which is no key of a study.
REGION = "region"

_LESSON_COST_FACTOR = 10

# The keys that lose their values when another changes.
_RESET_BY = {
    "preset": keys.SECTIONS["problem"],
    "refine": ("criterion",),
    "goal": ("criterion",),
    "domain": ("mesh", "merge_vertices"),
}


def chosen(draft: Mapping[str, Any], study: BaseStudy | None = None) -> dict[str, Any]:
    """The draft's values, or the defaults, of the keys that decide which other keys apply.

    Some defaults follow from the problem, and are taken from the draft's `study`.
    """
    settings = {key: draft.get(key, keys.Keys.param[key].default) for key in ("preset", "algorithm", "nodes", "refine")}
    settings |= {"score": draft["score"]} if "score" in draft else {}
    implied = [key for key in ("form", "ranges") if study and key in keys_of(study)]
    settings |= {key: getattr(study, key) for key in implied} | {"goal": draft.get("goal")}
    if has_unbounded(settings) and "nodes" not in draft:
        settings["nodes"] = WEIGHTED_LEJA
    return settings | {"criterion": draft.get("criterion", default_criterion(settings))}


def _fit_for_unbounded(draft: dict[str, Any], limits: Limits) -> dict[str, Any]:
    """The draft without those nodes and norms that an unbounded parameter rules out, if it has one."""
    ruled_out = ("nodes", "p", *(("growth",) if draft.get("nodes") == "clenshaw-curtis" else ()))
    rest = {key: value for key, value in draft.items() if key not in ruled_out}
    with suppress(InputError):
        if rest != draft and has_unbounded(others := chosen(rest, Study(limits=limits, **rest))):
            return rest | ({} if "p" not in draft or _conflicts("p", draft["p"], others) else {"p": draft["p"]})
    return draft


def _table(draft: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The draft's quantities or thresholds. There are none if they are not given, or cannot be read."""
    try:
        return dict(keys.read(key, draft[key])) if key in draft else {}
    except InputError:
        return {}


def quantity_names(draft: Mapping[str, Any]) -> list[str]:
    """The names of the quantities that the draft gives, or else has by default."""
    if "quantities" in draft:
        return list(_table(draft, "quantities"))
    return list(default_quantities(draft, ""))


def _without_vanished(draft: dict[str, Any]) -> dict[str, Any]:
    """The draft without a goal or thresholds that name a quantity which went with its preset."""
    if "quantities" in draft:
        return draft
    names, thresholds, draft = quantity_names(draft), _table(draft, "thresholds"), dict(draft)
    if thresholds.keys() - names:
        draft["thresholds"] = {name: value for name, value in thresholds.items() if name in names} or None
    if draft.get("goal", names[0]) not in names:
        draft |= {"goal": None, "criterion": None}
    return {key: value for key, value in draft.items() if value is not None}


def as_expressions(draft: Mapping[str, Any], study: BaseStudy) -> dict[str, Any]:
    """The draft with its preset spelled out. The preset's own quantities are left out, as they may not fit a mesh."""
    if "preset" not in draft:
        return dict(draft)
    spelled = {key: getattr(study, key) for key in ("source", "mean", "modes", "quantity", "domain", "resolution")}
    spelled |= {key: getattr(study, key) for key in boundary.KEYS if getattr(study, key) != getattr(boundary.ZERO, key)}
    if study.form != keys.Keys.param.form.default:
        spelled["form"] = study.form
    if set(study.distributions) != {"uniform"} and "distributions" not in draft:
        spelled["distributions"] = study.distributions[:1]
    if study.parameters > 1 and len(set(study.modes)) == 1:
        spelled |= {"modes": study.modes[:1], "parameters": study.parameters}
    rest = {key: value for key, value in draft.items() if key not in ("preset", "parameters", *KNOBS)}
    return _without_vanished(rest | {key: value for key, value in spelled.items() if value is not None})


def edited(store: Store, key: str, value: Any) -> dict[str, Any]:
    """The draft with one key changed, and without the settings that conflict with the change."""
    draft, study = dict(store.draft), store.run.study
    if key == "preset" and value == OWN_EXPRESSIONS:
        with suppress(InputError):
            study = Study(limits=store.site.limits, **draft)
        if list(study.quantities) != [DEFAULT_QUANTITY]:
            draft.setdefault("quantities", study.quantities)
        return as_expressions(draft, study)
    if key == "domain" and value == OWN_MESH and store.uploaded_mesh:
        draft = {**as_expressions(draft, study), "mesh": store.uploaded_mesh}
        return {name: entry for name, entry in draft.items() if name not in ("domain", "resolution")}
    if key == "modes" and "preset" in draft:
        draft = edited(store, "preset", OWN_EXPRESSIONS)
    if key == "parameters":
        with suppress(InputError):  # the study refuses it, and says why
            count = keys.read(key, value)
            store.site.limits.check(key, count, f"'{key}'")
            draft = Rows(draft, study).keeping(list(range(count)))
    dropped = _RESET_BY.get(key, ())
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
    if key == "quantity" and (named := _table(draft, "quantities")).get(key) == f"integral({study.quantity})":
        draft["quantities"] = named | {key: f"integral({draft.get(key, keys.Keys.param[key].default)})"}
    if key not in ("thresholds", "goal"):
        draft = _without_vanished(draft)
    if key in ("preset", "form", "ranges", "distributions"):
        draft = _fit_for_unbounded(draft, store.site.limits)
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
    store.last_score, draft = store.draft.get("score", store.last_score), edited(store, key, value)
    if key == "algorithm" and store.last_score and not _conflicts("score", store.last_score, chosen(draft)):
        draft["score"] = store.last_score
    apply(store, draft)


def apply(store: Store, draft: dict[str, Any], cancel_others: bool = True) -> None:
    """Start the run that the draft describes. If that would take the same steps as the present run, keep the run."""
    before = store.draft

    def work(job: Job) -> None:
        try:
            run = store.run
            # With `replace`, a saved run keeps its own mesh and its exemption from checks, unless the problem changes.
            study = run.study.replace(**dict.fromkeys(given(run.study)) | draft, limits=store.site.limits)
            if same_path(study, run.study):
                _keep_run(store, job, study)
            else:
                new = run.restarted(study, store.progress(job))
                show_run(store, job, new, _keep_up_with_the_lesson(store, job, new) if store.guide else None)
                store.measuring.behind_the_pin = bool(store.pins)
        except (InputError, RuleError) as error:
            notice = Notice(str(error), refusal=True, cure=cure_of(error, draft, before))
            store.update(job, refused=True, playing=False, notice=notice)
        except StoppedError:
            store.post(lambda: store.param.update(refused=store.draft is draft or store.refused))

    store.interrupt(everything=cancel_others, draft=draft, typing=None, opening=False)
    store.start(work)


def add_region(store: Store, region: Region, on_added: Callable[[], None]) -> None:
    """Make the coefficient in a region a parameter of its own. If that is refused, the settings stay as they are."""
    draft = edited(store, "preset", OWN_EXPRESSIONS) if "preset" in store.draft else store.draft

    def work(job: Job) -> None:
        try:
            changed = with_region(draft, region, store.site.limits, store.progress(job))
        except InputError as error:
            store.update(job, notice=Notice(str(error), refusal=True, cure=Cure((REGION,))))
            return

        def use() -> None:
            if not job.cancelled.is_set():
                on_added()
                apply(store, changed)

        store.post(use)

    store.interrupt(playing=False)
    store.start(work)


def _keep_up_with_the_lesson(store: Store, job: Job, run: AdaptiveRun) -> Notice:
    """Take a new run to the step that the lesson's text speaks of, unless that costs far more than it did before."""
    step, progress = store.step_view.step, store.progress(job)
    most_solves = _LESSON_COST_FACTOR * store.run.records[step].solves
    while run.last < step and run.records[-1].solves < most_solves and not run.obstacle():
        progress("Running", run.last, step)
        with suppress(LimitError):  # `obstacle` reports it in the next round
            run.step(progress)
    return Notice(f"This is step {run.last} with your settings. The numbers in the lesson's text are for its own.")


def _keep_run(store: Store, job: Job, study: BaseStudy, notice: Notice | None = None) -> None:
    """Give the run another study that takes the same steps."""
    job.check()
    changes = {"threshold": None} if given(study).get("thresholds") != given(store.run.study).get("thresholds") else {}
    store.run.study = study
    store.update(job, draft=given(study), refused=False, notice=notice, revision=store.revision + 1, **changes)


def _add_entry(store: Store, key: str, entry: Callable[[BaseStudy], tuple[str, Any]], done: str) -> None:
    """Add an entry to the quantities or thresholds. If it is refused, the settings stay as they are."""

    def work(job: Job) -> None:
        if store.refused:
            raise InputError("Mend or undo the settings that are not in use first.")
        name, value = entry(study := store.run.study)
        notice = Notice(done.format(keys.as_text(key, {name: value})))
        _keep_run(store, job, study.replace(**{key: {**getattr(study, key), name: value}}), notice)

    store.start(work)


def add_point(store: Store, point: Sequence[float]) -> None:
    """Add the value at a point as a quantity. The point is rounded to a hundredth of the domain, or finer."""

    def entry(study: BaseStudy) -> tuple[str, str]:
        vertices = store.run.current.pde.mesh.vertices
        extents = np.ptp(vertices, axis=0)
        place = [round(float(x), 2 - math.floor(math.log10(extent))) + 0.0 for x, extent in zip(point, extents)]
        name = next(name for n in count(1) if (name := f"point {n}") not in study.quantities)
        return name, f"value({', '.join(keys.as_text('', x) for x in place)})"

    _add_entry(store, "quantities", entry, "Added {}. Its statistics are under Answers.")


def keep_threshold(store: Store, name: str, threshold: float) -> None:
    _add_entry(store, "thresholds", lambda study: (name, threshold), "The study now has the threshold {}.")


def show_run(store: Store, job: Job, run: AdaptiveRun, notice: Notice | None = None) -> None:
    """Put a new run on screen, and drop all that belonged to the old one."""
    store.measure_briefly(job, run, 0.1)
    changes: dict[str, Any] = dict.fromkeys(("selected", "earlier", "race", "budget", "threshold", "busy"))
    changes["notice"] = notice
    if run.study.parameters != store.run.study.parameters:
        changes |= {"axes": None, "y": None, "mode": 0}
    phase = "off" if store.phase == "off" else "solve"
    store.update(
        job, run=run, step=run.last, phase=phase, draft=given(run.study), refused=False, opening=False, **changes
    )


def undo(store: Store) -> None:
    store.param.update(draft=given(store.run.study), refused=False, typing=None, notice=None)
