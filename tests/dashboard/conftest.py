from urllib.parse import parse_qsl

import pytest

from explorer import Run
from explorer.dashboard.components import keyboard
from explorer.dashboard.page import Page
from explorer.dashboard.server.site import make_site
from explorer.dashboard.state import uploads
from explorer.dashboard.state.store import Store
from explorer.plots.style.layers import by_role
from tests.support import first_run


class Visitor:
    """One page, without a browser. It is worked through the parameters that its widgets set."""

    def __init__(self, site, query="", **arguments):
        self.store, self.files = Store(site), {}
        self.store.param.watch(lambda event: self.files.update([event.new]), "download")
        self.page = Page(self.store, dict(parse_qsl(query)) | {key: str(value) for key, value in arguments.items()})
        self.store.wait()

    @property
    def notice(self):
        return self.store.notice.text if self.store.notice else ""

    @property
    def status(self):
        return self.page.layout.select(lambda part: "status" in part.css_classes)[0].object

    @property
    def run(self):
        return Run._of(self.store.run)

    @property
    def tab(self):
        return self.page.tabs[self.store.tab]

    @property
    def failed(self):
        return not self.tab.board.visible

    def do(self, action, *arguments, wait=True, **more):
        """The lock stands in for the event loop, on which a server runs one thing at a time."""
        with self.store.lock:
            action(*arguments, **more)
        if wait:
            self.store.wait()
        return self

    def press(self, name, wait=True):
        """A button of the header, the tab or the sidebar."""
        settings = self.page.settings
        owner = next(part for part in (self.page.header, self.tab, settings, settings.files) if name in part.param)
        action = getattr(owner, name)
        return self.do(action, owner, wait=wait) if callable(action) else self.do(owner.param.trigger, name, wait=wait)

    def key(self, name, wait=True):
        return self.do(keyboard.ACTIONS[name], self.store, wait=wait)

    def show(self, wait=True, **values):
        return self.do(self.store.param.update, wait=wait, **values)

    def set(self, key, value, wait=True):
        return self.do(setattr, self.page.settings.form, key, value, wait=wait)

    def upload(self, name, data):
        self.do(uploads.open_file, self.store, name, data).store.wait()
        return self

    def cards(self):
        return {name: card for name, card in self.tab.cards.items() if card.layout.visible}

    def plot(self, name):
        return self.cards()[name].live.object

    def words(self, name):
        return self.cards()[name].layout[0][1].object

    def marks(self, name, role):
        layers = [layer for layer in by_role(self.plot(name)) if layer.group == role]
        return {(round(x, 6), round(y, 6)) for layer in layers for x, y in layer.array([0, 1]).tolist()}


@pytest.fixture(scope="session")
def site():
    site = make_site(first_run()._run)
    site.start.measure()
    return site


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
