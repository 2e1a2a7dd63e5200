"""The run in words: the status line, the decision of a step, and the captions of slow motion."""

from html import escape

import numpy as np

from explorer.adaptive.algorithms import ALGORITHMS
from explorer.adaptive.loop import ENLARGE, REFINE
from explorer.adaptive.marking import MARKINGS, TIE
from explorer.analysis.mesh_marking import FACTOR
from explorer.base.formatting import short
from explorer.plots.convergence import goal_tolerance
from explorer.plots.estimators import score_name
from explorer.plots.step_view import StepView
from explorer.runs.run import AdaptiveRun
from explorer.sparse.indices import Index


def counted(count: int, noun: str) -> str:
    """A count with its noun, as in "1 index" or "2 indices"."""
    return f"{count:,} {noun if count == 1 else 'indices' if noun == 'index' else noun + 's'}"


def status(step_view: StepView) -> str:
    """The step, its cost, and the figure that a tolerance applies to."""
    record = step_view.record
    parts = [f"step {step_view.step}", counted(record.solves, step_view.labels.solve)]
    if step_view.decision:
        parts.append(counted(record.cells, "cell"))
    return " · ".join(filter(None, [*parts, _criterion(step_view.run, step_view.step)]))


def _criterion(run: AdaptiveRun, step: int) -> str:
    """The study's criterion with its value. A costly one is not taken at every step, and then has its latest value."""
    criterion = run.study.criterion
    if criterion == "bound":
        if (bound := run.bound(step)) is not None:
            return f"bound {short(bound)}"
        estimate, name = run.records[step].estimate, "indicator sum" if run.method.reduced_margin else "estimate"
        return "" if estimate is None else f"{name} {short(estimate)}"
    if criterion == "sharp":
        known = run.sharp_bounds
        return f"sharp bound {short(known[step]) if step < len(known) else '…'}"
    taken = list(run.widths if criterion == "goal" else run.totals)
    if (n := max((n for n in taken if n <= step), default=None)) is None:
        return f"{criterion} …"
    when = "" if n == step else f" at step {n}"
    if criterion != "goal":
        name, total = run.total_figure(n)
        return f"{name} {short(total)}{when}"
    width, tolerance = run.widths[n].half_width, goal_tolerance(run, n)
    against = f" {'≤' if width <= tolerance else '>'} {short(tolerance)}" if tolerance else ""
    return f"goal ± {short(width)}{against}{when}"


def _new_points(step_view: StepView) -> int:
    return sum(map(step_view.run.model.rule.work, step_view.record.marked))


def _cost(step_view: StepView) -> str:
    """What the marked indices cost, in words."""
    snapshot, points = step_view.snapshot, _new_points(step_view)
    unsolved = [k for k in step_view.record.marked if not snapshot.is_solved(k)]
    solves = sum(map(step_view.run.model.rule.work, unsolved))
    if solves == points:
        return counted(solves, f"new {step_view.labels.solve}")
    return counted(points, "point") + (
        f" and {counted(solves, 'new ' + step_view.labels.solve)}" if solves else ", already solved"
    )


def _why(step_view: StepView, selected: Index) -> str:
    """Why k* was chosen, in words."""
    snapshot, marking, winner = step_view.snapshot, step_view.run.study.marking, step_view.label(selected)
    score, rivals = snapshot.score[snapshot.ledger.numbers[selected]], np.count_nonzero(snapshot.eta >= 0)
    if step_view.record.manual:
        return f"{winner} was marked by hand"
    if step_view.run.current.off_grid and score < snapshot.score.max() * (1 - TIE) and marking == "max":
        return f"The points off the grid show an error that the indicators miss, and {winner} is on the way to it"
    if marking not in MARKINGS:
        return f"The rule {marking} puts {winner} first"
    if rivals == 1:
        return f"{winner} is the only candidate, with {score_name(step_view)} {short(score)}"
    tie = " a tie" if np.count_nonzero(snapshot.score >= score * (1 - TIE)) > 1 else ""
    return f"{winner} wins{tie} with the largest {score_name(step_view)} of {rivals:,} candidates, {short(score)}"


def _decision(step_view: StepView) -> str:
    """What the step does next and why. For a refining run, this begins with the choice between the mesh and Λ."""
    record, decision = step_view.record, step_view.decision
    if not decision:
        return _choice(step_view)
    over = "more than" if decision.action == REFINE else "at most"
    space, parametric = short(decision.space_part), short(decision.parameter_part)
    whose = " of the goal's half-width" if step_view.run.model.dual else ""
    parts = f"mesh's part{whose}, {space}, is {over} {decision.factor:g} times the parameters', {parametric}"
    what = "the mesh is refined" if record.action == REFINE else "Λ grows"
    why = f"The {parts}, so {what}" if record.action == decision.action else f"By hand, {what}, although the {parts}"
    if record.action == ENLARGE:
        return f"{why}. {_choice(step_view)}"
    where = "all over" if step_view.run.study.refine == "uniform" else "in the fewest cells that hold half of that part"
    return f"{why}: {where}."


