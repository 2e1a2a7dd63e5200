"""Which board each tab shows."""

from collections.abc import Mapping

from explorer.dashboard.boards import compare, explore, inspect, solution, theory
from explorer.dashboard.charts import controls
from explorer.dashboard.charts.chart import Board
from explorer.dashboard.charts.drawing import Drawing, draw
from explorer.dashboard.charts.theme import theme_for
from explorer.dashboard.state.lessons import Lesson
from explorer.dashboard.state.view import View

# Columns and rows of the grids in the style sheet.
_GRIDS = {"four": (2, 2), "six": (3, 2), "inspect": (3.3, 2), "aside": (1.5, 2), "compare": (1.7, 1.8), "sheet": (1, 1)}
_BOARDS = {"explore": explore, "inspect": inspect, "solution": solution, "theory": theory, "compare": compare}


def board(view: View, lessons: Mapping[str, Lesson]) -> Board:
    if view.tab in _BOARDS:
        return _BOARDS[view.tab].board(view)
    tiles = [
        {"kind": "tile", "name": "lesson", "value": [lesson.name, 1], "label": lesson.title, "help": lesson.summary}
        | {"count": f"{len(lesson.stops)} stops"}
        for lesson in lessons.values()
    ]
    introduction = "Each stop sets the page up and asks a question. Page Down and Page Up move between stops."
    return Board(
        "sheet",
        sheet=[
            controls.text("Lessons", "heading"),
            controls.text(introduction, "muted"),
            controls.group("Lessons", tiles, "tiles"),
        ],
    )


def drawings(view: View, shown: Board) -> list[Drawing]:
    """The charts laid out for about the size that the browser will give them."""
    theme, result = theme_for(view.dark, view.present, view.room), []
    for place, chart in enumerate(shown.charts):
        columns, rows = (len(shown.charts) - 1, 2.4) if shown.layout == "compare" and place else _GRIDS[shown.layout]
        width = view.room[0] / columns - (40 if chart.y.kind == "hidden" else 85) * theme.scale
        height = (view.room[1] - 44 * bool(shown.toolbar)) / rows - (112 + 40 * bool(chart.footer)) * theme.scale
        result.append(draw(chart, theme, (max(width, 80), max(height, 60))))
    return result
