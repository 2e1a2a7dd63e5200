"""The sidebar: the study's settings, and files."""

from collections.abc import Callable, Iterable
from html import escape
from typing import Any

import panel as pn
import param

from explorer.adaptive.algorithms import FORMULA
from explorer.adaptive.formula import VARIABLES
from explorer.dashboard.components.files import Files
from explorer.dashboard.components.form import OPTIONAL, Form
from explorer.dashboard.components.parameter_table import ParameterTable
from explorer.dashboard.components.preview import Preview
from explorer.dashboard.components.refusal import Refusal
from explorer.dashboard.components.widgets import Select, Toggle, box, button, fold, html, widget
from explorer.dashboard.drafts.rows import COLUMNS
from explorer.dashboard.state import editing
from explorer.dashboard.state.store import Store
from explorer.diffusion import boundary
from explorer.diffusion.presets import KNOBS, PRESETS
from explorer.diffusion.quantities import FORMS
from explorer.mesh.region_names import variables
from explorer.parameters.distributions import OFFERED
from explorer.study import keys
from explorer.study.base_study import conflict_in, keys_of
from explorer.study.tables import TABLES

_ALGORITHM_HELP = {
    "residual": "The largest residual estimator in the margin wins.",
    "guignard-nobile": "The largest residual estimator per new point wins.",
    "gerstner-griebel": "The largest surplus in the reduced margin wins; finding it costs solves.",
    "smolyak": "No choice: whole levels, as a baseline.",
    "formula": "The largest value of your own formula wins.",
}
_TEXT_AREA_ROWS = {"modes": 4, "names": 3, "ranges": 3, "distributions": 3, "quantities": 3, "thresholds": 2}
_HINTS = {"names": "y1, y2, …", "ranges": "-1, 1", "distributions": "uniform"}
# The preview follows these keys while they are typed.
_LIVE = ("mean", "modes", "ranges", "dirichlet")
_OF_THE_DOMAIN = ("domain", "resolution", "merge_vertices")
_OF_MARKING = ("marking", "theta", "buffer", "profit", "keep_margin")
_KNOBS = ("parameters", *KNOBS)
# These are disabled as a whole where they make no sense.
_SWITCHED = ("buffer", "tolerance", "relative_tolerance", "profit", "keep_margin")
_MOST_REGIONS = 12


def _tag_names(kind: str, names: dict[str, int], tags: Iterable[int]) -> list[str]:
    """How an expression can name a mesh's regions or lines."""
    return [*variables(names), *(f"{kind}({tag})" for tag in sorted(tags))][:_MOST_REGIONS]


