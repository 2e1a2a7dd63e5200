"""Setting the page up as a link or a stop of a lesson asks."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

from explorer.base.errors import InputError, RuleError, quoted
from explorer.base.types import Progress
from explorer.dashboard.lessons import lessons
from explorer.dashboard.server.site import Site
from explorer.dashboard.state import link
from explorer.dashboard.state.comparing import MOST_PINS, by_total, measure_rival, pin_of, run_race
from explorer.dashboard.state.link import Scene
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import Notice, Pin, View
from explorer.dashboard.state.worker import Job
from explorer.runs.run import AdaptiveRun
from explorer.study import keys
from explorer.study.base_study import given, linked_settings, of_same_kind

_MOST_COMPLAINTS = 6
_MOST_STEPS_MEASURED_FIRST = 100  # a longer run is shown before its errors are measured
_FROM_THE_LESSON = "from the lesson"
# These parameters of the view keep their values when a scene is shown.
_VISITORS_OWN = ("dark", "present", "speed", "pins", "revision")


def realise(scene: Scene, site: Site, progress: Progress) -> View:
    """Compute the view that a scene asks for. Whatever is not possible is added to the scene's complaints."""
    run, draft = _start(scene, site, progress)
    step = run.last if scene.step is None else scene.step
    try:
        _take_steps(run, scene, max(step, scene.last, *(n + 1 for n in scene.manual)), progress)
    except (InputError, RuleError) as error:
        scene.complaints.append(str(error))
    options, count = dict(scene.options), run.study.parameters
    directions = {"axes": options.get("axes", ()), "mode": [options.get("mode", 0)], "y": dict(options.get("y", ()))}
    for name, used in directions.items():
        if max(used, default=0) >= count or len(set(used)) < len(used):
            scene.complaints.append(f"'{name}' must name different parameters from 1 to {count}.")
            del options[name]
    try:
        if scene.audit:
            stage, n = run.stage(min(step, run.last), progress)
            stage.audit.examine(n, stage.snapshot(n).where(stage.snapshot(n).eta >= 0), progress)
    except (InputError, RuleError) as error:
        scene.complaints.append(str(error))
    race = None
    if run.model.problem:
        options["pins"] = tuple(_pins(scene, site, progress))
        try:
            race = scene.race and run_race(run.study, scene.race, progress)
        except (InputError, RuleError) as error:
            scene.complaints.append(str(error))
    return View(run=run, step=min(step, run.last), race=race, draft=draft, refused=draft != given(run.study), **options)


def _pins(scene: Scene, site: Site, progress: Progress) -> Iterator[Pin]:
    """The scene's pinned runs. One that cannot be repeated exactly is left out, and adds a complaint."""
    for number, (own, remark) in enumerate(scene.pins, 1):
        try:
            run = realise(own, site, progress).run
        except (InputError, RuleError) as error:
            own.complaints.append(str(error))
        if own.complaints:
            scene.complaints.append(f"Pin {number} is left out. {own.complaints[0]}")
        else:
            run.release()
            yield pin_of(run, remark)


def _start(scene: Scene, site: Site, progress: Progress) -> tuple[AdaptiveRun, dict[str, Any]]:
    """The run to take the scene's steps from, and the draft to show.

    A refused problem stays in the draft, to be mended.
    """
    if not scene.settings:
        return site.start.branch(0 if scene.manual else site.start.last, apart=True), given(site.start.study)
    scene.settings = linked_settings(site.start.study, scene.settings)
    study = link.usable_study(scene, site.limits, type(site.start.study))
    if study == site.start.study:
        run = site.start.branch(0, apart=True)  # it may hold solves that took long
        run.study = study
        return run, given(study)
    try:
        return site.start.restarted(study, progress), given(study)
    except RuleError as error:  # the problem is sound, and its formula fails at the first step
        scene.complaints.append(str(error))
        sound = study.replace(**dict.fromkeys(("algorithm", "score", "marking", "profit", "keep_margin", "nodes")))
        return site.start.restarted(sound, progress), given(study)
    except InputError as error:
        scene.complaints.append(str(error))
    problem = {key: value for key, value in given(site.start.study).items() if key in keys.SECTIONS["problem"]}
    method = {key: value for key, value in given(study).items() if key not in keys.SECTIONS["problem"]}
    return site.start.restarted(of_same_kind(study, problem | method, site.limits), progress), given(study)


