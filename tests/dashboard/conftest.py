from urllib.parse import parse_qsl

import pytest

from explorer.dashboard.boards import tabs
from explorer.dashboard.page import frames
from explorer.dashboard.page.actions import Actions
from explorer.dashboard.server import make_site
from explorer.dashboard.state import scenes
from explorer.dashboard.state.store import Store


class Visitor:
    """One tab, without a browser."""

    def __init__(self, site, query="", **arguments):
        self.store, self.files = Store(site), {}
        self.store.on_file = self.files.__setitem__
        self.actions = Actions(self.store, self.drawing)
        scenes.open_link(self.store, dict(parse_qsl(query)) | {key: str(value) for key, value in arguments.items()})
        self.store.wait()

    @property
    def view(self):
        return self.store.view

    @property
    def notice(self):
        return self.view.notice.text if self.view.notice else ""

    def do(self, name, value=None):
        self.actions.perform(name, value)
        self.store.wait()
        return self

    def board(self):
        return tabs.board(self.view, self.store.site.lessons)

    def drawing(self, name):
        return next((d for d in tabs.drawings(self.view, self.board()) if d.chart.name == name), None)

    def marks(self, name, role):
        layers = [layer for layer in self.drawing(name).chart.layers if layer.role == role]
        return {(round(x, 6), round(y, 6)) for layer in layers for x, y in zip(layer.x, layer.y)}

    def frame(self):
        return frames.frame(self.store, None)


@pytest.fixture(scope="session")
def site():
    return make_site()


@pytest.fixture
def visit(site, caplog):
    visitors = []

    def open_tab(*query, site=site, **arguments):
        visitors.append(Visitor(site, *query, **arguments))
        return visitors[-1]

    yield open_tab
    for visitor in visitors:
        visitor.store.close()
        visitor.store.wait()
    assert not [record for record in caplog.get_records("call") if record.name == "explorer"]
