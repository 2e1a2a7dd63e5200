"""The command `explorer`, with pages that open another link on request. That is much quicker than loading a page."""

import sys

from explorer.cli import main
from explorer.dashboard.server import start
from explorer.dashboard.state import scenes
from explorer.dashboard.state.view import View

whole_page = start.whole_page


def reusable_page(store):
    def show(event):
        name, arguments = event.data
        if name == "show":
            store.stop()
            # A link leaves these as the visitor has set them.
            store.param.update({key: View.param[key].default for key in ("dark", "present", "speed", "pins")})
            open_link = scenes.prepare_link(store, arguments)
            store.opening = False  # hiding the plots meanwhile would only cost time
            open_link()

    page = whole_page(store)
    page.shell.on_msg(show)
    return page


if __name__ == "__main__":
    start.whole_page = reusable_page
    sys.exit(main())
