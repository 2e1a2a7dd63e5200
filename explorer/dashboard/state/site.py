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
from explorer.runs.course import AnyRun, Course, begin
from explorer.study.study import Study, given, limits_of

_FEWEST_FIRST_STEPS = 5


@dataclass(frozen=True)
class Site:
    """Meshes are kept by fingerprint, so that a link can find one again."""

    start: AnyRun
    limits: Limits
    lessons: dict[str, Lesson]
    meshes: BoundedCache[Mesh] = field(default_factory=lambda: BoundedCache(256 * MEGABYTE))


def _first_run(limits: Limits) -> Course:
    """A small run that is about to take an envelope of several indices."""
    run = begin(Study(preset="plate", nodes="clenshaw-curtis", tolerance=1e-5, limits=limits), shared=True)
    with suppress(LimitError):
        while run.last < _FEWEST_FIRST_STEPS or len(run.records[-1].marked) == 1:
            run.step()
        run.measure()
    return run


def make_site(start: AnyRun | None = None, limits: Limits | None = None, folder: Path | None = None) -> Site:
    own = limits_of(start.study) if start else DEFAULT_LIMITS
    limits = limits or (from_environment() if own == DEFAULT_LIMITS else own)
    run = start.shared_copy(limits) if start else _first_run(limits)
    site = Site(run, limits, lessons.read_folder(lessons.BUILT_IN) | (lessons.read_folder(folder) if folder else {}))
    if run.study.mesh:
        mesh = given(run.study)["mesh"].mesh
        site.meshes.put(mesh.fingerprint, mesh)
    return site


@cache
def default_site() -> Site:
    return make_site()
