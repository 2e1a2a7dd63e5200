"""The run in words: the status line, the decision of a step, and the captions of slow motion."""

import numpy as np

from explorer.adaptive.algorithms import ALGORITHMS
from explorer.adaptive.marking import MARKINGS, TIE
from explorer.dashboard.state.view import View
from explorer.runs.report import short
from explorer.sparse.indices import Index


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun if count == 1 else 'indices' if noun == 'index' else noun + 's'}"


def status(view: View) -> str:
    record, bound = view.record, view.run.bound(view.step)
    parts = [f"step {view.step}", counted(record.solves, "solve")]
    if bound is not None:
        parts.append(f"bound {short(bound)}")
    elif record.estimate is not None:
        parts.append(
            f"{'indicator sum' if view.run.loop.method.reduced_margin else 'estimate'} {short(record.estimate)}"
        )
    return " · ".join(parts)


def score_name(view: View) -> str:
    method = view.run.loop.method
    return "profit" if method.profits else "indicator" if method.reduced_margin else "estimator"


def _new_points(view: View) -> int:
    return sum(map(view.run.model.rule.work, view.record.marked))


def _cost(view: View) -> str:
    snapshot, points = view.snapshot, _new_points(view)
    unpaid = [k for k in view.record.marked if not snapshot.is_solved(k)]
    solves = sum(map(view.run.model.rule.work, unpaid))
    if solves == points:
        return counted(solves, "new solve")
    return counted(points, "point") + (f" and {counted(solves, 'new solve')}" if solves else ", already solved")


def _why(view: View, selected: Index) -> str:
    snapshot, marking, winner = view.snapshot, view.run.study.marking, view.label(selected)
    score, rivals = snapshot.score[snapshot.ledger.numbers[selected]], np.count_nonzero(snapshot.eta >= 0)
    if view.record.manual:
        return f"{winner} was marked by hand"
    if marking not in MARKINGS:
        return f"The rule {marking} puts {winner} first"
    if rivals == 1:
        return f"{winner} is the only candidate, with {score_name(view)} {short(score)}"
    tie = " a tie" if np.count_nonzero(snapshot.score >= score * (1 - TIE)) > 1 else ""
    return f"{winner} wins{tie} with the largest {score_name(view)} of {rivals:,} candidates, {short(score)}"


def _decision(view: View) -> str:
    record = view.record
    if record.selected is None:
        level = counted(len(record.marked), "index")
        return f"Smolyak chooses nothing: it takes the next total level, {level} for {_cost(view)}."
    why, others = _why(view, record.selected), [view.label(k) for k in record.marked if k != record.selected]
    if not others:
        return f"{why}; it joins Λ alone, for {_cost(view)}."
    brought = " and ".join(others) if len(others) <= 2 else counted(len(others), "index")
    source = "its envelope brings" if view.run.study.marking == "max" or record.manual else "the marking also takes"
    return f"{why}; {source} {brought}, for {_cost(view)} in all."


def _solving(view: View) -> str:
    record, before = view.record, view.run.records[view.step - 1] if view.step else None
    new = record.points - (before.points if before else 0)
    paid = before and before.solves > before.points
    how = "were solved for their indicators already" if paid else "take one solve each"
    return f"the grid's newest points, {new:,} of {record.points:,}, {how}; the surrogate interpolates them all."


def _estimating(view: View) -> str:
    record = view.record
    if record.estimate is None:
        return "on these nodes Smolyak has nothing to estimate."
    extra = record.solves - max(record.points, view.run.records[view.step - 1].solves if view.step else 1)
    price = f"for {counted(extra, 'more solve')}" if extra else "with no solve"
    candidates = counted(int(np.count_nonzero(view.snapshot.eta >= 0)), "candidate")
    sizes = f"the largest is {short(record.largest)} and the sum {short(record.estimate)}"
    return f"η is found for {candidates} {price}; {sizes}."


def _enlarging(view: View) -> str:
    record, members = view.record, int(view.snapshot.member.sum())
    return (
        f"Λ grows from {members:,} to {members + len(record.marked):,} indices, "
        f"and the grid from {record.points:,} to {record.points + _new_points(view):,} points."
    )


def caption(view: View) -> str:
    """The sentence under the transport."""
    if view.phase == "off":
        return _decision(view)
    tell = {"solve": _solving, "estimate": _estimating, "mark": _decision, "enlarge": _enlarging}[view.phase]
    return f"{view.phase.capitalize()}: {tell(view)}"


def pseudocode(view: View) -> list[str]:
    """One line for each phase."""
    study, method = view.run.study, view.run.loop.method
    formula = (
        "‖Δₖu‖" if method.reduced_margin else "‖Δₖ(a∇uₙ)‖" if study.algorithm in ALGORITHMS else f"{study.algorithm}(k)"
    )
    mark = f"k* ← argmax {'Ση/ΣW' if method.profits else 'η'}; mark its envelope"
    if study.marking != "max":
        mark = f"mark the envelopes chosen by {study.marking}"
    return [
        "uₙ ← interpolate u on Λₙ",
        f"η(k) ← {formula} on the {'reduced ' * method.reduced_margin}margin",
        "mark the next total level" if study.algorithm == "smolyak" else mark,
        "Λₙ₊₁ ← Λₙ ∪ marked",
    ]
