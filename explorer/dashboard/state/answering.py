"""The answers that a page has computed, and the steps at which it takes them."""

from explorer.analysis.answers.answer import Answer, likely_values
from explorer.base.types import Progress
from explorer.dashboard.state.view import View
from explorer.runs.run import AdaptiveRun
from explorer.study.base_study import given

_MOST_STEPS = 60


def goal_name(run: AdaptiveRun) -> str | None:
    return given(run.study).get("goal")


def shown_quantity(view: View) -> str:
    """The name of the quantity whose plots are on show."""
    names = view.run.study.quantities if view.run.model.problem else ["value"]
    return view.answer if view.answer in names else goal_name(view.run) or next(iter(names))


def history_steps(run: AdaptiveRun, last: int) -> list[int]:
    """The steps before `last` at which points × cells has doubled."""
    steps, size = list[int](), 0
    for n, record in enumerate(run.records[:last]):
        if (now := record.points * (record.cells or 1)) >= 2 * size:
            steps, size = [*steps, n], now
    return steps


def _subject(run: AdaptiveRun) -> tuple[object, ...]:
    """All that a step's answers depend on."""
    study, check = run.study, run.current.off_grid
    return run, study.names, len(check.probes) if check else tuple(study.quantities.items())


class KnownAnswers:
    """The answers of one run by step. The worker takes them, and any thread may read them without waiting."""

    def __init__(self) -> None:
        self._known: tuple[tuple[object, ...], dict[int, dict[str, Answer]]] = (), {}

    def of(self, run: AdaptiveRun) -> dict[int, dict[str, Answer]]:
        subject, by_step = self._known
        return by_step if subject == _subject(run) else {}

    def take(self, run: AdaptiveRun, n: int, progress: Progress) -> bool:
        """Compute the answers of step n, and return whether they are new."""
        if n in (known := self.of(run)):
            return False
        progress("Finding the answers", 0, 0)
        subject, answers = _subject(run), run.answers(n, progress)
        for answer in answers.values():
            likely_values(answer)  # so that drawing takes no time
        self._known = subject, dict([*known.items(), (n, answers)][-_MOST_STEPS:])
        return True
