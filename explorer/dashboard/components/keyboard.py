"""The keyboard shortcuts, and their help."""

from collections.abc import Callable
from functools import partial

from explorer.dashboard.components.widgets import table
from explorer.dashboard.state import scenes, transport
from explorer.dashboard.state.store import Store
from explorer.dashboard.tabs.candidates import ordered

HELP = "<h2>Keys</h2>" + table(
    "Keys",
    [
        ["→  ←", "Step, back"],
        ["Space", "Play or pause"],
        ["R", "Reset"],
        ["T", "Run to the tolerance"],
        ["Home  End", "First or last step so far"],
        ["J  K", "Select the next or previous candidate"],
        ["Esc", "Stop work; clear a notice, an enlarged plot or the selection"],
        ["1 … 8", "The tabs, from the left"],
        ["M  A", "Mesh, Answers"],
        ["S  P  D", "Slow motion, presentation, dark theme"],
        ["Page Down  Page Up", "Next or previous stop of a lesson, or step"],
    ],
)


def _escape(store: Store) -> None:
    if store.busy or store.opening:
        store.stop()
    elif store.notice:
        store.notice = None
    elif store.enlarged:
        store.enlarged = ""
    else:
        store.selected = None


def _show_tab(name: str) -> Callable[[Store], None]:
    return lambda store: store.param.update(tab=name)


def _show_numbered_tab(place: int, store: Store) -> None:
    tabs = list(store.options("tab").values())
    if place < len(tabs):
        store.tab = tabs[place]


ACTIONS: dict[str, Callable[[Store], None]] = {
    "arrowright": transport.step,
    "arrowleft": transport.back,
    " ": transport.toggle_play,
    "r": transport.reset,
    "t": transport.finish,
    "home": lambda store: transport.go_to(store, 0),
    "end": lambda store: transport.go_to(store, store.run.last),
    "j": lambda store: transport.browse(store, ordered(store), 1),
    "k": lambda store: transport.browse(store, ordered(store), -1),
    "escape": _escape,
    "s": lambda store: store.param.update(phase="solve" if store.phase == "off" else "off"),
    "p": lambda store: store.param.update(present=not store.present),
    "d": lambda store: store.param.update(dark=not store.dark),
    "pagedown": lambda store: scenes.turn(store, 1) if store.guide else transport.step(store),
    "pageup": lambda store: scenes.turn(store, -1) if store.guide else transport.back(store),
    **{str(place + 1): partial(_show_numbered_tab, place) for place in range(len(Store.param.tab.objects))},
    "m": _show_tab("mesh"),
    "a": _show_tab("answers"),
}
