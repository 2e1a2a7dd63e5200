"""The top of the page: the playback controls, the sentence that describes the step, and the tabs."""

from html import escape

import panel as pn
import param

from explorer.dashboard.components.widgets import Toggle, box, button, html, segments, typeset, widget
from explorer.dashboard.state import transport
from explorer.dashboard.state.store import Store
from explorer.dashboard.text import narration
from explorer.dashboard.text.terms import announced

_BRAND = r"""<h1>Collocation Explorer</h1>
<p class="equation{}">\({}\)</p>
<p class="muted">After Eigel, Ernst, Sprungk and Tamellini.</p>"""


class Header(pn.viewable.Viewer):
    reset = param.Action(lambda self: transport.reset(self.store), doc="Start again from step 0 (R)")
    back = param.Action(lambda self: transport.back(self.store), doc="One step back (←)")
    step = param.Action(lambda self: transport.step(self.store), doc="One step on (→)")
    play = param.Action(lambda self: transport.toggle_play(self.store))
    finish = param.Action(lambda self: transport.finish(self.store), doc="Run until the rule under Stop is met (T)")
    stop = param.Action(lambda self: self.store.stop(), doc="End this work (Esc)")
    slow_motion = param.Boolean(doc="Show each step in four phases (S)")
    settings = param.Boolean(True, doc="Show the settings, or give their room to the plots")
    link = param.Event(doc="Copy a link to this view")
    keys = param.Boolean(doc="Keyboard shortcuts")

    store = param.ClassSelector(class_=Store, instantiate=False)

    def __init__(self, store: Store, with_link: bool) -> None:
        self._status, self._caption, self._progress = html("status"), html("caption"), html("work")
        self._brand = html("brand")
        super().__init__(store=store, slow_motion=store.phase != "off")
        self._play, self._finish = button(self.param.play, "icon play"), button(self.param.finish, "icon finish")
        self._slider = widget(pn.widgets.IntSlider, store.param.step, "slider history", end=max(store.run.last, 1))
        self._stop = button(self.param.stop, "small stop")
        moves = [button(self.param[name], f"icon {name}") for name in ("reset", "back", "step")]
        speed = widget(pn.widgets.Select, store.param.speed, "bare speed")
        toggles = (self.param.slow_motion, store.param.present, store.param.dark, self.param.keys)
        options = [widget(Toggle, parameter, "plain") for parameter in toggles]
        if with_link:
            options.insert(3, button(self.param.link, "plain link"))
        folder = widget(Toggle, self.param.settings, "folder")
        self.rows = [
            self._brand,
            box("transport", folder, *moves, self._play, speed, self._finish, self._slider, self._status),
            self._caption,
            box("nav", segments(store.param.tab, "tabs"), box("busy", self._progress, self._stop), *options),
        ]
        self._show_equation()
        self._show_step()
        self._show_playing()
        self._show_progress()

    def __panel__(self) -> pn.Column:
        return box("header", *self.rows)

    @param.depends("store.run", watch=True)
    def _show_equation(self) -> None:
        equation = self.store.run.model.labels.equation
        self._brand.object = typeset(_BRAND.format(" long" * (r"\exp" in equation), equation))

    @param.depends(
        "store.run", "store.revision", "store.step", "store.phase", "store.opening", "store.awaited", watch=True
    )
    def _show_step(self) -> None:
        store, study = self.store, self.store.run.study
        if store.opening:
            self._status.object = "" if store.awaited else "opening…"
        else:
            self._status.object = narration.status(store.step_view) + self._verdict()
        self._caption.object = "" if store.opening else announced(narration.caption(store.step_view))
        self._slider.param.update(end=max(store.run.last, 1), disabled=not store.run.last)
        self._finish.label = "To tolerance" if study.tolerance or study.relative_tolerance else "To the end"
        self.slow_motion = store.phase != "off"

    def _verdict(self) -> str:
        """From the step at which the tolerance is met, a badge says so. Its tooltip has the reason."""
        step, reason = self.store.measuring.verdicts.met(self.store.run) or (None, "")
        if step is None or step > self.store.step:
            return ""
        when = "" if step == self.store.step else f" at step {step}"
        return f' <abbr class="met" title="{escape(reason)}">✓ tolerance met{when}</abbr>'

    @param.depends("slow_motion", watch=True)
    def _set_phase(self) -> None:
        if self.slow_motion != (self.store.phase != "off"):
            self.store.phase = "solve" if self.slow_motion else "off"

    @param.depends("store.playing", watch=True)
    def _show_playing(self) -> None:
        """Switch between Play and Pause. CSS picks the icon by the tooltip, since a new class would cost a layout."""
        name = "Pause" if self.store.playing else "Play"
        self._play.param.update(label=name, description=f"{name} (Space)")

    @param.depends("store.busy", "store.opening", "store.awaited", watch=True)
    def _show_progress(self) -> None:
        """Show the progress bar. CSS hides Stop while it is disabled, since changing `visible` would cost a layout."""
        what, done, total = self.store.busy or ("Opening", 0, 0)
        self._stop.disabled = not (self.store.busy or (self.store.opening and not self.store.awaited))
        bar = f"<progress {f'value={done / total:.2f}' if total else ''}></progress>"
        self._progress.object = "" if self._stop.disabled else f"<span>{escape(what)}</span>{bar}"