class Settings(pn.viewable.Viewer):
    undo = param.Action(lambda self: editing.undo(self.store), doc="Return to the settings of the run on screen.")
    edit_as_expressions = param.Action(
        lambda self: editing.change(self.store, "preset", editing.OWN_EXPRESSIONS), doc="Open this preset's formulas."
    )

    as_lists = param.Boolean(label="Edit as lists", doc="One text for each column, to paste many rows at once.")

    def __init__(self, store: Store, preview: Preview) -> None:
        super().__init__()
        self.store, self.form, self.files = store, Form(store), Files(store)
        self._widgets: dict[str, Any] = {}
        self._notes: dict[str, pn.pane.HTML] = {}
        self._refused = box("refused", html("", "These settings are not in use."), button(self.param.undo, "small"))
        self._spell_out = button(self.param.edit_as_expressions, "quiet")
        self._sources, self._score = box("stack"), box("stack")
        self._domain = self._fold("Domain and mesh", lambda: self._fields(*_OF_THE_DOMAIN))
        self._boundary = self._fold("Boundary", lambda: [*self._fields(*boundary.KEYS), self._note("dirichlet")])
        self._table: ParameterTable | None = None
        self._lists, self._was_own = box("stack", visible=False), False
        self._box = self._fold("Parameters", self._parameter_fields)
        self._quantities = self._fold(
            "Quantities and thresholds",
            lambda: [self._widget("quantities"), self._note("quantities"), self._widget("thresholds")],
        )
        problem = [
            *self._fields("preset"),
            box("columns", *map(self._widget, _KNOBS)),
            self._widget("form"),
            preview,
            self._spell_out,
            self._box,
            self._sources,
            self._domain,
            self._boundary,
            self._quantities,
        ]
        method = [
            *self._fields("algorithm"),
            self._score,
            *self._fields("nodes"),
            box("columns", self._widget("growth"), self._widget("p")),
            self._note("growth"),
            *self._fields("refine", "goal"),
            marking_fold := self._fold("Marking and buffer", lambda: self._fields(*_OF_MARKING)),
        ]
        self.layout = box(
            "side",
            self._refused,
            problem_fold := fold("Problem", lambda: problem, opened=True),
            method_fold := fold("Method", lambda: method, opened=True),
            stop_fold := self._fold("Stop", self._stop_fields, "section"),
            files_fold := fold("Files", self.files.widgets),
            attributes={"role": "region", "aria-label": "Settings"},
        )
        self._keys_in = {
            problem_fold: keys.SECTIONS["problem"],
            self._box: COLUMNS,
            self._domain: _OF_THE_DOMAIN,
            self._boundary: boundary.KEYS,
            self._quantities: TABLES,
            method_fold: keys.SECTIONS["method"],
            marking_fold: _OF_MARKING,
            stop_fold: keys.SECTIONS["stop"],
        }
        self._of_the_pde = problem_fold, files_fold
        self._of_a_function: pn.Card | None = None
        self._refusal = Refusal(self.layout)
        store.param.watch(self._refresh, ["draft", "refused", "run"])
        store.param.watch(self._show_refusal, "notice", precedence=1)
        self._refresh()

    def __panel__(self) -> pn.Column:
        return self.layout

    def _fold(self, title: str, make: Callable[[], list[Any]], classes: str = "section minor") -> pn.Card:
        """A collapsible section, whose widgets `make` builds when it is first opened."""

        def fill() -> list[Any]:
            made = make()
            self._update_widgets()
            return made

        return fold(title, fill, classes)

    def _parameter_fields(self) -> list[Any]:
        self._table = ParameterTable(self.store)
        switch = widget(Toggle, self.param.as_lists, "quiet")
        return [self._table.layout, self._lists, switch, html("help", escape(f"The distributions are {OFFERED}."))]

    def _function_fields(self) -> list[Any]:
        return [ParameterTable(self.store).layout, html("help", "These are set where the function is, in Python.")]

    @param.depends("as_lists", watch=True)
    def _switch_to_lists(self) -> None:
        assert self._table
        if not self._lists.objects:
            self._lists.objects = self._fields(*COLUMNS)
            self._update_widgets()
        self._lists.visible, self._table.layout.visible = self.as_lists, not self.as_lists
        self._show_refusal()

    def _show_refusal(self, *events: Any) -> None:
        """Put a refusal under the first field that can cure it, or else at the top."""
        self._refusal.clear()
        if (notice := self.store.notice) and (cure := notice.cure):
            places = filter(None, (self._place_of(key, cure.row) for key in cure.keys))
            self._refusal.show(notice.text, *next(places, (self._refused, None)))

    def _place_of(self, key: str, row: int | None) -> tuple[Any, Any] | None:
        """Unfold a key's field. Returns the part that a message stands under, and the field, if it is on show."""
        if key not in (*keys_of(self.form.study), editing.REGION):
            return None
        for section, used in self._keys_in.items():
            if key in used:
                section.collapsed = False
        if self._table and key == editing.REGION and self._table.region:
            return self._table.region.values, None
        if self._table and key in COLUMNS and not self.as_lists:
            return self._table.place_of(key, row)
        field = self._widgets.get(key)
        is_hidden = field is None or not field.visible or (field in self._sources and not self._sources.visible)
        return None if is_hidden else (field, field)

    def _stop_fields(self) -> list[Any]:
        counts = box("columns", self._widget("steps"), self._widget("solves"))
        return [*self._fields("relative_tolerance", "tolerance", "criterion"), counts]

    def _widget(self, key: str) -> Any:
        parameter = self.form.param[key]
        if isinstance(parameter, param.Selector):
            made = widget(Select, parameter)
        elif isinstance(parameter, param.Boolean):
            made = widget(pn.widgets.Checkbox, parameter)
        elif key in _TEXT_AREA_ROWS:
            made = widget(
                pn.widgets.TextAreaInput, parameter, rows=_TEXT_AREA_ROWS[key], max_length=10**7, resizable="height"
            )
        else:
            made = widget(
                pn.widgets.TextInput, parameter, "formula" if key in (*_LIVE, "score") else "", max_length=10**6
            )
        if key in _LIVE:
            made.param.watch(lambda event: self._on_typing(key, event.new), "value_input")
        self._widgets[key] = made
        return made

    def _on_typing(self, key: str, text: str) -> None:
        self.store.typing = None if self.form.filling or text == getattr(self.form, key) else (key, text)

    def _note(self, key: str) -> pn.pane.HTML:
        return self._notes.setdefault(key, html("help"))

    def _fields(self, *names: str) -> list[Any]:
        """Each key's widget, and under it a note where there can be something to say."""
        fields = []
        for key in names:
            fields.append(self._widget(key))
            if keys.choices(key) or key in _SWITCHED or isinstance(self.form.param[key], param.Boolean):
                fields.append(self._note(key))
        return fields

    def _remark(self, key: str) -> str:
        """The note under a key's widget, such as what the present choice means."""
        others, mesh = self.form.others, self.store.draft.get("mesh")
        if key == "preset":
            return PRESETS[others[key]].description if others[key] else "a₀ and the aₘ, written in x1 and x2."
        if key == "algorithm":
            return _ALGORITHM_HELP.get(others[key], "Your own estimator.")
        if key == "score":
            names = [name for name in VARIABLES if name != "residual" or self.store.run.model.residual]
            return f"Use {', '.join(f'{name} ({VARIABLES[name]})' for name in names)}, and the levels k1, k2, …"
        if key == "domain" and mesh:
            regions = _tag_names("region", mesh.mesh.names, mesh.mesh.regions)
            return f"{len(mesh.mesh.cells):,} triangles. Regions: {', '.join(regions) or 'none'}."
        if key == "dirichlet":
            lines = _tag_names("line", mesh.mesh.lines.names, mesh.mesh.lines.edges) if mesh else []
            sides = ["left", "right"] if self.form.domain == "interval" else ["left", "right", "bottom", "top"]
            return f"Parts of the boundary: {', '.join([*lines, *sides])}."
        if key == "quantities":
            return f"Offered are {', '.join(FORMS.values())}."
        # A checkbox has no tooltip.
        return self.form.param[key].doc if isinstance(self.form.param[key], param.Boolean) else ""

    def _refresh(self, *events: Any) -> None:
        """Bring the sidebar up to date with the store's draft."""
        for key in filter(keys.choices, self._widgets):
            self._widgets[key].disabled_options = []  # the new value may be among them
        self.form.fill()
        own = self.form.others["preset"] is None
        has_problem = bool(self.store.run.model.problem)
        if own and has_problem and not self._was_own:
            self._sources.objects = self._sources.objects or self._fields("mean", "source", "quantity")
            self._box.collapsed = False
        self._sources.visible = self._was_own = own and has_problem
        self._score.visible = self.form.others["algorithm"] == FORMULA
        if self._score.visible and not self._score.objects:
            self._score.objects = [self._widget("score"), self._note("score")]
        self._spell_out.visible, self._refused.visible = not own, self.store.refused
        if "mesh" in self.store.draft:
            self._domain.collapsed = False
        for section, used in (
            (self._boundary, boundary.KEYS),
            (self._box, ("distributions",)),
            (self._quantities, TABLES),
        ):
            if has_problem and self.store.draft.keys() & used:
                section.collapsed = False
        for section in self._of_the_pde:
            section.visible = has_problem
        if not has_problem and self._of_a_function is None:
            self._of_a_function = fold("Parameters", self._function_fields)
            self.layout.insert(1, self._of_a_function)
        if self._of_a_function is not None:
            self._of_a_function.visible = not has_problem
        self._update_widgets()

    def _update_widgets(self) -> None:
        """Hide the keys that do not apply, and disable the choices that make no sense, with the reason."""
        form, draft = self.form, self.store.draft
        preset = PRESETS.get(form.others["preset"])
        shown = {key: key in preset.knobs if preset else key == "parameters" and key in draft for key in _KNOBS}
        shown |= {"theta": form.marking in ("doerfler", "fraction"), "resolution": "mesh" not in draft}
        shown["merge_vertices"] = "mesh" in draft
        shown |= dict.fromkeys(("refine", "goal", "criterion"), bool(self.store.run.model.problem))
        for key, made in self._widgets.items():
            made.visible, reasons = shown.get(key, True), {}
            if keys.choices(key):
                reasons = {
                    word: why for word in keys.choices(key) if (why := conflict_in(form.study, key, word, form.others))
                }
                made.disabled_options = [word for word in reasons if word != made.value]
            elif key in _SWITCHED:
                reasons = {key: conflict_in(form.study, key, True, form.others)}
                made.disabled = bool(reasons[key])
            if key in OPTIONAL:
                made.placeholder = _HINTS.get(key) or keys.as_text(key, getattr(form.study, key)) or "no limit"
            if (note := self._notes.get(key)) is not None:
                text = " ".join(dict.fromkeys(filter(None, [self._remark(key), *reasons.values()])))
                note.param.update(object=escape(text), visible=bool(text) and made.visible)
