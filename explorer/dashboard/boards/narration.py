"""The run in words: the status line, the decision of a step, and the captions of slow motion."""

import numpy as np

from explorer.adaptive.algorithms import ALGORITHMS
from explorer.adaptive.marking import MARKINGS
from explorer.dashboard.state.view import View
from explorer.study.report import short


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


def _cost(view: View) -> str:
    snapshot, work = view.snapshot, view.run.model.rule.work
    points = sum(map(work, view.record.marked))
    solves = sum(work(k) for k in view.record.marked if not snapshot.solved[snapshot.ledger.numbers[k]])
    return (
        counted(solves, "new solve")
        if solves == points
        else f"{counted(points, 'point')}" + ", already solved" * (not solves)
    )


def decision(view: View) -> str:
    record, study, snapshot = view.record, view.run.study, view.snapshot
    if record.selected is None:
        return f"Smolyak chooses nothing: it takes the next total level, {counted(len(record.marked), 'index')} for {_cost(view)}."
    winner, score = view.label(record.selected), snapshot.score[snapshot.ledger.numbers[record.selected]]
    name, rivals = score_name(view), np.count_nonzero(snapshot.eta >= 0)
    if record.manual:
        why = f"{winner} was marked by hand"
    elif study.marking not in MARKINGS:
        why = f"The rule {study.marking} puts {winner} first"
    else:
        tied = np.count_nonzero(snapshot.score >= score * (1 - 1e-9)) > 1
        among = f"the largest {name} of {rivals:,} candidates" if rivals > 1 else f"the only candidate, with {name}"
        why = (
            f"{winner} wins{' a tie' * bool(tied)} with {among}, {short(score)}"
            if rivals > 1
            else f"{winner} is {among} {short(score)}"
        )
    others = [view.label(index) for index in record.marked if index != record.selected]
    if not others:
        return f"{why}; it joins Λ alone, for {_cost(view)}."
    brought = " and ".join(others) if len(others) <= 2 else counted(len(others), "index")
    source = "its envelope brings" if study.marking == "max" or record.manual else "the marking also takes"
    return f"{why}; {source} {brought}, for {_cost(view)} in all."


def caption(view: View) -> str:
    """The sentence under the transport."""
    record, run, n = view.record, view.run, view.step
    before = run.records[n - 1] if n else None
    if view.phase == "solve":
        new = record.points - (before.points if before else 0)
        how = (
            "were solved for their indicators already"
            if before and before.solves > before.points
            else "need one solve each"
        )
        return f"Solve: the grid's newest points, {new:,} of {record.points:,}, {how}; interpolating them gives u at step {n}."
    if view.phase == "estimate":
        if record.estimate is None:
            return "Estimate: on these nodes Smolyak has nothing to estimate."
        extra = record.solves - (max(before.solves, record.points) if before else 1)
        price = f"for {counted(extra, 'more solve')}" if extra else "with no solve"
        candidates = counted(int(np.count_nonzero(view.snapshot.eta >= 0)), "candidate")
        return f"Estimate: η is found for {candidates} {price}; the largest is {short(record.largest)} and the sum {short(record.estimate)}."
    if view.phase == "enlarge":
        members, work = int(view.snapshot.member.sum()), sum(map(run.model.rule.work, record.marked))
        return (
            f"Enlarge: Λ grows from {members:,} to {members + len(record.marked):,} indices, "
            f"and the grid from {record.points:,} to {record.points + work:,} points."
        )
    return "Mark: " * (view.phase == "mark") + decision(view)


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
