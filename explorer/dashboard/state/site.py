"""What all tabs of one server share."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from explorer.base.cache import BoundedCache
from explorer.base.errors import LimitError
from explorer.base.limits import DEFAULT_LIMITS, MEGABYTE, Limits, from_environment
from explorer.dashboard.state import lessons
from explorer.dashboard.state.lessons import Lesson
from explorer.diffusion.mesh import Mesh
from explorer.runs.experiment import Experiment
from explorer.study.study import Study, given, limits_of

_FEWEST_FIRST_STEPS = 5


@dataclass(frozen=True)
class Site:
    """Meshes are kept by fingerprint, so that a link can find one again."""

    start: Experiment
    limits: Limits
    lessons: dict[str, Lesson]
    meshes: BoundedCache[Mesh] = field(default_factory=lambda: BoundedCache(256 * MEGABYTE))


def _first_run(limits: Limits) -> Experiment:
    """A small run that is about to take an envelope of several indices."""
    run = Experiment(Study(preset="plate", nodes="clenshaw-curtis", tolerance=1e-5, limits=limits), shared=True)
    with suppress(LimitError):
        while run.last < _FEWEST_FIRST_STEPS or len(run.records[-1].marked) == 1:
            run.step()
        run.measure()
    return run


def shared_copy(start: Experiment, limits: Limits) -> Experiment:
    """The same run under the server's limits, and untouched by what its owner does with it later."""
    on_vertices = start.problem.space.on_vertices
    solutions = {point: on_vertices(values) for point, values in start.model.hierarchy.values.items()}
    run = Experiment(start.study.replace(limits=limits), shared=True, solutions=solutions)
    for record in start.records[:-1]:
        run.step(choice=record.choice, manual=record.manual)
    return run


def make_site(start: Experiment | None = None, limits: Limits | None = None, folder: Path | None = None) -> Site:
    own = limits_of(start.study) if start else DEFAULT_LIMITS
    limits = limits or (from_environment() if own == DEFAULT_LIMITS else own)
    run = shared_copy(start, limits) if start else _first_run(limits)
    site = Site(run, limits, lessons.read_folder(lessons.BUILT_IN) | (lessons.read_folder(folder) if folder else {}))
    if run.study.mesh:
        mesh = given(run.study)["mesh"].mesh
        site.meshes.put(mesh.fingerprint, mesh)
    return site


@cache
def default_site() -> Site:
    return make_site()