def _take_steps(run: AdaptiveRun, scene: Scene, last: int, progress: Progress) -> None:
    """Step the run up to `last`, with the scene's choices by hand."""
    while run.last < last:
        progress("Opening", run.last, last)
        choice, snapshot = scene.manual.get(run.last, []), run.snapshot(run.last)
        action, choice = (choice, []) if isinstance(choice, str) else (None, choice)
        if any(snapshot.role(index) in (None, "member") for index in choice):
            scene.complaints.append(f"'manual': the choice at step {run.last} is not in the margin there.")
            choice = []
        if not choice and not action and (obstacle := run.obstacle()):
            raise InputError(f"The run ends at step {run.last}. {obstacle.message}")
        run.step(progress, choice, action=action)


def at_stop(site: Site, name: str, number: int, progress: Progress) -> View:
    """Compute the view of a lesson's stop, with its text. Stops count from 1."""
    lesson = site.lessons.get(name)
    if lesson is None or not 1 <= number <= len(lesson.stops):
        raise InputError(f"This server has no lesson {quoted(name)} with a stop {number}.")
    scene = link.read({"v": str(link.FORMAT), **lesson.stops[number - 1].show}, site.meshes.get)
    scene.step = scene.step or 0
    view = realise(scene, site, progress)
    if scene.complaints:
        raise InputError(f"Stop {number} of {quoted(lesson.title)} cannot be shown. {scene.complaints[0]}")
    view.run.measure(progress)
    view.pins = tuple(pin_of(pin.run, _FROM_THE_LESSON) for pin in view.pins)
    for pin in view.pins:
        measure_rival(pin.run, by_total(view), progress)
    view.guide = lessons.guide(lesson, number, view)
    return view


def _show(store: Store, job: Job, view: View, **changes: Any) -> None:
    shown = {name: value for name, value in view.values().items() if name not in _VISITORS_OWN}
    # The visitor's own pins stay, and those that a lesson brought go with their stop.
    own = [pin for pin in store.pins if pin.remark != _FROM_THE_LESSON]
    store.update(job, **shown | {"pins": (*own, *view.pins)[-MOST_PINS:]} | changes)


def beside(store: Store, by: int) -> tuple[str, int] | None:
    """The lesson and number of the stop that is `by` stops from this one, or None. Each lesson leads to the next."""
    stops = [(name, n) for name, lesson in store.site.lessons.items() for n in range(1, len(lesson.stops) + 1)]
    place = stops.index((store.guide.lesson, store.guide.stop)) + by if store.guide else -1
    return stops[place] if 0 <= place < len(stops) else None


def turn(store: Store, by: int) -> None:
    """Open the stop that is `by` stops from this one, if there is one."""
    if stop := beside(store, by):
        open_stop(store, *stop)


def open_stop(store: Store, name: str, number: int) -> None:
    store.interrupt(everything=True, playing=False)
    store.start(lambda job: _show(store, job, at_stop(store.site, name, number, store.progress(job))))


def prepare_link(store: Store, arguments: Mapping[str, str]) -> Callable[[], None]:
    """Apply a link's theme and layout at once, and return a function that starts opening the rest."""
    scene = link.read(arguments, store.site.meshes.get)

    def work(job: Job) -> None:
        progress, stop = store.progress(job), None
        try:
            stop = at_stop(store.site, scene.lesson, scene.stop, progress) if scene.lesson else None
        except InputError as error:
            scene.complaints.append(str(error))
        view = stop if stop and not scene.settings else realise(scene, store.site, progress)
        if view.run.last <= _MOST_STEPS_MEASURED_FIRST:
            store.measure_briefly(job, view.run, 0.2)
        complaints = "\n".join(scene.complaints[:_MOST_COMPLAINTS])
        notice = Notice(f"Part of this link could not be used.\n{complaints}", refusal=True) if complaints else None
        _show(store, job, view, guide=stop and stop.guide, notice=notice)

    store.param.update(
        opening=True, welcome=False, **{name: scene.options[name] for name in _VISITORS_OWN if name in scene.options}
    )
    store.awaited = dict(arguments) if scene.lacks_mesh else None
    return store.interrupt if scene.lacks_mesh else lambda: store.start(work)
