"""What each message from the browser does. Any value may arrive, so each is checked like a key of a file."""

import base64
from collections.abc import Callable
from functools import partial
from typing import Any

from explorer.base.errors import InputError, quoted
from explorer.base.limits import MEGABYTE
from explorer.dashboard.boards import candidates
from explorer.dashboard.boards.lattice import plane_of
from explorer.dashboard.charts.drawing import Drawing
from explorer.dashboard.export import downloads
from explorer.dashboard.state import comparing, editing, link, scenes, transport, uploads
from explorer.dashboard.state.store import Store
from explorer.dashboard.state.view import COLUMNS, SPEEDS, Race, read_option
from explorer.dashboard.state.worker import Job
from explorer.study import keys, values


class Actions:
    """`drawing_named` finds a chart that is on screen."""

    def __init__(self, store: Store, drawing_named: Callable[[str], Drawing | None] = lambda name: None) -> None:
        self._store, self._drawing_named = store, drawing_named
        self._upload = bytearray()
        self._plain: dict[str, Callable[[Store], None]] = {
            "reset": transport.reset,
            "back": transport.back,
            "step": transport.step,
            "play": transport.toggle_play,
            "finish": transport.finish,
            "stop": Store.stop,
            "undo": editing.undo,
        }
        self._with_value: dict[str, Callable[[Any], None]] = {
            "seek": lambda step: transport.seek(store, values.whole("step", step)),
            "speed": lambda speed: store.update(speed=SPEEDS[SPEEDS.index(speed)]),
            "slow": lambda on: store.update(phase="solve" if values.truth("slow", on) else "off"),
            "dismiss": lambda _: store.update(notice=None),
            "room": self._resize,
            "select": lambda text: store.update(selected=None if text is None else link.read_index("select", text)),
            "browse": self._browse,
            "mark": lambda text: transport.mark_by_hand(store, link.read_index("mark", text)),
            "audit": lambda everything: transport.audit(store, values.truth("audit", everything)),
            "across": partial(self._turn, 0),
            "up": partial(self._turn, 1),
            "follow": self._follow,
            "sort": self._sort,
            "page": lambda page: store.update(table_page=max(values.whole("page", page), 0)),
            "mode": lambda m: store.update(mode=self._direction(m)),
            "point": self._move_to_point,
            "pin": lambda _: store.start(self._pin),
            "unpin": lambda _: store.interrupt(pins=(), race=None, budget=None, earlier=None),
            "race": self._race,
            "budget": lambda budget: store.update(budget=max(values.whole("budget", budget), 0)),
            "lesson": self._lesson,
            "leave": lambda _: store.update(guide=None),
            "upload": self._receive,
            "download": lambda kind: downloads.run_file(store, values.choice("download", kind, downloads.KINDS)),
            "tap": self._tap,
            "picture": self._picture,
        }
        self._with_key: dict[str, Callable[[str, Any], None]] = {
            "set": lambda key, value: editing.change(store, key, value),
            "type": lambda key, text: store.update(typing=(keys.key_named(key), str(text))),
            "view": lambda name, value: store.update(**{name: read_option(name, value)}),
            "y": lambda m, value: self._set_y({**store.view.point, self._direction(m): value}),
        }

    def perform(self, name: str, value: Any = None) -> None:
        prefix, _, key = name.partition(":")
        try:
            if name in self._plain:
                self._plain[name](self._store)
            elif key:
                self._with_key[prefix](key, value)
            else:
                self._with_value[name](value)
        except InputError as error:
            self._store.tell(str(error), refusal=True)
        except (LookupError, TypeError, ValueError):
            self._store.tell(f"The request {quoted(name)} was not understood.", refusal=True)

    def _direction(self, value: Any) -> int:
        direction = values.whole("parameter", value)
        if not 0 <= direction < self._store.view.run.study.parameters:
            raise InputError("This run has no such parameter.")
        return direction

    def _resize(self, size: Any) -> None:
        width, height = (min(max(values.whole("room", side), 300), 8000) for side in size)
        self._store.update(room=(width, height))

    def _browse(self, by: Any) -> None:
        """Select the next or previous candidate, for the keyboard."""
        view = self._store.view
        if order := candidates.ordered(view):
            place = order.index(view.selection) + values.whole("browse", by) if view.selection in order else 0
            self._store.update(selected=order[place % len(order)])

    def _turn(self, which: int, value: Any) -> None:
        view, direction = self._store.view, self._direction(value)
        plane = plane_of(view)
        axes = [plane.across, plane.up]
        if axes[1 - which] == direction:
            axes.reverse()
        axes[which] = direction
        if view.run.study.parameters > 1:
            self._store.update(axes=tuple(axes))

    def _follow(self, on: Any) -> None:
        plane = plane_of(self._store.view)
        self._store.update(axes=None if values.truth("follow", on) else (plane.across, plane.up))

    def _sort(self, column: Any) -> None:
        view, column = self._store.view, values.choice("sort", column, COLUMNS)
        self._store.update(sort=column, reverse=column == candidates.sorted_by(view) and not view.reverse, table_page=0)

    def _set_y(self, entries: dict[int, Any]) -> None:
        y = {m: min(max(values.number("y", value), -1.0), 1.0) for m, value in entries.items()}
        self._store.update(y=tuple(sorted((m, value) for m, value in y.items() if value)))

    def _move_to_point(self, point: Any) -> None:
        rest, pairs = point
        entries = dict.fromkeys(range(self._store.view.run.study.parameters), rest)
        self._set_y(entries | {self._direction(m): value for m, value in pairs})

    def _pin(self, job: Job) -> None:
        view = self._store.view
        self._store.update(job, pins=comparing.pinned(view, view.run.branch(view.run.last)))

    def _race(self, kind: Any) -> None:
        store, kind = self._store, values.choice("race", kind, comparing.RACES)

        def work(job: Job) -> None:
            run = store.view.run
            race = Race(kind, max(run.records[-1].solves, comparing.FEWEST_RACE_SOLVES))
            store.update(job, race=comparing.run_race(run.study, race, store.progress(job)), budget=None)

        store.interrupt(playing=False)
        store.start(work)

    def _lesson(self, place: Any) -> None:
        name, number = place[0], values.whole("stop", place[1])
        if 1 <= number <= len(self._store.site.lessons[name].stops):
            scenes.open_stop(self._store, name, number)

    def _receive(self, part: Any) -> None:
        """Files come in pieces, so that their size is not bound to that of a websocket message."""
        if part["first"]:
            self._upload = bytearray()
        size = max(values.whole("size", part["size"]), len(self._upload) + len(part["piece"]) * 3 // 4 - 2)
        self._store.site.limits.check("file_mb", size / MEGABYTE, f"The file {quoted(part['name'])}")
        self._upload += base64.b64decode(part["piece"])
        if part["last"]:
            data, self._upload = bytes(self._upload), bytearray()
            uploads.open_file(self._store, str(part["name"]), data)

    def _tap(self, click: Any) -> None:
        name, (x, y, width, height) = click[0], (values.number("tap", number) for number in click[1:])
        if (drawing := self._drawing_named(name)) and drawing.chart.picture is None and min(width, height) > 0:
            self.perform(*drawing.picked(x, y, (width, height)) or ("select", None))

    def _picture(self, request: Any) -> None:
        name, kind = request
        if drawing := self._drawing_named(name):
            downloads.picture_file(self._store, drawing.chart, values.choice("picture", kind, ("svg", "png", "pdf")))