def _choice(step_view: StepView) -> str:
    """Which indices are marked and why."""
    record = step_view.record
    if record.selected is None:
        level = counted(len(record.marked), "index")
        return f"Smolyak chooses nothing: it takes the next total level, {level} for {_cost(step_view)}."
    why, others = _why(step_view, record.selected), [step_view.label(k) for k in record.marked if k != record.selected]
    if not others:
        return f"{why}; it joins Λ alone, for {_cost(step_view)}."
    brought = " and ".join(others) if len(others) <= 2 else counted(len(others), "index")
    source = (
        "its envelope brings" if step_view.run.study.marking == "max" or record.manual else "the marking also takes"
    )
    return f"{why}; {source} {brought}, for {_cost(step_view)} in all."


def _solving(step_view: StepView) -> str:
    record, before = step_view.record, step_view.before
    if step_view.step and not before:
        return (
            f"on the new mesh of {record.cells:,} cells, each of the grid's {record.points:,} points is solved again."
        )
    new = record.points - (before.points if before else 0)
    solved_ahead = before and before.solves - step_view.earlier_solves > before.points
    how = "were solved for their indicators already" if solved_ahead else "take one solve each"
    return f"the grid's newest points, {new:,} of {record.points:,}, {how}; the surrogate interpolates them all."


def _estimating(step_view: StepView) -> str:
    record = step_view.record
    if record.estimate is None:
        return "on these nodes Smolyak has nothing to estimate."
    extra = record.solves - max(
        step_view.earlier_solves + record.points, step_view.before.solves if step_view.before else 0
    )
    price = f"for {counted(extra, 'more solve')}" if extra else "with no solve"
    candidates = counted(int(np.count_nonzero(step_view.snapshot.eta >= 0)), "candidate")
    sizes = f"the largest is {short(record.largest)} and the sum {short(record.estimate)}"
    if step_view.run.method.gauge:  # the sum of a formula's scores means nothing
        sizes = f"the largest is {short(record.eta_largest)}"
    found = f"η is found for {candidates} {price}; {sizes}."
    if not (total := step_view.decision):
        return found
    return f"{found} The mesh's part is {short(total.space_part)}, and the parameters' {short(total.parameter_part)}."


def _enlarging(step_view: StepView) -> str:
    record, members = step_view.record, int(step_view.snapshot.member.sum())
    return (
        f"Λ grows from {members:,} to {members + len(record.marked):,} indices, "
        f"and the grid from {record.points:,} to {record.points + _new_points(step_view):,} points."
    )


def caption(step_view: StepView) -> str:
    """The sentence on this step, or on its phase in slow motion. It stands under the Play and Step buttons."""
    if step_view.phase == "off":
        return _decision(step_view)
    if step_view.phase == "enlarge" and step_view.record.action == REFINE:
        return (
            "Refine: the marked cells are split, and as many neighbours as keep the mesh conforming. Λ stays as it is."
        )
    tell = {"solve": _solving, "estimate": _estimating, "mark": _decision, "enlarge": _enlarging}[step_view.phase]
    return f"{step_view.phase.capitalize()}: {tell(step_view)}"


def pseudocode(step_view: StepView) -> list[str]:
    """The algorithm as one line of HTML, with formulas, for each phase."""
    study, method = step_view.run.study, step_view.run.method
    estimator = r"\|\Delta_k u\|" if method.reduced_margin else r"\|\Delta_k(a\nabla u_n)\|"
    if has_goal := bool(step_view.run.model.dual):
        both = r"\|(\Delta_k(a\nabla u_n), w\,\Delta_k(a\nabla z_n))\|"
        estimator = r"\|\Delta_k Q(u)\|" if method.reduced_margin else both
    own = rf"\(\eta(k) \gets\) {escape(study.score or 'your own')}"
    estimate = rf"\(\eta(k) \gets {estimator}\)" if study.algorithm in ALGORITHMS else own
    score = r"\Sigma\eta / \Sigma W" if method.profits else r"\eta"
    if study.algorithm == "smolyak":
        mark = "mark the next total level"
    elif study.marking == "max":
        mark = rf"k* has the largest \({score}\); mark its envelope"
    else:
        mark = f"mark the envelopes chosen by {escape(study.marking)}"
    lines = [
        r"\(u_n \gets\) interpolate \(u\) on \(\Lambda_n\)",
        f"{estimate} on the {'reduced margin' if method.reduced_margin else 'margin'}",
        mark,
        r"\(\Lambda_{n+1} \gets \Lambda_n \cup {}\) marked",
    ]
    if step_view.decision:
        lines[1] += r"; the parts \(s\) and \(r\) of the " + ("goal's half-width" if has_goal else "total bound")
        lines[2] = rf"if \(\|s\| > {FACTOR:g}\,\|r\|\), mark cells; else {lines[2]}"
        lines[3] = f"split the marked cells, or {lines[3]}"
    return lines
