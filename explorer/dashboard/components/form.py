"""The keys of a study as parameters for widgets, kept in step with the store's draft."""

from contextlib import suppress
from typing import Any

import param

from explorer.base.errors import InputError
from explorer.dashboard.state import editing
from explorer.dashboard.state.comparing import title
from explorer.dashboard.state.editing import NO_GOAL, OWN_EXPRESSIONS, OWN_MESH
from explorer.dashboard.state.store import Store
from explorer.study import keys
from explorer.study.base_study import keys_of, of_same_kind

# These stay empty unless they are given, and show their default as a hint.
OPTIONAL = (*keys.OF_PARAMETERS, *(key for key in keys.SECTIONS["stop"] if not keys.choices(key)))
_KEYS = [key for key in keys.KEYS if key != "mesh"]


def _field(key: str) -> param.Parameter:
    """The form's parameter for a key.

    A number is text here, so that ∞ can be typed and a refused value stays as typed.
    """
    source = keys.Keys.param[key]
    if keys.choices(key) or key == "goal":
        return param.Selector(objects={}, check_on_set=False, instantiate=True, label=source.label, doc=source.doc)
    return (param.Boolean if isinstance(source, param.Boolean) else param.String)(label=source.label, doc=source.doc)


class Form(param.parameterized_class("Fields", {key: _field(key) for key in _KEYS})):  # type: ignore[misc]
    """One parameter for each key. Setting one edits the store's draft."""

    def __init__(self, store: Store) -> None:
        super().__init__()
        self.store, self.filling = store, False
        self.fill()
        self.param.watch(self._change, _KEYS)

    def fill(self) -> None:
        """Set the parameters from the store's draft, without editing it in turn."""
        store, draft = self.store, self.store.draft
        self.study = store.run.study
        if store.refused:
            with suppress(InputError):
                self.study = of_same_kind(self.study, draft, store.site.limits)
        self.others = editing.chosen(draft, self.study)
        in_use = {key: getattr(self.study, key) for key in keys_of(self.study)} | self.others
        values: dict[str, Any] = {}
        for key in _KEYS:
            value = draft.get(key, None if key in OPTIONAL else in_use.get(key, keys.Keys.param[key].default))
            values[key] = keys.as_text(key, value) if isinstance(self.param[key], param.String) else value
        values["preset"] = values["preset"] or OWN_EXPRESSIONS
        values["domain"] = OWN_MESH if "mesh" in draft else values["domain"] or keys.Keys.param.domain.default
        values["goal"] = draft.get("goal", NO_GOAL)
        # A refused draft may have a goal that is none of its quantities.
        goals = {"No goal": NO_GOAL} | {
            f"“{name}”": name for name in (*editing.quantity_names(draft), values["goal"]) if name
        }
        mesh = draft.get("mesh") or store.uploaded_mesh
        extras = {"preset": {"Own expressions": OWN_EXPRESSIONS}, "domain": {mesh.name: OWN_MESH} if mesh else {}}
        self.filling = True
        try:
            for key in filter(keys.choices, _KEYS):
                options = {title(word): word for word in keys.choices(key)} | extras.get(key, {})
                if self.param[key].names != options:
                    self.param[key].objects = options
            if self.param.goal.names != goals:
                self.param.goal.objects = goals
            self.param.update(**values)
        finally:
            self.filling = False

    def _change(self, *events: Any) -> None:
        if not self.filling:
            for event in events:
                editing.change(self.store, event.name, event.new)
