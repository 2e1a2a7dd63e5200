"""The tables and sentences of the Compare tab."""

import math
from html import escape

import numpy as np

from explorer.analysis.mean_race import SCRAMBLES
from explorer.base.formatting import short
from explorer.dashboard.components.widgets import table
from explorer.dashboard.state import link
from explorer.dashboard.state.view import Pin, View
from explorer.dashboard.text.narration import counted
from explorer.plots.convergence import compared_by, main_curve, measured_rate, rate_text
from explorer.plots.difference import Difference, first_difference
from explorer.plots.step_view import StepView
from explorer.sparse.indices import Index

_MOST_DIGITS = 12


def _notes(view: View, *notes: str) -> str:
    """These notes, after a warning about whatever a reload would lose."""
    lost = ""
    if len(link.write(view)) > link.LONGEST:
        lost = "This study is too long for a link, so a reload would lose it, with any pins and race."
    elif numbers := link.pins_left_out(view):
        which = f"{'pins' if numbers[1:] else 'pin'} {', '.join(map(str, numbers))}"
        lost = f"The link has no room for {which}, which a reload would lose."
    warning = f'<p class="failing">{lost}</p>' if lost else ""
    return warning + "".join(f'<p class="muted">{escape(note)}</p>' for note in notes)


def run_table(view: View, entries: list[Pin], step_views: list[StepView]) -> str:
    rows: list[list[str]] = []
    figure, cost = compared_by([pin.run for pin in entries]), view.cost
    for pin, step_view in zip(entries, step_views):
        record, parting = step_view.record, first_difference(entries[0].run, pin.run)
        differs = "not yet" if parting is None else f"step {parting}"
        curve = main_curve(pin.run, figure)
        error = short(curve[record.n] if record.n < len(curve) and np.isfinite(curve[record.n]) else None)
        slope = rate_text(measured_rate(pin.run, cost, figure, pin.run.last), cost).removesuffix(" a step")
        rows.append([pin.label, f"{record.solves:,}", f"{record.points:,}", error, slope, differs if rows else "–"])
    note = "Runs share solves, but each is charged its own. A run differs once its index set is not that of the first."
    if step_views[0].parameters > 2:
        note += " Below, a column is an index that is not shared, and a bar's height its level."
    note = note if len(entries) > 1 else "Pin this run and change a setting, or start a race."
    return table("Runs", rows, ("Run", "solves", "points", figure, "slope", "differs at")) + _notes(view, note)


def parting_sentence(difference: Difference, against: str) -> str:
    """Where a run left another's path, and what each took there. `against` is "", or " from" and the other's name."""
    if difference.parting is None:
        return f"Has not parted{against}."

    def named(indices: list[Index]) -> str:
        return (
            " and ".join(map(difference.step_view.label, indices))
            if len(indices) <= 2
            else counted(len(indices), "index")
        )

    taken, passed_over = difference.taken, difference.passed_over
    if taken and passed_over:
        how = f"taking {named(taken)} for {named(passed_over)}"
    else:
        how = f"taking {named(taken)} too" if taken else f"leaving out {named(passed_over)}"
    same = "" if difference.own or difference.lacking else " The same set again now."
    return f"Parted{against} at step {difference.parting}, {how}.{same}"


def _to_its_error(value: float, error: float) -> str:
    """A value with two digits more than its error leaves standing."""
    digits = math.ceil(math.log10(abs(value) / error)) + 2 if value and error else _MOST_DIGITS
    return f"{value:.{min(max(digits, 2), _MOST_DIGITS)}g}"


def mean_table(view: View, budget: int) -> str:
    """Each method's mean and its error within `budget` solves, and what those errors are."""
    race, rows = view.race.means, []
    for name, curve in race.curves.items():
        solves, mean, error = (column[curve.within(budget)] for column in (curve.solves, curve.means, curve.errors))
        rows.append([name, f"{solves:,}", _to_its_error(mean, error), short(error)])
    reference = race.reference
    source = (
        "all the scrambles together"
        if reference.sampled
        else f"the first method after {counted(reference.solves, 'solve')}"
    )
    notes = (
        f"Collocation's error is its distance to a reference, {_to_its_error(reference.value, reference.uncertainty)}, "
        f"from {source}. An error below the dotted level is luck.",
        "A sampling method has the mean of one draw, and its typical error: σ/√N for Monte Carlo, and for "
        f"quasi-Monte Carlo the spread of {SCRAMBLES} scrambled Sobol sequences, at powers of two. Both are sampled.",
        f"All solve on the study's {'first ' * bool(view.run.refinement)}mesh, whose own error is not counted.",
    )
    return table("Means", rows, ("Method", "solves", "mean", "error")) + _notes(view, *notes)
