"""The browser's Back and Forward, which move between the tabs, studies and stops that the visitor has been to."""

from urllib.parse import parse_qsl
from zlib import crc32

from explorer.dashboard.state import link, scenes
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import View
from explorer.study.base_study import plain

# Back leaves these as the visitor has set them.
_KEPT = ("dark", "present", "pin")


def place(view: View) -> str:
    """A name for the view's entry in the browser's history. Steps, selections and sliders make no new entry."""
    stop = f"{view.guide.lesson} {view.guide.stop}" if view.guide else ""
    settings = plain(view.run.study) | {"algorithm": view.run.study.algorithm}  # a link always names that
    return f"{view.tab} {stop} {crc32(repr(sorted(settings.items())).encode()):x}"


def revisit(store: Store, query: object) -> None:
    """Show the view of an earlier address. If it has the run on show, that is kept with all that it has computed."""
    wanted, shown = (
        {key: text for key, text in parse_qsl(str(address)) if not key.startswith(_KEPT)}
        for address in (query, link.write(store))
    )
    scene, now = (link.read(arguments, store.site.meshes.get) for arguments in (wanted, shown))
    options = scene.options.keys() | now.options.keys()
    differing = {key for key in wanted.keys() | shown.keys() if wanted.get(key) != shown.get(key)}
    same_run = differing <= {*options, "step", "last"} and scene.step is not None and scene.step <= store.run.last
    if same_run and not store.opening:
        defaults = {name: View.param[name].default for name in options}
        store.interrupt(playing=False, step=scene.step, **defaults | scene.options)
    else:
        store.interrupt(everything=True, playing=False)
        scenes.prepare_link(store, wanted)()
