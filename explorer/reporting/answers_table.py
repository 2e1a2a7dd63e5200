"""A report's answers as a table for the terminal."""

from typing import Any

from explorer.analysis.answers.figure import Figure

_MOST_SOBOL_ROWS = 5
_BOUNDED = "A bounded interval holds for the PDE's own solution, up to quadrature and sampling."


def answer_lines(data: dict[str, Any]) -> list[str]:
    """Notes first, so that the lines end in the answers."""
    answers = data["answers"]
    notes = [_BOUNDED] if any(answer["kind"] == "bounded" for answer in answers.values()) else []
    notes += [f"{name}: {answer['note']}" for name, answer in answers.items() if answer["note"]]
    return [*notes, "", *_aligned(_sobol_rows(answers, data["names"])), "", *_aligned(_answer_rows(answers))]


def _printed(entry: dict[str, Any]) -> str:
    return str(Figure(**entry))


def _sobol_rows(answers: dict[str, Any], names: list[str]) -> list[list[str]]:
    """For the parameters that matter most to any quantity."""
    totals = [answer["sobol_total"] for answer in answers.values()]
    order = sorted(range(len(names)), key=lambda m: -max(total[m]["value"] for total in totals))[:_MOST_SOBOL_ROWS]
    rows = [[name, *(_printed(total[m]) for m in order)] for name, total in zip(answers, totals)]
    title = "Total Sobol index" + (f" (top {len(order)} of {len(names)})" if len(order) < len(names) else "")
    return [[title, *(names[m] for m in order)], *rows]


def _answer_rows(answers: dict[str, Any]) -> list[list[str]]:
    has_thresholds = any("threshold" in answer for answer in answers.values())
    rows = [["Answer", "mean", "std", "5% quantile", "95% quantile", "interval", *["probability"] * has_thresholds]]
    for name, answer in answers.items():
        figures = answer["mean"], answer["std"], answer["quantiles"]["0.05"], answer["quantiles"]["0.95"]
        rows.append([name, *map(_printed, figures), "none" if answer["mean"]["low"] is None else answer["kind"]])
        if "threshold" in answer:
            rows[-1].append(f"{_printed(answer['probability_above'])} above {answer['threshold']:.12g}")
    return rows


def _aligned(rows: list[list[str]]) -> list[str]:
    widths = [max(len(row[column]) for row in rows if column < len(row)) for column in range(len(rows[0]))]
    return ["   ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]
