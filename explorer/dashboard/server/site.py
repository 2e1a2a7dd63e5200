"""What all tabs of one server share."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from explorer.base.errors import LimitError
from explorer.base.limits import DEFAULT_LIMITS, Limits, from_environment
from explorer.dashboard.lessons import lessons
from explorer.dashboard.lessons.lessons import Lesson
from explorer.dashboard.server.fair_share import FairShare
from explorer.dashboard.server.mesh_store import MeshStore
from explorer.runs.run import AdaptiveRun, begin
from explorer.study.base_study import limits_of
from explorer.study.study import Study, mesh_file

_FEWEST_FIRST_STEPS = 21


@dataclass(frozen=True)
class Site:
    """The run that every tab starts from, and the server's limits, lessons and stored meshes."""

    start: AdaptiveRun
    limits: Limits
    lessons: dict[str, Lesson]
    # Whether `start` is the built-in example, which a newcomer needs to have explained.
    is_example: bool
    meshes: MeshStore
    fair_share: FairShare = field(default_factory=FairShare)


def _first_run(limits: Limits) -> AdaptiveRun:
    """The built-in example.

    Its index set is sparse and uneven, each index costs one solve, and its next step marks an envelope of several
    indices.
    """
    run = begin(
        Study(preset="checkerboard", parameters=2, amplitude=0.8, resolution=16, tolerance=1e-5, limits=limits),
        shared=True,
    )
    with suppress(LimitError):
        while run.last < _FEWEST_FIRST_STEPS or len(run.records[-1].marked) == 1:
            run.step()
        run.measure()
    return run


def make_site(start: AdaptiveRun | None = None, limits: Limits | None = None, folder: Path | None = None) -> Site:
    """A site that opens on a copy of `start`, or on the built-in example. `folder` has further lessons."""
    own = limits_of(start.study) if start else DEFAULT_LIMITS
    limits = limits or (from_environment() if own == DEFAULT_LIMITS else own)
    run = start.shared_copy(limits) if start else _first_run(limits)
    known = lessons.read_folder(lessons.BUILT_IN) | (lessons.read_folder(folder) if folder else {})
    site = Site(run, limits, known, is_example=start is None, meshes=MeshStore(limits))
    if source := mesh_file(run.study):
        site.meshes.remember(source.mesh)
    return site


@cache
def default_site() -> Site:
    return make_site()
