"""The message of a refused setting, which moves to the field that can cure it."""

from typing import Any

import panel as pn

from explorer.dashboard.components.notices import alert
from explorer.dashboard.components.widgets import html
from explorer.dashboard.patches import Box


class Refusal:
    """Puts a message under one part of a layout, and marks a field as the one to change."""

    def __init__(self, layout: pn.Column) -> None:
        self._layout = layout
        self._shown: tuple[Box, pn.pane.HTML, Any] | None = None

    def clear(self) -> None:
        if self._shown:
            (parent, message, field), self._shown = self._shown, None
            parent.remove(message)
            if field is not None:
                field.css_classes = [name for name in field.css_classes if name != "invalid"]

    def show(self, text: str, under: Any, field: Any = None) -> None:
        self.clear()
        parent = self._parent(under)
        while "columns" in parent.css_classes:
            under, parent = parent, self._parent(parent)
        # It comes last and is moved by the style sheet. Inserting it would take the focus from the fields below.
        place = parent.objects.index(under)
        for number, part in enumerate(parent):
            part.styles = {"order": "2" if number > place else "0"}
        message = html("cure", alert(text), styles={"order": "1"})
        parent.append(message)
        if field is not None:
            field.css_classes = [*field.css_classes, "invalid"]
        self._shown = parent, message, field

    def _parent(self, part: Any) -> Box:
        return next(box for box in self._layout.select(Box) if any(child is part for child in box))
